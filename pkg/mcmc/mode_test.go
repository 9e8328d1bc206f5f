package mcmc

import (
	"math"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

func TestModeSearchRecoversAnIllScaledNormal(t *testing.T) {
	const dimension = 9
	model := chainedNormal(dimension)
	for _, hasGradient := range []bool{true, false} {
		search := modeSearch{hasGradient: hasGradient, reportHeight: func(float64) {}}
		search.evaluate = func(reference []float64, positions [][]float64, withGradient bool) (points []point, err error) {
			for _, position := range positions {
				p, _ := prepareBlocks(model, reference).density(t.Context(), model)(position, withGradient)
				points = append(points, p)
			}
			return points, nil
		}
		start := make([]float64, dimension)
		start[4] = 300
		if err := search.run(start); err != nil || search.best.LogDensity < -0.5 {
			t.Fatalf("reached %v: %v", search.best.LogDensity, err)
		}
		variance := 0.0
		for i, row := range search.metric {
			variance += math.Pow(100, -float64(i%3))
			if got := numeric.Dot(row, search.metric[dimension-1]); math.Abs(got/variance-1) > 1e-3 {
				t.Errorf("covariance of %d with the last is %v, want %v", i, got, variance)
			}
		}
	}
}

func TestGradientsGiveANormalsMetricFromFewDraws(t *testing.T) {
	// The draws' own variances are far from the true 4 and 0.25.
	var positions, gradients [][]float64
	for i := range 300 {
		x := []float64{math.Sin(float64(i)), 3*math.Cos(float64(2*i)) + math.Sin(float64(i))}
		positions, gradients = append(positions, x), append(gradients, []float64{-x[0] / 4, -x[1] / 0.25})
	}
	metric := refineMetric(matrix{{1.8}, {0.1, 0.6}}, positions, gradients)
	if math.Abs(metric[0][0]-2) > 0.1 || math.Abs(metric[1][0]) > 0.05 || math.Abs(metric[1][1]-0.5) > 0.02 {
		t.Errorf("got %v", metric)
	}
}
