package maths

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// RulesJob takes a RulesInput. Each replicate estimates the costs anew.
var RulesJob = register("outcomes", func(_ *layout, in *RulesInput) describer { return in.evaluate })

// RulesInput asks for the outcomes of some rules in some markets.
type RulesInput struct {
	Input
	Markets []Market
	Rules   []Rule
	// EachMarket asks for each market's payment too.
	EachMarket bool
}

func (in *RulesInput) outcomes() int { return OutcomeCount(len(in.Markets[0].Bidders)) }

func (in *RulesInput) width() int {
	if in.EachMarket {
		return in.outcomes() + 1 + len(in.Markets)
	}
	return in.outcomes() + 1
}

// Statistics is the length of a replicate.
func (in *RulesInput) Statistics() int { return len(in.Rules) * in.width() }

// Mean is the statistic that holds an outcome's mean over the auctions.
func (in *RulesInput) Mean(rule, outcome int) int { return rule*in.width() + outcome }

// Total is the statistic that holds the sum of the payments in money.
func (in *RulesInput) Total(rule int) int { return in.Mean(rule, in.outcomes()) }

// Payment is the statistic that holds a market's payment, which an auction's size turns into money.
func (in *RulesInput) Payment(rule, market int) int { return in.Total(rule) + 1 + market }

func (in *RulesInput) evaluate(e *estimate, out []float64) error {
	order := make([]int, len(in.Markets))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(in.Markets[a].Index, in.Markets[b].Index) })
	var near *neighbourhood
	own, kinds := make([]float64, in.outcomes()), len(e.labels)
	present, reserves := make([]float64, kinds), make([]float64, len(in.Rules)*kinds)
	for _, i := range order {
		market := in.Markets[i]
		if near == nil || near.index != market.Index {
			near = e.neighbourhood(market.Index)
		}
		h, err := near.hall(market)
		if err != nil {
			return err
		}
		for k, n := range market.Bidders {
			present[k] += market.Share * numeric.Indicator(n > 0)
		}
		for r, rule := range in.Rules {
			h.evaluate(rule, own)
			numeric.AddScaled(out[in.Mean(r, 0):][:firstWinShare+kinds], market.Share, own[:firstWinShare+kinds])
			for k, n := range market.Bidders {
				if n > 0 {
					reserves[r*kinds+k] += market.Share * own[firstWinShare+kinds+k]
				}
			}
			out[in.Total(r)] += market.Money * own[payment]
			if in.EachMarket {
				out[in.Payment(r, i)] = own[payment]
			}
		}
	}
	// A type's reserve or subsidy is a mean over the auctions that have the type.
	for r := range in.Rules {
		for k := range kinds {
			out[in.Mean(r, firstWinShare+kinds+k)] = reserves[r*kinds+k] / present[k]
		}
	}
	return nil
}

// neighbourhood is an estimate as seen from one value of the index.
type neighbourhood struct {
	*estimate
	index                  float64
	weights, chances, gaps []float64
	// values are those of the common factor.
	values []float64
	// pooled has the distributions of the pools that have been asked for.
	pooled map[int]*field
}

func (e *estimate) neighbourhood(index float64) *neighbourhood {
	near := &neighbourhood{estimate: e, index: index, weights: make([]float64, len(e.auctions)), pooled: map[int]*field{}}
	e.weighAt(index, e.counts, near.weights)
	near.values, near.chances = e.factorValues(), slices.Repeat([]float64{1}, len(e.types))
	if e.Rivals == Potential {
		near.chances = e.chancesOfBidding(near.weights)
		if math.IsNaN(near.chances[0]) { // the resample has no auction near
			near.chances = e.chancesOfBidding(slices.Repeat([]float64{1}, e.units))
		}
	}
	means, strongest := make([]average, len(e.types)), math.Inf(1)
	for i, b := range e.bids[:e.realBids] {
		means[b.kind].add(near.weights[b.auction], e.privateCost(i))
	}
	for _, mean := range means {
		if mean.weight > 0 {
			strongest = min(strongest, mean.mean())
		}
	}
	for label := range e.labels {
		gap := 0.0
		if mean := means[e.kindOf(label)]; mean.weight > 0 {
			gap = (mean.mean() - strongest) * sample.Mean(near.values)
		}
		near.gaps = append(near.gaps, gap)
	}
	return near
}

