// Package nonparametric recovers bidders' costs from their bids by the two-step
// estimator of Guerre, Perrigne and Vuong (2000), in the asymmetric form of
// Flambard and Perrigne (2006), "Asymmetry in Procurement Auctions: Evidence from
// Snow Removal Contracts". docs/nonparametric.md states the model.
//
// This package is the study: settings, the script of steps, and prose. Package maths has the estimator.
package nonparametric

import (
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/sealed"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Model is the model's entry in the command line.
var Model = &model.Model{
	Name:    "nonparametric",
	Summary: "Each bid's cost from the rivals' bid densities, with bootstrap intervals",
	Example: `  lowbid fit nonparametric bids.csv --type size --out runs/quick
  lowbid fit nonparametric sales.csv --highest-wins --covariate 'log(volume)' --out runs/sales`,
	Replicates: 200,
	NewStudy:   func() model.Study { return newStudy() },
	NewSolver:  sealed.NewSolver,
	Headlines: []model.Headline{
		{Name: "winner_markup_median", Label: "Winners' median markup", Format: report.Percent},
		{Name: "markup_median", Label: "Median markup", Format: report.Percent},
		{Name: "inefficient_share", Label: "Auctions not won by the best bidder", Format: report.Percent},
	},
	Alternatives: alternatives,
	Simulate:     simulate,
	Truth:        truth,
	Demo:         &model.Demo{Spec: demoSpec, Auctions: 2000, Policy: optimalPolicy},
	Policies: []model.Policy{
		{Name: secondPricePolicy, Summary: "A second-price or open auction", New: func() model.Counterfactual { return &secondPriceSettings{} }},
		{Name: optimalPolicy, Summary: "Myerson's auction, with a reserve for each type", New: func() model.Counterfactual { return &optimalSettings{} }},
		{Name: subsidyPolicy, Summary: "A subsidy for weaker types: free, paid, and paid with costly funds", New: func() model.Counterfactual { return &subsidySettings{PublicFunds: 0.3} }},
	},
}

const demoSpec = `model = "nonparametric"
reserve = 18

[[type]]
name = "near"
bidders = 2
cost = { family = "normal", mu = 13, sigma = 3, low = 10, high = 20 }

[[type]]
name = "far"
bidders = 3
cost = { family = "normal", mu = 16, sigma = 3, low = 10, high = 20 }
`
