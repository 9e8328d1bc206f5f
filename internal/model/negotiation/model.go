// Package negotiation is the model of a buyer who chooses how hard to search
// for sellers and then screens them with a menu of contracts, after Kang and
// Miller. docs/negotiation.md states it, and where it departs from their paper.
package negotiation

import "github.com/lowbid-project/lowbid/internal/model"

// Model gives the commands of lowbid this model.
var Model = &model.Model{
	Name:    "negotiation",
	Summary: "Why negotiated contracts draw few bids: seller, search and solicitation costs",
	Example: `  lowbid fit negotiation contracts.csv --out runs/contracts
  lowbid fit negotiation usaspending/ --product-code 7030 --entry-cost 0.01 --out runs/software`,
	Replicates:   200,
	NewStudy:     func() model.Study { return newStudy() },
	NewSolver:    func() model.Solver { return &solver{Bids: 1, Points: 11} },
	Policies:     policies(),
	Headlines:    headlines,
	Alternatives: alternatives,
	Simulate:     simulate,
	Truth:        truth,
	Demo:         &model.Demo{Spec: demoSpec, Auctions: 3000, Study: "bootstrap = 100\nshare-points = 30\n", Policy: "minimum-bids"},
}

const demoSpec = `model = "negotiation"
price_noise = 0.1

[[attribute]]
name = "service"
scope = "project"
frequency = 0.4

[[attribute]]
name = "crowded"
scope = "market"
frequency = 0.5

[parameters]
no_delay_work = { constant = 1.2, service = -0.3, high_cost = -0.6 }
delay_work = { log_shape = 0.3, log_scale = -0.5, log_scale_low_cost = -0.3 }
no_change_work = { constant = 1.5, delayed = -1.5 }
change_work = { mean = 30000, log_sd = 9.5 }
no_delay_options = { constant = 1.4, high_cost = -0.4 }
delay_options = { log_shape = 0.2, log_scale = -0.2 }
no_change_options = { constant = 1.8, delayed = -2 }
change_options = { mean = 50000, log_sd = 10 }
no_delay_admin = { constant = 1.2, high_cost = -0.2 }
delay_admin = { log_shape = -0.2, log_scale = -0.5 }
no_change_admin = { constant = 1.8, delayed = -1 }
change_admin = { mean = -5000, log_sd = 9 }
no_change_high_cost = { work = -0.3 }
log_share_alpha = { constant = 2.2, service = -0.8, crowded = -0.3 }
log_share_beta = { constant = 0.1 }
intensity = { constant = -1.2, crowded = 0.4, high_share = 1.3, high_share2 = -0.2 }
log_low_cost = { constant = 12.6, service = 0.2, share = -0.1 }
log_extra_cost = { constant = 11 }
log_risk_tolerance = { constant = 13 }
log_penalty = { constant = 11 }
solicitation_cost = { constant = 1500, log_sd = 7.3 }
`