func (near *neighbourhood) hall(market Market) (*hall, error) {
	h := &hall{sign: near.sign, cap: math.Inf(1), factors: near.values, gaps: near.gaps}
	if near.Rivals == Potential {
		h.cap = near.sign
	}
	for label, bidders := range market.Bidders {
		kind := near.kindOf(label)
		p, f := near.auctions[market.Like[label]].pools[kind], field{}
		if bidders > 0 && near.chances[kind] > 0 {
			if f = *near.field(market.Like[label], kind); math.IsNaN(f.costs[0]) {
				return nil, fmt.Errorf("no bid of type %s is left among some set of bidders", near.labels[label])
			}
			f.bidders, f.chance = bidders, near.chances[kind]
		}
		h.fields, h.rankBy = append(h.fields, f), append(h.rankBy, near.rankBy[kind])
		h.pieces = append(h.pieces, int(math.Ceil(1.5*math.Cbrt(float64(near.pools[p].bids)))))
	}
	return h, nil
}

// field returns the costs and bids of a type in auctions like one of the fit's.
func (near *neighbourhood) field(auction, kind int) *field {
	if near.sieve != nil {
		return near.common.field(auction, kind, near.index)
	}
	p := near.auctions[auction].pools[kind]
	if near.pooled[p] == nil {
		// Where no bid of the pool is near in the index, or in the resample, all of them stand in.
		f := near.quantiles(p, near.weights)
		if math.IsNaN(f.costs[0]) {
			f = near.quantiles(p, slices.Repeat([]float64{1}, len(near.auctions)))
		}
		if near.Rivals == Potential {
			f.costs[slivers], f.bids[slivers] = near.sign, near.sign*near.rankBy[kind]
		}
		near.pooled[p] = f
	}
	return near.pooled[p]
}

// quantileAt is the quantile that a whole position stands for. The ends stop short of the extremes.
func quantileAt(position int) float64 { return min(max(float64(position), 0.5), slivers-0.5) / slivers }

// quantiles sorts a pool's costs and its bids apart, which makes the bid function rise.
func (e *estimate) quantiles(p int, auctionWeights []float64) *field {
	var prices, costs, weights []float64
	for _, b := range e.lists[p] {
		if weight := b.weight * auctionWeights[b.auction]; weight > 0 && !math.IsNaN(e.costs[b.bid]) {
			prices, costs, weights = append(prices, e.prices[b.bid]), append(costs, e.privateCost(int(b.bid))), append(weights, weight)
		}
	}
	f := new(field)
	weightedQuantiles(prices, weights, f.bids[:])
	weightedQuantiles(costs, weights, f.costs[:])
	return f
}

// weightedQuantiles interpolates between values placed at the middle of their weight. It gives NaN for none.
func weightedQuantiles(values, weights, out []float64) {
	if len(values) == 0 {
		out[0] = math.NaN()
		return
	}
	order := ascending(values)
	_, _, total := support(values, weights)
	k, middle := 0, weights[order[0]]/2
	for j := range out {
		wanted := total * quantileAt(j)
		for ; k+1 < len(order); k++ {
			gap := (weights[order[k]] + weights[order[k+1]]) / 2
			if middle+gap >= wanted {
				out[j] = values[order[k]] + max(0, wanted-middle)/gap*(values[order[k+1]]-values[order[k]])
				break
			}
			middle += gap
		}
		if k+1 == len(order) {
			out[j] = values[order[k]]
		}
	}
}
