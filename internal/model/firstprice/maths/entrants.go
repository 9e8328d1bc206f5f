package maths

import (
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// Under a binding reserve, a bidder enters if its cost is below its reserve, and
// the entrants know who entered (section S8.2). They then play the game whose
// costs are cut off at the reserves, and a lone entrant asks its reserve.

// negligible is the weight in the results below which a set of entrants is not solved.
const negligible = 1e-7

// entry is who may enter at one node of a ray.
type entry struct {
	reserves []float64
	costs    []dist.Below
	// chances[k][n][m] is the chance that m of n bidders of type k enter.
	chances [][][]float64
}

func (p *Primitives) entryAt(level float64, direction []float64, most []int) entry {
	e := entry{costs: make([]dist.Below, len(most)), chances: make([][][]float64, len(most))}
	for k := range most {
		e.reserves = append(e.reserves, level*direction[k])
		chance := e.costs[k].Set(&p.costs[k], e.reserves[k]*(1+1e-15))
		for n := range most[k] + 1 {
			e.chances[k] = append(e.chances[k], numeric.Binomial(nil, n, chance))
		}
	}
	return e
}

func (e *entry) chance(entrants, lineup []int) float64 {
	chance := 1.0
	for k, m := range entrants {
		if m > lineup[k] {
			return 0
		}
		chance *= e.chances[k][lineup[k]][m]
	}
	return chance
}

// possibleEntrants lists every part of any lineup, but the empty one.
func possibleEntrants(lineups [][]int) (all [][]int) {
	for _, lineup := range lineups {
		for part := make([]int, len(lineup)); ; {
			k := 0
			for ; k < len(part) && part[k] == lineup[k]; k++ {
				part[k] = 0
			}
			if k == len(part) {
				break
			}
			part[k]++
			all = append(all, slices.Clone(part))
		}
	}
	slices.SortFunc(all, slices.Compare)
	return slices.CompactFunc(all, slices.Equal)
}

// playRay writes the outcomes at u = 1 of each lineup at each node that need
// gives a weight. Both are indexed by node, then lineup.
func (p *Primitives) playRay(m *market, r *ray, need, values []float64) error {
	lineups, size := len(m.lineups), OutcomeCount(len(p.Types))
	most := make([]int, len(p.Types))
	for _, lineup := range m.lineups {
		for k, count := range lineup {
			most[k] = max(most[k], count)
		}
	}
	entries := make([]entry, len(r.nodes))
	for node := 1; node < len(entries); node++ {
		entries[node] = p.entryAt(r.nodes[node], r.direction, most)
	}
	var awards []equilibrium.Award
	chances, game := make([]float64, lineups), make(outcomes, size)
	collect := func(a equilibrium.Award) { game.addAward(a); awards = append(awards, a) }
	for _, entrants := range possibleEntrants(m.lineups) {
		// Each solve starts from the one at the node above.
		var near *equilibrium.Solution
		for node := len(entries) - 1; node > 0; node-- {
			e, weight := &entries[node], 0.0
			for i, lineup := range m.lineups {
				if chances[i] = 0; need[node*lineups+i] > 0 {
					chances[i] = e.chance(entrants, lineup)
					weight += chances[i] * need[node*lineups+i]
				}
			}
			if weight < negligible {
				continue
			}
			var err error
			if near, err = p.solveEntrants(e, entrants, near); err != nil {
				return fmt.Errorf("entrants %v under reserves %.3g: %w", entrants, e.reserves, err)
			}
			clear(game)
			awards = awards[:0]
			near.Awards(collect)
			for i, chance := range chances {
				if chance > 0 {
					out := values[(node*lineups+i)*size:][:size]
					numeric.AddScaled(out, chance/game[Awarded], game)
					out[Efficient] -= chance / game[Awarded] * p.undercut(e, entrants, m.lineups[i], awards)
				}
			}
		}
	}
	nobody := make([]int, len(p.Types))
	for i := lineups; i < len(need); i++ {
		outcomes(values[i*size:][:size]).rescale(1 - entries[i/lineups].chance(nobody, m.lineups[i%lineups]))
	}
	return nil
}

func (p *Primitives) solveEntrants(e *entry, entrants []int, near *equilibrium.Solution) (*equilibrium.Solution, error) {
	bidders := 0
	for _, count := range entrants {
		bidders += count
	}
	for k, count := range entrants {
		t := &p.game.Types[k]
		_, ceiling := e.costs[k].Support()
		t.Bidders, t.Cost, t.Reserve = count, &e.costs[k], max(ceiling, e.reserves[k])
	}
	p.game.HasReserve = p.Capped && bidders > 1
	return p.solver.SolveNear(p.game, near)
}

// undercut returns the chance that the cheapest entrant wins although a bidder
// who was kept out by a lower reserve is cheaper still.
func (p *Primitives) undercut(e *entry, entrants, lineup []int, awards []equilibrium.Award) (chance float64) {
	if slices.Min(e.reserves) == slices.Max(e.reserves) {
		return 0
	}
	for _, a := range awards {
		dearer := 1.0
		for k, reserve := range e.reserves {
			if out := lineup[k] - entrants[k]; out > 0 && a.Cost > reserve {
				dearer *= numeric.Power(dist.Survival(&p.costs[k], a.Cost)/e.chances[k][1][0], out)
			}
		}
		chance += a.Efficient * (1 - dearer)
	}
	return chance
}
