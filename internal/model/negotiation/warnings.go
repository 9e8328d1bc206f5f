package negotiation

import (
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model/negotiation/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

// unidentified reports whether the data leave more than half of a parameter's prior variance.
func (f *fitted) unidentified(parameter int) bool {
	return !(f.parameters.Estimate(len(f.Parameters)+parameter) <= 0.5)
}

func (f *fitted) warnings() (warnings report.Warnings) {
	var blocks []string
	count := 0
	for p, name := range f.Parameters {
		if block, _, _ := strings.Cut(name, "["); f.unidentified(p) {
			if count++; !slices.Contains(blocks, block) {
				blocks = append(blocks, block)
			}
		}
	}
	if count > 0 {
		warnings.Addf(false, "The data say little about %d of the %d parameters, among those of %s. Their estimates and intervals mostly repeat the penalty; the report marks them. Refit with --prior-scale 2 to see what depends on them.",
			count, len(f.Parameters), strings.Join(blocks, ", "))
	}
	if f.Method.ShareModel == maths.Joint && f.unidentified(f.ShareSpread) {
		warnings.Addf(true, "In %s, the %d contracts do not show how much that share differs between projects. The share, the cost difference and the search cost then rest on the penalty, and their intervals may miss the truth. More contracts, or attributes that shift competition, would help.",
			maths.StepShares, len(f.Contracts))
	}
	if f.Method.ShareModel == maths.ByOffers {
		warnings.Addf(false, "With --share-model by-offers the spread of the share of low-cost sellers rests on contract types alone. On simulated data that overstates how hard sole-source buyers would search, and misjudges solicitation costs and mandates; compare with the default.")
	}
	if f.AlwaysSolicited {
		warnings.Addf(false, "All %d contracts were solicited, so %s is left out.", len(f.Contracts), maths.StepSolicitation)
	}
	f.doubtMinimum(&warnings)
	rent, slight := f.of("lone_rent"), 0.01*f.of("cost_difference").Estimate
	switch {
	case !(rent.Estimate < slight || rent.Lower < slight):
	case f.Method.NeutralPrior:
		warnings.Addf(false, "The data allow that low-cost sellers keep next to no rent, and the penalty then leans to none. "+
			"If they do keep some, search_cost and solicitation_cost are higher, as the upper ends of their intervals show.")
	default:
		warnings.Addf(false, "The data allow that low-cost sellers keep next to no rent. If so, errors in it go one way, "+
			"since it cannot be negative: lone_rent, search_cost and solicitation_cost lean high, and so do their "+
			"intervals and the policies' effects in money.")
	}
	if share := f.of("unexplained").Estimate; share > 0.05 {
		warnings.Addf(share > 0.5, "In %s, the estimated search would not pay even if it were free for %s of projects. Their search cost is set to 0, and counterfactuals do not lower their search.",
			maths.StepSearch, report.Percent.Of(share))
	}
	if share := f.of("bounded").Estimate; share > 0.05 {
		warnings.Addf(false, "For %s of projects the buyer would hardly search, so their search cost is little more than a lower bound, and policies that make search pay may draw fewer bids than shown.",
			report.Percent.Of(share))
	}
	return warnings
}

// doubtMinimum warns if step 3 may have a lower minimum, or has one that fits as well and says something else.
func (f *fitted) doubtMinimum(warnings *report.Warnings) {
	if len(f.minima) == 0 {
		return
	}
	best := f.minima[0]
	if f.reached[0] == 1 {
		warnings.Addf(false, "Only one of the %d starts reached the lowest minimum of %s, so a lower one may exist. "+
			"Refit with --starts %d.", f.Method.Starts, maths.StepCosts, 3*f.Method.Starts)
	}
	for _, m := range f.minima[1:] {
		rival := m.Objective < best.Objective+1 || m.Loss < best.Loss
		if rival && math.Abs(m.SearchCost-best.SearchCost) > 0.1*best.SearchCost {
			warnings.Addf(false, "In %s, another minimum fits about as well (its objective is %.2f higher), and has a "+
				"search cost of %s for %s. Go by the interval, not the estimate.", maths.StepCosts,
				m.Objective-best.Objective, report.Money.Of(m.SearchCost), report.Money.Of(best.SearchCost))
			return
		}
	}
}
