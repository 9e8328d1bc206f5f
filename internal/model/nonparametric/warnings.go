package nonparametric

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model/nonparametric/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

func (f *fitted) warnings(monotonePValue float64) (warnings report.Warnings) {
	noun := f.method.Noun()
	f.warnOfAssumptions(&warnings)
	if !f.method.HighestWins {
		if share := f.of("negative_cost_share").Estimate; share > 0 {
			warnings.Addf(share > 0.01, "Bids whose estimated cost is negative: %.0f (%s). They lie so far under their "+
				"rivals' that no cost makes them a best reply, which is evidence against the model. They are marked in "+
				"costs.csv, and count in every mean, so rely on the medians.",
				math.Ceil(share*float64(f.bidCount()-f.survey.Trimmed)-1e-6), report.Percent.Of(share))
		}
	}
	if rent := f.of("rent_mean"); math.Abs(rent.Estimate-rent.Median) > rent.SE {
		warnings.Addf(true, "Means of %ss and rents rest on a few isolated bids, whose markups are poorly known, and the "+
			"bootstrap does not do that justice. Rely on the medians.", noun)
	}
	if monotonePValue < 0.05 {
		warnings.Addf(true, "The estimated %s falls as the bid rises over some range (p = %.3f). No equilibrium of this "+
			"model gives such bids.", noun, monotonePValue)
	}
	if f.outOfOrder > 0 {
		warnings.Addf(false, "Bids whose %s is clearly out of order with that of a better bid: %d. They are marked in "+
			"costs.csv.", noun, f.outOfOrder)
	}
	if f.survey.Trimmed > 0 && f.method.Boundary == maths.Trim {
		warnings.Addf(false, "%d of %d bids were trimmed. Every figure describes the others only, and winners are "+
			"trimmed most.", f.survey.Trimmed, f.bidCount())
	} else if f.survey.Trimmed > 0 {
		warnings.Addf(false, "%d of %d bids have no %s, since no rival could bid near them. costs.csv marks them as "+
			"trimmed, and every figure describes the others only.", f.survey.Trimmed, f.bidCount(), noun)
	}
	for kind, name := range f.survey.Types {
		if count := f.survey.Bids[kind]; count < f.method.MinBids && len(f.survey.Types) == 1 {
			warnings.Addf(true, "There are only %d bids, too few to estimate a density.", count)
		} else if count < f.method.MinBids {
			warnings.Addf(true, "Type %s has only %d bids, too few to estimate a density, and its rivals' %ss depend on "+
				"that one. Merge it with another type, or give --symmetric.", name, count, noun)
		}
	}
	if f.plan.Replicates == 0 {
		warnings.Addf(false, "There are no standard errors and no test of monotonicity, since --bootstrap is 0.")
	}
	return warnings
}

func (f *fitted) warnOfAssumptions(warnings *report.Warnings) {
	fit, noun := f.survey.Fit, f.method.Noun()
	if c := f.of("bid_correlation"); fit.Factor == nil && c.Estimate > max(0.1, 3/math.Sqrt(float64(f.plan.Design.Units))) {
		remedy := "Give --common-factor always, which allows for this."
		if f.method.Rivals == maths.Potential {
			remedy = "Under a reserve that binds, only first-price allows for this. If it seldom binds, give --rivals observed."
		}
		warnings.Addf(true, "Bids in the same auction move together, with a rank correlation of %s, so auctions differ in "+
			"ways that the fit does not see. It takes those differences for private %ss, and so overstates markups and "+
			"rents. %s", report.Plain.Say(c), noun, remedy)
	}
	if fit.Factor != nil && f.input.Packed.Scale == bids.NoScale && f.of("sigma_u").Estimate > 0.5 {
		warnings.Addf(false, "The auctions differ widely in size, and all of that is put down to the common factor. Markups "+
			"as shares hold, but amounts in money are rough. Name an --estimate, or add covariates.")
	}
	if fit.Factor != nil && f.method.Bandwidth+math.Abs(f.method.BandwidthFactor-1) > 0 {
		warnings.Addf(false, "The bandwidth of the bids was not used, since the fit has a common factor, and no kernel "+
			"estimates that model. --common-factor never keeps the kernel.")
	}
	if fit.Unsettled {
		warnings.Addf(true, "The search for the distributions of the common factor and of the private bids had not "+
			"settled when it stopped, so the estimates may be off. Look for wild or tied bids with lowbid inspect.")
	}
	if fit.Merged {
		warnings.Addf(false, "The types' bids cannot be told apart (p = %.2f), so they share one distribution of %ss, and "+
			"no auction is inefficient. With --merge-types never they are kept apart, and noise counts as inefficiency.",
			fit.AlikeP, noun)
	}
	if dispersion := f.survey.EntryDispersion; dispersion > 1.5 {
		warnings.Addf(false, "The number of bids varies %.1f times as much as it would if only the reserve kept a fixed "+
			"set of bidders out. Fit more alike auctions with --where, or give --rivals observed.", dispersion)
	}
}
