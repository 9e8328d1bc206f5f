package entry

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
)

// restrictions is Hansen's test of the overidentifying restrictions.
type restrictions struct {
	moments, freedom int
	// j is NaN with too few clusters.
	j float64
	// terms has what each cluster adds to the restrictions, centred and uncorrelated.
	terms matrix
}

// newRestrictions takes the part of each cluster's moments that no parameter can explain.
func newRestrictions(rests matrix, freedom int) restrictions {
	r := restrictions{moments: len(rests[0]), freedom: freedom, j: math.NaN()}
	if freedom < 1 || len(rests) < 3*freedom {
		return r
	}
	white, _ := rests.scatter(nil).whiten(slices.Repeat([]float64{1}, r.moments))
	white = white[:min(freedom, len(white))]
	total := make([]float64, len(white))
	for _, rest := range rests {
		r.terms = append(r.terms, white.times(rest))
		numeric.AddScaled(total, 1, r.terms[len(r.terms)-1])
	}
	for _, terms := range r.terms {
		numeric.AddScaled(terms, -1/float64(len(rests)), total)
	}
	r.j = numeric.Dot(total, total)
	return r
}

func (r *restrictions) asymptotic() (pValue float64) {
	return mathext.GammaIncRegComp(float64(r.freedom)/2, r.j/2)
}

const (
	testReplicates = 499
	// Beyond so many clusters χ² is near enough, and the bootstrap is slow.
	mostResampledClusters = 20_000
)

// test returns the p-value of J among resamples of the centred terms (Hall and
// Horowitz 1996). Powers of bids are so skewed that χ² rejects too often.
func (r *restrictions) test(seed uint64) (pValue float64) {
	if math.IsNaN(r.j) {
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
		asLarge += numeric.Indicator(numeric.Dot(standard, standard) >= r.j)
	}
	return asLarge / (1 + testReplicates)
}
