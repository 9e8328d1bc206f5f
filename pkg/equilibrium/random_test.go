package equilibrium

import (
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/dist"
)

var (
	games     = flag.Int("games", 150, "random games in each family of TestRandomGames")
	firstGame = flag.Int("first-game", 0, "number of the first random game")
)

func randomLegendre(rng *rand.Rand, spread float64) *dist.Legendre {
	psi := make([]float64, 5)
	for j := range psi {
		psi[j] = spread * math.Ldexp(rng.NormFloat64(), -j-1)
	}
	cost := new(dist.Legendre)
	cost.Set(psi)
	return cost
}

// randomGame draws 1 to types types and 2 to bidders bidders in all.
func randomGame(rng *rand.Rand, types, bidders int, spread float64) Game {
	game := Game{Types: make([]Type, 1+rng.IntN(types))}
	for k := range game.Types {
		game.Types[k] = Type{Bidders: 1, Cost: randomLegendre(rng, spread), RiskAversion: 0.9 * rng.Float64()}
	}
	for range max(2+rng.IntN(bidders-1)-len(game.Types), 0) {
		game.Types[rng.IntN(len(game.Types))].Bidders++
	}
	return game
}

func withPreference(rng *rand.Rand) Game {
	game := randomGame(rng, 3, 8, 2)
	game.Types[0].Preference = 0.5 * rng.Float64() * rng.Float64()
	return game
}

func withReserve(game Game, reserve float64) Game {
	game.Reserve, game.HasReserve = reserve, true
	return game
}

var families = []struct {
	name string
	// share scales the number of games, and mayFail is the share of them that may end in an error.
	share, mayFail float64
	draw           func(rng *rand.Rand) Game
}{
	{"three-times-prior", 1, 0, func(rng *rand.Rand) Game { return randomGame(rng, 3, 20, 3) }},
	{"six-times-prior", 0.5, 0.02, func(rng *rand.Rand) Game { return randomGame(rng, 3, 20, 6) }},
	{"six-types-100-bidders", 0.05, 0.02, func(rng *rand.Rand) Game { return randomGame(rng, 6, 100, 2) }},
	{"reserve", 0.1, 0.01, func(rng *rand.Rand) Game { return withReserve(randomGame(rng, 3, 8, 2), 0.2+0.8*rng.Float64()) }},
	{"preference", 0.1, 0.01, withPreference},
	{"preference-capped", 0.1, 0.01, func(rng *rand.Rand) Game { return withReserve(withPreference(rng), 1) }},
	{"preference-reserve", 0.2, 0, func(rng *rand.Rand) Game { return withReserve(withPreference(rng), 0.5+0.5*rng.Float64()) }},
	{"supports", 0.1, 0.05, func(rng *rand.Rand) Game {
		game := randomGame(rng, 3, 8, 1)
		for k := range game.Types {
			low := rng.Float64()
			game.Types[k].Cost = dist.Stretched{Interval: dist.Interval{Low: low, High: low + 0.3 + rng.Float64()}, Unit: game.Types[k].Cost}
		}
		return game
	}},
	{"preferences-reserve", 0.1, 0.01, func(rng *rand.Rand) Game {
		game := randomGame(rng, 4, 12, 2)
		for k := range game.Types {
			game.Types[k].Preference = 0.05 * float64(rng.IntN(3))
		}
		return withReserve(game, 0.3+0.7*rng.Float64())
	}},
	{"heavy-tails", 0.1, 0.01, func(rng *rand.Rand) Game {
		game, usePareto, sale := randomGame(rng, 3, 8, 1), rng.IntN(2) == 0, rng.IntN(2) == 0
		spread := rng.Float64()
		for k := range game.Types {
			d := logNormal(0.5*rng.NormFloat64(), 1+2*spread+0.3*rng.Float64())
			if usePareto {
				d = newPareto(1+rng.Float64(), 1e5, 0.8+2*spread+0.5*rng.Float64())
			}
			if game.Types[k].Cost = d; sale {
				game.Types[k].Cost = d.mirrored()
			}
		}
		return game
	}},
	{"lognormal-preference-reserve", 0.05, 0.01, func(rng *rand.Rand) Game {
		game, sigma, sale := withPreference(rng), 0.1*math.Pow(20, rng.Float64()), rng.IntN(2) == 0
		reserve := math.Exp(sigma * (3*rng.Float64() - 1))
		for k := range game.Types {
			d := logNormal(0.3*sigma*rng.NormFloat64(), sigma)
			if kind := &game.Types[k]; sale {
				kind.Cost, kind.Preference = d.mirrored(), 1/(1+kind.Preference)-1
			} else {
				kind.Cost = d
			}
		}
		if sale {
			reserve = -1 / reserve
		}
		return withReserve(game, reserve)
	}},
}

// The first two have solutions of the equations in which a type bids below its cost. Each of the others is solved by
// one recipe alone, the second, third and fourth, or only from a neighbour.
func TestHardGames(t *testing.T) {
	for _, hard := range [][2]uint64{{7, 295}, {7, 696}, {1, 2632}, {0, 2079}, {0, 5567}, {6, 1573}} {
		if regret := mustSolve(t, families[hard[0]].draw(rand.New(rand.NewPCG(hard[0], hard[1])))).Regret(); !(regret < 1e-4) {
			t.Errorf("game %v has regret %g", hard, regret)
		}
	}
}

func TestRandomGames(t *testing.T) {
	for f, family := range families {
		t.Run(family.name, func(t *testing.T) {
			var solver Solver
			count := max(1, int(family.share*float64(*games)))
			var failed, flagged []int
			worst, worstMiss, gaps := 0.0, 0.0, 0
			for i := *firstGame; i < *firstGame+count; i++ {
				solution, err := solver.Solve(family.draw(rand.New(rand.NewPCG(uint64(f), uint64(i)))))
				if errors.Is(err, ErrNotSolved) {
					failed = append(failed, i)
					continue
				}
				if err != nil {
					t.Fatal(err)
				}
				if solution.regular && len(solver.gaps) > 0 {
					gaps++
				}
				regret := solution.Regret()
				miss := solution.Identities()
				worst, worstMiss = max(worst, regret), max(worstMiss, math.Abs(miss.Chances), miss.Envelope, math.Abs(miss.Revenue))
				if !(regret < maxMiss) || solution.checkIdentities() != nil {
					t.Logf("game %d: regret %.1e, identities %.1e", i, regret, miss)
					flagged = append(flagged, i)
				}
			}
			t.Logf("%d games, %d with a gap; not solved %v; not certified %v; worst regret %.1e, identity %.1e",
				count, gaps, failed, flagged, worst, worstMiss)
			if float64(len(failed)) > family.mayFail*float64(count) || len(flagged)*1000 > count {
				t.Fail()
			}
		})
	}
}
