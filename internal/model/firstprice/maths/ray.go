package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Bidders see u and the buyer does not, so a reserve ρ acts as ρ/u does at u = 1.
// Reserves in fixed proportions therefore lie on one ray, whatever their level and
// whatever u. Outcomes are computed at nodes along it and interpolated by cubics,
// in pieces that end where a type's reserve passes the cost ceiling.

// rayNodes is the number of nodes from a reserve of 0 to the cost ceiling, at resolution 1.
const rayNodes = 32

// ray holds the nodes r at which type k's reserve is r × direction[k].
type ray struct {
	direction []float64
	nodes     []float64
	// ends holds the index of the node that ends each piece, after a zero.
	ends []int
	// peaks, unless nil, crowds the nodes where a type's reserve passes the peak of its costs.
	peaks []rayPeak
}

type rayPeak struct{ location, width float64 }

// measure is the coordinate in which a piece's nodes are evenly spaced.
func (r *ray) measure(at float64) (sum float64) {
	if r.peaks == nil {
		return at
	}
	for _, p := range r.peaks {
		sum += math.Asinh((at - p.location) / p.width)
	}
	return sum / float64(len(r.peaks))
}

// newRay makes a ray whose last node lifts every reserve to highest, from where on none binds.
func newRay(direction []float64, highest float64, fineness int, costs []dist.Tilted) *ray {
	var breaks []float64
	for _, d := range direction {
		breaks = append(breaks, 1/d, highest/d)
	}
	slices.Sort(breaks)
	r := &ray{direction: direction, nodes: []float64{0}, ends: []int{0}}
	for k, d := range direction {
		if costs[k].Peaked() {
			middle := costs[k].Mark(0.5)
			r.peaks = append(r.peaks, rayPeak{middle / d, (costs[k].Mark(0.85) - middle) / d})
		}
	}
	for _, to := range slices.Compact(breaks) {
		from := r.nodes[len(r.nodes)-1]
		// The fastest reserve that still binds sets the spacing.
		cells := max(3, math.Ceil(float64(fineness)*(to-from)/to))
		low, high := r.measure(from), r.measure(to)
		if r.peaks != nil {
			cells = max(3, math.Ceil(float64(fineness)*(high-low)/8), math.Ceil(cells/3))
		}
		for i := 1.0; i < cells; i++ {
			node := low + (high-low)*i/cells
			if r.peaks != nil {
				miss := func(at float64) float64 { return r.measure(at) - (low + (high-low)*i/cells) }
				node = numeric.Root(miss, from, to, low-node, high-node, 1e-10)
			}
			r.nodes = append(r.nodes, node)
		}
		r.nodes = append(r.nodes, to)
		r.ends = append(r.ends, len(r.nodes)-1)
	}
	return r
}

// stencil returns the weights of four nodes, from first on, that interpolate at a place.
func (r *ray) stencil(at float64) (first int, weights [4]float64) {
	piece := 1
	for piece < len(r.ends) && at >= r.nodes[r.ends[piece]] {
		piece++
	}
	if piece == len(r.ends) {
		return len(r.nodes) - 4, [4]float64{0, 0, 0, 1}
	}
	from, to := r.ends[piece-1], r.ends[piece]
	low := r.measure(r.nodes[from])
	t := (r.measure(at) - low) / (r.measure(r.nodes[to]) - low) * float64(to-from)
	offset := min(max(int(t)-1, 0), to-from-3)
	return from + offset, cubicWeights(t - float64(offset))
}

// cubicWeights interpolate at t from values at 0, 1, 2 and 3.
func cubicWeights(t float64) [4]float64 {
	a, b, c := t-1, t-2, t-3
	return [4]float64{-a * b * c / 6, t * b * c / 2, -t * a * c / 2, t * a * b / 6}
}

