package maths

import (
	"math"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// Weighting the draws by the ratio of the two densities gives the finer posterior's
// means with far less noise than a second chain would.
func TestTwiceTheResolutionMovesNoCaltransMean(t *testing.T) {
	d := sharedDesign(t, "caltrans/caltransdata.csv", unchanged)
	settings := mcmc.Settings{Chains: 2, Warmup: 60, Draws: 100}
	if *long {
		settings = mcmc.Settings{Draws: 1000}
	}
	result, _ := samplePosterior(t, d, settings)
	d.Resolution = 2
	finer, draws := logDensityNear(t, newPosterior(d), result.Reference), result.Thin(4*settings.Draws)
	logDensities, changes := make([]float64, len(draws)), make([]float64, len(draws))
	for i, draw := range draws {
		logDensities[i] = finer(draw.Position, nil)
		changes[i] = logDensities[i] - draw.LogDensity
	}
	worst := 0.0
	for q, name := range result.Names {
		values, weighted, weights := make([]float64, len(draws)), 0.0, 0.0
		for i, draw := range draws {
			weight := math.Exp(changes[i] - changes[0])
			values[i], weighted, weights = draw.Quantities[q], weighted+weight*draw.Quantities[q], weights+weight
		}
		move := math.Abs(weighted/weights-sample.Mean(values)) / math.Sqrt(sample.Variance(values))
		if worst = max(worst, move); !(move < 0.05) {
			t.Errorf("%s moves by %.3f deviations", name, move)
		}
	}
	estimate := NumericalShift(draws, logDensities)
	t.Logf("over %d draws the log density changes by %.3f ± %.3f, and a mean by at most %.4f deviations; a fit's formula gives %.4f",
		len(draws), sample.Mean(changes), math.Sqrt(sample.Variance(changes)), worst, estimate)
	if !(math.Abs(estimate/worst-1) < 0.2) {
		t.Error("a fit's formula is off")
	}
}
