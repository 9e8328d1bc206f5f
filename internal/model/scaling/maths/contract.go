package maths

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/pkg/portfolio"
)

// Line is an item on the common scale, where its estimated quantity is 1. A bid
// on it is the unit bid times the estimated quantity.
type Line struct {
	// Value is the estimated quantity at the unit cost.
	Value float64
	// Ratio and Deviation are the bidders' belief about the final quantity, and
	// Final is the one that is paid for.
	Ratio, Deviation, Final float64
	// Floor is the lowest bid allowed, and the only one if Fixed is set.
	Floor float64
	Fixed bool
	// Cap is the highest bid allowed, or 0 if there is none.
	Cap float64 `cbor:",omitempty"`
	// Overuse is the share by which the winner can inflate the quantity.
	Overuse float64
}

// terms say how a project is paid for.
type terms struct {
	lines []Line
	// share of a change in quantity is paid at the unit bid: 1 in a scaling
	// auction, 0 for a lump sum, and μ under renegotiation.
	share float64
	// extra is what winning is worth beyond the items.
	extra float64
}

// appraisal is what a score is worth to the bidder who wins with it.
type appraisal struct {
	// worth is the certainty equivalent, and slope its derivative in the score.
	worth, slope     float64
	payment, premium float64
}

// contract values scores under some terms. It serves one goroutine.
type contract struct {
	terms
	// lowest and highest bound the score.
	value, lowest, highest float64
	// A lump sum needs only these, at efficiency 1.
	expectedCost, costVariance float64
	// plans has one portfolio problem for each item that is worth overusing, and one for none.
	plans []plan
	// bids are those of the last plan that was tried.
	bids []float64
}

type plan struct {
	problem *portfolio.Problem
	// paid is the payment per unit of each bid.
	paid []float64
}

// newContract reads beliefs as log-normal for CRRA bidders, as supplement D.1 does.
func newContract(t terms, crra bool) (*contract, error) {
	c := &contract{terms: t, highest: math.Inf(1), bids: make([]float64, len(t.lines))}
	belief := func(l Line, overused bool) (ratio, variance float64) {
		ratio, variance = l.Ratio, l.Deviation*l.Deviation
		if overused {
			ratio *= 1 + l.Overuse
		}
		if crra {
			ratio = max(ratio, 0.01)
			return 1 + math.Log(ratio), math.Log1p(variance / (ratio * ratio))
		}
		return ratio, variance
	}
	for _, l := range t.lines {
		ratio, variance := belief(l, false)
		c.value += l.Value
		c.expectedCost += ratio * l.Value
		c.costVariance += variance * l.Value * l.Value
	}
	if t.share == 0 {
		return c, nil
	}
	maxima := mapped(t.lines, func(l Line) float64 { return max(cmp.Or(l.Cap, math.Inf(1)), l.Floor) })
	for _, overused := range overuseCandidates(t.lines) {
		// Equation (11) is problem (5) with these items, plus a constant.
		items, paid := make([]portfolio.Item, len(t.lines)), make([]float64, len(t.lines))
		for i, l := range t.lines {
			ratio, variance := belief(l, i == overused)
			items[i] = portfolio.Item{
				Quantity: 1, Expected: 1 + t.share*(ratio-1), Variance: t.share * t.share * variance,
				Cost: l.Value / t.share, Minimum: l.Floor, Fixed: l.Fixed,
			}
			if i == overused {
				l.Final = l.Ratio * (1 + l.Overuse)
			}
			paid[i] = 1 + t.share*(l.Final-1)
		}
		problem, err := portfolio.NewBounded(items, maxima)
		if err != nil {
			return nil, err
		}
		c.plans = append(c.plans, plan{problem, paid})
		c.lowest, c.highest = problem.LowestScore(), problem.HighestScore()
	}
	return c, nil
}

// overuseCandidates lists -1 for none, and the items that a bidder may overuse.
// Profit is convex in the bid on a riskless item that can be overused, so at
// most one such item is bid above zero. One that pays less and costs more to
// overuse than another without a cap is never it.
func overuseCandidates(lines []Line) []int {
	candidates := []int{-1}
	pay := func(l Line) float64 { return l.Ratio * (1 + l.Overuse) }
	cost := func(l Line) float64 { return l.Ratio * l.Overuse * l.Value }
	for i, l := range lines {
		beats := func(other Line) bool {
			return other.Overuse > 0 && other.Cap == 0 && pay(other) > pay(l) && cost(other) <= cost(l)
		}
		if l.Overuse > 0 && !slices.ContainsFunc(lines, beats) {
			candidates = append(candidates, i)
		}
	}
	return candidates
}

// absolute values a score for a CARA bidder. Its worth is NaN if the score is too low or too high to bid.
func (c *contract) absolute(score, efficiency, aversion float64) (best appraisal) {
	if c.share == 0 {
		premium := aversion / 2 * efficiency * efficiency * c.costVariance
		return appraisal{score - efficiency*c.expectedCost - premium + c.extra, 1, score, premium}
	}
	constant := efficiency*c.value*(1-c.share)/c.share + c.extra
	for k, plan := range c.plans {
		s, err := plan.problem.Solve(score, efficiency, aversion, c.bids)
		if err != nil {
			return appraisal{worth: math.NaN()}
		}
		if worth := s.CertaintyEquivalent + constant; k == 0 || worth > best.worth {
			best = appraisal{worth: worth, slope: s.ByScore, premium: s.RiskPremium}
			for i, bid := range c.bids {
				best.payment += bid * plan.paid[i]
			}
		}
	}
	return best
}

// appraise values a score for any bidder. With stake R, wealth plus the score
// less its cost, a CRRA bidder spreads the score as a CARA bidder with γ = η/R
// would. If that adds P to R, the certain wealth that is as good is R·exp(P/R).
func (c *contract) appraise(score float64, b bidder) appraisal {
	if b.wealth == 0 {
		return c.absolute(score, b.efficiency, b.aversion)
	}
	margin := score - b.efficiency*c.value + c.extra
	stake := b.wealth + margin
	if stake <= 1e-9*b.wealth {
		return appraisal{worth: margin, slope: 1}
	}
	a := c.absolute(score, b.efficiency, b.aversion/stake)
	growth := (a.worth - margin) / stake
	factor := math.Exp(min(growth, maxExponent))
	a.worth, a.slope = stake*factor-b.wealth, factor*(a.slope+a.premium/stake-growth)
	return a
}
