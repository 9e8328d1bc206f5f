package exact

import (
	"fmt"
	"math"
	"testing"

	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/simd"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

type lawOf struct {
	law   *entryLaw
	group int
	shift float64
}

func (c lawOf) Below(cost float64) (chance, density float64) {
	hazard, bent := c.law.hazard(c.group, math.Log(cost)+c.shift)
	return -math.Expm1(-hazard), math.Exp(-hazard) * hazard * (c.law.power[c.group] + 2*bent) / cost
}

// Entry costs that hardly differ within a group make the groups close substitutes.
func TestTheEquilibriumWithTheMostBiddersIsUsed(t *testing.T) {
	c, o, several := testCosts(t, 0.3, 0, defaultCells), new(observedRivals), 0.0
	if err := o.solve(c, newLineups([]counts{{3, 3}}, nil), pair{0.05, 0}, math.Inf(1)); err != nil {
		t.Fatal(err)
	}
	profits := maths.NewByEntrants[pair](counts{3, 3})
	for cell := range profits.Cells {
		for k, n := range profits.Entrants(cell) {
			profits.Cells[cell][k] = o.cells[cell].total[k][0] / float64(max(n, 1))
		}
	}
	for index := range 60 {
		rng := random.New(1, "entry games", index, 0)
		firms, power := counts{1 + rng.IntN(3), 1 + rng.IntN(2)}, math.Exp(3*rng.Float64())
		law, game := &entryLaw{power: pair{power, power}}, new(entry)
		for l := range simd.Width {
			shared := 1.5 + 2*rng.Float64()
			for k := range firms {
				game.firms[k][l], game.shift[k][l] = float64(firms[k]), shared+0.1*rng.NormFloat64()
			}
		}
		if err := game.solve(law, o, 1e-8, true); err != nil {
			t.Fatal(index, err)
		}
		for l := range simd.Width {
			full := &maths.Game{Potential: firms, Profits: profits, Size: 1}
			full.Cost = [2]maths.EntryCost{lawOf{law, 0, game.shift[0][l]}, lawOf{law, 1, game.shift[1][l]}}
			want, got := full.Equilibria(32)[0].P, pair{game.chance[0][l], game.chance[1][l]}
			size := pair{float64(firms[0]), float64(firms[1])}
			check.Absolute(t, fmt.Sprint("the bidders of game ", index, l), numeric.Dot(size[:], got[:]),
				numeric.Dot(size[:], want[:]), 2e-4)
			several += game.several[l]
		}
	}
	if several < 10 {
		t.Errorf("only %g games had several equilibria", several)
	}
}
