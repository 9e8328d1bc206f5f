package equilibrium

import "slices"

// Solution is an equilibrium. Types are numbered as in the Game, whose
// distributions it goes on using. Its methods are safe for concurrent use.
type Solution struct {
	problem problem
	curve   curve
	// entries holds the z at which each type starts to bid, if that is known better than from the mesh.
	entries []float64
	// regular reports one level with rivals, on a mesh that can start another solve.
	regular bool
	// levels are the parts of curve in a split game.
	levels    []*level
	warped    bool
	tolerance float64
}

// forget keeps a failed solve from starting another.
func (s *Solution) forget() { s.regular, s.levels = false, s.levels[:0] }

// Clone returns a copy that the solver will not overwrite.
func (s *Solution) Clone() *Solution {
	clone := &Solution{regular: s.regular, warped: s.warped, tolerance: s.tolerance, entries: slices.Clone(s.entries)}
	clone.levels = copyLevels(nil, s.levels)
	clone.problem.copyFrom(&s.problem)
	clone.curve.copyFrom(&s.curve)
	return clone
}

// Bid returns what type k bids at a cost in its support, and false if the cost
// is above the reserve. A cost that can never win bids that cost.
func (s *Solution) Bid(k int, cost float64) (bid float64, bids bool) {
	p, c := &s.problem.players[k], &s.curve
	scaled := p.coordinate(cost)
	if scaled > p.limit {
		return 0, false
	}
	if !s.competes(k, scaled) {
		return cost, true
	}
	score := c.at(s.placeOfCost(k, scaled), c.score())
	return max(cost, p.money(min(score, p.limit))), true
}

// competes reports whether a cost, in score units, bids on the curve.
func (s *Solution) competes(k int, cost float64) bool {
	c := &s.curve
	last := c.last()[k]
	if last <= c.knot[k] {
		return false
	}
	return cost <= last || cost <= c.last()[c.score()]
}

// placeOfCost returns where a cost, in score units, bids.
func (s *Solution) placeOfCost(k int, cost float64) place {
	c := &s.curve
	// The lowest cost bids where its type enters, and the highest at the top.
	still := 1e-12 * s.problem.span
	if cost >= s.problem.players[k].high-still && k == s.problem.lone {
		return place{len(c.mesh) - 1, 1}
	}
	if cost > c.knot[k]+still {
		return c.find(k, cost, 0)
	}
	if k < len(s.entries) && s.entries[k] > 0 {
		return c.placeOf(s.entries[k])
	}
	e := 0
	for e < len(c.mesh)-1 && c.knot[(e+1)*c.size+k] <= c.knot[k]+still {
		e++
	}
	return place{e, 0}
}

// LowestBid returns the lowest score of all, as a bid of type k.
func (s *Solution) LowestBid(k int) float64 {
	return s.problem.players[k].money(s.curve.knot[s.curve.score()])
}
