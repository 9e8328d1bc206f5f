package maths

import (
	"math"
	"slices"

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
}

// newRay makes a ray whose last node lifts every reserve to highest, from where on none binds.
func newRay(direction []float64, highest float64, fineness int) *ray {
	var breaks []float64
	for _, d := range direction {
		breaks = append(breaks, 1/d, highest/d)
	}
	slices.Sort(breaks)
	r := &ray{direction: direction, nodes: []float64{0}, ends: []int{0}}
	for _, to := range slices.Compact(breaks) {
		from := r.nodes[len(r.nodes)-1]
		// The fastest reserve that still binds sets the spacing.
		cells := max(3, math.Ceil(float64(fineness)*(to-from)/to))
		for i := 1.0; i < cells; i++ {
			r.nodes = append(r.nodes, from+(to-from)*i/cells)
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
	t := (at - r.nodes[from]) / (r.nodes[to] - r.nodes[from]) * float64(to-from)
	offset := min(max(int(t)-1, 0), to-from-3)
	t -= float64(offset)
	a, b, c := t-1, t-2, t-3
	return from + offset, [4]float64{-a * b * c / 6, t * b * c / 2, -t * a * c / 2, t * a * b / 6}
}

// weigh writes the weights of the nodes in the expectation over u at one level of
// the reserves: first those for chances, then those for money.
func (r *ray) weigh(level float64, u *law, weights []float64) {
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
func (p *primitives) addReserved(m *market, rules []*Rule, fineness int, totals []outcomes) error {
	if !p.field(m.lineups[0], m.shaping) {
		return errOutOfRange
	}
	highest := 1.0
	if !p.Capped && !rules[0].SecondPrice {
		highest = (1 + slices.Max(p.Preferences)) / (1 + slices.Min(p.Preferences))
	}
	r := newRay(rules[0].direction(), highest, fineness)
	nodes, size := len(r.nodes), len(totals[0])

	// weights[rule][lineup] holds what each node adds to that rule's outcomes.
	weights, own := make([]float64, len(rules)*len(m.lineups)*2*nodes), make([]float64, 2*nodes)
	need := make([]float64, nodes*len(m.lineups))
	for i, rule := range rules {
		for n, c := range m.cases {
			if n == 0 || len(c.scaling) > 0 {
				u := p.LawOf(p.x, c.scaling)
				r.weigh(slices.Max(rule.Reserves), &u, own)
			}
			into := weights[(i*len(m.lineups)+c.lineup)*2*nodes:][:2*nodes]
			numeric.AddScaled(into[:nodes], c.weight, own)
			numeric.AddScaled(into[nodes:], c.worth, own[nodes:])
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

	for i, total := range totals {
		for lineup := range m.lineups {
			from := weights[(i*len(m.lineups)+lineup)*2*nodes:]
			for node := range nodes {
				total.addScaled(from[node], from[nodes+node], values[(node*len(m.lineups)+lineup)*size:])
			}
		}
	}
	return nil
}
