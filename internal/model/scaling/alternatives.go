package scaling

import (
	"fmt"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
)

// alternatives are the specifications that `sensitivity` tries. Some matter only with final
// quantities and some only without; the others then repeat the fit.
func alternatives(fitted model.Study) (all []model.Alternative) {
	s := fitted.(*study)
	add := func(name, assumption, settings string) {
		all = append(all, model.Alternative{Name: name, Assumption: assumption, Settings: settings})
	}
	add("anchored", "the level of costs", `anchor = "score"`)
	add("unanchored", "the level of costs", `anchor = "none"`)
	add("gmm", "the estimator", `method = "gmm"`)
	add("bayes", "the estimator", `method = "bayes"`)
	add("large-firms-only", "firms' effects", fmt.Sprint("firm-bids = ", 3*s.FirmBids))
	if s.FinalQuantity != bids.None {
		add("normal-overruns", "beliefs about quantities", `overruns = "normal"`)
		add("no-history", "beliefs about quantities", "item-history = false")
		add("no-components", "beliefs about quantities", "components = 0")
	}
	add("large-items-surer", "assumed deviations", "deviation-power = 0.25")
	// The paper's median bidder, in dollars.
	add("paper-risk-aversion", "assumed risk aversion", "risk-aversion = 6.1e-5")
	return all
}
