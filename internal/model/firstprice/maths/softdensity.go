package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Where bids may stray, every u is possible, and the jumps at the ends of each bid's range would lie inside the
// integral. So the table is then a quadratic B-spline with one bump for each cell's mass. That turns each jump
// into a ramp from one cell below the edge to one above, with the same mass. The bumps would blur the rest by a
// variance of a third of a cell squared, so each weight first loses a sixth of the masses' second difference.

// margin is the number of further cells at each end: one for the ramp, and one of zeros for all bids beyond.
const margin = 2

func (b *bidDensity) fitSpline() {
	masses := b.masses
	var below, own float64
	for i := range len(masses) + 2 {
		above := 0.0
		if i < len(masses) {
			above = (8*masses[i] - masses[max(i-1, 0)] - masses[min(i+1, len(masses)-1)]) * (1.0 / 6)
		}
		b.cells[i+1] = [4]float64{(below + own) / 2, own - below, (below+above)/2 - own}
		below, own = own, above
	}
	b.cells[0], b.cells[len(b.cells)-1] = [4]float64{}, [4]float64{}
}

func (b *bidDensity) reverseSpline(byMass []float64) {
	last := len(b.masses) - 1
	for i := range b.masses {
		below, own, above := &b.seeds[i+1], &b.seeds[i+2], &b.seeds[i+3]
		by := ((below[2]+own[0]+above[0]+above[2])/2 + own[1] - own[2] - above[1]) * (1.0 / 6)
		byMass[i] += 8 * by
		byMass[max(i-1, 0)] -= by
		byMass[min(i+1, last)] -= by
	}
}

// softCost reflects a bid on the outer half of a ramp into the range. Where costs have a thin tail, one cell holds
// a wide range of them, so it interpolates the survival and not the cost.
func (b *bidDensity) softCost(bid float64) float64 {
	n := float64(len(b.masses))
	position := max(0, n-math.Abs(n-math.Abs((bid-b.lowest)*b.perBid)))
	cell := min(int(position), len(b.masses)-1)
	t, mass := position-float64(cell), b.masses[cell]
	low, high := b.costs[cell], b.costs[cell+1]
	if !(mass > 1e-12) || (high-low)*b.perBid < 3 {
		return low + t*(high-low)
	}
	survival := b.survival(cell) - t*mass
	miss := func(cost float64) float64 { return survival - dist.Survival(b.of, cost) }
	return numeric.Root(miss, low, high, -t*mass, (1-t)*mass, 1e-3*(high-low))
}
