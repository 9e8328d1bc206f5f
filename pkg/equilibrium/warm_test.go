package equilibrium

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// nudged returns the game with risk aversions moved and costs tilted by about size.
func nudged(game Game, rng *rand.Rand, size float64) Game {
	game.Types = slices.Clone(game.Types)
	for k := range game.Types {
		kind := &game.Types[k]
		kind.RiskAversion = min(max(kind.RiskAversion+size*rng.NormFloat64(), 0), 0.9)
		kind.Cost = bent{kind.Cost, size * rng.NormFloat64()}
	}
	return game
}

// bent has survival S + amount·S(1 − S).
type bent struct {
	Distribution
	amount float64
}

func (b bent) At(x float64) (survival, density, slope float64) {
	s, f, d := b.Distribution.At(x)
	factor := 1 + b.amount*(1-2*s)
	return s + b.amount*s*(1-s), f * factor, d*factor + 2*b.amount*f*f
}

func TestWarmSolveIsAFunctionOfItsArguments(t *testing.T) {
	var used Solver
	for i := range uint64(30) {
		rng := rand.New(rand.NewPCG(7, i))
		base := randomGame(rng, 3, 10, 2)
		near, game := mustSolve(t, base), nudged(base, rng, 0.1)
		first, err := new(Solver).SolveNear(game, near)
		if err != nil {
			t.Fatal(err)
		}
		second, _ := used.SolveNear(game, near)
		if !slices.Equal(first.curve.knot, second.curve.knot) {
			t.Errorf("game %d: a used solver gives other bits", i)
		}
		cold, _ := mustSolve(t, game).Bid(0, 0.4)
		checkBid(t, first, 0, 0.4, cold, 1e-6)
	}
}

func TestSplitGamesStartWarm(t *testing.T) {
	var used Solver
	steps := func() (sum int) {
		for _, level := range used.levelSolvers {
			sum += level.newton.iterations
		}
		return sum
	}
	var warmSteps, coldSteps int
	for i := range uint64(10) {
		rng := rand.New(rand.NewPCG(8, i))
		base := withReserve(withPreference(rng), 0.7)
		near, game := mustSolve(t, base), nudged(base, rng, 0.02)
		before := steps()
		cold, err := used.Solve(game)
		if err != nil {
			t.Fatal(err)
		}
		want, _ := cold.Bid(0, 0.4)
		between := steps()
		second, _ := used.SolveNear(game, near)
		coldSteps, warmSteps = coldSteps+between-before, warmSteps+steps()-between
		first, err := new(Solver).SolveNear(game, near)
		if err != nil || !slices.Equal(first.curve.knot, second.curve.knot) {
			t.Fatalf("game %d: a used solver gives other bits, or the error %v", i, err)
		}
		checkBid(t, first, 0, 0.4, want, 1e-6)
	}
	if 2*warmSteps >= coldSteps {
		t.Errorf("%d Newton steps from a similar game, and %d from none", warmSteps, coldSteps)
	}
}

func TestSolveDoesNotAllocate(t *testing.T) {
	solver, near := Solver{Tolerance: 1e-5}, mustSolve(t, threeTypes())
	game := nudged(threeTypes(), rand.New(rand.NewPCG(1, 1)), 0.05)
	for _, start := range []*Solution{nil, near} {
		if n := testing.AllocsPerRun(3, func() { _, _ = solver.SolveNear(game, start) }); n > 0 {
			t.Errorf("%v allocations per solve", n)
		}
	}
}

// slopes collects derivatives in each type's risk aversion, then in its bend.
type slopes struct {
	game   Game
	values []float64
}

func (s *slopes) RiskAversion(k int, derivative float64) { s.values[2*k] += derivative }

func (s *slopes) Distribution(k int, cost, bySurvival, byDensity float64) {
	survival, density, _ := s.game.Types[k].Cost.At(cost)
	s.values[2*k+1] += bySurvival*survival*(1-survival) + byDensity*density*(1-2*survival)
}

