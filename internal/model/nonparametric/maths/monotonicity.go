package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

// Monotonicity tests condition C3 of the paper: that cost rises with the bid. The
// statistic is the largest fall between two points of a probe, in standard
// errors. Its p-value is taken as if every curve were flat, so it errs on the
// side of the model. It is NaN without replicates.
func Monotonicity(result *bootstrap.Result, first, probes int) (pValue float64) {
	largest, largestByChance := math.Inf(-1), make([]float64, result.Replicates)
	falls := make([]float64, 0, result.Replicates)
	for start := first; start < first+probes*ProbePoints; start += ProbePoints {
		var values [ProbePoints][]float64
		for j := range values {
			values[j] = result.Values(start + j)
			for i := range j {
				falls = falls[:0]
				for r, later := range values[j] {
					if fall := values[i][r] - later; !math.IsNaN(fall) {
						falls = append(falls, fall)
					}
				}
				fall, spread := result.Estimate(start+i)-result.Estimate(start+j), math.Sqrt(sample.Variance(falls))
				if !(spread > 0) || math.IsNaN(fall) {
					continue
				}
				largest = max(largest, fall/spread)
				for r, later := range values[j] {
					if excess := (values[i][r] - later - fall) / spread; excess > largestByChance[r] {
						largestByChance[r] = excess
					}
				}
			}
		}
	}
	if math.IsInf(largest, -1) {
		return math.NaN()
	}
	asLarge := 1.0
	for _, excess := range largestByChance {
		asLarge += numeric.Indicator(excess >= largest)
	}
	return min(1, asLarge/float64(1+result.Replicates-result.Failed))
}
