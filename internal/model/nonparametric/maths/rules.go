package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Format is a way to award and to pay.
type Format int

// The first two keep today's bid preference, and the optimal auction replaces it.
const (
	FirstPrice Format = iota
	SecondPrice
	Optimal
)

// Rule is an auction that a policy tries. The zero Rule is today's.
type Rule struct {
	Format Format
	// Fallback is what the optimal auction pays if it makes no award. It is infinite if it must make one.
	Fallback float64
	// In a second-price auction a winner gets its type's entry of Subsidies, or with CloseGaps its type's gap
	// in mean cost from the strongest. Each unit of that costs the buyer SubsidyCost.
	Subsidies   []float64
	CloseGaps   bool
	SubsidyCost float64
}

// A rule's outcomes are per auction that draws a bid. Each type's share of the wins follows these,
// and then each type's reserve, in the optimal auction, or its subsidy.
const (
	payment = iota
	awarded
	rent
	efficiencyLoss
	firstWinShare
)

// OutcomeCount is the length of a rule's outcomes.
func OutcomeCount(types int) int { return firstWinShare + 2*types }

// hall is a market under one estimate. Its costs are at a common factor of 1.
type hall struct {
	fields []field
	sign   float64
	// cap is the reserve as a price, or infinity. rankBy turns each type's price into its ranked price.
	cap    float64
	rankBy []float64
	// factors are equally likely values of the common factor.
	factors []float64
	// gaps are the types' mean costs less the strongest's, and pieces the detail that their costs bear.
	gaps   []float64
	pieces []int

	// These are kept from rule to rule.
	efficient, optimal *contest
	virtual            []scores
}

// evaluate writes a rule's outcomes. An amount that the buyer fixes acts as that amount over the factor.
func (h *hall) evaluate(rule Rule, out []float64) {
	kinds := len(h.fields)
	clear(out)
	if h.efficient == nil {
		h.efficient = newContest(h.fields, h.score(func(k, j int) float64 { return h.fields[k].costs[j] }))
	}
	sums, best := make([]float64, sumWins+kinds), make([]float64, sumWins+kinds)
	h.efficient.below(math.Inf(1), best)
	someone, subsidies := best[sumAward], rule.Subsidies
	if rule.CloseGaps {
		subsidies = h.gaps
	}
	factors := h.factors
	if subsidies == nil && (rule.Format != Optimal || math.IsInf(rule.Fallback, 0)) {
		factors = []float64{sample.Mean(factors)}
	}
	for _, u := range factors {
		weight, terms := 1/float64(len(factors)), out[firstWinShare+kinds:]
		// What the winners get, what the buyer pays besides, and the buyer's own cost under each allocation.
		var receipts, extra, fallback, bestFallback float64
		if rule.Format == Optimal {
			level := h.sign * rule.Fallback / u
			h.optimalContest().below(level, sums)
			h.efficient.below(level, best)
			if receipts = sums[sumVirtual]; !math.IsInf(level, 0) {
				fallback, bestFallback = level*(someone-sums[sumAward]), level*(someone-best[sumAward])
			}
			for k := range h.fields {
				terms[k] += weight * u * h.sign * h.fields[k].cost(h.virtual[k].position(level, false, 0))
			}
		} else {
			receipts = h.standard(rule.Format, subsidies, u, sums)
			for k, subsidy := range subsidies {
				extra += (rule.SubsidyCost - 1) * subsidy / u * sums[sumWins+k]
				terms[k] = subsidy
			}
		}
		weight /= someone
		out[payment] += weight * u * h.sign * (receipts + extra + fallback)
		out[awarded] += weight * sums[sumAward]
		out[rent] += weight * u * (receipts - sums[sumCost])
		out[efficiencyLoss] += weight * u * max(0, sums[sumCost]+fallback-best[sumCost]-bestFallback)
		numeric.AddScaled(out[firstWinShare:][:kinds], weight, sums[sumWins:])
	}
}

func (h *hall) score(at func(kind, position int) float64) []scores {
	all := make([]scores, len(h.fields))
	for k := range all {
		values := make([]float64, slivers+1)
		for j := range values {
			values[j] = at(k, j)
		}
		all[k] = continuous(values)
	}
	return all
}

func (h *hall) optimalContest() *contest {
	if h.optimal == nil {
		for k := range h.fields {
			h.virtual = append(h.virtual, h.fields[k].ironed(h.pieces[k]))
		}
		h.optimal = newContest(h.fields, h.virtual)
	}
	return h.optimal
}

// standard writes the sums of a first-price or a second-price auction, and returns what its winners get.
func (h *hall) standard(format Format, subsidies []float64, u float64, sums []float64) (receipts float64) {
	netCost := func(k, j int) float64 {
		if subsidies == nil {
			return h.fields[k].costs[j]
		}
		return h.fields[k].costs[j] - subsidies[k]/u
	}
	ranks := h.score(func(k, j int) float64 {
		if format == FirstPrice {
			return h.fields[k].bids[j]
		}
		return netCost(k, j) * h.rankBy[k]
	})
	newContest(h.fields, ranks).below(math.Inf(1), sums)
	receipts = sums[sumVirtual]
	for k := range h.fields {
		if f := &h.fields[k]; f.bidders > 0 {
			receipts += float64(f.bidders) * f.chance * h.worstRent(format, ranks, k, netCost(k, slivers))
		}
	}
	return receipts
}

// worstRent is the expected profit at a type's worst cost, which is 0 unless all its rivals can be worse still.
// With W(p) the chance that asking p wins, it is the most of (p − cost)·W(p) at a first price, and ∫W at a second.
func (h *hall) worstRent(format Format, ranks []scores, kind int, cost float64) (profit float64) {
	const points = 64
	rivals := func(k int) int { return h.fields[k].bidders - int(numeric.Indicator(k == kind)) }
	highest := h.cap
	for k := range h.fields {
		if rivals(k) > 0 && h.fields[k].chance == 1 {
			worst := ranks[k].last[slivers-1]
			if format == FirstPrice {
				worst = h.fields[k].costs[slivers] * h.rankBy[k] // which that rival would bid, rather than always lose
			}
			highest = min(highest, worst/h.rankBy[kind])
		}
	}
	step := (highest - cost) / points
	for i := 0; step > 0 && i < points; i++ {
		margin, wins := (float64(i)+0.5)*step, 1.0
		for k := range h.fields {
			if rivals(k) > 0 {
				position := ranks[k].position((cost+margin)*h.rankBy[kind], false, 0)
				wins *= numeric.Power(h.fields[k].survival(position), rivals(k))
			}
		}
		if format == FirstPrice {
			profit = max(profit, margin*wins)
		} else {
			profit += step * wins
		}
	}
	return profit
}
