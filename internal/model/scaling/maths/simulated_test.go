package maths

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// bridges is the game of examples/specs/scaling.toml.
func bridges() *Game {
	g := &Game{
		Bidders: 10, EntryCost: new(0.5), Ceiling: 1.5, RiskAversion: 6e-5, RiskAversionSlope: 1, Renegotiation: 1, Firms: 50, CostNoise: 0.1,
		Projects: &SpecProjects{Items: 76, Catalogue: 1000, Value: 1e4, Mean: []float64{1, 0.01, 0.04}, LogSD: []float64{-1.4, -0.05, 0.1}},
	}
	g.SetEfficiency(dist.NewLogNormal(0.1, 0.12, dist.Interval{Low: 0.77, High: 1.58}))
	return g
}

// simulatedTabs has the true beliefs beside the final quantities, and each bid's α as a feature that has no name.
func simulatedTabs(g *Game, auctions int, seed uint64) *Tabs {
	t := &Tabs{ItemFeatures: []string{"item_feature"}}
	for n := range auctions {
		l := must(g.DrawLetting(seed, n))
		p := Project{ID: fmt.Sprint(n), Market: "all", Potential: g.Bidders}
		for i, given := range l.Items {
			item := Item{Line: given.line(), Name: given.Name, Code: given.Name, Quantity: given.EstimatedQuantity, Features: l.Features[i:][:1]}
			item.Final = l.Finals[i] / item.Quantity
			p.Items = append(p.Items, item)
		}
		for _, b := range l.Bids {
			for i := range b.Prices {
				b.Prices[i] *= p.Items[i].Quantity
			}
			p.Bids = append(p.Bids, Bid{
				Firm: fmt.Sprint(b.Firm), Total: total(b.Prices), Amounts: b.Prices, Rows: make([]bids.Place, len(b.Prices)), Features: []float64{b.Efficiency},
			})
		}
		slices.SortFunc(p.Bids, func(a, b Bid) int { return cmp.Compare(a.Total, b.Total) })
		t.Projects = append(t.Projects, p)
	}
	t.Files = []string{"simulated"}
	return t
}
