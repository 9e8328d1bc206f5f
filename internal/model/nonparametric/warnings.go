package nonparametric

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/report"
)

func (f *fitted) warnings(monotonePValue float64) (warnings report.Warnings) {
	if c := f.of("bid_correlation"); c.Estimate > max(0.1, 3/math.Sqrt(float64(f.units))) {
		remedy := "Add covariates, or fit first-price, which allows for this."
		if f.data.Scale == bids.NoScale {
			remedy = "Name a reserve or an --estimate to measure bids against, or add covariates."
		}
		warnings.Addf(true, "Bids in the same auction move together, with a rank correlation of %s, so auctions differ in ways that the fit does not see. This estimator takes those differences for private %ss, and so overstates markups and rents. %s",
			report.Plain.Say(c), f.noun(), remedy)
	}
	if !f.HighestWins {
		if share := f.of("negative_cost_share").Estimate; share > 0 {
			warnings.Addf(share > 0.01, "Bids whose estimated cost is negative: %.0f (%s). They lie so far under their rivals' that no cost makes them a best reply, which is evidence against the model. They are marked in costs.csv, and count in every mean.",
				share*float64(f.realBids-f.trimmed()), report.Percent.Of(share))
		}
	}
	// A bid with no neighbours is its own density estimate, and a resample that repeats it halves its markup.
	if rent := f.of("rent_mean"); math.Abs(rent.Estimate-rent.Median) > rent.SE {
		warnings.Addf(true, "Means of %ss and rents rest on a few isolated bids, whose markups are poorly known, and the bootstrap does not do that justice. Rely on the medians.", f.noun())
	}
	if monotonePValue < 0.05 {
		warnings.Addf(true, "The estimated %s falls as the bid rises over some range (p = %.3f). No equilibrium of this model gives such bids.", f.noun(), monotonePValue)
	}
	if f.outOfOrder > 0 {
		warnings.Addf(false, "Bids whose %s is clearly out of order with that of a better bid: %d. They are marked in costs.csv.", f.noun(), f.outOfOrder)
	}
	if trimmed := f.trimmed(); trimmed > 0 {
		warnings.Addf(false, "%d of %d bids were trimmed. Every figure describes the others only, and winners are trimmed most.", trimmed, f.realBids)
	}
	for kind, name := range f.types {
		if count := f.count(func(p pool) bool { return p.kind == kind }); count < f.MinBids {
			warnings.Addf(true, "Type %s has only %d bids, too few to estimate a density, and its rivals' %ss depend on that one. Merge it with another type, or give --symmetric.", name, count, f.noun())
		}
	}
	if dispersion := f.entryDispersion(); dispersion > 1.5 {
		warnings.Addf(false, "The number of bids varies %.1f times as much as it would if only the reserve kept a fixed set of bidders out. Fit more alike auctions with --where, or give --rivals observed.", dispersion)
	}
	if f.plan.Replicates == 0 {
		warnings.Addf(false, "There are no standard errors and no test of monotonicity, since --bootstrap is 0.")
	}
	return warnings
}

func (f *fitted) trimmed() int {
	return len(slices.DeleteFunc(slices.Clone(f.costs[:f.realBids]), func(cost float64) bool { return !math.IsNaN(cost) }))
}

func (l *layout) count(in func(pool) bool) (bids int) {
	for _, p := range l.pools {
		if in(p) {
			bids += p.bids
		}
	}
	return bids
}

// entryDispersion checks condition C1 of the paper: it is the variance of the
// number of bids over a binomial's, or 0 where bidders are observed.
func (e *estimate) entryDispersion() float64 {
	if e.Rivals != potential {
		return 0
	}
	var actual, binomial average
	for i, a := range e.auctions[:e.units] {
		mean, variance := 0.0, 0.0
		for kind, n := range a.rivals {
			chance := e.participation[i*len(e.types)+kind]
			mean, variance = mean+float64(n)*chance, variance+float64(n)*chance*(1-chance)
		}
		actual.add(1, math.Pow(float64(a.end-a.first)-mean, 2))
		binomial.add(1, variance)
	}
	return actual.mean() / binomial.mean()
}
