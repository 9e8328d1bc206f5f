package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// tailLength values on each side place the 2.5% points of mostBidReplicates.
const tailLength = 6

// tails keeps as much of a bid's replicates as a percentile interval needs.
type tails struct {
	// Both rise: high holds the highest values, negated.
	low, high [tailLength]float64
	sum       float64
	count     int
}

func (t *tails) add(value float64) {
	if math.IsNaN(value) {
		return
	}
	insert := func(tail *[tailLength]float64, value float64) {
		at := min(t.count, tailLength)
		for ; at > 0 && tail[at-1] > value; at-- {
			if at < tailLength {
				tail[at] = tail[at-1]
			}
		}
		if at < tailLength {
			tail[at] = value
		}
	}
	insert(&t.low, value)
	insert(&t.high, -value)
	t.sum += value
	t.count++
}

// interval is that of bootstrap.Summarize, but for the mean in place of the median.
func (t *tails) interval(estimate float64, replicates int) (lower, upper float64) {
	if t.count < 2 || 2*t.count <= replicates || math.IsNaN(estimate) {
		return math.NaN(), math.NaN()
	}
	var room [mostBidReplicates]float64
	sorted := room[:t.count] // of which only the ends are read
	for k := range min(t.count, tailLength) {
		sorted[k], sorted[t.count-1-k] = t.low[k], -t.high[k]
	}
	s := sample.Summary{
		Lower: sample.Exceeded(sorted, 0.975), Median: t.sum / float64(t.count), Upper: sample.Exceeded(sorted, 0.025),
	}.Holding(estimate)
	return s.Lower, s.Upper
}
