package maths

import (
	"math"
	"sort"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// bidDensity is the density of one type's bids at u = 1, on even cells from the
// lowest bid to the highest. Each cell has exactly the mass that the equilibrium
// gives it, so a kink that drifts between cells does not shake the likelihood.
// Within a cell it is the parabola with that mass which meets its neighbours.
// A soft one has no jumps: see softdensity.go.
type bidDensity struct {
	soft        bool
	of          *dist.Tilted
	lowest, top float64
	// perBid is the number of cells in a unit of bids, and lastCell the index of the last.
	perBid, lastCell float64
	// At the cells' ends: the cost that bids there, and its distribution. reverse
	// replaces the points' values by the derivatives in them.
	costs  []float64
	points []dist.Point
	masses []float64
	// cells holds each cell's parabola, per cell, and seeds the derivatives in it.
	cells, seeds [][4]float64
	// byLowest is the derivative in the lowest bid, with the parabolas held.
	// byStretch, over the range of bids, is a part that reverse adds to it.
	byLowest  float64
	byStretch simd.Lanes
	byCosts   []float64
}

// edgeWeights give the density at the first two cell ends from the first four masses.
var edgeWeights = [2][4]float64{{25.0 / 12, -23.0 / 12, 13.0 / 12, -3.0 / 12}, {3.0 / 12, 13.0 / 12, -5.0 / 12, 1.0 / 12}}

// The density at any other end comes from the two masses on either side.
const nearWeight, farWeight = 7.0 / 12, -1.0 / 12

// edgeStencil returns the masses, from first in steps of step, that give the density at an end near an edge.
func edgeStencil(end, cells int) (weights *[4]float64, first, step int) {
	if end < 2 {
		return &edgeWeights[end], 0, 1
	}
	return &edgeWeights[cells-end], cells - 1, -1
}

func (b *bidDensity) resize(cells int, soft bool) {
	held := cells
	if soft {
		held += 2 * margin
	}
	b.soft = soft
	b.costs, b.byCosts, b.points = numeric.Resize(b.costs, cells+1), numeric.Resize(b.byCosts, cells+1), numeric.Resize(b.points, simd.Blocks(cells+1))
	b.masses, b.cells, b.seeds = numeric.Resize(b.masses, cells), numeric.Resize(b.cells, held), numeric.Zeros(b.seeds, held)
	b.byLowest, b.byStretch = 0, simd.Lanes{}
}

func (b *bidDensity) survival(end int) float64 {
	return b.points[uint(end)/simd.Width].Survival[uint(end)%simd.Width]
}

// build sets the parabolas from the costs.
func (b *bidDensity) build(cost *dist.Tilted, lowest, top float64) {
	n, masses := len(b.masses), b.masses
	b.of = cost
	b.lowest, b.top, b.perBid, b.lastCell = lowest, top, float64(n)/(top-lowest), float64(len(b.cells)-1)
	b.points[len(b.points)-1] = dist.Point{}
	for i := range b.points {
		copy(b.points[i].X[:], b.costs[i*simd.Width:])
	}
	dist.AtPoints(cost, b.points, simd.Width)
	above := b.survival(0)
	for i := range masses {
		next := b.survival(i + 1)
		masses[i], above = above-next, next
	}
	if b.soft {
		b.fitSpline()
	} else {
		b.fitParabolas()
	}
}

func (b *bidDensity) fitParabolas() {
	n, masses := len(b.masses), b.masses
	edge := func(end int) (sum float64) {
		weights, i, step := edgeStencil(end, n)
		for j, w := range weights {
			sum += w * masses[i+j*step]
		}
		return sum
	}
	left := edge(0)
	for i, mass := range masses {
		var right float64
		if i >= 1 && i+2 < len(masses) {
			right = nearWeight*(mass+masses[i+1]) + farWeight*(masses[i-1]+masses[i+2])
		} else {
			right = edge(i + 1)
		}
		c := &b.cells[i]
		c[0], c[1], c[2], left = left, 6*mass-4*left-2*right, 3*(left+right)-6*mass, right
	}
}

// locate returns the cell of a bid between the lowest and the top, and its place in it.
func (b *bidDensity) locate(bid float64) (cell, t float64) {
	position := (bid - b.lowest) * b.perBid
	cell = math.Floor(simd.Min(simd.Max(position, 0), b.lastCell))
	return cell, position - cell
}

// reverse turns the seeds into derivatives in the survivals, which it leaves in
// the points, and in the costs, which it leaves in byCosts.
func (b *bidDensity) reverse() {
	byMass := b.byCosts
	clear(byMass)
	if b.soft {
		b.reverseSpline(byMass)
	} else {
		b.reverseParabolas(byMass)
	}
	previous := 0.0
	for i := range b.points {
		point, own := &b.points[i], byMass[i*simd.Width:]
		point.Survival = simd.Lanes{}
		for l := range min(simd.Width, len(own)) {
			point.Survival[l], previous = own[l]-previous, own[l]
			own[l] = -point.Survival[l] * point.Density[l]
		}
		point.Density = simd.Lanes{}
	}
	b.byLowest += b.byStretch.Sum() / (b.top - b.lowest)
}

// cost returns the cost that makes a bid.
func (b *bidDensity) cost(bid float64) float64 {
	if b.soft {
		return b.softCost(bid)
	}
	cell, t := b.locate(bid)
	ends := b.costs[int(cell):]
	return ends[0] + t*(ends[1]-ends[0])
}

// quantile returns the bid above which a given share of the bids lies.
func (b *bidDensity) quantile(survival float64) float64 {
	cell := sort.Search(len(b.masses)-1, func(i int) bool { return b.survival(i+1) <= survival })
	t := 0.5
	if mass := b.masses[cell]; mass > 0 {
		t = (b.survival(cell) - survival) / mass
	}
	return b.lowest + (float64(cell)+t)/b.perBid
}

func (b *bidDensity) reverseParabolas(byMass []float64) {
	n := len(b.cells)
	edge := func(end int, byHeight float64) {
		weights, i, step := edgeStencil(end, n)
		for j, w := range weights {
			byMass[i+j*step] += w * byHeight
		}
	}
	carried := 0.0
	for i := range b.seeds {
		s := &b.seeds[i]
		byMass[i] += 6 * (s[1] - s[2])
		if byHeight := carried + s[0] - 4*s[1] + 3*s[2]; i >= 2 && i <= n-2 {
			m := (*[4]float64)(byMass[i-2:])
			m[0], m[1], m[2], m[3] = m[0]+farWeight*byHeight, m[1]+nearWeight*byHeight, m[2]+nearWeight*byHeight, m[3]+farWeight*byHeight
		} else {
			edge(i, byHeight)
		}
		carried = 3*s[2] - 2*s[1]
	}
	edge(n, carried)
}
