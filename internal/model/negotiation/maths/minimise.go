package maths

import (
	"context"
	"errors"
	"math"
	"slices"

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
	u, gradient, hessian []float64
	value                float64
}

// descent minimises an objective plus half the squared distance of u from anchor.
type descent struct {
	*prior
	objective     objective
	theta, anchor []float64
}

func (d *descent) evaluate(u []float64) *point {
	n, l := len(u), newLoss(d.free)
	d.place(d.theta, u)
	d.objective(d.theta, l)
	p := &point{u, make([]float64, n), make([]float64, n*n), l.value}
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

// solveDamped returns (matrix + damping·I)⁻¹ right, or nil unless that matrix is positive definite.
func solveDamped(matrix []float64, damping float64, right []float64) []float64 {
	n, factor, x := len(right), slices.Clone(matrix), slices.Clone(right)
	for i := range n { // Cholesky
		row := factor[i*n:][:n]
		for k := range i {
			row[k] = (row[k] - numeric.Dot(row[:k], factor[k*n:])) / factor[k*n+k]
		}
		if row[i] = math.Sqrt(row[i] + damping - numeric.Dot(row[:i], row)); !(row[i] > 0) {
			return nil
		}
		x[i] = (x[i] - numeric.Dot(row[:i], x)) / row[i]
	}
	for i := n - 1; i >= 0; i-- {
		x[i] /= factor[i*n+i]
		numeric.AddScaled(x[:i], -x[i], factor[i*n:])
	}
	return x
}

func times(matrix, vector []float64) (product []float64) {
	for row := range slices.Chunk(matrix, len(vector)) {
		product = append(product, numeric.Dot(row, vector))
	}
	return product
}

func plus(a []float64, factor float64, b []float64) []float64 {
	sum := slices.Clone(a)
	numeric.AddScaled(sum, factor, b)
	return sum
}

// longestStep, in the prior's standard deviations, keeps a search from leaping onto a plateau.
const longestStep = 0.5

// closeEnough is a fall in the loss too small to matter: a twentieth of a standard error.
const closeEnough = 1e-3

// run is Levenberg–Marquardt. What the information lacks of the Hessian is
// learnt from the gradients, and used while it predicts better, as in Dennis,
// Gay and Welsch's NL2SOL.
func (d *descent) run(ctx context.Context, start []float64) (*point, error) {
	const mostSteps, patience = 600, 6
	at, damping := d.evaluate(start), 10.0
	if math.IsInf(at.value, 1) {
		return nil, errors.New("its objective is not finite at the start")
	}
	correction, corrected := make([]float64, len(at.hessian)), 0.0
	values := []float64{at.value}
	for range mostSteps {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		// At a kink the gradient never vanishes, but the steps stop gaining.
		newton := solveDamped(at.hessian, 0, at.gradient)
		if newton != nil && numeric.Dot(newton, at.gradient) < 2*closeEnough || damping > 1e12 ||
			len(values) > patience && values[len(values)-1-patience]-at.value < 20*closeEnough {
			return at, nil
		}
		step := solveDamped(plus(at.hessian, corrected, correction), damping, at.gradient)
		if step == nil || slices.Max(step) > longestStep || slices.Min(step) < -longestStep {
			damping = 4*damping + 0.1
			continue
		}
		next := d.evaluate(plus(at.u, -1, step))
		gained := at.value - next.value
		plain := numeric.Dot(step, at.gradient) - numeric.Dot(step, times(at.hessian, step))/2
		bend := numeric.Dot(step, times(correction, step)) / 2
		if ratio := gained / (plain - corrected*bend); ratio > 0.6 {
			damping /= 4
		} else if !(ratio > 0.2) {
			damping = 3*damping + 0.3
		}
		if corrected = numeric.Indicator(math.Abs(plain-bend-gained) < math.Abs(plain-gained)); gained > 0 {
			learn(correction, at, next)
			at, values = next, append(values, next.value)
		}
	}
	return nil, errors.New("the search for its estimates did not settle")
}

// learn updates the correction so that, with the new information, it explains the change in gradient.
func learn(correction []float64, from, to *point) {
	step, change := plus(to.u, -1, from.u), plus(to.gradient, -1, from.gradient)
	along := numeric.Dot(step, change)
	if !(along > 0) {
		return
	}
	wanted, present := plus(change, -1, times(to.hessian, step)), times(correction, step)
	shrink := 1.0
	if size := math.Abs(numeric.Dot(step, present)); size > 0 {
		shrink = min(1, math.Abs(numeric.Dot(step, wanted))/size)
	}
	miss := plus(wanted, -shrink, present)
	excess := numeric.Dot(miss, step) / along
	for i := range step {
		for k := range step {
			entry := &correction[i*len(step)+k]
			*entry = shrink**entry + (miss[i]*change[k]+change[i]*miss[k]-excess*change[i]*change[k])/along
		}
	}
}
