package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// BidCost is what stage 2 makes of one bid.
type BidCost struct {
	Project, Bid int
	// Revenue and Cost are at the final quantities, or else the expected ones. Cost is at α = 1.
	Score, Revenue, Cost float64
	// Variance is that of Efficiency, given the estimates that all bids share.
	Efficiency, Variance float64
	// Markup is over cost. Without γ, Aversion and Premium are NaN.
	Markup, Aversion, Premium float64
}

// costs takes the risk premium from the bidder's best unit bids at its score,
// since the errors in the observed ones would inflate it.
func (m *mode) costs() []BidCost {
	costs, mean := make([]BidCost, len(m.Bids)), 0.0
	if m.Averse {
		mean, _ = m.mean(1, m.coefficients, m.moments)
	}
	var c *contract
	for i, b := range m.Bids {
		efficiency, own := m.own(i)[0], &costs[i]
		*own = BidCost{
			Project: b.Project, Bid: b.Bid, Score: total(m.Units[i].Amounts), Revenue: b.Revenue, Cost: b.Cost,
			Efficiency: efficiency, Variance: m.signals[i].Spread[0],
			Markup: b.markup(efficiency), Aversion: math.NaN(), Premium: math.NaN(),
		}
		if m.Anchor != nil {
			own.Variance = m.Anchor.Variances[i] + numeric.Power(m.Anchor.Slopes[i]*m.scores.spreadError, 2)
		}
		if !m.Averse {
			continue
		}
		if i == 0 || b.Project != m.Bids[i-1].Project {
			c = m.contractOf(b.Project)
		}
		own.Aversion = 1 / m.tolerance(i, mean)
		if c == nil {
			continue
		}
		if a := c.absolute(own.Score, efficiency, own.Aversion); !math.IsNaN(a.worth) {
			own.Premium = a.premium
		}
	}
	return costs
}

// contractOf returns a project under today's rules, or nil if its items make no portfolio problem.
func (m *mode) contractOf(n int) *contract {
	p := &m.tabs.Projects[n]
	c, _ := newContract(terms{lines: p.statusQuo(m.Beliefs.at(-1, m.Starts[n], len(p.Items))), share: 1}, false)
	return c
}
