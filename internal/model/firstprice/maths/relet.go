package maths

import (
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// Relet says what the firms' costs are when an auction with no bid under the reserve is let again. The second
// letting has the same firms and the same u, and is under today's rules. Firms do not look ahead to it.
type Relet string

const (
	// NewCosts are drawn afresh, so the second letting is like today's.
	NewCosts Relet = "new"
	// KeptCosts are those of the first letting, which all now know to be above the reserve.
	KeptCosts Relet = "kept"
)

// withSecondLetting returns playRay's values, plus the chance of no award times the outcomes of a second
// letting. The chance of an award stays that of the first.
func (p *Primitives) withSecondLetting(how Relet, m *market, r *ray, need, first []float64) ([]float64, error) {
	if how == "" {
		return first, nil
	}
	values, size, lineups := slices.Clone(first), OutcomeCount(len(p.Types)), len(m.lineups)
	second, above := make(outcomes, size), make([]aboveFloor, len(p.Types))
	for i, lineup := range m.lineups {
		if !p.field(lineup, m.shape) {
			return nil, errOutOfRange
		}
		var near *equilibrium.Solution
		for node, level := range r.nodes {
			out := outcomes(values[(node*lineups+i)*size:][:size])
			again := 1 - out[Awarded]
			if node > 0 && again*need[node*lineups+i] < negligible {
				continue
			}
			for k := 0; how == KeptCosts && node > 0 && k < len(above); k++ {
				floor := level * r.direction[k]
				above[k] = aboveFloor{&p.costs[k], floor, dist.Survival(&p.costs[k], floor)}
				p.game.Types[k].Cost = &above[k]
			}
			if how == KeptCosts || node == 0 {
				var err error
				if near, err = p.solver.SolveNear(p.game, near); err != nil {
					return nil, fmt.Errorf("letting %v again after a reserve of %.3g: %w", lineup, level, err)
				}
				clear(second)
				near.Awards(second.addAward)
				second.rescale(1)
				second[Awarded] = 0
			}
			numeric.AddScaled(out, again, second)
		}
	}
	return values, nil
}

// aboveFloor is a distribution given that the cost is above a floor, which has that chance.
type aboveFloor struct {
	of            equilibrium.Distribution
	floor, chance float64
}

func (a *aboveFloor) Support() (low, high float64) {
	_, high = a.of.Support()
	return a.floor, high
}

func (a *aboveFloor) At(cost float64) (survival, density, slope float64) {
	survival, density, slope = a.of.At(cost)
	return survival / a.chance, density / a.chance, slope / a.chance
}
