package equilibrium

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/numeric"
)

const (
	maxTilt = 10
	// tailShare is how near its highest cost, in spans, the lone type is in its tail.
	tailShare = 0.01
)

// manner varies the iteration between attempts at a hard game.
type manner struct {
	patient bool
	// product linearises about the margins as they are, not as the rates imply them.
	product bool
	// lenient stops changing the active sets once they cycle with small steps. It
	// is for the games on the way to a cold solution only.
	lenient bool
	// permissive lets a stage be left with a single bidder.
	permissive bool
	// guarded shortens the steps that would make the score fall.
	guarded bool
	// coarsening starts each game on the way from a coarse mesh.
	coarsening bool
}

// newton solves the discrete equations of a problem on a fixed mesh.
type newton struct {
	problem *problem
	curve   *curve

	// These are indexed like curve.slope.
	values, step, moved []stageVector
	// locals holds every type at every stage, and totals every stage's U, as of
	// the last linearisation.
	locals []local
	totals []float64
	// affine is linearize's output for one stage, and loneRows keeps its last rows.
	affine, loneRows []float64
	change           curve // the step as a curve
	tilt             []float64
	origin           []float64

	sweep  sweep
	manner manner
	// lastStep is the size of the last step as a share of the span, and
	// relativeStep its largest change in a slope as a share of the element's width.
	lastStep, relativeStep float64
	// flipped reports that an active set of the current element has changed. One
	// change at a time keeps the sets from cycling.
	flipped bool
	// iterations counts the linear solves since the solver was made.
	iterations int
}

func (w *newton) types() int { return w.curve.size - 1 }

func (w *newton) localsAt(e, stage int) []local {
	return w.locals[(e*stages+stage)*w.types():][:w.types()]
}

func (w *newton) prepare() {
	c, types := w.curve, w.types()
	w.values = numeric.Resize(w.values, len(c.slope))
	w.step = numeric.Resize(w.step, len(c.slope))
	w.moved = numeric.Resize(w.moved, len(c.slope))
	w.locals = numeric.Resize(w.locals, len(c.mesh)*stages*types)
	w.totals = numeric.Resize(w.totals, len(c.mesh)*stages)
	w.affine = numeric.Resize(w.affine, (types+2)*(types+2))
	w.loneRows = numeric.Resize(w.loneRows, len(c.mesh)*stages*(types+2))
	w.origin = numeric.Zeros(w.origin, types)
	w.change.size, w.change.slope, w.change.mesh = c.size, w.step, c.mesh
	w.change.knot = numeric.Resize(w.change.knot, len(c.knot))
	w.sweep.prepare(w.problem, len(c.mesh))
	w.fitLastSegment()
	c.integrate(w.problem.start, w.problem.top)
	w.setTilt()
	c.stageValues(w.tilt, w.values)
}

// setTilt chooses what flows down from the top in each element: the score less
// Σ tilt·cost, which the fast exchanges between types leave alone. With the
// plain score those exchanges would be upwinded partly the wrong way, and ring.
func (w *newton) setTilt() {
	p, c := w.problem, w.curve
	w.tilt = numeric.Zeros(w.tilt, len(c.slope))
	for e := range c.mesh {
		left, right, tilt := c.knot[e*c.size:], c.knot[(e+1)*c.size:], w.tilt[e*c.size:][:c.size-1]
		active, hazard := &c.mesh[e].active, 1e-300
		if p.lone >= 0 {
			hazard += math.Abs(dot(&weight, &c.mesh[e].loneRate))
		}
		for k := range tilt {
			if k != p.lone && (active[0] | active[1] | active[2] | active[3]).has(k) {
				ratio, _, _ := p.players[k].mills((left[k] + right[k]) / 2)
				tilt[k] = p.players[k].count / max(ratio, 1e-9*p.span)
				hazard += tilt[k] * math.Abs(right[k]-left[k])
			}
		}
		for k := range tilt {
			tilt[k] = min(tilt[k]*math.Abs(right[c.score()]-left[c.score()])/hazard, maxTilt)
		}
	}
}

