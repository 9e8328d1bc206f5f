package equilibrium

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/simd"
)

func TestEveryLevelGivesTheSameBits(t *testing.T) {
	if !simd.Reproducible {
		t.Skip("this build fuses products with sums")
	}
	for f, family := range families {
		for i := range uint64(1 + 30*family.share) {
			game := family.draw(rand.New(rand.NewPCG(uint64(f), i)))
			var first []float64
			for level := range simd.EachLevel {
				if all := everything(game); level == simd.Go {
					first = all
				} else if !slices.Equal(all, first) {
					t.Errorf("%s, game %d: %s gives other bits than Go", family.name, i, level)
				}
			}
		}
	}
}

// everything returns a game's knots, tables and gradient, as far as it has them.
func everything(game Game) []float64 {
	solver, types := Solver{Tolerance: 1e-5}, len(game.Types)
	solution, err := solver.Solve(game)
	if err != nil {
		return nil
	}
	tables, gradient := make([][]float64, types), slopes{game, make([]float64, 2*types)}
	for k := range tables {
		tables[k] = make([]float64, 21)
		solver.Tabulate(k, 2.5, tables[k])
	}
	_ = solver.Gradient(tables, make([]float64, types), &gradient)
	return slices.Concat(solution.curve.knot, slices.Concat(tables...), gradient.values)
}
