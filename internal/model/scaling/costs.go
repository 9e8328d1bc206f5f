package scaling

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/model"
)

// bidCost is what stage 2 makes of one bid. Without γ, the last two are NaN.
type bidCost struct {
	efficiency, low, high, markup float64
	aversion, premium             float64
}

// costs takes the risk premium from the bidder's best unit bids at its score,
// since the errors in the observed ones would inflate it. commonError is the
// standard error of mean efficiency, which all bids share.
func (m *mode) costs(commonError float64) []bidCost {
	if math.IsNaN(commonError) {
		commonError = 0
	}
	costs, mean := make([]bidCost, len(m.Bids)), 0.0
	if m.Averse {
		mean, _ = m.mean(1, m.coefficients, m.moments)
	}
	var c *contract
	for i, b := range m.Bids {
		efficiency, margin := m.own(i)[0], 1.96*math.Sqrt(m.signals[i].Spread[0]+commonError*commonError)
		costs[i] = bidCost{efficiency, efficiency - margin, efficiency + margin, b.markup(efficiency), math.NaN(), math.NaN()}
		if !m.Averse {
			continue
		}
		if i == 0 || b.Project != m.Bids[i-1].Project {
			p := &m.tabs.Projects[b.Project]
			c, _ = newContract(terms{lines: p.statusQuo(m.Beliefs.at(-1, m.Starts[b.Project], len(p.Items))), share: 1}, false)
		}
		if costs[i].aversion = 1 / m.tolerance(i, mean); c != nil {
			if a := c.absolute(total(m.Units[i].Amounts), efficiency, costs[i].aversion); !math.IsNaN(a.worth) {
				costs[i].premium = a.premium
			}
		}
	}
	return costs
}

// writeCosts has a row for every bid. One that stage 2 left out has no estimates.
func writeCosts(session model.Session, m *mode, costs []bidCost, frequent func(string) bool) error {
	return session.WriteCSV("costs.csv", func(row model.Row) error {
		row.CostsHeader("cost", "revenue", "efficiency", "risk_aversion", "risk_premium", "markup_over_cost")
		next, none := 0, math.NaN()
		for n, p := range m.tabs.Projects {
			for k, offer := range p.Bids {
				b, c, group := projected{Revenue: none, Cost: none}, bidCost{none, none, none, none, none, none}, "rare"
				if next < len(m.Bids) && m.Bids[next].Project == n && m.Bids[next].Bid == k {
					b, c, next = m.Bids[next], costs[next], next+1
				}
				if frequent(offer.Firm) {
					group = "frequent"
				}
				cost, low, high, overCost := c.efficiency*b.Cost, c.low*b.Cost, c.high*b.Cost, c.markup
				if math.IsInf(overCost, 0) {
					overCost = none
				}
				row(p.ID, offer.Firm, group, offer.Total, cost, b.Revenue-cost, low, high, b.Revenue-high, b.Revenue-low,
					b.Revenue, c.efficiency, c.aversion, c.premium, overCost)
			}
		}
		return nil
	})
}
