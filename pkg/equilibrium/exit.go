package equilibrium

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// On a level, a leaving type stops at its exit while the others go on. To the mesh, that is a gap that never closes.

func (g *gap) isExit() bool { return math.IsInf(g.until, 1) }

func bySum(a, b exit) int { return cmp.Compare(a.sum, b.sum) }

// openExits solves a level with no guess. It solves the game in which every type stays to the top, and cuts it
// where the first would do better above the top, against rivals who bid their costs.
func (s *Solver) openExits(l *level, tolerance float64) bool {
	p, c := &l.problem, &l.curve
	var capped problem
	capped.copyFrom(p)
	for k := range capped.players {
		capped.players[k].limit = min(capped.players[k].limit, p.top)
		if p.out.has(k) {
			capped.players[k].limit = min(capped.players[k].limit, p.start[k])
		}
	}
	capped.findTop()
	if s.solveCold(&capped, c, max(tolerance, roughTolerance)) != nil {
		return false
	}
	staying := Solution{problem: *p}
	staying.curve.copyFrom(c)
	s.newton.problem, s.newton.rules = p, stepRules{moreIterations: true}
	l.exits = l.exits[:0]
	for k := range p.players {
		if p.exiting().has(k) {
			l.exits = append(l.exits, exit{k, staying.roughExit(k)})
		}
	}
	slices.SortStableFunc(l.exits, bySum)
	room := c.length() - l.exits[0].sum
	for _, nearer := range [...]float64{1, 0.4, 1.4, 0.1} {
		c.copyFrom(&staying.curve)
		s.gaps = s.gaps[:0]
		// All leave at nearly one place. Those that stayed longer would have to run faster, and might pass the top.
		for i := range l.exits {
			from := c.length() - nearer*room*(1-0.1*float64(i)/float64(c.size))
			l.exits[i].sum = p.sum(p.start) + from
			s.gaps = append(s.gaps, gap{player: l.exits[i].player, from: from, until: math.Inf(1)})
		}
		s.mesher.pinOnly(&s.newton, s.gaps)
		if p.endsInAtom() {
			c.resize(c.size, c.knotAfter(s.gaps[len(s.gaps)-1].from))
		}
		if s.settle(tolerance, true) {
			return true
		}
	}
	return false
}

// roughExit returns the last z at which type k does better than by any score above the curve, but not too near an end.
func (s *Solution) roughExit(k int) float64 {
	c, p := &s.curve, &s.problem.players[k]
	const steps = 50
	for i := steps - 1.0; i > steps/3; i-- {
		at := c.placeOf(c.length() * i / steps)
		cost := c.at(at, k)
		if p.utility(c.at(at, c.score()), cost)*s.chanceAt(k, at) >= s.bestAbove(k, cost) {
			return c.length() * i / steps
		}
	}
	return c.length() / 3
}

// moveExits stretches a level's curve between its exits, so that they lie where l.exits asks. Two that pass each
// other exchange knots.
func (s *Solver) moveExits(l *level, tolerance float64) {
	p, c := &l.problem, &l.curve
	// The mesh knows the old exits by the types that it bars to the end.
	knots := s.mesher.exitKnots[:0]
	for _, e := range l.exits {
		knot := len(c.mesh)
		for knot > 1 && c.mesh[knot-1].barred[0].has(e.player) {
			knot--
		}
		knots = append(knots, knot)
	}
	slices.Sort(knots)
	s.mesher.exitKnots = knots
	slices.SortStableFunc(l.exits, bySum)
	origin, first, from := p.sum(p.start), 0, 0.0
	for i := range l.exits {
		e, old := &l.exits[i], 0.0
		for _, element := range c.mesh[first:knots[i]] {
			old += element.width
		}
		length := max(e.sum-origin-from, tolerance/50*p.span, 1e-9*c.length())
		if i == 0 {
			length = max(length, old/10)
		}
		from = c.stretchElements(first, knots[i], from, length/old)
		e.sum, first = origin+from, knots[i]
		s.gaps = append(s.gaps, gap{player: e.player, from: from, until: math.Inf(1)})
	}
	c.stretchElements(first, len(c.mesh), from, 1)
	bar(c, p.out, s.gaps)
}

// stretchElements scales the elements from first up to end, lays them from z on, and returns where they then end.
func (c *curve) stretchElements(first, end int, z, ratio float64) float64 {
	for e := first; e < end; e++ {
		element := &c.mesh[e]
		element.from, element.width = z, ratio*element.width
		z += element.width
		for i := e * c.size; i < (e+1)*c.size; i++ {
			for s := range stages {
				c.slope[i][s] *= ratio
			}
		}
	}
	return z
}

// fitLastSegment stretches the elements after the last exit so that the favoured
// types end at the top. Their length depends on the costs at that exit.
func (w *newton) fitLastSegment() {
	p, c := w.problem, w.curve
	leaving := p.exiting()
	first := len(c.mesh)
	for first > 0 && c.mesh[first-1].barred[0]&leaving == leaving {
		first--
	}
	if leaving == 0 || first == len(c.mesh) {
		return
	}
	c.integrate(p.start, p.top)
	from, remaining := c.mesh[first].from, 0.0
	for k, end := range p.end {
		if !leaving.has(k) {
			remaining += end - c.knot[first*c.size+k]
		}
	}
	stretch := max(0.1, remaining/(c.length()-from))
	for e := first; e < len(c.mesh); e++ {
		element, slopes := &c.mesh[e], c.slope[e*c.size:][:c.size]
		element.from, element.width = from, stretch*element.width
		from += element.width
		for s := range stages {
			sum := 0.0
			for k := range c.score() {
				if leaving.has(k) {
					slopes[k][s] = 0
				}
				slopes[k][s] = max(0, slopes[k][s])
				sum += slopes[k][s]
			}
			if sum == 0 {
				k := bits.TrailingZeros64(uint64(^(p.leaving | p.out)))
				slopes[k][s], sum, element.active[s] = element.width, element.width, only(k)
			}
			for component := range slopes {
				slopes[component][s] *= element.width / sum
			}
		}
	}
	c.integrate(p.start, p.top)
}
