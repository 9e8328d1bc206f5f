package equilibrium

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// These are the steps of Newton's method in the exits. Solver.balance takes them.

// solve finds Newton's step, and reports whether there is one.
func (d *indifference) solve() bool {
	n := len(d.unknowns)
	for i, u := range d.unknowns {
		// Where one side is worth nothing, the exit takes a fixed step towards the other.
		d.steps[i] = -u.value
		if u.knot >= 0 && !finite(u.value+numeric.Dot(d.matrix[i*n:][:n], d.matrix[i*n:])) {
			clear(d.matrix[i*n:][:n])
			d.matrix[i*n+i], d.steps[i] = 1, -math.Copysign(0.05*d.problem(u.level).span, u.value)
		}
	}
	if !numeric.Factor(d.matrix, d.pivots) {
		return false
	}
	numeric.Solve(d.matrix, d.pivots, d.steps)
	return finite(numeric.Dot(d.steps, d.steps))
}

// change predicts how far the step moves one component at a spot.
func (d *indifference) change(at spot, component int) (sum float64) {
	for i, u := range d.unknowns {
		if u.level == at.level {
			sum += d.steps[i] * u.tangent.at(at.place, component)
		}
	}
	return sum
}

// review returns the step's size as a share of the span, and how much of it keeps every cost at an exit between its
// start and the top. If instead the step would empty a level of a type, it marks that as absent and reports a change.
func (d *indifference) review(levels []*level, tolerance float64) (size, share float64, changed bool) {
	share = 1
	for i, u := range d.unknowns {
		if u.knot < 0 {
			continue
		}
		l, p, c := levels[u.level], d.problem(u.level), d.curve(u.level)
		size = max(size, math.Abs(d.steps[i])/d.problem(0).span)
		costs := c.knot[u.knot*c.size:]
		for j, end := range p.end {
			if rise := d.change(u.lower, j); rise > 0 && !p.out.has(j) {
				share = min(share, 0.7*max(end-costs[j], tolerance*p.span)/rise)
			}
		}
		k := u.player
		run, fall := costs[k]-p.start[k], -d.change(u.lower, k)
		if u.value > 0 && run < 0.05*(p.end[k]-p.start[k]) && run < fall+1e-6*p.span && !l.staying.has(k) {
			l.absent |= only(k)
			return size, 0, true
		}
		if fall > 0 && run > 0 {
			share = min(share, 0.8*run/fall)
		}
		if d.steps[i] < 0 {
			share = min(share, 0.8*c.position(u.lower.place)/-d.steps[i])
		}
	}
	return size, share, false
}

// admitAbsent brings back the first absent type whose lowest cost would gain by it, and reports whether there was one.
func (d *indifference) admitAbsent(levels []*level, tolerance float64) bool {
	for i, l := range levels {
		for k, cost := range l.problem.start {
			if !(l.absent & l.problem.leaving).has(k) {
				continue
			}
			_, here := d.bestSpot(k, cost, i, i+1)
			if _, above := d.bestSpot(k, cost, i+1, len(levels)); here > above+tolerance {
				l.absent, l.staying = l.absent&^only(k), l.staying|only(k)
				return true
			}
		}
	}
	return false
}

// move takes a share of the step in the exits.
func (d *indifference) move(levels []*level, share float64) {
	for i, u := range d.unknowns {
		if exits := levels[u.level].exits; u.knot >= 0 {
			exits[slices.IndexFunc(exits, func(e exit) bool { return e.player == u.player })].sum += share * d.steps[i]
		}
	}
}
