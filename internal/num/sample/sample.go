// Package sample describes samples of numbers. Its sums run in order, so the
// bits do not depend on memory alignment as gonum's do.
package sample

import (
	"math"
	"slices"
)

// Mean returns the mean, or NaN of no values.
func Mean(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}

// Variance returns the unbiased variance, or NaN of fewer than two values.
func Variance(values []float64) float64 {
	centre, sum := Mean(values), 0.0
	for _, v := range values {
		sum += (v - centre) * (v - centre)
	}
	return sum / float64(max(0, len(values)-1))
}

// Quantile interpolates in sorted values, as R does by default. It returns NaN
// if there are none, or if one is NaN.
func Quantile(sorted []float64, probability float64) float64 {
	if len(sorted) == 0 || math.IsNaN(sorted[0]) {
		return math.NaN()
	}
	whole, fraction := math.Modf(probability * float64(len(sorted)-1))
	below := sorted[int(whole)]
	if fraction == 0 || below == sorted[int(whole)+1] {
		return below
	}
	return (1-fraction)*below + fraction*sorted[int(whole)+1]
}

// Median returns the median of values in any order, with NaN as Quantile gives it.
func Median(values []float64) float64 { return Quantile(Sorted(values), 0.5) }

// Known returns a copy without the NaNs.
func Known(values []float64) []float64 { return slices.DeleteFunc(slices.Clone(values), math.IsNaN) }

// Sorted returns a sorted copy, NaN first.
func Sorted(values []float64) []float64 {
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	return sorted
}

// Summary is a sample's centre and spread. Lower and Upper are its 2.5% and
// 97.5% quantiles.
type Summary struct{ Mean, SD, Lower, Median, Upper float64 }

// Interval returns the mean, between Lower and Upper.
func (s Summary) Interval() (value, low, high float64) { return s.Mean, s.Lower, s.Upper }

// Summarize describes values. One NaN among them makes every field NaN.
func Summarize(values []float64) Summary { return summarize(values, Sorted(values)) }

func summarize(values, sorted []float64) Summary {
	if len(sorted) > 1 && sorted[0] == sorted[len(sorted)-1] {
		return Summary{sorted[0], 0, sorted[0], sorted[0], sorted[0]}
	}
	return Summary{
		Mean(values), math.Sqrt(Variance(values)), Quantile(sorted, 0.025), Quantile(sorted, 0.5), Quantile(sorted, 0.975),
	}
}

// Exceeded returns the point that one more value exceeds with some chance. The n
// values cut the line into n + 1 equally likely parts, so it lies further out than
// the Quantile, though never beyond the values. It is Hyndman and Fan's sixth rule.
func Exceeded(sorted []float64, chance float64) float64 {
	n := float64(len(sorted))
	return Quantile(sorted, min(max(((1-chance)*(n+1)-1)/max(1, n-1), 0), 1))
}

// SummarizeReplicates is Summarize for a bootstrap. Plain quantiles of 200
// replicates would give a 94% interval, and of 40 a 90% one.
func SummarizeReplicates(values []float64) Summary {
	sorted := Sorted(values)
	s := summarize(values, sorted)
	s.Lower, s.Upper = Exceeded(sorted, 0.975), Exceeded(sorted, 0.025)
	return s
}

// Holding returns a summary of replicates whose Mean is the estimate, and whose
// interval holds it. Replicates that miss their estimate are biased, so the near
// end goes to where it would be if their median were the estimate. It does not
// pass 0 or 1 unless the estimate does, since shares cannot.
func (s Summary) Holding(estimate float64) Summary {
	s.Mean = estimate
	rounding := 1e-12 * math.Abs(estimate)
	switch shift := estimate - s.Median; {
	case math.IsNaN(shift):
	case estimate < s.Lower-rounding:
		s.Lower += shift
		if estimate >= 0 {
			s.Lower = max(s.Lower, 0)
		}
	case estimate > s.Upper+rounding:
		s.Upper += shift
		for _, bound := range []float64{0, 1} {
			if estimate <= bound {
				s.Upper = min(s.Upper, bound)
			}
		}
	}
	if !math.IsNaN(estimate) {
		s.Lower, s.Upper = min(s.Lower, estimate), max(s.Upper, estimate)
	}
	return s
}
