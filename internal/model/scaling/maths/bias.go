package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

const (
	// biasDraws is how many draws of stage 1 measure the bias.
	biasDraws = 16
	// mostShrinkage is the share of θ that the draws may take before γ counts as unknown.
	mostShrinkage = 1.0 / 3
)

// bias is how the errors of stage 1 distort stage 2. Expected overruns are a regressor, so their
// errors shrink θ. The posterior's draws add errors of the same size again, which measures that.
type bias struct {
	// Fitted are the coefficients at the estimate of stage 1, and Shift what the draws add on average.
	Fitted, Shift []float64
	// Variance is what the draws add to the variance of efficiency.
	Variance float64
	// Gain is 1/(1 − 2a), where a is the share of θ that the draws take.
	Gain float64
}

// correction returns what to add to the coefficients under the estimate of stage 1.
func (b *bias) correction() []float64 {
	return mapped(b.Shift, func(shift float64) float64 { return -shift })
}

// correctionUnder returns it under a draw, at which all the data give these coefficients.
// A draw has the error of the estimate and its own, and so twice the bias. Its own effect is
// in proportion to θ, and so is shrunk twice too, which would leave intervals too narrow.
func (b *bias) correctionUnder(coefficients []float64) []float64 {
	correction := make([]float64, len(b.Shift))
	for k, shift := range b.Shift {
		correction[k] = (b.Gain-1)*(coefficients[k]-b.Fitted[k]-shift) - 2*shift
	}
	return correction
}

// measureBias pairs each draw with its mirror image, which cancels its linear effect.
func (m *mode) measureBias() error {
	source, b := m.Beliefs, &bias{Fitted: m.coefficients, Shift: make([]float64, len(m.coefficients)), Gain: 1}
	variance := func(coefficients []float64, signals []signal) float64 {
		deviation := m.statistics(coefficients, coefficients, signals, m.Covariance, nil)[efficiencySDPlace]
		return deviation * deviation
	}
	n := min(biasDraws, len(source.Draws))
	var moves []float64 // of the mean θ
	for k := range n {
		draw := source.Draws[k*len(source.Draws)/n]
		mirror := slices.Clone(source.Mean)
		rescale(mirror, 2)
		numeric.AddScaled(mirror, -1, draw)
		for _, position := range [][]float64{draw, mirror} {
			signals := m.SecondStage.signals(source.Model.beliefs(position, 0, len(m.Values)), -1)
			coefficients, _, err := m.solve(signals, nil)
			if err != nil {
				return errUnidentified
			}
			b.Variance += variance(coefficients, signals) / float64(2*n)
			numeric.AddScaled(coefficients, -1, m.coefficients)
			numeric.AddScaled(b.Shift, 0.5/float64(n), coefficients)
			if m.Averse {
				move, _ := m.mean(1, coefficients, m.moments)
				moves = append(moves, move)
			}
		}
	}
	b.Variance -= variance(m.coefficients, m.signals)
	if m.Averse {
		tolerance, _ := m.mean(1, m.coefficients, m.moments)
		shrinkage := -sample.Mean(moves) / tolerance
		b.Gain = 1 / (1 - 2*min(max(shrinkage, 0), mostShrinkage))
		m.Averse = math.Abs(shrinkage) < mostShrinkage && tolerance > 3*math.Sqrt(sample.Variance(moves))
	}
	m.Bias, m.correction = b, b.correction()
	return nil
}
