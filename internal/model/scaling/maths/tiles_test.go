package maths

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/simd"
)

func randomRows(r *rand.Rand, count, features int) (rows, finals []float64) {
	normal := func(float64) float64 { return r.NormFloat64() }
	return mapped(make([]float64, count*features), normal), mapped(make([]float64, count), normal)
}

func TestTilesMatchTheRowsOneByOne(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 7))
	for round := range 100 {
		count, n := 1+r.IntN(300), 1+r.IntN(60)
		rows, finals := randomRows(r, count, n)
		finals[r.IntN(count)] = math.NaN()
		// The larger positions reach both bounds of the variance.
		x := mapped(make([]float64, 2*n), func(float64) float64 { return []float64{0.05, 10}[round%2] * r.NormFloat64() })
		tail := []float64{0, 0.2}[round/2%2]
		want := -float64((tileRows-(count-1)%tileRows)%tileRows) * math.Log(1+leastDeviation*leastDeviation) / 2
		for i, final := range finals {
			if ratio, free := predict(rows[i*n:][:n], x, x[n:]); !math.IsNaN(final) {
				variance := free + leastDeviation*leastDeviation
				misfit := (final - ratio) * (final - ratio) / variance
				if tail > 0 {
					misfit = (1 + 1/tail) * math.Log1p(tail*misfit)
				}
				want -= (misfit + math.Log(variance)) / 2
			}
		}
		var first []float64
		for level := range simd.EachLevel {
			got := make([]float64, 1+len(x))
			block := newTiles(rows, finals, n)
			block.tail = tail
			got[0] = must(block.logLikelihood(x, got[1:]))
			if first == nil {
				first = got
			}
			if !(math.Abs(got[0]-want) <= 1e-11*(1+math.Abs(want))) || !slices.Equal(got, first) {
				t.Fatalf("round %d with %s: %v, in Go %v, row by row %v", round, level, got, first, want)
			}
		}
	}
}

// BenchmarkQuantityGradient has the paper's 30,000 rows, and 20 features.
func BenchmarkQuantityGradient(b *testing.B) {
	rows, finals := randomRows(rand.New(rand.NewPCG(7, 7)), 30_000, 20)
	t, x, grad := newTiles(rows, finals, 20), slices.Repeat([]float64{0.01}, 40), make([]float64, 40)
	for level := range simd.EachLevel {
		b.Run(string(level), func(b *testing.B) {
			for b.Loop() {
				must(t.logLikelihood(x, grad))
			}
		})
	}
}
