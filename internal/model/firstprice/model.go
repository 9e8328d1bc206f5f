// Package firstprice is the Bayesian model of first-price procurements among
// bidders who differ in costs and risk aversion, after Aryal, Charankevich, Jeong
// and Kim. docs/first-price.md states it, and where it departs from their paper.
package firstprice

import (
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/sealed"
)

// Model gives the commands of lowbid this model.
var Model = &model.Model{
	Name:    "first-price",
	Summary: "Cost distributions and risk aversion by type, from sealed bids (Bayesian)",
	Example: `  lowbid fit first-price bids.csv --out runs/bids
  lowbid fit first-price bids.csv --type size --preference small=0.05 --covariate 'log(days)' --out runs/size`,
	Sampled:   true,
	NewStudy:  func() model.Study { return newStudy() },
	NewSolver: sealed.NewSolver,
	Simulate:  simulate,
	Truth:     truth,
	FromPrior: fromPrior,
	Policies:  policies,
	Demo:      &model.Demo{Spec: demoSpec, Auctions: 300, Study: "terms = 3", Policy: "reserve"},
}

const demoSpec = `model = "first-price"
sigma_u = 0.1
lineups = [[1, 1], [2, 0], [1, 1], [0, 2], [1, 2], [2, 3]]

[[type]]
name = "large"
risk_aversion = 0.1
cost = { family = "legendre", psi = [-0.5, 0.1] }

[[type]]
name = "small"
risk_aversion = 0.4
cost = { family = "legendre", psi = [0.1, -0.2] }
`
