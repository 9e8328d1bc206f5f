package sample

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"
)

// EffectiveSize returns the number of independent draws that would estimate the
// mean as well as these equally long chains do. It sums autocorrelations over
// Geyer's initial monotone sequence (Vehtari et al. 2021, section 3.2), and is
// NaN for constant or very short chains.
func EffectiveSize(chains [][]float64) float64 {
	n := len(chains[0])
	if n < 3 {
		return math.NaN()
	}
	covariances := meanAutocovariances(chains)
	within, total := covariances[0]*float64(n)/float64(n-1), covariances[0]
	if len(chains) > 1 {
		means := make([]float64, len(chains))
		for i, chain := range chains {
			means[i] = Mean(chain)
		}
		total += Variance(means)
	}
	if !(total > 0) {
		return math.NaN()
	}
	correlation := func(lag int) float64 { return 1 - (within-covariances[lag])/total }

	time, ceiling := -1.0, math.Inf(1)
	even, pair := 1.0, 1+correlation(1)
	for lag := 2; lag < n-3 && pair > 0; lag += 2 {
		ceiling = min(ceiling, pair)
		time += 2 * ceiling
		even = correlation(lag)
		pair = even + correlation(lag+1)
	}
	switch {
	case math.IsInf(ceiling, 1):
		time = 2 // too short to tell
	case even > 0 || pair >= 0:
		time += even
	}
	size := float64(n * len(chains))
	return size / max(time, 1/math.Log10(size))
}

func meanAutocovariances(chains [][]float64) []float64 {
	n := len(chains[0])
	padded := make([]float64, 2<<bits.Len(uint(n-1)))
	transform := fourier.NewFFT(len(padded))
	power := make([]complex128, len(padded)/2+1)
	scale := 1 / float64(len(padded)) / float64(n*len(chains))
	for _, chain := range chains {
		centre := Mean(chain)
		for i, v := range chain {
			padded[i] = v - centre
		}
		for i, c := range transform.Coefficients(nil, padded) {
			power[i] += complex(scale*(real(c)*real(c)+imag(c)*imag(c)), 0)
		}
	}
	return transform.Sequence(padded, power)[:n]
}
