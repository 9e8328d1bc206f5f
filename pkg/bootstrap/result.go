package bootstrap

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// MostFailures is the share of replicates that may fail in a reliable result.
const MostFailures = 0.05

// FewestReplicates is the least number whose range is a 95% interval.
const FewestReplicates = 39

// Result is a finished bootstrap. Its methods are safe for concurrent use.
type Result struct {
	// Replicates counts the resamples, and Failed those that gave no estimate.
	Replicates, Failed int
	// FirstFailure is the cause of the first of those.
	FirstFailure string

	cells *grid.Result
}

// Read returns the bootstrap in the grid of a Plan. It is an error if the
// estimator failed on the data themselves.
func Read(cells *grid.Result) (*Result, error) {
	if cells.Failed(0, 0) {
		return nil, fmt.Errorf("the estimator failed on the data: %s", cells.FirstFailure)
	}
	return &Result{cells.Plan.Draws - 1, cells.Failures(0), cells.FirstFailure, cells}, nil
}

// Reliable reports whether few enough replicates failed. Those that fail are
// seldom typical, so without them intervals are too narrow.
func (r *Result) Reliable() bool { return float64(r.Failed) <= MostFailures*float64(r.Replicates) }

// Estimate returns a statistic of the data themselves.
func (r *Result) Estimate(statistic int) float64 { return r.cells.At(0, 0, statistic) }

// At returns a statistic of the replicate of an index, of which 0 is the data themselves. It is NaN if there is none.
func (r *Result) At(index, statistic int) float64 { return r.cells.At(index, 0, statistic) }

// Values returns a statistic in each resample, with NaN where there is none.
func (r *Result) Values(statistic int) []float64 { return r.cells.Outcome(0, statistic)[1:] }

// Summary is an estimate with its standard error and its 95% percentile
// interval, which is widened where it would not hold the estimate.
type Summary struct{ Estimate, SE, Lower, Median, Upper float64 }

// Interval returns the estimate with its bounds.
func (s Summary) Interval() (value, low, high float64) { return s.Estimate, s.Lower, s.Upper }

// Summary describes a statistic. All but the estimate are NaN unless most
// resamples, and at least two, have it.
func (r *Result) Summary(statistic int) Summary {
	return Summarize(r.Estimate(statistic), r.Values(statistic))
}

// Summarize is Result.Summary for a statistic that was derived from others.
func Summarize(estimate float64, values []float64) Summary {
	known := sample.Known(values)
	if len(known) < 2 || 2*len(known) <= len(values) {
		known = nil
	}
	s := sample.SummarizeReplicates(known).Holding(estimate)
	return Summary{estimate, s.SD, s.Lower, s.Median, s.Upper}
}

// Band returns a curve of count consecutive statistics with its uniform 95%
// band: the estimate, plus and minus the multiple of its standard error that
// holds the whole curve of 95% of resamples.
func (r *Result) Band(first, count int) (estimate, lower, upper []float64) {
	estimate, lower, upper = make([]float64, count), make([]float64, count), make([]float64, count)
	standardErrors, furthest := make([]float64, count), make([]float64, r.Replicates)
	for i := range count {
		values := r.Values(first + i)
		s := Summarize(r.Estimate(first+i), values)
		estimate[i], standardErrors[i] = s.Estimate, s.SE
		for replicate, value := range values {
			if distance := math.Abs(value-s.Estimate) / s.SE; s.SE > 0 && distance > furthest[replicate] {
				furthest[replicate] = distance
			}
		}
	}
	var succeeded []float64
	for replicate, distance := range furthest {
		if !r.cells.Failed(1+replicate, 0) {
			succeeded = append(succeeded, distance)
		}
	}
	multiple := sample.Exceeded(sample.Sorted(succeeded), 0.05)
	for i, standardError := range standardErrors {
		lower[i], upper[i] = estimate[i]-multiple*standardError, estimate[i]+multiple*standardError
	}
	return estimate, lower, upper
}