// converge iterates until a step is below tolerance, as a share of the span.
// After prepare, it may be called again with a smaller tolerance.
func (w *newton) converge(tolerance float64, fresh bool) bool {
	limit, allowedSetbacks := 25, 8
	if w.manner.patient {
		limit, allowedSetbacks = 60, 30
	}
	previous, setbacks := math.Inf(1), 0
	for iteration := range limit {
		// A guess keeps its active sets for one step: its margins are too rough to choose by.
		cycling := w.manner.lenient && iteration >= 12 && previous < 2e-3
		w.lastStep = w.iterate((iteration > 0 || !fresh) && !cycling)
		// Slopes must also have settled in the smallest elements, or kinks are misread.
		if w.lastStep <= tolerance && w.relativeStep < 0.05 {
			return true
		}
		if w.lastStep > previous {
			setbacks++
		}
		if !finite(w.lastStep) || setbacks > allowedSetbacks {
			return false
		}
		previous = w.lastStep
	}
	return false
}

// iterate takes one damped step, and returns the size of the full one.
func (w *newton) iterate(choose bool) float64 {
	w.iterations++
	c, columns := w.curve, w.types()+2
	for e := len(c.mesh) - 1; e >= 0; e-- {
		w.flipped = false
		for stage := range stages {
			locals := w.localsAt(e, stage)
			total := w.evaluate(e, stage, locals)
			if choose && !w.flipped {
				total = w.chooseActive(e, stage, locals, total)
			}
			w.totals[e*stages+stage] = total
			w.linearize(e, stage, locals, total, w.affine)
			if w.problem.lone >= 0 {
				copy(w.loneRows[(e*stages+stage)*columns:], w.affine[(columns-1)*columns:])
			}
			w.sweep.addStage(e, stage, w.affine, c.slope[e*c.size:], w.tilt[e*c.size:])
		}
		if !w.sweep.eliminate(e) {
			return math.NaN()
		}
	}
	w.sweep.substitute(w.step, c.slope, c.mesh)
	w.change.integrate(w.origin, 0)
	w.change.stageValues(w.tilt, w.moved)

	size, share := w.damping()
	for i := range c.slope {
		for s := range stages {
			c.slope[i][s] += share * w.step[i][s]
			w.values[i][s] += share * w.moved[i][s]
		}
	}
	numeric.AddScaled(c.knot, share, w.change.knot)
	if w.problem.lone >= 0 {
		w.moveLoneRates(share)
	}
	if w.problem.leaving != 0 {
		w.fitLastSegment()
		c.stageValues(w.tilt, w.values)
	}
	return size / w.problem.span
}

// damping returns the step's size and the share of it to take, which keeps costs
// below the top of their supports.
func (w *newton) damping() (size, share float64) {
	p, c := w.problem, w.curve
	share, w.relativeStep = 1, 0
	sum, farthest := 0.0, 0.0
	for e := range c.mesh {
		for component := range c.size {
			i := e*c.size + component
			if w.manner.guarded && component == c.score() {
				for s, step := range &w.step[i] {
					if slope := c.slope[i][s]; slope > 0 && share*step < -0.9*slope {
						share = max(0.9*slope/-step, min(share, 0.1))
					}
				}
			}
			bounded := component < c.score() && component != p.lone
			for s, move := range &w.moved[i] {
				sum += move
				if a := math.Abs(w.step[i][s]); a > size {
					size = a
				}
				if a := math.Abs(w.step[i][s]); a > w.relativeStep*c.mesh[e].width {
					w.relativeStep = a / c.mesh[e].width
				}
				if a := math.Abs(move); a > farthest {
					farthest = a
				}
				if bounded && move > 0 {
					if room := 0.9 * (p.players[component].high - w.values[i][s]); share*move > room && room > 0 {
						share = room / move
					}
				}
			}
		}
	}
	if !finite(sum) {
		return math.NaN(), 0
	}
	return max(size, farthest), min(share, 0.3*p.span/farthest)
}

func (w *newton) moveLoneRates(share float64) {
	c := w.curve
	for e := range c.mesh {
		for s := range stages {
			row := w.loneRows[(e*stages+s)*(c.size+1):]
			target := row[c.size]
			for component := range c.size {
				target += row[component] * w.moved[e*c.size+component][s]
			}
			rate := &c.mesh[e].loneRate[s]
			change := share * (target - *rate)
			if w.values[e*c.size+w.problem.lone][s] > w.problem.end[w.problem.lone]-tailShare*w.problem.span && *rate > 0 {
				change /= max(1 - change / *rate, 1)
			}
			*rate += change
		}
	}
}
