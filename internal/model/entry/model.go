// Package entry is the model of procurements with a bid preference in which firms
// of two groups choose whether to bid, after Krasnokutskaya and Seim, "Bid
// Preference Programs and Participation in Highway Procurement Auctions".
// docs/entry.md states it, and where it departs from their method.
package entry

import (
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Model gives the commands of lowbid this model.
var Model = &model.Model{
	Name:    "entry",
	Summary: "Costs and entry costs of two groups under a bid preference (GMM)",
	Example: `  lowbid fit entry bids.csv --type size --potential small=small_planholders \
      --potential large=large_planholders --preference small=0.05 --out runs/entry`,
	Replicates: 200,
	NewStudy:   func() model.Study { return newStudy() },
	NewSolver:  func() model.Solver { return &solver{Points: 11, Equilibrium: 1} },
	Simulate:   simulate,
	Truth:      truth,
	Headlines: []model.Headline{
		{Name: medianMarkup, Label: "Winners' median markup", Format: report.Percent},
		{Name: "cost_mean", Label: "Mean cost", Format: report.Percent},
		{Name: "cost_sd", Label: "Spread of costs", Format: report.Percent},
		{Name: "entry_cost_mean", Label: "Mean entry cost", Format: report.Percent},
	},
	Policies: []model.Policy{
		{Name: preferencePolicy, Summary: "A bid preference for either group", New: func() model.Counterfactual {
			return &preferenceSettings{Grid: "0:0.3:0.025", Common: defaultCommon()}
		}},
		{Name: subsidyPolicy, Summary: "A payment to each entrant, or a tax, by group", New: func() model.Counterfactual {
			return &subsidySettings{Grid: "-0.08:0.04:0.02", Common: defaultCommon()}
		}},
	},
}
