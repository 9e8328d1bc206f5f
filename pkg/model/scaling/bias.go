package scaling

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/numeric"
	"github.com/lowbid-project/lowbid/internal/sample"
)

// biasDraws is how many draws of stage 1 measure the bias.
const biasDraws = 16

// measureBias finds how errors in the expected overruns, which are a regressor,
// shrink θ. The posterior's draws add errors of the same size again, so their
// mean effect is the bias. Each is paired with its mirror image, which cancels
// its linear effect. If those errors swamp θ, γ is not known after all.
func (m *mode) measureBias() error {
	source, bias := m.Beliefs, make([]float64, len(m.coefficients))
	n := min(biasDraws, len(source.Draws))
	var moves []float64 // of the mean θ
	for k := range n {
		draw := source.Draws[k*len(source.Draws)/n]
		mirror := slices.Clone(source.Mean)
		rescale(mirror, 2)
		numeric.AddScaled(mirror, -1, draw)
		for _, position := range [][]float64{draw, mirror} {
			coefficients, _, err := m.solve(m.secondStage.signals(source.Model.beliefs(position, 0, len(m.Values))), nil)
			if err != nil {
				return errUnidentified
			}
			numeric.AddScaled(coefficients, -1, m.coefficients)
			numeric.AddScaled(bias, 0.5/float64(n), coefficients)
			if m.Averse {
				move, _ := m.mean(1, coefficients, m.moments)
				moves = append(moves, move)
			}
		}
	}
	if m.Bias = bias; m.Averse {
		tolerance, _ := m.mean(1, m.coefficients, m.moments)
		shrinkage := sample.Mean(moves)
		m.attenuation = tolerance / (tolerance - shrinkage)
		m.Averse = tolerance > 3*math.Abs(shrinkage) && tolerance > 3*math.Sqrt(sample.Variance(moves))
	}
	return nil
}
