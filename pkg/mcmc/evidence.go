package mcmc

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Evidence is the integral of a model's density. It is the marginal likelihood
// only if the prior and the blocks keep all their constant factors.
type Evidence struct {
	// Log is the integral's logarithm, and Error that figure's standard error.
	Log   float64 `json:"log"`
	Error float64 `json:"error"`
}

// bridge estimates the evidence Z from the draws and from independent probes of a known density q,
// by the optimal bridge of Meng and Wong (1996). With ℓ = π/(qZ), and s the draws' share of all points, Z solves
//
//	mean over probes of ℓ/(sℓ + 1 − s) = mean over draws of 1/(sℓ + 1 − s).
//
// Both terms are bounded, unlike importance weights. The error is Frühwirth-Schnatter's (2004).
func bridge(draws [][]weighed, probes []weighed) Evidence {
	pooled := slices.Concat(draws...)
	share := float64(len(pooled)) / float64(len(pooled)+len(probes))
	logZ := sample.Median(mapped(pooled, func(d weighed) float64 { return d.logRatio }))
	ofDraw := func(d weighed) float64 { return 1 / (share*math.Exp(d.logRatio-logZ) + 1 - share) }
	ofProbe := func(p weighed) float64 { return 1 / (share + (1-share)*math.Exp(logZ-p.logRatio)) }
	var above, below []float64
	for range 200 {
		above, below = mapped(probes, ofProbe), mapped(pooled, ofDraw)
		change := math.Log(sample.Mean(above) / sample.Mean(below))
		if !finite(change) {
			return Evidence{logZ, math.Inf(1)}
		}
		if logZ += change; math.Abs(change) < 1e-6 {
			break
		}
	}
	relativeVariance := func(values []float64) float64 {
		mean := sample.Mean(values)
		return sample.Variance(values) / (mean * mean)
	}
	effective := sample.EffectiveSize(mapped(draws, func(chain []weighed) []float64 { return mapped(chain, ofDraw) }))
	if !(effective < float64(len(pooled))) {
		effective = float64(len(pooled))
	}
	return Evidence{logZ, math.Sqrt(relativeVariance(above)/float64(len(above)) + relativeVariance(below)/effective)}
}