// weigh writes the weights of the nodes in the expectation over u at one level of
// the reserves: first those for chances, then those for money.
func (r *ray) weigh(level float64, u *Law, weights []float64) {
	clear(weights)
	breaks := make([]float64, 0, len(r.ends))
	for piece := len(r.ends) - 1; piece > 0; piece-- {
		breaks = append(breaks, math.Log(level/r.nodes[r.ends[piece]]))
	}
	total, mean := 0.0, 0.0
	u.expect(breaks, func(u, weight float64) {
		first, stencil := r.stencil(level / u)
		numeric.AddScaled(weights[first:first+4], weight, stencil[:])
		numeric.AddScaled(weights[len(r.nodes)+first:][:4], weight*u, stencil[:])
		total, mean = total+weight, mean+weight*u
	})
	// With exact totals, a reserve that never binds gives the status quo to the last digits.
	correction := u.Mean() / mean
	for i := range r.nodes {
		weights[i] /= total
		weights[len(r.nodes)+i] *= correction
	}
}

// addReserved adds a market's outcomes under rules whose reserves lie on one ray.
func (p *Primitives) addReserved(m *market, rules []*Rule, fineness int, ledgers []ledger) error {
	if !p.field(m.lineups[0], m.shape) {
		return errOutOfRange
	}
	highest := 1.0
	if !p.Capped && !rules[0].SecondPrice {
		highest = (1 + slices.Max(p.Preferences)) / (1 + slices.Min(p.Preferences))
	}
	r := newRay(rules[0].direction(), highest, fineness, p.costs)
	nodes, size, weigh := len(r.nodes), len(ledgers[0].outcomes), p.weigher(m, r)

	// weights[rule][lineup] holds what each node adds to that rule's mean outcomes, and cash to its total.
	weights, cash := make([]float64, len(rules)*len(m.lineups)*2*nodes), make([]float64, len(rules)*len(m.lineups)*2*nodes)
	need := make([]float64, nodes*len(m.lineups))
	for i, rule := range rules {
		for n, c := range m.cases {
			own, at := weigh(slices.Max(rule.Reserves), n), (i*len(m.lineups)+c.lineup)*2*nodes
			into := weights[at:][:2*nodes]
			numeric.AddScaled(into[:nodes], c.weight, own)
			numeric.AddScaled(into[nodes:], c.worth, own[nodes:])
			numeric.AddScaled(cash[at:][:2*nodes], c.scale, own)
			for node, weight := range into[:nodes] {
				need[node*len(m.lineups)+c.lineup] = max(need[node*len(m.lineups)+c.lineup], math.Abs(weight))
			}
		}
	}

	values := make([]float64, nodes*len(m.lineups)*size)
	if rules[0].SecondPrice {
		for i, weight := range need {
			if weight > 0 {
				secondPrice(p.costs, m.lineups[i%len(m.lineups)], r.nodes[i/len(m.lineups)], values[i*size:][:size])
			}
		}
	} else if err := p.playRay(m, r, need, values); err != nil {
		return err
	}

	expect := func(lineup int, weights []float64) (paid, unawarded float64) {
		for node := range nodes {
			own := values[(node*len(m.lineups)+lineup)*size:]
			paid, unawarded = paid+weights[nodes+node]*own[Payment], unawarded+weights[node]*(1-own[Awarded])
		}
		return paid, unawarded
	}
	first, byRelet := values, map[Relet][]float64{}
	for i := range ledgers {
		into, how := &ledgers[i], rules[i].Relet
		if byRelet[how] == nil {
			var err error
			if byRelet[how], err = p.withSecondLetting(how, m, r, need, first); err != nil {
				return err
			}
		}
		values = byRelet[how]
		for lineup := range m.lineups {
			at := (i*len(m.lineups) + lineup) * 2 * nodes
			for node := range nodes {
				into.addScaled(weights[at+node], weights[at+nodes+node], values[(node*len(m.lineups)+lineup)*size:])
			}
			into.addTotal(expect(lineup, cash[at:]))
		}
		for n := 0; n < len(m.cases) && len(into.each) > 0; n++ {
			paid, unawarded := expect(m.cases[n].lineup, weigh(slices.Max(rules[i].Reserves), n))
			into.addEach(&m.cases[n], paid, 1-unawarded)
		}
	}
	return nil
}
