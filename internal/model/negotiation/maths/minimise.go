package maths

import (
	"context"
	"errors"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/leastsquares"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// loss gathers a negative log likelihood, its gradient, and a positive
// semidefinite stand-in for its Hessian, over one step's parameters.
type loss struct {
	free                  span
	value                 float64
	gradient, information []float64 // the latter in its lower triangle
	// row is the derivative that add takes. It is as long as all the parameters.
	row []float64
}

func newLoss(free span) *loss {
	n := free.end - free.at
	return &loss{free: free, gradient: make([]float64, n), information: make([]float64, n*n), row: make([]float64, free.end)}
}

// add counts a term by its first and second derivatives along row.
func (l *loss) add(slope, curvature float64) {
	row := l.free.of(l.row)
	for i, v := range row {
		if v != 0 {
			l.gradient[i] += slope * v
			numeric.AddScaled(l.information[i*len(row):][:i+1], curvature*v, row)
		}
	}
}

type objective func(theta []float64, l *loss)

// point is the penalised loss at some u of the prior.
type point struct {
	gradient, hessian []float64
	value             float64
}

// descent minimises an objective plus half the squared distance of u from anchor.
type descent struct {
	*prior
	objective     objective
	theta, anchor []float64
	// tolerance is a fall in the loss too small to go on for.
	tolerance float64
}

func (d *descent) evaluate(u []float64) *point {
	n, l := len(u), newLoss(d.free)
	d.place(d.theta, u)
	d.objective(d.theta, l)
	p := &point{make([]float64, n), make([]float64, n*n), l.value}
	half := make([]float64, n)
	for i := range n {
		numeric.AddScaled(p.gradient, l.gradient[i], d.row(i))
		clear(half)
		for k := range n {
			numeric.AddScaled(half, l.information[max(i, k)*n+min(i, k)], d.row(k))
		}
		for k, load := range d.row(i) {
			if load != 0 {
				numeric.AddScaled(p.hessian[k*n:][:n], load, half)
			}
		}
	}
	for i := range n {
		away := u[i] - d.anchor[i]
		p.value += away * away / 2
		p.gradient[i] += away
		p.hessian[i*n+i]++
	}
	if !finite(p.value + numeric.Dot(p.gradient, p.gradient)) {
		p.value = math.Inf(1)
	}
	return p
}

// longestStep, in the prior's standard deviations, keeps a search from leaping onto a plateau.
const longestStep = 0.5

// closeEnough is a fall in the loss too small to matter: a twentieth of a standard error.
const closeEnough = 1e-3

var errUnsettled = errors.New("the search for its estimates did not settle")

// run returns the local minimum that a search from start reaches.
func (d *descent) run(ctx context.Context, start []float64) (leastsquares.Minimum, error) {
	var last *point
	problem := leastsquares.Problem{
		Value: func(u []float64) (float64, error) {
			last = d.evaluate(u)
			return last.value, nil
		},
		Expand: func(u []float64) ([]float64, [][]float64, error) {
			return last.gradient, numeric.Rows(last.hessian, len(u)), nil
		},
		Tolerance: d.tolerance, Damping: 10, Steps: 600, Even: true, LongestStep: longestStep, Patience: 6, Learn: true,
	}
	found, err := problem.Minimise(ctx, start)
	if err == nil && !found.Converged {
		err = errUnsettled
	}
	return found, err
}
