package maths

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
)

// restrictions is Hansen's test of the overidentifying restrictions.
type restrictions struct {
	Moments, Freedom int
	// J is NaN with too few clusters.
	J float64
	// terms has what each cluster adds to the restrictions, centred and uncorrelated.
	terms Matrix
}

// newRestrictions takes the part of each cluster's moments that no parameter can explain.
func newRestrictions(rests Matrix, freedom int) restrictions {
	r := restrictions{Moments: len(rests[0]), Freedom: freedom, J: math.NaN()}
	if freedom < 1 || len(rests) < 3*freedom {
		return r
	}
	white, _ := rests.scatter(nil).whiten(slices.Repeat([]float64{1}, r.Moments))
	white = white[:min(freedom, len(white))]
	total := make([]float64, len(white))
	for _, rest := range rests {
		r.terms = append(r.terms, white.times(rest))
		numeric.AddScaled(total, 1, r.terms[len(r.terms)-1])
	}
	for _, terms := range r.terms {
		numeric.AddScaled(terms, -1/float64(len(rests)), total)
	}
	r.J = numeric.Dot(total, total)
	return r
}

func (r *restrictions) asymptotic() (pValue float64) {
	return mathext.GammaIncRegComp(float64(r.Freedom)/2, r.J/2)
}

const (
	testReplicates = 499
	// Beyond so many clusters χ² is near enough, and the bootstrap is slow.
	mostResampledClusters = 20_000
)

// Test returns the p-value of J among resamples of the centred terms (Hall and
// Horowitz 1996). Powers of bids are so skewed that χ² rejects too often.
func (r *restrictions) Test(seed uint64) (pValue float64) {
	if math.IsNaN(r.J) {
		return math.NaN()
	}
	if len(r.terms) > mostResampledClusters {
		return r.asymptotic()
	}
	asLarge, counts := 1.0, make([]int, len(r.terms))
	for replicate := range testReplicates {
		stream, total := random.New(seed, "entry test", replicate, 0), make([]float64, len(r.terms[0]))
		clear(counts)
		for range r.terms {
			drawn := stream.IntN(len(counts))
			counts[drawn]++
			numeric.AddScaled(total, 1, r.terms[drawn])
		}
		white, _ := r.terms.scatter(counts).whiten(slices.Repeat([]float64{1}, len(total)))
		standard := white.times(total)
		asLarge += numeric.Indicator(numeric.Dot(standard, standard) >= r.J)
	}
	return asLarge / (1 + testReplicates)
}