func TestGradientMatchesDifferences(t *testing.T) {
	favoured := uniforms([]int{1, 2}, 0.3, 0.5)
	favoured.Types[0].Preference = 0.05
	split := func(bidders []int, preferences ...float64) Game {
		game := withReserve(threeTypes(), 0.45)
		game.Types = game.Types[:len(bidders)]
		for k := range game.Types {
			game.Types[k].Bidders, game.Types[k].Preference = bidders[k], preferences[k]
		}
		return game
	}
	tails := Game{Types: []Type{
		{Bidders: 2, Cost: logNormal(-2, 2), RiskAversion: 0.2}, {Bidders: 1, Cost: logNormal(-2.3, 2), RiskAversion: 0.4},
	}}
	for name, game := range map[string]Game{
		"split": split([]int{2, 2}, 0.1, 0), "split, an atom": split([]int{1, 2}, 0.1, 0),
		"split, two alone": split([]int{1, 1}, 0, 0.1), "split, two exits": split([]int{1, 2, 1}, 0, 0.1, 0),
		"three levels": split([]int{1, 2, 2}, 0.2, 0.1, 0), "heavy tails": withReserve(tails, 5),
		"three types": threeTypes(), "one type": uniforms([]int{4}, 0.3), "late entry": uniforms([]int{1, 2}, .2, .8),
		"preference": favoured, "capped": withReserve(favoured, 1), "reserve": withReserve(threeTypes(), 0.5), "gap": gapGame(),
	} {
		t.Run(name, func(t *testing.T) {
			solver, types := Solver{Tolerance: 1e-9}, len(game.Types)
			if name == "preference" || name == "capped" {
				solver.Tolerance = 1e-8
			}
			weights, byLowest := make([][]float64, types), make([]float64, types)
			value := func(game Game) (sum float64) {
				solution, err := solver.Solve(game)
				if err != nil {
					t.Fatal(err)
				}
				costs := make([]float64, 23)
				for k := range types {
					solver.Tabulate(k, 1, costs)
					weights[k], byLowest[k] = make([]float64, len(costs)), float64(k)
					sum += byLowest[k] * solution.LowestBid(k)
					for i, cost := range costs {
						weights[k][i] = math.Sin(float64(k) + float64(i)/5)
						sum += weights[k][i] * cost
					}
				}
				return sum
			}
			value(game)
			got := slopes{game, make([]float64, 2*types)}
			if err := solver.Gradient(weights, byLowest, &got); err != nil {
				t.Fatal(err)
			}
			for i, derivative := range got.values {
				const step = 2e-4
				at := func(change float64) float64 {
					moved := game
					moved.Types = slices.Clone(game.Types)
					if kind := &moved.Types[i/2]; i%2 == 0 {
						kind.RiskAversion += change
					} else {
						kind.Cost = bent{kind.Cost, change}
					}
					return value(moved)
				}
				if want := (at(step) - at(-step)) / (2 * step); !(math.Abs(derivative-want) < 3e-4*(1+math.Abs(want))) {
					t.Errorf("parameter %d: adjoint %.7f, differences %.7f", i, derivative, want)
				}
			}
		})
	}
}

// BenchmarkSolve solves three-type games one posterior standard deviation or so
// from the published design, and reports the largest error in a bid: at the
// lowest cost, where a bid function may rise like a square root, and elsewhere.
func BenchmarkSolve(b *testing.B) {
	design := func(rng *rand.Rand, size float64) (game Game) {
		for k, psi := range [][]float64{{-1.05, 0.03, 0.1, 0, 0}, {-0.85, -0.08, 0.02, 0, 0}, {-0.75, -0.4, 0.2, 0, 0}} {
			for j := range psi {
				psi[j] += 0.7 * size * rng.NormFloat64() / float64(j+1)
			}
			cost := new(dist.Legendre)
			cost.Set(psi)
			game.Types = append(game.Types, Type{Bidders: 1, Cost: cost, RiskAversion: 0.7 - 0.25*float64(k) + size*rng.NormFloat64()})
		}
		return game
	}
	rng := rand.New(rand.NewPCG(3, 4))
	games := make([]Game, 64)
	for i := range games {
		games[i] = design(rng, 0.05)
	}
	for _, tolerance := range []float64{1e-4, 1e-5, 1e-7} {
		solver := Solver{Tolerance: tolerance}
		reference, err := solver.Reference(design(rng, 0), nil)
		if err != nil {
			b.Fatal(err)
		}
		for _, near := range []*Solution{nil, reference} {
			b.Run(fmt.Sprintf("tolerance=%g/warm=%v", tolerance, near != nil), func(b *testing.B) {
				var worst [2]float64
				for _, game := range games {
					exact, _ := (&Solver{Tolerance: 1e-8}).Solve(game)
					got, err := solver.SolveNear(game, near)
					if err != nil {
						b.Fatal(err)
					}
					for i := range 3 * 101 {
						want, _ := exact.Bid(i%3, float64(i/3)/100)
						bid, _ := got.Bid(i%3, float64(i/3)/100)
						worst[min(i/3, 1)] = max(worst[min(i/3, 1)], math.Abs(bid-want))
					}
				}
				b.ReportAllocs()
				before := solver.newton.iterations
				for i := 0; b.Loop(); i++ {
					_, _ = solver.SolveNear(games[i%len(games)], near)
				}
				b.ReportMetric(worst[0]*1e6, "entry-error/1e-6")
				b.ReportMetric(worst[1]*1e6, "error/1e-6")
				b.ReportMetric(float64(solver.newton.iterations-before)/float64(b.N), "steps/op")
				b.ReportMetric(float64(len(solver.solution.curve.mesh)), "elements")
			})
		}
	}
}
