package maths

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/leastsquares"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// sumOfSquares is a sum of squares to minimise within bounds.
type sumOfSquares struct {
	// residual is told when x is within a difference step of the last point that was not nearby.
	residual     func(x []float64, nearby bool) ([]float64, error)
	lower, upper []float64
}

// Minimum is where a search ended.
type Minimum struct {
	X         []float64
	Value     float64
	Converged bool
}

var errNotFinite = errors.New("the moments are not finite")

func (s *sumOfSquares) value(x []float64) (float64, error) {
	r, err := s.residual(x, false)
	if value := numeric.Dot(r, r); err != nil || !math.IsNaN(value) && !math.IsInf(value, 0) {
		return value, err
	}
	return 0, errNotFinite
}

func differenceStep(x float64) float64 { return 1e-6 * max(1, math.Abs(x)) }

// linearise returns the residual and, as rows, its derivatives. x must be the
// last point given to value.
func (s *sumOfSquares) linearise(x []float64) (residual []float64, derivatives Matrix, err error) {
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

// minimise has converged when a full Gauss–Newton step promises to gain less than tolerance.
func (s *sumOfSquares) minimise(ctx context.Context, x []float64, tolerance float64) (Minimum, error) {
	problem := leastsquares.Problem{
		Tolerance: tolerance / 2, Lower: s.lower, Upper: s.upper,
		Value: func(x []float64) (float64, error) {
			value, err := s.value(x)
			return value / 2, err
		},
		Expand: func(x []float64) ([]float64, [][]float64, error) {
			residual, derivatives, err := s.linearise(x)
			return derivatives.times(residual), derivatives.gram(), err
		},
	}
	found, err := problem.Minimise(ctx, x)
	return Minimum{found.X, 2 * found.Value, found.Converged}, err
}
