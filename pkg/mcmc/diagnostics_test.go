package mcmc

import (
	"math"
	"testing"
)

// autoregression makes the same draws as its namesake in testdata/diagnostics.R.
func autoregression(draws, chains int, memory, shift, rounding float64) [][]float64 {
	state := int64(1)
	x := make([][]float64, chains)
	for chain := range x {
		value := 0.0
		for range draws {
			state = state * 16807 % 2147483647
			value = memory*value - math.Log(float64(state)/2147483647)
			x[chain] = append(x[chain], math.Floor((value+shift*float64(chain+1))/rounding)*rounding)
		}
	}
	return x
}

// The reference values are from R's posterior 1.4.0.
func TestDiagnosticsMatchPosterior(t *testing.T) {
	for _, c := range []struct {
		draws, chains           int
		memory, shift, rounding float64
		want                    [6]float64
	}{
		{1000, 4, 0, 0, 0x1p-30, [...]float64{4009.49822745, 3929.76444029, 1.00039444932, 0.0163645119027, 1.03842361886, 3.69853882301}},
		{501, 4, 0.9, 0, 0x1p-30, [...]float64{136.020994663, 196.431746443, 1.02969504351, 0.196816623034, 2.31799532749, 14.5272420089}},
		{400, 4, -0.7, 0, 0x1p-30, [...]float64{5126.59197225, 1242.35657535, 1.00421554117, 0.0203153038582, 1.45458029203, 3.84736995737}},
		{200, 3, 0.5, 1, 0x1p-30, [...]float64{8.00137168048, 61.303257709, 1.31769138129, 0.48472909212, 1.57708745762, 7.71426004649}},
		{300, 1, 0.6, 0, 0x1p-30, [...]float64{65.5068611664, 106.640479118, 1.00198692709, 0.178944965799, 1.55070486073, 6.39008643578}},
		{250, 4, 0.5, 0, 0.5, [...]float64{311.109625025, 455.482563278, 1.01021921752, 0.0675411759443, 1.22962666356, 4.5}},
		{15, 2, 0.3, 0, 0x1p-30, [...]float64{15.166362842, 13.6517412935, 1.11926365952, 0.575794201696, 2.31326667807, 7.26145513838}},
		{9, 4, 0.3, 0, 0x1p-30, [...]float64{16, 16, 1.29848089238, 0.543445553185, 2.17378221274, 6.33113305981}},
	} {
		s := Summarize("x", autoregression(c.draws, c.chains, c.memory, c.shift, c.rounding))
		for i, got := range []float64{s.BulkESS, s.TailESS, s.RHat, s.MCSE, s.SD, s.Upper} {
			if !(math.Abs(got/c.want[i]-1) < 1e-9) {
				t.Errorf("%+v: figure %d is %v", c, i, got)
			}
		}
	}
}

func TestConstantsNeitherBlockNorProveConvergence(t *testing.T) {
	constant := Summarize("fixed", transform(autoregression(500, 4, 0, 0, 1), func(float64) float64 { return 0.1 }))
	mixed := Summarize("free", autoregression(500, 4, 0, 0, 0x1p-30))
	if !Worst([]Summary{constant, mixed}).Converged() || Worst([]Summary{constant}).Converged() {
		t.Error("a constant quantity decided convergence")
	}
	if Worst([]Summary{Summarize("none", nil), mixed}).Converged() {
		t.Error("a quantity without draws passed")
	}
}
