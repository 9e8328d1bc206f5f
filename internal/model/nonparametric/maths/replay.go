package maths

import (
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// This file and myerson.go serve the jobs of clients of format 1, which play each auction again with its own
// estimated costs, and set that against what was paid. Today's clients use RulesJob.

// rules are the auctions that such a counterfactual sets against the one that was held.
type rules struct {
	Name string
	// Values are the optimal auction's fallback prices, or what a unit of subsidy costs the buyer.
	Values []float64
	// Subsidies, unless nil, has an amount for each type.
	Subsidies []float64
}

const (
	secondPricePolicy = "second-price"
	optimalPolicy     = "optimal"
	subsidyPolicy     = "subsidy"
)

type offer struct {
	kind int
	cost float64
}

// award is the end of one auction. Its kind is -1 if nobody won.
type award struct {
	kind          int
	payment, cost float64
	// unreceived is the part of the payment that the winner does not get.
	unreceived float64
}

// outcomes names a setting's statistics. The last of each type's is its reserve or subsidy.
func (r *rules) outcomes(l *layout) []string {
	names := []string{"payment", "award_probability", "rent", "efficiency_loss"}
	for _, name := range l.types {
		names = append(names, "win_share["+name+"]")
	}
	if term := map[string]string{optimalPolicy: "reserve", subsidyPolicy: "subsidy"}[r.Name]; term != "" {
		for _, name := range l.types {
			names = append(names, term+"["+name+"]")
		}
	}
	return names
}

// market is what a buyer would know of the costs, near one value of the index.
type market struct {
	virtual   []virtualCost
	subsidies []float64
}

// evaluate plays each auction again with its bidders' estimated costs, as the
// paper does. It writes the outcomes of the status quo, and then of each value.
func (r *rules) evaluate(e *estimate, out []float64) error {
	width, total := len(out)/(1+len(r.Values)), 0.0
	var order []int32
	if r.Name != secondPricePolicy {
		order = ascending(e.costs)
	}
	var offers []offer
	for near := range e.slices(e.counts) {
		m := r.survey(e, order, near.weights)
		for index, a := range e.auctions {
			weight, lowest := e.weight(index)*near.shares[index], math.Inf(1)
			if weight == 0 {
				continue
			}
			offers = offers[:0]
			for i := a.first; i < a.end; i++ {
				offers, lowest = append(offers, offer{int(e.bids[i].kind), e.costs[i]}), min(lowest, e.costs[i])
			}
			if math.IsNaN(lowest) {
				return errors.New("a bid has no cost")
			}
			total += weight
			for setting := range 1 + len(r.Values) {
				own, result := out[setting*width:][:width], award{kind: offers[0].kind, payment: e.prices[a.first], cost: offers[0].cost}
				if setting > 0 {
					result = r.play(e, m, offers, r.Values[setting-1], weight, own[4+len(e.types):])
				}
				own[0] += weight * e.sign * result.payment
				own[2] += weight * (result.payment - result.unreceived - result.cost)
				own[3] += weight * max(0, result.cost-lowest)
				if result.kind >= 0 {
					own[1] += weight
					own[4+result.kind] += weight
				}
			}
		}
	}
	for i := range out {
		out[i] /= total
	}
	for kind := 0; r.Name == optimalPolicy && kind < len(e.types); kind++ {
		if out[4+len(e.types)+kind] = 1; e.Rivals != Potential {
			out[4+len(e.types)+kind] = math.NaN()
		}
	}
	return nil
}

// survey describes each type's costs under some weights. order sorts the costs.
func (r *rules) survey(e *estimate, order []int32, weights []float64) (m market) {
	costs, own := make([][]float64, len(e.types)), make([][]float64, len(e.types))
	for _, i := range order {
		if b := e.bids[i]; weights[b.auction] > 0 && !math.IsNaN(e.costs[i]) {
			costs[b.kind], own[b.kind] = append(costs[b.kind], e.costs[i]), append(own[b.kind], weights[b.auction])
		}
	}
	strongest := math.Inf(1)
	for kind := range e.types {
		_, _, total := support(costs[kind], own[kind])
		if m.virtual = append(m.virtual, virtualCost{edges: []float64{math.NaN()}}); total > 0 {
			m.virtual[kind] = newVirtualCost(costs[kind], own[kind])
		}
		if m.subsidies = append(m.subsidies, numeric.Dot(costs[kind], own[kind])/total); total > 0 {
			strongest = min(strongest, m.subsidies[kind])
		}
	}
	for kind, mean := range m.subsidies {
		if m.subsidies[kind] = mean - strongest; math.IsNaN(mean) {
			m.subsidies[kind] = 0
		}
	}
	if r.Subsidies != nil {
		m.subsidies = r.Subsidies
	}
	return m
}

// play holds one auction under one value, and adds its reserves or subsidies to terms.
func (r *rules) play(e *estimate, m market, offers []offer, value, weight float64, terms []float64) award {
	reserve := math.Inf(1)
	if e.Rivals == Potential {
		reserve = e.sign
	}
	switch r.Name {
	case optimalPolicy:
		for kind, v := range m.virtual {
			terms[kind] += weight * e.sign * v.cutoff(e.sign*value)
		}
		return optimalAward(offers, m.virtual, e.sign*value)
	case subsidyPolicy:
		numeric.AddScaled(terms, weight, m.subsidies)
		net := slices.Clone(offers)
		for i, o := range net {
			net[i].cost -= m.subsidies[o.kind]
		}
		result := secondPrice(net, reserve)
		subsidy := m.subsidies[result.kind]
		return award{result.kind, result.payment + value*subsidy, result.cost + subsidy, (value - 1) * subsidy}
	}
	return secondPrice(offers, reserve)
}

func secondPrice(offers []offer, reserve float64) award {
	best := award{kind: offers[0].kind, payment: reserve, cost: offers[0].cost}
	for _, o := range offers[1:] {
		if best.payment = min(best.payment, max(o.cost, best.cost)); o.cost < best.cost {
			best.kind, best.cost = o.kind, o.cost
		}
	}
	return best
}
