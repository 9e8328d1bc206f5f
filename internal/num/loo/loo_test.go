package loo

import (
	"math"
	"testing"
)

// logLikelihoods makes the same draws as testdata/reference.R.
func logLikelihoods(observation float64) [][]float64 {
	chains, state := make([][]float64, 4), int64(1)
	for i := range chains {
		location := 0.0
		for range 300 {
			state = state * 16807 % 2147483647
			location = 0.6*location + 0.3*math.Sqrt2*math.Erfinv(2*float64(state)/2147483647-1)
			chains[i] = append(chains[i], -(observation-location)*(observation-location)/2)
		}
	}
	return chains
}

// The reference values are from R's loo 2.5.1.
func TestMatchesLoo(t *testing.T) {
	want := []Unit{
		{-0.0716553482553941, 0.00957479634160396, 0.31756328966468},
		{-0.229072498469806, 0.0495814389552978, 0.231028262256565},
		{-0.622055652340057, 0.132552471211132, 0.18244031520361},
		{-2.44204359892473, 0.579788413437131, 0.377727695199538},
		{-9.45397111369376, 2.2297613317568, 0.651049758643762},
		{-46.8899952604674, 10.6036894227633, 1.45932922107656},
	}
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-8 }
	var elpds []float64
	for i, observation := range []float64{0, 0.5, -1, 2, 4, 9} {
		got := Estimate(logLikelihoods(observation))
		if !near(got.ELPD, want[i].ELPD) || !near(got.Penalty, want[i].Penalty) || !near(got.Shape, want[i].Shape) {
			t.Errorf("got %+v, want %+v", got, want[i])
		}
		elpds = append(elpds, got.ELPD)
	}
	if sum, standardError := Total(elpds); !near(sum, -59.7087934722) || !near(standardError, 45.1699107092) {
		t.Errorf("the total is %v with error %v", sum, standardError)
	}
}

func TestConstantLikelihoodIsItsOwnEstimate(t *testing.T) {
	chain := make([]float64, 100)
	for i := range chain {
		chain[i] = -2000
	}
	if got := Estimate([][]float64{chain, chain}); math.Abs(got.ELPD+2000) > 1e-9 || math.Abs(got.Penalty) > 1e-9 {
		t.Errorf("got %+v", got)
	}
}
