package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// The share of low-cost sellers lies between these, as in the paper's integrals.
const (
	LowestShare  = 0.01
	HighestShare = 0.99
)

// Input is what every job of a run gets.
type Input struct {
	Contracts  []contracts.Contract
	Attributes []contracts.Attribute
	Method     Method
	Guide      *Guide `cbor:",omitempty"`
}

// node is a point of the rule for integrals over the share.
type node struct {
	share, logWeight, logLow, logHigh float64
	highShare                         float64
}

// highShare is how the share enters the search intensity: the log of the
// high-cost share, as a multiple of 5%.
func highShare(share float64) float64 { return math.Log((1 - share) / 0.05) }

// cell is the contracts that have the same attributes.
type cell struct {
	x      []float64 // a constant, then the attributes
	family int       // the cells of a family have the same project attributes
	groups []int
}

// group is the contracts of a cell that had the same competition and contract type.
type group struct {
	cell, offers          int
	solicited, fixedPrice bool
}

// design is the data arranged for estimation. It is never changed, so replicates share it.
type design struct {
	*layout
	Method
	contracts []contracts.Contract
	nodes     []node
	cells     []cell
	families  [][]float64 // the x of one cell of each
	groups    []group
	groupOf   []int
	// rentShares has, for each number of offers in the data, rentShare at each node.
	rentShares map[int][]float64
	// alwaysSolicited data say nothing of the cost of soliciting.
	alwaysSolicited bool
	// weights are step 3's, which all replicates share. guide is nil in a fit with no pilot.
	weights weights
	guide   *Guide
}

func newDesign(in *Input) *design {
	d := &design{
		layout: newLayout(in.Attributes, in.Method), Method: in.Method, contracts: slices.Clone(in.Contracts),
		rentShares: map[int][]float64{}, alwaysSolicited: true,
	}
	points, weights := numeric.Gauss(d.SharePoints)
	for j, point := range points {
		share := LowestShare + (HighestShare-LowestShare)*point
		d.nodes = append(d.nodes, node{share, math.Log(weights[j]), math.Log(share), math.Log1p(-share), highShare(share)})
	}
	cells, families, groups := map[string]int{}, map[string]int{}, map[group]int{}
	for i := range d.contracts {
		c := &d.contracts[i]
		for kind := len(d.kinds); kind < contracts.Kinds; kind++ {
			last := len(d.kinds) - 1
			c.PriceChange[last], c.PriceChange[kind] = c.PriceChange[last]+c.PriceChange[kind], 0
			c.Delay[last], c.Delay[kind] = c.Delay[last]+c.Delay[kind], 0
		}
		at, isNew := number(cells, string(c.Attributes))
		if isNew {
			x := withConstant(c.Attributes)
			family, isNew := number(families, string(c.Attributes[:d.lowCost.attributes-1]))
			if isNew {
				d.families = append(d.families, x)
			}
			d.cells = append(d.cells, cell{x: x, family: family})
		}
		key := group{at, c.Offers, c.Solicited, c.FixedPrice}
		g, isNew := number(groups, key)
		if isNew {
			d.groups, d.cells[at].groups = append(d.groups, key), append(d.cells[at].groups, g)
		}
		d.groupOf, d.alwaysSolicited = append(d.groupOf, g), d.alwaysSolicited && c.Solicited
		if d.rentShares[c.Offers] == nil {
			for _, n := range d.nodes {
				d.rentShares[c.Offers] = append(d.rentShares[c.Offers], rentShare(n.share, c.Offers))
			}
		}
	}
	d.weights = d.pooledWeights()
	return d
}

func number[K comparable](numbers map[K]int, key K) (n int, isNew bool) {
	n, seen := numbers[key]
	if !seen {
		n = len(numbers)
		numbers[key] = n
	}
	return n, !seen
}

func withConstant(attributes []byte) []float64 {
	x := []float64{1}
	for _, a := range attributes {
		x = append(x, float64(a))
	}
	return x
}

func (d *design) familyOf(contract int) int {
	return d.cells[d.groups[d.groupOf[contract]].cell].family
}

// byNode returns rows with a value for each node.
func (d *design) byNode(rows int) [][]float64 {
	return slices.Collect(slices.Chunk(make([]float64, rows*len(d.nodes)), len(d.nodes)))
}

// resample is the data, with each contract counted some number of times.
type resample struct {
	*design
	counts, groupCounts, cellCounts []float64
	size                            float64
	means                           []float64 // of x
}

// resample counts each contract once if counts is nil.
func (d *design) resample(counts []int) *resample {
	weights := slices.Repeat([]float64{1}, len(d.contracts))
	for i, count := range counts {
		weights[i] = float64(count)
	}
	return d.weighted(weights)
}

func (d *design) weighted(counts []float64) *resample {
	r := &resample{
		design: d, counts: counts, groupCounts: make([]float64, len(d.groups)),
		cellCounts: make([]float64, len(d.cells)), means: make([]float64, len(d.cells[0].x)),
	}
	for i, g := range d.groupOf {
		r.groupCounts[g] += r.counts[i]
		r.cellCounts[d.groups[g].cell] += r.counts[i]
		r.size += r.counts[i]
	}
	for c, count := range r.cellCounts {
		numeric.AddScaled(r.means, count/r.size, d.cells[c].x)
	}
	return r
}

func (r *resample) mean(of func(*contracts.Contract) float64) (mean float64) {
	for i, count := range r.counts {
		mean += count * of(&r.contracts[i])
	}
	return mean / r.size
}

// normalise scales weights to sum to 1, and returns what they summed to.
func normalise(weights []float64) (sum float64) {
	for _, w := range weights {
		sum += w
	}
	scale := 1 / sum
	for j := range weights {
		weights[j] *= scale
	}
	return sum
}

// betaWeights fills in the nodes' probabilities under a truncated Beta kernel,
// and returns the log of its integral.
func (d *design) betaWeights(weights []float64, alpha, beta float64) float64 {
	most := math.Inf(-1)
	for j, n := range d.nodes {
		if weights[j] = n.logWeight + (alpha-1)*n.logLow + (beta-1)*n.logHigh; weights[j] > most {
			most = weights[j]
		}
	}
	for j, w := range weights {
		if weights[j] = 0; !(w-most < -100) {
			weights[j] = math.Exp(w - most)
		}
	}
	return most + math.Log(normalise(weights))
}

// logMeans returns the expected logs of the low-cost and high-cost shares.
func (d *design) logMeans(weights []float64) (low, high float64) {
	for j, w := range weights {
		low += w * d.nodes[j].logLow
		high += w * d.nodes[j].logHigh
	}
	return low, high
}
