package numeric

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

func TestCholeskySolvesAKnownSystem(t *testing.T) {
	lower, ok := Cholesky([][]float64{{3}, {12, 36}, {-16, -43, 97}}, 1)
	if !ok || !slices.Equal(slices.Concat(lower...), []float64{2, 6, 1, -8, 5, 3}) {
		t.Fatalf("the factor is %v", lower)
	}
	x := []float64{4 + 24 - 48, 12 + 74 - 129, -16 - 86 + 294}
	SolveCholesky(lower, x)
	for i, v := range x {
		check.Absolute(t, "the solution", v, float64(i+1), 1e-12)
	}
	for _, bad := range [][][]float64{{{1}, {2, 1}}, {{1}, {1, 1}}, {{1}, {math.NaN(), 1}}, {{math.Inf(1)}}} {
		if _, ok := Cholesky(bad, 0); ok {
			t.Errorf("%v passes for positive definite", bad)
		}
	}
}

func TestWhitenFindsTheTiedVariables(t *testing.T) {
	covariance := [][]float64{{1, 2, 0}, {2, 4, 0}, {0, 0, 9}}
	white, tied := Whiten(covariance, []float64{1, 4, 9})
	if len(white) != 2 || !slices.Equal(tied, []bool{true, true, false}) {
		t.Fatalf("got %v, tied %v", white, tied)
	}
	for i, a := range white {
		for j, b := range white {
			sum := 0.0
			for k, row := range covariance {
				sum += a[k] * Dot(row, b)
			}
			check.Absolute(t, "a covariance", sum, Indicator(i == j), 1e-14)
		}
	}
}

func TestBinomialMatchesGonum(t *testing.T) {
	for _, n := range []int{1, 7, 64, 65, 3000} {
		for _, p := range []float64{1e-4, 0.3, 0.999} {
			for k, chance := range Binomial(nil, n, p) {
				want := distuv.Binomial{N: float64(n), P: p}.Prob(float64(k))
				check.Close(t, "a chance", chance, want, 1e-200, 1e-10)
			}
		}
		if Binomial(nil, n, 0)[0] != 1 || Binomial(nil, n, 1)[n] != 1 {
			t.Errorf("a sure count of %d is not sure", n)
		}
	}
}
