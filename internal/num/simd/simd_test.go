package simd

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestExpMatchesTheStandardLibrary(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100000 {
		x := math.Copysign(math.Pow(10, -12+14.8*rng.Float64()), rng.NormFloat64())
		if got, want := Exp(x), math.Exp(x); !(math.Abs(got-want) <= 5e-16*want) {
			t.Fatalf("Exp(%v) is %v, want %v", x, got, want)
		}
		if got, want := Expm1(x), math.Expm1(x); !(math.Abs(got-want) <= 7e-16*math.Abs(want)) {
			t.Fatalf("Expm1(%v) is %v, want %v", x, got, want)
		}
	}
	if Exp(0) != 1 || Exp(math.NaN()) != Exp(-708) || Exp(1e9) != Exp(708) {
		t.Error("Exp is wrong at zero, or does not keep to its range")
	}
}

func TestSolveGivesTheSameSolutionAtEveryLevel(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for n := 1; n <= 13; n++ {
		columns := n + 2
		system := make([]Lanes, n*columns)
		for i := range system {
			for l := range Width {
				// Zeros on the diagonal force some lanes to exchange rows.
				if n == 1 || i%(columns+1) != 0 || l%3 != 0 {
					system[i][l] = rng.NormFloat64()
				}
			}
		}
		var first []Lanes
		for level := range EachLevel {
			solved := slices.Clone(system)
			Solve(solved, n, columns)
			if level == Go {
				first = solved
			} else if Reproducible && !slices.Equal(solved, first) {
				t.Errorf("order %d: %s gives other bits than Go", n, level)
			}
			for i := range n * Width {
				row, l := system[i/Width*columns:], i%Width
				miss, size := -row[n+1][l], 1.0
				for j := range n {
					term := row[j][l] * solved[j*columns+n+1][l]
					miss, size = miss+term, size+math.Abs(term)
				}
				if !(math.Abs(miss) < 1e-13*size) {
					t.Errorf("order %d, %s: equation %d of lane %d is off by %g", n, level, i/Width, l, miss)
				}
			}
		}
	}
}
