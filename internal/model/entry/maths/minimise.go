package maths

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// leastSquares is a sum of squares to minimise within bounds.
type leastSquares struct {
	// residual is told when x is within a difference step of the last point that was not nearby.
	residual     func(x []float64, nearby bool) ([]float64, error)
	lower, upper []float64
}

// minimum is where a search ended.
type minimum struct {
	X         []float64
	Value     float64
	Converged bool
}

const mostIterations = 150

var errNotFinite = errors.New("the moments are not finite")

func (s *leastSquares) value(x []float64) (float64, error) {
	r, err := s.residual(x, false)
	if value := numeric.Dot(r, r); err != nil || !math.IsNaN(value) && !math.IsInf(value, 0) {
		return value, err
	}
	return 0, errNotFinite
}

func differenceStep(x float64) float64 { return 1e-6 * max(1, math.Abs(x)) }

// linearise returns the residual and, as rows, its derivatives. x must be the
// last point given to value.
func (s *leastSquares) linearise(x []float64) (residual []float64, derivatives Matrix, err error) {
	if residual, err = s.residual(x, true); err != nil {
		return nil, nil, err
	}
	for i := range x {
		moved, step := slices.Clone(x), differenceStep(x[i])
		moved[i] += step
		row, err := s.residual(moved, true)
		if err != nil {
			return nil, nil, err
		}
		for j := range row {
			row[j] = (row[j] - residual[j]) / step
		}
		derivatives = append(derivatives, row)
	}
	return residual, derivatives, nil
}

// minimise is the method of Levenberg and Marquardt. It has converged when a full
// Gauss–Newton step promises to gain less than tolerance.
func (s *leastSquares) minimise(ctx context.Context, x []float64, tolerance float64) (minimum, error) {
	value, err := s.value(x)
	if err != nil {
		return minimum{}, err
	}
	const leastDamping, mostDamping = 1e-7, 1e6
	damping := 1e-4
	for range mostIterations {
		residual, derivatives, err := s.linearise(x)
		if err != nil || ctx.Err() != nil {
			return minimum{x, value, false}, ctx.Err()
		}
		curvature, gradient := derivatives.gram(), derivatives.times(residual)
		if _, promised := s.step(x, curvature, gradient, leastDamping); promised < tolerance && promised >= 0 {
			return minimum{x, value, true}, nil
		}
		for growth := 2.0; ; damping, growth = damping*growth, 2*growth {
			if damping > mostDamping {
				// No step gains, as at a kink. That is a minimum if the slope is slight.
				_, promised := s.step(x, curvature, gradient, 0.01)
				return minimum{x, value, promised < 100*tolerance}, nil
			}
			next, promised := s.step(x, curvature, gradient, damping)
			if nextValue, err := s.value(next); err == nil && nextValue < value {
				quality := 2*(value-nextValue)/promised - 1
				damping = max(leastDamping, damping*min(2, max(0.1, 1-quality*quality*quality)))
				x, value = next, nextValue
				break
			}
		}
	}
	return minimum{x, value, false}, nil
}

// step returns the end of a damped step and the gain that it promises. A
// parameter that would cross a bound is held there, and the rest are found again.
func (s *leastSquares) step(x []float64, curvature Matrix, gradient []float64, damping float64) (next []float64, promised float64) {
	size := len(x)
	next, move := slices.Clone(x), make([]float64, size)
	held, system, pivot := make([]bool, size), make([]float64, size*size), make([]int, size)
	for i := range x {
		held[i] = curvature[i][i] == 0 || x[i] <= s.lower[i] && gradient[i] > 0 || x[i] >= s.upper[i] && gradient[i] < 0
	}
	for crossed := true; crossed; {
		for i := range x {
			row := system[i*size:][:size]
			if held[i] {
				clear(row)
				row[i], move[i] = 1, next[i]-x[i]
				continue
			}
			copy(row, curvature[i])
			row[i], move[i] = row[i]*(1+damping), -gradient[i]
		}
		if !numeric.Factor(system, pivot) {
			return x, math.NaN()
		}
		numeric.Solve(system, pivot, move)
		crossed = false
		for i := range x {
			if free := x[i] + move[i]; !held[i] {
				next[i] = min(max(free, s.lower[i]), s.upper[i])
				held[i] = free < s.lower[i] || free > s.upper[i]
				crossed = crossed || held[i]
			}
		}
	}
	return next, -2*numeric.Dot(gradient, move) - numeric.Dot(move, curvature.times(move))
}
