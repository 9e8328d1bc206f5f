package firstprice

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// bidSet is bids for every auction of the design: the data's, or a replica's.
type bidSet [][]float64

// replicas returns the data's bids, and those simulated under each reviewed draw.
func (f *fitted) replicas() (observed bidSet, simulated []bidSet) {
	for _, a := range f.Auctions {
		observed = append(observed, a.Bids)
	}
	// The checks need fewer draws than the intervals of costs, and hold them in memory.
	for draw := 0; draw < len(f.draws); draw += 1 + (len(f.draws)-1)/200 {
		if f.review.Failed(draw, 0) {
			continue
		}
		all, set := make([]float64, f.BidCount()), make(bidSet, len(f.Auctions))
		for index, a := range f.Auctions {
			set[index] = all[f.places.FirstBid[index]:][:len(a.Bids)]
			for i := range a.Bids {
				set[index][i] = f.review.At(draw, 0, f.places.Replica(index, i))
			}
		}
		simulated = append(simulated, set)
	}
	return observed, simulated
}

// statistic is one number for each auction, to be averaged.
type statistic struct {
	name string
	of   func(a *maths.Auction, bids []float64) float64
	// tolerance is the relative misfit that is worth a warning, if chance does not explain it.
	tolerance float64
}

func (f *fitted) statistics() []statistic {
	return []statistic{
		{"winning bid over " + f.scaleName(), func(a *maths.Auction, bids []float64) float64 { return bids[f.Winner(a, bids)] }, 0.04},
		{"bid over " + f.scaleName(), func(_ *maths.Auction, bids []float64) float64 { return sample.Mean(bids) }, 0.04},
		{"gap from the lowest bid to the next, over the next", func(_ *maths.Auction, bids []float64) float64 {
			sorted := sample.Sorted(bids)
			return 1 - sorted[0]/sorted[1]
		}, 0.2},
		{"gap from the lowest bid to the highest, over the highest", func(_ *maths.Auction, bids []float64) float64 {
			return 1 - slices.Min(bids)/slices.Max(bids)
		}, 0.2},
	}
}

// tamed holds bids to ten times their auction's lower median. Stray bids have no mean, so one of them could
// otherwise make any difference look like chance.
func tamed(bids []float64) []float64 {
	if slices.Max(bids) <= 10*slices.Min(bids) {
		return bids
	}
	ceiling, held := 10*sample.Sorted(bids)[(len(bids)-1)/2], slices.Clone(bids)
	for i, bid := range held {
		held[i] = min(bid, ceiling)
	}
	return held
}

// offScale marks the auctions whose lowest bid is over ten times the median auction's, as a mistyped estimate makes it.
// The common factor's tail absorbs them in the fit, but one is enough to move a mean over all auctions.
func offScale(set bidSet) []bool {
	lowest := make([]float64, len(set))
	for index, bids := range set {
		lowest[index] = slices.Min(bids)
	}
	ceiling, marks := 10*sample.Median(lowest), make([]bool, len(set))
	for index, bid := range lowest {
		marks[index] = bid > ceiling
	}
	return marks
}

// checkStatistics compares means over the auctions that are no outliers with their replicas.
func (f *fitted) checkStatistics(costs []auctionCosts, observed bidSet, simulated []bidSet) (table report.Table, misfits []string) {
	table = report.Table{
		Name: "predictive-means", Title: "Means in the data and in bids simulated from the posterior",
		Caption: "Simulated means have 95% intervals. They and the misfit leave out the auctions that were taken for outliers.",
		Columns: []report.Column{
			{Name: "Mean of"}, {Name: "All data", Format: report.Precise}, {Name: "Without outliers", Format: report.Precise},
			{Name: "Simulated", Format: report.Precise}, {Name: "Misfit", Format: report.Percent},
		},
	}
	leftOut := make([]bool, len(observed))
	if f.Strays {
		leftOut = offScale(observed)
		table.Caption += " An auction whose lowest bid is over ten times the median auction's counts as one."
	}
	for _, s := range f.statistics() {
		mean := func(set bidSet, withOutliers bool) float64 {
			var values []float64
			for index, bids := range set {
				if f.Strays && !withOutliers {
					bids = tamed(bids)
				}
				if withOutliers || !costs[index].isOutlier() && !leftOut[index] {
					values = append(values, s.of(&f.Auctions[index], bids))
				}
			}
			return sample.Mean(values)
		}
		var means []float64
		for _, set := range simulated {
			means = append(means, mean(set, false))
		}
		seen, predicted := mean(observed, false), sample.Summarize(means)
		misfit := predicted.Mean/seen - 1
		table.Rows = append(table.Rows, []report.Cell{report.Text(s.name), report.Number(mean(observed, true)), report.Number(seen), report.Estimated(predicted), report.Number(misfit)})
		if math.Abs(misfit) > s.tolerance && math.Abs(seen-predicted.Mean) > 3*predicted.SD {
			misfits = append(misfits, fmt.Sprintf("the mean %s is %s in the data and %s in the model", s.name, report.Plain.Of(seen), report.Plain.Of(predicted.Mean)))
		}
	}
	return table, misfits
}

// segment is the bids in auctions of some sizes by one type, or by any if kind is negative.
type segment struct {
	name         string
	kind         int
	fewest, most int
}

func (s segment) holds(a *maths.Auction) bool {
	return len(a.Bids) >= s.fewest && len(a.Bids) <= s.most
}

// fewestBids is the size below which a segment's distribution says too little.
const fewestBids = 20

func (f *fitted) bidsIn(s segment, set bidSet) (bids []float64) {
	for index, a := range f.Auctions {
		for i, k := range a.Types {
			if (k == s.kind || s.kind < 0) && s.holds(&a) {
				bids = append(bids, set[index][i])
			}
		}
	}
	slices.Sort(bids)
	return bids
}

