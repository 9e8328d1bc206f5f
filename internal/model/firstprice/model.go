// Package firstprice is the Bayesian model of first-price procurements among
// bidders who differ in costs and risk aversion, after Aryal, Charankevich, Jeong
// and Kim. docs/first-price.md states it, and where it departs from their paper.
package firstprice

import (
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/sealed"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Model gives the commands of lowbid this model.
var Model = &model.Model{
	Name:    "first-price",
	Summary: "Cost distributions and risk aversion by type, from sealed bids (Bayesian)",
	Example: `  lowbid fit first-price bids.csv --out runs/bids
  lowbid fit first-price bids.csv --type size --preference small=0.05 --covariate 'log(days)' --out runs/size`,
	Sampled:      true,
	NewStudy:     func() model.Study { return newStudy() },
	NewSolver:    sealed.NewSolver,
	Simulate:     simulate,
	Truth:        truth,
	FromPrior:    fromPrior,
	Policies:     policies,
	Alternatives: alternatives,
	Headlines: []model.Headline{
		{Name: "winner_markup_median", Label: "Winners' median markup", Format: report.Percent},
		{Name: "winner_markup_mean", Label: "Winners' mean markup", Format: report.Percent},
		{Name: "winner_markup_weighted", Label: "Winners' markup, weighted by money", Format: report.Percent},
		{Name: "cost_level", Label: "Mean cost over the estimate or reserve", Format: report.Percent},
		{Name: "risk_aversion", Label: "Relative risk aversion", Format: report.Plain},
	},
	Demo: &model.Demo{Spec: demoSpec, Auctions: 280, Study: "terms = 3", Policy: "extra-bidder"},
}

const demoSpec = `model = "first-price"
sigma_u = 0.12
lineups = [[1, 1], [2, 1], [1, 2], [2, 2], [3, 0], [3, 2], [3, 4]]

[market]
estimate = true
heavy_tails = true
size_effect_sigma_u = -0.15
size_effect_width = -0.15
stray_share = 0.03
stray_width = 0.15

[[type]]
name = "large"
risk_aversion = 0.1
cost = { family = "peaked", location = 0.98, width = 0.12, high = 2, psi = [-0.1, 0, 0.1] }

[[type]]
name = "small"
risk_aversion = 0.4
cost = { family = "peaked", location = 0.98, width = 0.12, high = 2, psi = [0.2, 0, 0.1] }
`
