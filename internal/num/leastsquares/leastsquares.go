// Package leastsquares minimises an objective that has a cheap positive semidefinite stand-in for its
// Hessian, as a sum of squares or a log likelihood has, by the method of Levenberg and Marquardt.
//
// Each step s minimises g·s + s·Cs/2, for the gradient g and the curvature C, with C's diagonal raised by
// the damping. The damping follows how well that quadratic foretold the gain (Nielsen 1999).
package leastsquares

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Problem is an objective, and how to search it. Only Value, Expand and Tolerance are required.
type Problem struct {
	// Value returns the objective. A step to where it fails, or is not finite, is not taken.
	Value func(x []float64) (float64, error)
	// Expand returns the gradient and the whole curvature matrix, at the last x that Value was given.
	// For half a sum of squares r·r/2 they are Jᵀr and JᵀJ. The search keeps what it returns.
	Expand func(x []float64) (gradient []float64, curvature [][]float64, err error)
	// Tolerance ends the search when an undamped step promises to gain less.
	Tolerance float64

	// Lower and Upper bound x, unless both are nil.
	Lower, Upper []float64
	// Damping is that of the first step (default 1e-4), and Steps the most that are taken (default 150).
	Damping float64
	Steps   int
	// Even adds the damping to each diagonal entry, which suits coordinates of one scale.
	// Otherwise it is a share of that entry.
	Even bool
	// LongestStep, if positive, limits the move of each coordinate, so that none leaps onto a plateau.
	LongestStep float64
	// Patience, if positive, also ends the search when so many steps together gain under 20 tolerances.
	// At a kink the gradient never vanishes, but the steps stop gaining.
	Patience int
	// Learn estimates from the gradients what the curvature lacks of the Hessian, and adds that while it
	// foretells gains better, as in NL2SOL (Dennis, Gay and Welsch 1981). It pays if residuals are large.
	Learn bool
}

// Minimum is where a search ended. Its last expansion is at X unless it did not converge.
type Minimum struct {
	X         []float64
	Value     float64
	Curvature [][]float64
	Converged bool
}

// ErrNotFinite means that the objective has no value at the start.
var ErrNotFinite = errors.New("the objective is not finite at the start")

const leastDamping = 1e-7

// search is the state of one minimisation.
type search struct {
	*Problem
	Minimum
	gradient []float64
	damping  float64
	learnt   correction
}

// Minimise searches from x. It fails only if the objective does at x, or if ctx ends.
func (p *Problem) Minimise(ctx context.Context, x []float64) (Minimum, error) {
	value, err := p.Value(x)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return Minimum{}, cmp.Or(err, ErrNotFinite)
	}
	s := &search{Problem: p, Minimum: Minimum{X: x, Value: value}, damping: cmp.Or(p.Damping, 1e-4)}
	var values, before []float64
	for range cmp.Or(p.Steps, 150) {
		gradient, curvature, err := p.Expand(s.X)
		if err != nil || ctx.Err() != nil {
			return s.Minimum, ctx.Err()
		}
		if p.Learn && before != nil {
			s.learnt.update(difference(s.X, before), difference(gradient, s.gradient), curvature)
		}
		s.gradient, s.Curvature, before = gradient, curvature, s.X
		values = append(values, s.Minimum.Value)
		past := len(values) - 1 - p.Patience
		stalled := p.Patience > 0 && past >= 0 && values[past]-s.Minimum.Value < 20*p.Tolerance
		if _, promised := s.step(curvature, leastDamping); stalled || promised < p.Tolerance && promised >= 0 {
			s.Converged = true
			break
		}
		if !s.descend() {
			// No step gains, as at a kink. That is a minimum if the slope is slight.
			_, promised := s.step(curvature, 0.01)
			s.Converged = p.Patience > 0 || promised < 100*p.Tolerance
			break
		}
	}
	return s.Minimum, nil
}

// descend raises the damping until a step gains, and takes that step.
func (s *search) descend() (gained bool) {
	mostDamping := 1e6
	if s.Even {
		mostDamping = 1e12
	}
	for growth := 2.0; s.damping <= mostDamping; s.damping, growth = s.damping*growth, 2*growth {
		next, promised := s.step(s.learnt.addedTo(s.Curvature), s.damping)
		move := difference(next, s.X)
		if s.Learn && !(promised > 0) || s.LongestStep > 0 && max(slices.Max(move), -slices.Min(move)) > s.LongestStep {
			continue
		}
		value, err := s.Problem.Value(next)
		if err != nil || math.IsInf(value, 0) {
			continue
		}
		gain := s.Minimum.Value - value
		s.learnt.judge(move, promised, gain)
		if gain > 0 {
			quality := 2*gain/promised - 1
			s.damping = max(leastDamping, s.damping*min(2, max(0.1, 1-quality*quality*quality)))
			s.X, s.Minimum.Value = next, value
			return true
		}
	}
	return false
}

func (p *Problem) bounds(i int) (lower, upper float64) {
	if p.Lower == nil {
		return math.Inf(-1), math.Inf(1)
	}
	return p.Lower[i], p.Upper[i]
}

// step returns the end of a damped step and the gain that it promises. A
// coordinate that would cross a bound is held there, and the rest are found again.
func (s *search) step(curvature [][]float64, damping float64) (next []float64, promised float64) {
	x, size := s.X, len(s.X)
	next, move := slices.Clone(x), make([]float64, size)
	held, system, pivot := make([]bool, size), make([]float64, size*size), make([]int, size)
	for i, slope := range s.gradient {
		lower, upper := s.bounds(i)
		held[i] = curvature[i][i] == 0 || x[i] <= lower && slope > 0 || x[i] >= upper && slope < 0
	}
	for crossed := true; crossed; {
		for i, row := range numeric.Rows(system, size) {
			copy(row, curvature[i])
			move[i] = -s.gradient[i]
			switch {
			case held[i]:
				clear(row)
				row[i], move[i] = 1, next[i]-x[i]
			case s.Even:
				row[i] += damping
			default:
				row[i] *= 1 + damping
			}
		}
		if !numeric.Factor(system, pivot) {
			return x, math.NaN()
		}
		numeric.Solve(system, pivot, move)
		crossed = false
		for i := range x {
			if free := x[i] + move[i]; !held[i] {
				lower, upper := s.bounds(i)
				next[i] = min(max(free, lower), upper)
				held[i] = free < lower || free > upper
				crossed = crossed || held[i]
			}
		}
	}
	return next, -numeric.Dot(s.gradient, move) - numeric.Dot(move, times(curvature, move))/2
}

func times(matrix [][]float64, x []float64) []float64 {
	product := make([]float64, len(x))
	for i, row := range matrix {
		product[i] = numeric.Dot(row, x)
	}
	return product
}

func difference(a, b []float64) []float64 {
	gap := slices.Clone(a)
	numeric.AddScaled(gap, -1, b)
	return gap
}
