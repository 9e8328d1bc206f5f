package scaling

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/num/random"
)

// writeCosts has a row for every bid. One that stage 2 left out has no estimates.
func (f *fit) writeCosts(session model.Session) error {
	none, costs, frequent := math.NaN(), f.point.Costs, maths.FrequentFirms(f.data, f.FrequentShare)
	// An error that all bids have. An anchored bid's variance has its own part of it.
	shared := f.estimate(maths.EfficiencyMean).SE
	if math.IsNaN(shared) || f.point.Anchoring != nil {
		shared = 0
	}
	out := f.winnersMarkups(session.Seed())
	out.Write = func(row model.Row) error {
		row.CostsHeader("cost", "revenue", "efficiency", "risk_aversion", "risk_premium", "markup_over_cost")
		for n, p := range f.data.Projects {
			for k, offer := range p.Bids {
				c := maths.BidCost{Revenue: none, Efficiency: none, Markup: none, Aversion: none, Premium: none}
				if len(costs) > 0 && costs[0].Project == n && costs[0].Bid == k {
					c, costs = costs[0], costs[1:]
				}
				if math.IsInf(c.Markup, 0) {
					c.Markup = none
				}
				group := "rare"
				if frequent(offer.Firm) {
					group = "frequent"
				}
				reach := 1.96 * math.Sqrt(c.Variance+shared*shared)
				cost, low, high := c.Efficiency*c.Cost, (c.Efficiency-reach)*c.Cost, (c.Efficiency+reach)*c.Cost
				row(p.ID, offer.Firm, group, offer.Total, cost, c.Revenue-cost, low, high, c.Revenue-high,
					c.Revenue-low,
					c.Revenue, c.Efficiency, c.Aversion, c.Premium, c.Markup)
			}
		}
		return nil
	}
	return session.WriteCosts(out)
}

// winnersMarkups moves each winner's efficiency as a draw moves the mean, and by an error of its own.
func (f *fit) winnersMarkups(seed uint64) model.Costs {
	draws, winners := f.point.Types.Draws, make([]*maths.BidCost, len(f.data.Projects))
	out := model.Costs{Winners: make([]int, len(winners)), Draws: len(draws), Replicates: f.Method == methodGMM}
	for _, p := range f.data.Projects {
		out.IDs = append(out.IDs, p.ID)
	}
	for i, c := range f.point.Costs {
		if c.Bid == 0 {
			winners[c.Project] = &f.point.Costs[i]
		}
	}
	out.Markup = func(draw, auction int) float64 {
		c := winners[auction]
		if c == nil {
			return math.NaN()
		}
		own := math.Sqrt(c.Variance) * random.New(seed, "scaling markups", draw, auction).NormFloat64()
		if f.point.Anchoring != nil { // the auction's level is its own, and its markup moves with the spread
			return (c.Revenue-c.Cost*c.Efficiency)*draws[draw].Spread - c.Cost*own
		}
		return c.Revenue - c.Cost*(c.Efficiency*draws[draw].Efficiency+own)
	}
	return out
}
