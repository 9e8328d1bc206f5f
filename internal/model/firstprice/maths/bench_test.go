package maths

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/simd"
)

func unchanged(*Design) {}

// BenchmarkCaltransGradient evaluates points about as far from the reference as posterior draws are.
func BenchmarkCaltransGradient(b *testing.B) {
	p := newPosterior(sharedDesign(b, "caltrans/caltransdata.csv", unchanged))
	reference := []float64{1.016, -1.345, -0.324, 0.337, 0.137, 0.854, -1.050, -0.254, 0.239, 0.088, -0.7, -0.55, 0.545, -1.533}
	logDensity, grad := logDensityNear(b, p, reference), make([]float64, len(reference))
	for level := range simd.EachLevel {
		b.Run(string(level), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 1))
			b.ReportAllocs()
			for b.Loop() {
				x, both := slices.Clone(reference), 0.5*rng.NormFloat64()
				for i := range p.RiskAt {
					x[i] += 0.05 * rng.NormFloat64() / float64(1+i%p.Terms)
				}
				for i := p.RiskAt; i < p.LawAt; i++ {
					x[i] += both + 0.3*rng.NormFloat64()
				}
				logDensity(x, grad)
			}
		})
	}
}
