package maths

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// trimmed drops the points beyond the outer percentiles of either coordinate, and sorts the rest.
func trimmed(points []pair) []pair {
	var low, high pair
	for k := range low {
		sorted := sample.Sorted(mapped(points, func(p pair) float64 { return p[k] }))
		low[k], high[k] = sample.Quantile(sorted, 0.01), sample.Quantile(sorted, 0.99)
	}
	points = slices.DeleteFunc(points, func(p pair) bool {
		return p[0] < low[0] || p[0] > high[0] || p[1] < low[1] || p[1] > high[1]
	})
	slices.SortStableFunc(points, func(a, b pair) int { return cmp.Compare(a[0], b[0]) })
	return points
}

func centre(points []pair) (mean pair) {
	for _, p := range points {
		mean = mean.plus(1/float64(len(points)), p)
	}
	return mean
}

// Curve is the means of twenty equal groups of points, and the slope of the line through all.
type Curve struct {
	X, Y  []float64
	Slope float64
}

func binned(points []pair) (c Curve) {
	points = trimmed(points)
	for bin := range slices.Chunk(points, 1+len(points)/20) {
		mean := centre(bin)
		c.X, c.Y = append(c.X, mean[0]), append(c.Y, mean[1])
	}
	var moments square
	mean := centre(points)
	for _, p := range points {
		moments = moments.plus(1, p.plus(-1, mean).outer())
	}
	c.Slope = moments[1] / moments[0]
	return c
}

// Skewing sets the unit bids of the winner and of the runner-up, over the unit cost and less 1, against
// the item's overrun and its deviation or, without final quantities, against the log10 of its value.
type Skewing struct{ ByOverrun, ByRisk, ByValue [2]Curve }

func measureSkewing(t *Tabs, beliefs *BeliefSource) (s Skewing) {
	starts := t.Starts()
	against := func(of func(*Item, belief) float64) (curves [2]Curve) {
		for rank := range curves {
			var points []pair
			for n, p := range t.Projects {
				for i := 0; rank < len(p.Bids) && i < len(p.Items); i++ {
					if x := of(&p.Items[i], beliefs.Point[starts[n]+i]); !math.IsNaN(x) && !p.Items[i].Fixed {
						points = append(points, pair{x, p.Bids[rank].Amounts[i]/p.Items[i].Value - 1})
					}
				}
			}
			curves[rank] = binned(points)
		}
		return curves
	}
	if beliefs.Model == nil {
		s.ByValue = against(func(i *Item, _ belief) float64 { return math.Log10(i.Value) })
	} else {
		s.ByOverrun = against(func(i *Item, _ belief) float64 { return i.Final - 1 })
		s.ByRisk = against(func(_ *Item, b belief) float64 { return b.Deviation })
	}
	return s
}

// Predictions is how well stage 1 predicts the final quantities that it learnt from.
type Predictions struct {
	Finals int
	// Deviation is that of the median item, and Covered the share within 1.96 of theirs.
	Deviation, Covered float64
	Overruns           Curve
}

func checkPredictions(beliefs *BeliefSource) (p Predictions) {
	var points []pair
	for i, final := range beliefs.Model.Finals {
		if b := beliefs.Point[i]; !math.IsNaN(final) {
			points = append(points, pair{b.Ratio - 1, final - 1})
			p.Covered += numeric.Indicator(math.Abs(final-b.Ratio) < 1.96*b.Deviation)
		}
	}
	p.Finals, p.Covered, p.Overruns = len(points), p.Covered/float64(len(points)), binned(points)
	p.Deviation = sample.Median(mapped(beliefs.Point, func(b belief) float64 { return b.Deviation }))
	return p
}
