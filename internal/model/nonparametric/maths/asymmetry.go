package maths

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// The tests of asymmetry in section 2.3 of the paper.

func twoSided(z float64) float64 { return math.Erfc(math.Abs(z) / math.Sqrt2) }

// winTest compares a type's wins with its share of each auction's bids.
func (l *layout) winTest(kind int) (expected, actual, pValue float64) {
	variance := 0.0
	for _, a := range l.auctions[:l.units] {
		share := 0.0
		for _, b := range l.bids[a.first:a.end] {
			share += numeric.Indicator(int(b.label) == kind) / float64(a.end-a.first)
		}
		expected, variance = expected+share, variance+share*(1-share)
		// A tie for the best bid is shared.
		tied, own := 0.0, 0.0
		for _, b := range l.bids[a.first:a.end] {
			if l.priceOf(b) == l.priceOf(l.bids[a.first]) {
				tied, own = tied+1, own+numeric.Indicator(int(b.label) == kind)
			}
		}
		actual += own / tied
	}
	return expected / float64(l.units), actual / float64(l.units), twoSided((actual - expected) / math.Sqrt(variance))
}

// chowTest asks whether two types share one regression of the log bid on the
// number of bidders and the covariates.
func (l *layout) chowTest(data *bids.Dataset, first, second int) (statistic, pValue float64) {
	names, termsOf := regressors(data, slices.Concat(ColumnsFor(data, bids.ScalesCosts), ColumnsFor(data, bids.ShapesCosts)), 2)
	terms := make([][]term, l.units)
	for a := range terms {
		terms[a] = termsOf(data.Auctions[a].Covariates)
	}
	fit := func(kinds ...int) (residualSquares, freedom float64) {
		r := newRegression(2 + len(names))
		for _, b := range l.bids[:l.realBids] {
			if a := l.auctions[b.auction]; slices.Contains(kinds, int(b.label)) {
				r.add(1, math.Log(b.share), append([]term{{0, 1}, {1, float64(a.end - a.first)}}, terms[b.auction]...))
			}
		}
		_, residualSquares, rank := r.solve()
		return residualSquares, r.rows - float64(rank)
	}
	together, freeTogether := fit(first, second)
	one, freeOne := fit(first)
	other, freeOther := fit(second)
	apart, free := one+other, freeOne+freeOther
	restrictions := freeTogether - free
	if !(restrictions > 0 && free > 0 && apart > 0) {
		return math.NaN(), math.NaN()
	}
	statistic = max(0, together-apart) / restrictions / (apart / free)
	return statistic, mathext.RegIncBeta(free/2, restrictions/2, free/(free+restrictions*statistic))
}

// dominanceTest gives the one-sided Kolmogorov-Smirnov statistic and p-value
// for the first type's prices being lower than the second's somewhere.
func (l *layout) dominanceTest(first, second int) (statistic, pValue float64) {
	sizes, seen := make([]float64, len(l.labels)), make([]float64, len(l.labels))
	for _, b := range l.bids[:l.realBids] {
		sizes[b.label]++
	}
	order := ascending(l.original.prices[:l.realBids])
	for k, i := range order {
		if seen[l.bids[i].label]++; k+1 == len(order) || l.original.prices[order[k+1]] != l.original.prices[i] {
			statistic = max(statistic, seen[first]/sizes[first]-seen[second]/sizes[second])
		}
	}
	return statistic, math.Exp(-2 * statistic * statistic / (1/sizes[first] + 1/sizes[second]))
}
