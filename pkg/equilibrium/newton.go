package equilibrium

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

const (
	maxTilt = 10
	// tailShare is how near its highest cost, in spans, the lone type is in its tail.
	tailShare = 0.01
)

// stepRules trade the speed of Newton's method for its reach. The recipes in cold.go say which games need them.
type stepRules struct {
	// moreIterations allows 60 steps in place of 25, and 30 that grow in place of 8.
	moreIterations bool
	// keepScoreRising shortens the steps that would make the score fall.
	keepScoreRising bool
}

// newton solves the discrete equations of a problem on a fixed mesh.
type newton struct {
	problem *problem
	curve   *curve

	// batches hold the curve from load to store. typeOf gives the type of each of
	// their strands, and strandOf the strand of each type that takes part.
	batches          []batch
	typeOf, strandOf []int
	matrix           []simd.Lanes
	// tilt is indexed like curve.slope.
	tilt []float64

	sweep sweep
	rules stepRules
	// lastStep is the size of the last step as a share of the span, and
	// relativeStep its largest change in a slope as a share of the element's width.
	lastStep, relativeStep float64
	// iterations counts the linear solves since the solver was made.
	iterations int
}

func (w *newton) types() int { return w.curve.size - 1 }

func (w *newton) prepare() {
	w.arrange()
	w.fitLastSegment()
	w.curve.integrate(w.problem.start, w.problem.top)
	w.setTilt()
	w.load()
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
	defer w.store()
	limit, allowedSetbacks := 25, 8
	if w.rules.moreIterations {
		limit, allowedSetbacks = 60, 30
	}
	previous, setbacks := math.Inf(1), 0
	for iteration := range limit {
		// A guess keeps its active sets for one step: its margins are too rough to choose by.
		w.lastStep = w.iterate(iteration > 0 || !fresh)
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

// solveLinear solves the linearised equations, after updating the active sets if choose is set.
func (w *newton) solveLinear(choose bool) {
	w.iterations++
	for i := range w.batches {
		b := &w.batches[i]
		w.evaluate(b)
		for l := 0; choose && l < b.elements; l++ {
			// One change in an element at a time keeps the sets from cycling.
			for stage := 0; b.mayFlip[l] != 0 && stage < stages && !w.chooseActive(i*simd.Width+l, stage); {
				stage++
			}
		}
		linearize(b)
		respond(b, w.matrix)
	}
	w.join()
	for i := range w.batches {
		findStep(&w.batches[i])
		stageValues(&w.batches[i], step)
	}
}

// stepInto writes where a full step from the curve ends, and leaves the curve as it is.
func (w *newton) stepInto(end *curve) {
	w.load()
	w.solveLinear(false)
	end.copyFrom(w.curve)
	for e := range end.mesh {
		b, l := w.lane(e)
		slopes := end.slope[e*end.size:][:end.size]
		for s := range stages {
			slopes[end.score()][s] += b.score[step].slope[s][l]
			for j, k := range w.typeOf {
				slopes[k][s] += b.strands[j].track[step].slope[s][l]
			}
		}
	}
	end.integrate(w.problem.start, w.problem.top)
}

// iterate takes one damped step, and returns the size of the full one.
func (w *newton) iterate(choose bool) float64 {
	p := w.problem
	w.solveLinear(choose)
	size, share := w.damping()
	for i := range w.batches {
		b := &w.batches[i]
		takeStep(b, share)
		if p.lone >= 0 && !p.out.has(p.lone) {
			moveLoneRates(b, &b.strands[w.strandOf[p.lone]], share, p.end[p.lone]-tailShare*p.span)
		}
	}
	if p.exiting() != 0 && !p.endsInAtom() {
		w.store()
		w.fitLastSegment()
		w.load()
	}
	return size / p.span
}
