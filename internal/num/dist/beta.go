package dist

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Beta is a beta distribution on [0, 1] mixed with a uniform one.
type Beta struct {
	alpha, beta, uniform, logNorm float64
	// binomials holds C(α + β − 1, j) up to j = α − 1, if the shapes are small whole numbers.
	binomials []float64
}

// NewBeta returns uniformWeight·Uniform + (1 − uniformWeight)·Beta(alpha, beta).
func NewBeta(alpha, beta, uniformWeight float64) *Beta {
	b := &Beta{alpha: alpha, beta: beta, uniform: uniformWeight, logNorm: mathext.Lbeta(alpha, beta)}
	if alpha == math.Floor(alpha) && beta == math.Floor(beta) && alpha+beta <= 40 {
		for j, binomial := 1.0, 1.0; j <= alpha; j++ {
			b.binomials = append(b.binomials, binomial)
			binomial = binomial * (alpha + beta - j) / j
		}
	}
	return b
}

// Support implements Distribution.
func (*Beta) Support() (low, high float64) { return 0, 1 }

// At implements Distribution.
func (b *Beta) At(x float64) (survival, density, slope float64) {
	x = min(max(x, 1e-300), 1-1e-16)
	if b.binomials != nil {
		survival, density = b.whole(x)
	} else {
		survival = mathext.RegIncBeta(b.beta, b.alpha, 1-x)
		density = math.Exp((b.alpha-1)*math.Log(x) + (b.beta-1)*math.Log1p(-x) - b.logNorm)
	}
	rest := 1 - b.uniform
	return b.uniform*(1-x) + rest*survival, b.uniform + rest*density, rest * density * ((b.alpha-1)/x - (b.beta-1)/(1-x))
}

// whole takes the survival as the chance that fewer than α of α + β − 1 uniform numbers lie below x.
func (b *Beta) whole(x float64) (survival, density float64) {
	power, above := 1.0, 1.0
	for j, binomial := range b.binomials {
		if j > 0 {
			power *= x
		}
		density = binomial * power
		survival = survival*(1-x) + density
	}
	for range int(b.beta) - 1 {
		above *= 1 - x
	}
	return survival * above * (1 - x), density * above * b.beta
}
