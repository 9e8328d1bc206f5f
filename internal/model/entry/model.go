// Package entry is the model of procurements with a bid preference in which firms
// of two groups choose whether to bid, after Krasnokutskaya and Seim, "Bid
// Preference Programs and Participation in Highway Procurement Auctions".
// docs/entry.md states it, and where it departs from their method.
package entry

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths/exact"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Model gives the commands of lowbid this model.
var Model = &model.Model{
	Name:    "entry",
	Summary: "Costs and entry costs of two groups under a bid preference (GMM or exact likelihood)",
	Example: `  lowbid fit entry bids.csv --type size --potential small=small_planholders \
      --potential large=large_planholders --preference small=0.05 --method bayes --out runs/entry`,
	Replicates:   200,
	Sampled:      true,
	Alternatives: alternatives,
	NewStudy:     func() model.Study { return newStudy() },
	NewSolver:    func() model.Solver { return &solver{Points: 11, Equilibrium: 1} },
	Simulate:     simulate,
	Truth:        truth,
	Headlines: []model.Headline{
		{Name: exact.MedianMarkup, Label: "Winners' median markup", Format: report.Percent},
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
		{Name: reservePolicy, Summary: "A reserve price, with entry free to respond (--method bayes)",
			New: func() model.Counterfactual {
				return &reserveSettings{Grid: "1:1.6:0.05", Common: defaultCommon()}
			}},
		{Name: extraPolicy, Summary: "One more plan holder of either group (--method bayes)",
			New: func() model.Counterfactual {
				return &extraSettings{Common: defaultCommon()}
			}},
	},
}

// alternatives lists each method's other specifications. The methods have no common score, so none crosses over.
func alternatives(of model.Study) []model.Alternative {
	s := of.(*study)
	with := func(key string, given []string, more ...string) string {
		all := slices.Clone(given)
		for _, name := range more {
			if !slices.Contains(all, name) {
				all = append(all, name)
			}
		}
		for i, name := range all {
			all[i] = strconv.Quote(name)
		}
		return key + " = [" + strings.Join(all, ", ") + "]"
	}
	size, holders := "log(estimate)", slices.Sorted(maps.Values(s.Potential))
	if s.Reserve != "" && s.Reserve != bids.None {
		size = "log(reserve)"
	}
	shared := []model.Alternative{
		{Name: "entry-by-holders", Assumption: "entry costs",
			Settings: with("entry-covariate", s.EntryCovariates, holders...)},
		{Name: "costs-by-holders", Assumption: "costs", Settings: with("covariate", s.Covariates, holders...)},
		{Name: "shape-by-size", Assumption: "costs", Settings: with("shape-covariate", s.ShapeCovariates, size)},
	}
	if s.Method == methodBayes {
		return append(shared,
			model.Alternative{Name: "rivals-observed", Assumption: "what bidders know", Settings: `rivals = "observed"`},
			model.Alternative{Name: "rivals-potential", Assumption: "what bidders know", Settings: `rivals = "potential"`},
			model.Alternative{Name: "terms-4", Assumption: "cost family", Settings: "terms = 4"},
			model.Alternative{Name: "terms-8", Assumption: "cost family", Settings: "terms = 8"},
			model.Alternative{Name: "no-strays", Assumption: "stray bids", Settings: "stray-bids = false"})
	}
	return append(shared,
		model.Alternative{Name: "entry-by-size", Assumption: "entry costs",
			Settings: with("entry-covariate", s.EntryCovariates, size)},
		model.Alternative{Name: "trim-0.01", Assumption: "trimming", Settings: "trim = 0.01"},
		model.Alternative{Name: "trim-0.05", Assumption: "trimming", Settings: "trim = 0.05"},
		model.Alternative{Name: "two-moments", Assumption: "moments", Settings: "moments = 2"})
}
