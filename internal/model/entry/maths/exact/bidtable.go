package exact

import (
	"math"
	"sort"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// lattice holds values at even steps of log(bid/size), from −reach to reach, and the derivatives in them.
type lattice struct {
	reach         int
	values, seeds []float64
}

func newLattice(reach int) lattice {
	size := 2*reach + 2*simd.Width
	return lattice{reach, make([]float64, size), make([]float64, size)}
}

// bidTable is the density of one group's log bids in one auction, times the share that are no strays.
//
// The equilibrium gives the exact mass between edges. That is spread evenly, and smoothed over one step of the
// lattice on either side, to which bids are rounded. So the table is smooth in the edges, though bids pile up at
// the lowest or at the cap: it is the running sum of the density's jumps, each shared among three steps.
type bidTable struct {
	lattice
	// first and last bound the values that are not zero, and from and to the seeds.
	first, last, from, to int

	// edges holds log bids, and survivals the share of bids above each.
	edges, survivals     []float64
	byEdges, bySurvivals []float64
	// places holds the edges as indices, kept apart, and heights the density above each.
	places, heights []float64
	// tail is the cost from which costs are bid as they are, at the last tailCells edges. It is 1 or more if none is.
	tail float64
}

const (
	tailCells = 6
	// narrowest is the least width of a cell, in steps.
	narrowest = 1e-3
)

// addTail ends the edges with the costs above tail, which cannot win or are above the lone price.
func (t *bidTable) addTail(cost *survival, tail float64) {
	t.tail = tail
	for i := 1; i <= tailCells && t.hasTail(); i++ {
		above, _ := cost.at(t.tailCost(i))
		t.edges, t.survivals = append(t.edges, math.Log(t.tailCost(i))), append(t.survivals, above)
	}
}

func (t *bidTable) hasTail() bool          { return t.tail < 1-1e-9 }
func (t *bidTable) tailCost(i int) float64 { return t.tail + (1-t.tail)*float64(i)/tailCells }

// setContested takes group k's edges from one lane, given the logarithms of its scores.
func (t *bidTable) setContested(b *auctions, logScores []float64, k, l int) {
	t.edges, t.survivals = t.edges[:0], t.survivals[:0]
	lift := math.Log(b.scale[k])
	for i, logScore := range logScores {
		t.edges, t.survivals = append(t.edges, logScore+lift), append(t.survivals, b.knots[i].survival[k][l])
	}
	t.addTail(b.costs[k], b.top[l]*b.scale[k])
}

func (t *bidTable) setLone(cost *survival, price float64) {
	above, _ := cost.at(price)
	t.edges, t.survivals = append(t.edges[:0], math.Log(price), math.Log(price)), append(t.survivals[:0], 1, above)
	t.addTail(cost, price)
}

// spline returns the middle of the three steps that share a jump, and the place within it, from −1/2 to 1/2.
func spline(place float64) (int, float64) {
	middle := int(place + 1)
	return middle, place + 0.5 - float64(middle)
}

// build fills the lattice, whose step is given, with the density times weight.
func (t *bidTable) build(step, weight float64) {
	clear(t.values[t.first : t.last+1])
	count, before, perStep := len(t.edges), 1.0, 1/step
	t.places, t.heights = numeric.Resize(t.places, count), numeric.Resize(t.heights, count)
	for i, edge := range t.edges {
		before = simd.Max(simd.Min(edge*perStep+float64(t.reach), float64(2*t.reach-2)), before+narrowest)
		t.places[i] = before
	}
	before = 0
	for i, place := range t.places {
		height := 0.0
		if i+1 < count {
			height = weight * perStep * (t.survivals[i] - t.survivals[i+1]) / (t.places[i+1] - place)
		}
		middle, f := spline(place)
		jump, shared := height-before, t.values[middle-1:middle+2]
		shared[0] += jump * (0.5 - f) * (0.5 - f) / 2
		shared[1] += jump * (0.75 - f*f)
		shared[2] += jump * (0.5 + f) * (0.5 + f) / 2
		t.heights[i], before = height, height
	}
	t.first, t.last = int(t.places[0]), int(t.places[count-1])+2
	sum := 0.0
	for i, jump := range t.values[t.first : t.last+1] {
		sum += jump
		t.values[t.first+i] = sum
	}
	t.from, t.to = t.first, t.last+1
}

// reverse sets byEdges and bySurvivals, and returns the derivative in the log of the weight. A bid's density is
// this table's plus that of strays, so it hands its seeds on to theirs.
func (t *bidTable) reverse(step, weight float64, strays *lattice) (byLogWeight float64) {
	numeric.AddScaled(strays.seeds[t.from:t.to], 1, t.seeds[t.from:])
	sum := 0.0
	for i := t.last; i >= t.first; i-- {
		sum += t.seeds[i]
		t.seeds[i] = sum
	}
	count, perStep := len(t.edges), 1/step
	t.byEdges, t.bySurvivals = numeric.Zeros(t.byEdges, count), numeric.Zeros(t.bySurvivals, count)
	byJumpAbove := 0.0
	for i := count - 1; i >= 0; i-- {
		middle, f := spline(t.places[i])
		s, jump := t.seeds[middle-1:middle+2], t.heights[i]
		if i > 0 {
			jump -= t.heights[i-1]
		}
		byJump := s[0]*(0.5-f)*(0.5-f)/2 + s[1]*(0.75-f*f) + s[2]*(0.5+f)*(0.5+f)/2
		t.byEdges[i] = jump * (s[0]*(f-0.5) - 2*s[1]*f + s[2]*(f+0.5)) * perStep
		if i+1 < count {
			byHeight, width := byJump-byJumpAbove, t.places[i+1]-t.places[i]
			by := byHeight * perStep / width
			byLogWeight += byHeight * t.heights[i]
			t.bySurvivals[i] += by * weight
			t.bySurvivals[i+1] -= by * weight
			t.byEdges[i] += by * t.heights[i]
			t.byEdges[i+1] -= by * t.heights[i]
			if width < narrowest*(1+1e-6) { // the edge above was pushed by this one
				t.byEdges[i], t.byEdges[i+1] = t.byEdges[i]+t.byEdges[i+1], 0
			}
		}
		byJumpAbove = byJump
	}
	clear(t.seeds[t.from:t.to])
	return byLogWeight
}

// reverseTail seeds the costs, and returns the derivative in the tail's start.
func (t *bidTable) reverseTail(cost *survival) (byTail float64) {
	for i := 1; i < tailCells && t.hasTail(); i++ {
		at, x := len(t.edges)-1-tailCells+i, t.tailCost(i)
		_, density := cost.at(x)
		cost.seed(x, t.bySurvivals[at])
		byTail += (t.byEdges[at]/x - density*t.bySurvivals[at]) * (1 - float64(i)/tailCells)
	}
	return byTail
}

func (t *bidTable) reverseContested(b *auctions, k, l int) {
	b.byLogTop[l] += t.reverseTail(b.costs[k]) * t.tail
	for i := range len(b.knots) - 1 {
		at := &b.knots[i]
		at.byScore[l] += t.byEdges[i] / at.score[l]
		at.bySurvival[k][l] += t.bySurvivals[i]
	}
}

// reverseLone returns the derivative in the price.
func (t *bidTable) reverseLone(cost *survival) float64 {
	_, density := cost.at(t.tail)
	cost.seed(t.tail, t.bySurvivals[1])
	return t.reverseTail(cost) + (t.byEdges[0]+t.byEdges[1])/t.tail - density*t.bySurvivals[1]
}

// markup returns (bid − cost)/bid of a bid of group k in one lane, at a size of 1.
func (b *auctions) markup(bid float64, k, l int) float64 {
	score := max(bid/b.scale[k], b.knots[0].score[l])
	if score >= b.top[l] {
		return 0
	}
	i := sort.Search(len(b.knots)-3, func(i int) bool { return b.knots[i+1].score[l] > score })
	low, high := &b.knots[i], &b.knots[i+1]
	share := min(max((score-low.score[l])/(high.score[l]-low.score[l]+tiny), 0), 1)
	return max(0, 1-(low.cost[k][l]+share*(high.cost[k][l]-low.cost[k][l]))/score)
}

// bid returns what a cost of group k bids in one lane, at a size of 1.
func (b *auctions) bid(cost float64, k, l int) float64 {
	scaled := cost / b.scale[k]
	if scaled >= b.top[l] {
		return cost
	}
	i := sort.Search(len(b.knots)-3, func(i int) bool { return b.knots[i+1].cost[k][l] > scaled })
	low, high := &b.knots[i], &b.knots[i+1]
	share := min(max((scaled-low.cost[k][l])/(high.cost[k][l]-low.cost[k][l]+tiny), 0), 1)
	return max(cost, b.scale[k]*(low.score[l]+share*(high.score[l]-low.score[l])))
}
