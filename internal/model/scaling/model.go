// Package scaling is the model of unit-price auctions in which risk-averse bidders
// skew their bids, after Bolotnyy and Vasserman, "Scaling Auctions as Insurance".
// This package is the study: settings, reading, steps and prose. Package maths has the
// mathematics. docs/scaling.md states it, and where it departs from their paper.
package scaling

import (
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Model gives the commands of lowbid this model.
var Model = &model.Model{
	Name:    "scaling",
	Summary: "Efficiency and risk aversion from the unit bids of item-level bid tabs",
	Example: `  lowbid fit scaling tabs.csv --out runs/tabs
  lowbid fit scaling contract.xlsx --out runs/review
  lowbid fit scaling tabs/ --final-quantity 'As Built' --project-type work --method bayes --out runs/bayes`,
	Sampled:      true,
	Replicates:   10_000,
	NewStudy:     func() model.Study { return newStudy() },
	Policies:     policies,
	Alternatives: alternatives,
	Headlines: []model.Headline{
		{Name: maths.WinnerMarkup, Label: "Winners' median markup", Format: report.Percent},
		{Name: maths.EfficiencyMean, Label: "Mean cost over the unit costs", Format: report.Precise},
		{Name: maths.RiskAversion, Label: "Absolute risk aversion, per unit of money", Format: report.Plain},
	},
	NewSolver: func() model.Solver { return &solver{Points: 11} },
	Truth:     truth,
	Simulate:  simulate,
}