var sizeSegments = []segment{{"2 bidders", -1, 2, 2}, {"3 bidders", -1, 3, 3}, {"4 or 5 bidders", -1, 4, 5}, {"6 or more bidders", -1, 6, math.MaxInt}}

// checkDistributions compares the bids of each type and size with their replicas.
func (f *fitted) checkDistributions(observed bidSet, simulated []bidSet) (figure report.Figure, table report.Table, misfits []string) {
	figure = report.Figure{
		Name: "predictive-bids", Title: "Bids in the data and in the model, by type and number of bidders",
		Caption: "Share of bids below each level. The band holds 95% of the data sets that were simulated from the posterior.",
	}
	table = report.Table{
		Name: "predictive-distributions", Title: "Distance between the data's bids and the model's", Folded: true,
		Caption: "The Kolmogorov–Smirnov distance to the pooled simulated bids, and the share of simulated data sets that lie further from them.",
		Columns: []report.Column{{Name: "Bids"}, {Name: "Count", Format: report.Integer}, {Name: "Distance", Format: report.Precise}, {Name: "Share further", Format: report.Precise}},
	}
	for k, name := range f.Types {
		for _, s := range sizeSegments {
			s.name, s.kind = "type "+name+", "+s.name, k
			seen := f.bidsIn(s, observed)
			if len(seen) < fewestBids || len(simulated) == 0 {
				continue
			}
			var replicas [][]float64
			for _, set := range simulated {
				replicas = append(replicas, f.bidsIn(s, set))
			}
			pooled, further := sample.Sorted(slices.Concat(replicas...)), 0.0
			distance := ksDistance(seen, pooled)
			for _, replica := range replicas {
				if ksDistance(replica, pooled) >= distance {
					further++
				}
			}
			further /= float64(len(replicas))
			table.Rows = append(table.Rows, []report.Cell{report.Text(s.name), report.Count(len(seen)), report.Number(distance), report.Number(further)})
			figure.Panels = append(figure.Panels, f.distributionPanel(s.name, seen, replicas))
			if further < 0.005 && distance > 0.1 && len(replicas) >= 100 {
				misfits = append(misfits, fmt.Sprintf("the bids of %s are distributed otherwise (distance %.2f)", s.name, distance))
			}
		}
	}
	return figure, table, misfits
}

func shareBelow(sorted []float64, level float64) float64 {
	count, _ := slices.BinarySearch(sorted, math.Nextafter(level, math.Inf(1)))
	return float64(count) / float64(len(sorted))
}

func (f *fitted) distributionPanel(title string, seen []float64, replicas [][]float64) report.Panel {
	// One mistyped bid must not squeeze the others against the axis.
	fence := sample.Quantile(seen, 0.9) + 2*(sample.Quantile(seen, 0.9)-sample.Quantile(seen, 0.1))
	levels := report.Evenly(sample.Quantile(seen, 0.005), min(sample.Quantile(seen, 0.995), fence), 41)
	data := report.Series{Kind: report.Line, Name: "data", X: levels}
	for _, level := range levels {
		data.Y = append(data.Y, shareBelow(seen, level))
	}
	predicted := band("model", levels, len(replicas), func(draw, i int) float64 { return shareBelow(replicas[draw], levels[i]) })
	predicted.Dashed = true
	return report.Panel{
		Title: title, Series: []report.Series{predicted, data},
		X: report.Axis{Label: "bid over " + f.scaleName()}, Y: report.Axis{Label: "share below", Format: report.Percent},
	}
}

// ksDistance returns the largest gap between the distribution functions of two sorted samples.
func ksDistance(few, many []float64) (distance float64) {
	for _, x := range few {
		for _, level := range [...]float64{math.Nextafter(x, math.Inf(-1)), x} {
			distance = max(distance, math.Abs(shareBelow(few, level)-shareBelow(many, level)))
		}
	}
	return distance
}

// ksPValue is the asymptotic p-value of a distance between samples of sizes n and m.
func ksPValue(distance float64, n, m int) float64 {
	z := distance * math.Sqrt(float64(n)*float64(m)/float64(n+m))
	if z < 0.2 {
		return 1
	}
	sum := 0.0
	for k, sign := 1.0, 2.0; k <= 100; k, sign = k+1, -sign {
		sum += sign * math.Exp(-2*k*k*z*z)
	}
	return min(1, max(0, sum))
}

// descriptiveTests compares the data's bids between types and between sizes of auction.
func (f *fitted) descriptiveTests(observed bidSet) report.Table {
	table := report.Table{
		Name: "ks-tests", Title: "Do the bids differ between types, and with the number of bidders?", Folded: true,
		Caption: "Two-sample Kolmogorov–Smirnov tests on the data alone. They take bids as independent, so the p-values are too small where an auction's bids move together.",
		Columns: []report.Column{{Name: "Bids"}, {Name: "Against"}, {Name: "Distance", Format: report.Precise}, {Name: "p-value", Format: report.Precise}},
	}
	var types []segment
	for k, name := range f.Types {
		types = append(types, segment{"type " + name, k, 0, math.MaxInt})
	}
	for _, segments := range [][]segment{types, sizeSegments} {
		for i, first := range segments {
			for _, second := range segments[i+1:] {
				if a, b := f.bidsIn(first, observed), f.bidsIn(second, observed); min(len(a), len(b)) >= fewestBids {
					distance := ksDistance(a, b)
					table.Rows = append(table.Rows, []report.Cell{
						report.Text(first.name), report.Text(second.name), report.Number(distance), report.Number(ksPValue(distance, len(a), len(b))),
					})
				}
			}
		}
	}
	return table
}
