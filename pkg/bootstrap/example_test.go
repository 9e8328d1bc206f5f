package bootstrap_test

import (
	"fmt"
	"log"

	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

// A mean and its interval, from resamples made in this process. Register runs the same on workers.
func Example() {
	bids := make([]float64, 100)
	for i := range bids {
		bids[i] = float64(i)
	}
	resampler, err := bootstrap.NewResampler(bootstrap.Design{Units: len(bids)}, 1)
	if err != nil {
		log.Fatal(err)
	}
	means := make([]float64, 1+2000)
	for index := range means {
		for unit, count := range resampler.Replicate(index).Counts {
			means[index] += float64(count) * bids[unit] / float64(len(bids))
		}
	}
	s := bootstrap.Summarize(means[0], means[1:])
	fmt.Printf("%.1f (%.0f to %.0f), with %d doubts\n", s.Estimate, s.Lower, s.Upper, len(resampler.Doubts()))
	// Output: 49.5 (44 to 55), with 0 doubts
}
