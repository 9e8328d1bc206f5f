package leastsquares

import (
	"errors"
	"math"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

// squares is half a sum of squares of residuals in two coordinates, and counts its evaluations.
func squares(calls *int, residuals func(x, y float64) [][3]float64) Problem {
	return Problem{
		Tolerance: 1e-13,
		Value: func(x []float64) (sum float64, _ error) {
			*calls++
			for _, r := range residuals(x[0], x[1]) {
				sum += r[0] * r[0] / 2
			}
			return sum, nil
		},
		Expand: func(x []float64) ([]float64, [][]float64, error) {
			gradient, curvature := make([]float64, 2), numeric.Rows(make([]float64, 4), 2)
			for _, r := range residuals(x[0], x[1]) {
				numeric.AddScaled(gradient, r[0], r[1:])
				numeric.AddScaled(curvature[0], r[1], r[1:])
				numeric.AddScaled(curvature[1], r[2], r[1:])
			}
			return gradient, curvature, nil
		},
	}
}

func expectMinimum(t *testing.T, p Problem, from, want []float64) {
	t.Helper()
	found, err := p.Minimise(t.Context(), from)
	if err != nil || !found.Converged {
		t.Fatalf("%+v, %v", found, err)
	}
	for i := range want {
		check.Absolute(t, "a coordinate", found.X[i], want[i], 1e-5)
	}
}

func TestRosenbrocksValley(t *testing.T) {
	p := squares(new(int), func(x, y float64) [][3]float64 {
		return [][3]float64{{10 * (y - x*x), -20 * x, 10}, {1 - x, -1, 0}}
	})
	expectMinimum(t, p, []float64{-1.2, 1}, []float64{1, 1})
	even := p
	even.Even, even.Learn, even.Damping, even.LongestStep = true, true, 10, 0.5
	expectMinimum(t, even, []float64{-1.2, 1}, []float64{1, 1})
	p.Lower, p.Upper = []float64{-2, -2}, []float64{0.5, 2}
	expectMinimum(t, p, []float64{-1.2, 1}, []float64{0.5, 0.25})
	if _, err := p.Minimise(t.Context(), []float64{math.NaN(), 0}); !errors.Is(err, ErrNotFinite) {
		t.Errorf("a start with no value gave %v", err)
	}
}

// At the minimum, 0, the residuals are large, and Gauss–Newton gains only a tenth of the way in each step.
func TestLearningPaysWithLargeResiduals(t *testing.T) {
	var calls [2]int
	for i := range calls {
		p := squares(&calls[i], func(x, y float64) [][3]float64 {
			return [][3]float64{{x + 1, 1, 0}, {0.9*x*x + x - 1, 1.8*x + 1, 0}, {y, 0, 1}}
		})
		p.Learn = i == 1
		expectMinimum(t, p, []float64{1, 1}, []float64{0, 0})
	}
	if 3*calls[1] > calls[0] {
		t.Errorf("%d evaluations with learning, and %d without", calls[1], calls[0])
	}
}
