package firstprice

import (
	"sort"

	"github.com/lowbid-project/lowbid/internal/dist"
	"github.com/lowbid-project/lowbid/internal/numeric"
)

// bidDensity is the density of one type's bids at u = 1, on even cells from the
// lowest bid to the highest. Each cell has exactly the mass that the equilibrium
// gives it, so a kink that drifts between cells does not shake the likelihood.
// Within a cell it is the parabola with that mass which meets its neighbours.
type bidDensity struct {
	lowest, top float64
	// perBid is the number of cells in a unit of bids.
	perBid float64
	// At the cells' ends: the cost that bids there, its survival and its density.
	costs, survivals, densities []float64
	// cells holds each cell's parabola, per cell, and seeds the derivatives in it.
	cells, seeds [][3]float64
	// byLowest is the derivative in the lowest bid, with the parabolas held.
	byLowest float64
	byCosts  []float64
}

// edgeWeights give the density at the first two cell ends from the first four
// masses, and innerWeights that at any other from the two on either side.
var (
	edgeWeights  = [2][4]float64{{25.0 / 12, -23.0 / 12, 13.0 / 12, -3.0 / 12}, {3.0 / 12, 13.0 / 12, -5.0 / 12, 1.0 / 12}}
	innerWeights = [4]float64{-1.0 / 12, 7.0 / 12, 7.0 / 12, -1.0 / 12}
)

// stencil returns the masses, from first in steps of step, that give the density at a cell end.
func stencil(end, cells int) (weights *[4]float64, first, step int) {
	switch {
	case end < 2:
		return &edgeWeights[end], 0, 1
	case end > cells-2:
		return &edgeWeights[cells-end], cells - 1, -1
	}
	return &innerWeights, end - 2, 1
}

func (b *bidDensity) resize(cells int) {
	b.costs, b.survivals = numeric.Resize(b.costs, cells+1), numeric.Resize(b.survivals, cells+1)
	b.densities, b.byCosts = numeric.Resize(b.densities, cells+1), numeric.Resize(b.byCosts, cells+1)
	b.cells, b.seeds = numeric.Resize(b.cells, cells), numeric.Zeros(b.seeds, cells)
	b.byLowest = 0
}

// build sets the parabolas from the costs.
func (b *bidDensity) build(cost *dist.Tilted, lowest, top float64) {
	n := len(b.cells)
	b.lowest, b.top, b.perBid = lowest, top, float64(n)/(top-lowest)
	for i, c := range b.costs {
		b.survivals[i], b.densities[i], _ = cost.At(c)
	}
	height := func(end int) (sum float64) {
		weights, i, step := stencil(end, n)
		for _, w := range weights {
			sum += w * (b.survivals[i] - b.survivals[i+1])
			i += step
		}
		return sum
	}
	left := height(0)
	for i := range b.cells {
		mass, right := b.survivals[i]-b.survivals[i+1], height(i+1)
		b.cells[i] = [3]float64{left, 6*mass - 4*left - 2*right, 3*(left+right) - 6*mass}
		left = right
	}
}

// locate returns the cell of a bid between the lowest and the top, and its place in it.
func (b *bidDensity) locate(bid float64) (cell int, t float64) {
	position := (bid - b.lowest) * b.perBid
	cell = min(max(int(position), 0), len(b.cells)-1)
	return cell, position - float64(cell)
}

// reverse turns the seeds into derivatives in the survivals, which it passes to
// seed, and in the costs, which it leaves in byCosts.
func (b *bidDensity) reverse(seed func(cost, bySurvival float64)) {
	n, byMass := len(b.cells), b.byCosts
	clear(byMass)
	spread := func(end int, byHeight float64) {
		weights, i, step := stencil(end, n)
		for _, w := range weights {
			byMass[i] += w * byHeight
			i += step
		}
	}
	carried := 0.0
	for i := range b.seeds {
		s := &b.seeds[i]
		byMass[i] += 6 * (s[1] - s[2])
		spread(i, carried+s[0]-4*s[1]+3*s[2])
		carried = 3*s[2] - 2*s[1]
	}
	spread(n, carried)
	previous := 0.0
	for i, own := range byMass {
		seed(b.costs[i], own-previous)
		b.byCosts[i], previous = (previous-own)*b.densities[i], own
	}
}

// cost returns the cost that makes a bid.
func (b *bidDensity) cost(bid float64) float64 {
	cell, t := b.locate(bid)
	return b.costs[cell] + t*(b.costs[cell+1]-b.costs[cell])
}

// quantile returns the bid above which a given share of the bids lies.
func (b *bidDensity) quantile(survival float64) float64 {
	cell := sort.Search(len(b.cells)-1, func(i int) bool { return b.survivals[i+1] <= survival })
	t := 0.5
	if mass := b.survivals[cell] - b.survivals[cell+1]; mass > 0 {
		t = (b.survivals[cell] - survival) / mass
	}
	return b.lowest + (float64(cell)+t)/b.perBid
}
