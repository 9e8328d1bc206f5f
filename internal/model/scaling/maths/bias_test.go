package maths

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// TestDrawsOfStageOneSpreadAsItsErrorsDo keeps the bids, and gives stage 1 errors that
// shrink θ by about a fifth. With no gain, the draws spread θ 0.7 times as far as the errors do.
func TestDrawsOfStageOneSpreadAsItsErrorsDo(t *testing.T) {
	data, r := simulatedTabs(bridges(), 12, 1), rand.New(rand.NewPCG(8, 8))
	quantities := newQuantityModel(data, &Options{Components: 8})
	n := len(quantities.Features)
	truth := make([]float64, 2*n)
	for k, name := range quantities.Features {
		own := map[string]pair{"constant": {1, -1.4}, "log_value": {0.01, -0.05}, "item_feature": {0.04, 0.1}}[name]
		truth[k], truth[n+k] = own[0]*quantities.Scales[k], own[1]*quantities.Scales[k]
	}
	near := func(centre []float64) []float64 {
		return mapped(centre, func(x float64) float64 { return x + 0.005*r.NormFloat64() })
	}
	var estimates, spreads []float64
	for range 50 {
		source := &BeliefSource{Model: quantities, Mean: near(truth)}
		source.Point = quantities.beliefs(source.Mean, 0, len(quantities.Finals))
		for range 16 {
			source.Draws = append(source.Draws, near(source.Mean))
		}
		m := must((&Options{FirmBids: 10}).fitUnitBids(t.Context(), data, source))
		tolerance := func(draw int) float64 {
			out := make([]float64, len(m.StatisticNames()))
			return must(out, m.under(draw)(nil, out))[slices.Index(m.StatisticNames(), ToleranceMean)]
		}
		var under []float64
		for draw := range source.Draws {
			under = append(under, tolerance(draw))
		}
		estimates, spreads = append(estimates, tolerance(-1)), append(spreads, math.Sqrt(sample.Variance(under)))
	}
	ratio := sample.Mean(spreads) / math.Sqrt(sample.Variance(estimates))
	if !(ratio > 0.8 && ratio < 1.35) {
		t.Errorf("the draws spread θ %.2f times as far as the errors", ratio)
	}
}
