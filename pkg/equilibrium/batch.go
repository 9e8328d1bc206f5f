package equilibrium

import (
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

//go:generate go run ../../internal/num/simd/vectorize

// batch holds Newton's method's work on consecutive elements, one in each lane.
//
// Its strands are the types that take part, the pivot last. With K of them, an
// element has K unknowns at each stage: the changes in the slopes of the other
// K − 1 costs, and then of the score. It has K inputs from its neighbours: the
// changes in those costs at its left knot, and in the score at its right.
type batch struct {
	elements int
	// live is 1 in the lanes that hold an element, and mayFlip in those whose active sets may change.
	live, width, mayFlip simd.Lanes
	// total is U as of the last linearisation.
	total, loneRate stageLanes
	score           track
	strands         []strand

	// These have K + 1 columns: a derivative in each input, then a constant.
	// couplings gives the unknowns that the stages ask for when the stages' values
	// change by the inputs, row stage·K + unknown, and totals gives U, by stage.
	// responses solves the element for its unknowns, and rises for their integrals.
	couplings, totals, responses, rises []simd.Lanes
	// The sweep sets inputs, one for each, for the step.
	inputs []simd.Lanes
}

type stageLanes = [stages]simd.Lanes

// profile is one component within the elements. Its knot is the upwind one.
type profile struct {
	knot         simd.Lanes
	slope, value stageLanes
}

// track is a component's profile now, and the step in it.
type track [2]profile

const (
	now = iota
	step
)

// strand is one type's part of a batch.
type strand struct {
	player *player
	lone   bool
	track  track
	tilt   simd.Lanes
	points [stages]dist.Point
	locals [stages]local
}

// lane returns the batch of an element, and its lane there.
func (w *newton) lane(e int) (b *batch, l int) {
	return &w.batches[uint(e)/simd.Width], int(uint(e) % simd.Width)
}

// localAt returns the state of a type that takes part, and the element's lane in it.
func (w *newton) localAt(e, stage, k int) (*local, int) {
	b, l := w.lane(e)
	return &b.strands[w.strandOf[k]].locals[stage], l
}

func (w *newton) margin(e, stage, k int) float64 {
	at, l := w.localAt(e, stage, k)
	return at.margin[l]
}

func (w *newton) total(e, stage int) float64 {
	b, l := w.lane(e)
	return b.total[stage][l]
}

// cost returns the scheme's value of type k's cost at a stage.
func (w *newton) cost(e, stage, k int) float64 {
	b, l := w.lane(e)
	return b.strands[w.strandOf[k]].track[now].value[stage][l]
}

// arrange sizes the batches for the problem and the mesh.
func (w *newton) arrange() {
	p, elements := w.problem, len(w.curve.mesh)
	w.typeOf, w.strandOf = w.typeOf[:0], numeric.Resize(w.strandOf, len(p.players))
	for k := range p.players {
		if k != p.pivot && !p.out.has(k) {
			w.typeOf = append(w.typeOf, k)
		}
	}
	w.typeOf = append(w.typeOf, p.pivot)
	n := len(w.typeOf)
	w.batches = numeric.Resize(w.batches, simd.Blocks(elements))
	for i := range w.batches {
		b := &w.batches[i]
		b.elements = min(simd.Width, elements-i*simd.Width)
		b.strands, b.inputs = numeric.Resize(b.strands, n), numeric.Resize(b.inputs, n)
		b.couplings, b.responses = numeric.Resize(b.couplings, stages*n*(n+1)), numeric.Resize(b.responses, stages*n*(n+1))
		b.totals, b.rises = numeric.Resize(b.totals, stages*(n+1)), numeric.Resize(b.rises, n*(n+1))
		for j, k := range w.typeOf {
			w.strandOf[k], b.strands[j].player, b.strands[j].lone = j, &p.players[k], k == p.lone
		}
	}
	w.matrix = numeric.Resize(w.matrix, stages*n*(stages*n+n+1))
}

// load copies the curve into the batches. Spare lanes repeat the last element.
func (w *newton) load() {
	c := w.curve
	for i := range w.batches {
		b := &w.batches[i]
		for l := range simd.Width {
			e := i*simd.Width + min(l, b.elements-1)
			element, slopes, knots := &c.mesh[e], c.slope[e*c.size:][:c.size], c.knot[e*c.size:][:2*c.size]
			b.live[l], b.width[l] = numeric.Indicator(l < b.elements), element.width
			b.score[now].knot[l] = knots[2*c.size-1]
			setLane(&b.score[now].slope, l, &slopes[c.score()])
			setLane(&b.loneRate, l, &element.loneRate)
			for j, k := range w.typeOf {
				s := &b.strands[j]
				s.track[now].knot[l], s.tilt[l] = knots[k], w.tilt[e*c.size+k]
				setLane(&s.track[now].slope, l, &slopes[k])
				for stage, active := range &element.active {
					s.locals[stage].active[l] = numeric.Indicator(active.has(k))
				}
			}
		}
		stageValues(b, now)
	}
}

// store copies the batches back to the curve.
func (w *newton) store() {
	c := w.curve
	for e := range c.mesh {
		b, l := w.lane(e)
		slopes := c.slope[e*c.size:][:c.size]
		slopes[c.score()], c.mesh[e].loneRate = getLane(&b.score[now].slope, l), getLane(&b.loneRate, l)
		for j, k := range w.typeOf {
			slopes[k] = getLane(&b.strands[j].track[now].slope, l)
		}
	}
	c.integrate(w.problem.start, w.problem.top)
}

func setLane(to *stageLanes, l int, from *stageVector) {
	to[0][l], to[1][l], to[2][l], to[3][l] = from[0], from[1], from[2], from[3]
}

func getLane(from *stageLanes, l int) stageVector {
	return stageVector{from[0][l], from[1][l], from[2][l], from[3][l]}
}

func dotLane(a *stageVector, b *stageLanes, l int) float64 {
	return a[0]*b[0][l] + a[1]*b[1][l] + a[2]*b[2][l] + a[3]*b[3][l]
}

// stageValuesGo writes the scheme's values of one profile of every component.
//
//simd:kernel
func stageValuesGo(b *batch, which int) {
	for l := range simd.Width {
		score := &b.score[which]
		for s := range stages {
			score.value[s][l] = score.knot[l] - dotLane(&backward[s], &score.slope, l)
		}
		for j := range b.strands {
			strand := &b.strands[j]
			cost := &strand.track[which]
			for s := range stages {
				cost.value[s][l] = cost.knot[l] + dotLane(&forward[s], &cost.slope, l)
				score.value[s][l] += strand.tilt[l] * dotLane(&mismatch[s], &cost.slope, l)
			}
		}
	}
}
