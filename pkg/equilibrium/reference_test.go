package equilibrium

import (
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/dist"
)

func uniform(low, high float64) Distribution {
	return dist.Uniform{Interval: dist.Interval{Low: low, High: high}}
}

func uniforms(bidders []int, riskAversion ...float64) (game Game) {
	for k, n := range bidders {
		game.Types = append(game.Types, Type{Bidders: n, Cost: uniform(0, 1), RiskAversion: riskAversion[k]})
	}
	return game
}

func pair(first, second Distribution) Game {
	return Game{Types: []Type{{Bidders: 1, Cost: first}, {Bidders: 1, Cost: second}}}
}

func threeTypes() Game {
	return Game{Types: []Type{
		{Bidders: 1, Cost: dist.NewBeta(1, 4, 0.1), RiskAversion: 0.7},
		{Bidders: 1, Cost: dist.NewBeta(1, 3, 0.1), RiskAversion: 0.4},
		{Bidders: 1, Cost: dist.NewBeta(2, 4, 0.1), RiskAversion: 0.1},
	}}
}

func mustSolve(t testing.TB, game Game) *Solution {
	t.Helper()
	solution, err := new(Solver).Solve(game)
	if err != nil {
		t.Fatal(err)
	}
	if regret := solution.Regret(); !(regret < 1e-6) {
		t.Errorf("regret is %g", regret)
	}
	return solution
}

func checkBid(t *testing.T, solution *Solution, k int, cost, want, tolerance float64) {
	t.Helper()
	if got, bids := solution.Bid(k, cost); !bids || !(math.Abs(got-want) <= tolerance) {
		t.Errorf("type %d at cost %g bids %.8f (%v), want %.8f", k, cost, got, bids, want)
	}
}

// The values are from an independent solver on 16,384 cells. They are good to
// 1e-6, but to 2e-4 where a type enters late: those are marked by a minus sign.
func TestReferenceBids(t *testing.T) {
	for name, c := range map[string]struct {
		game Game
		bids [][4]float64
	}{
		"two betas": {pair(dist.NewBeta(1, 1, 0), dist.NewBeta(1, 4, 0)), [][4]float64{
			{.3626241, .4700453, .6171634, .8010986}, {.3626241, .5963931, .7453233, .8747484}}},
		"two risk attitudes": {uniforms([]int{1, 1}, .2, .8), [][4]float64{
			{.3135607, .5600485, .7190794, .8609912}, {.3135607, .4315225, .5944795, .7921497}}},
		"late entry": {uniforms([]int{1, 2}, .2, .8), [][4]float64{
			{-.2174, .4634214, .6428497, .8214286}, {.1442584, .3226397, .5454952, .7727273}}},
		"published estimates": {uniforms([]int{1, 1, 1}, .196, .828, .891), [][4]float64{
			{-.2247, .4645176, .6433640, .8216833}, {.1137471, .3147383, .5396235, .7697974}, {.1137471, .2928257, .5258624, .7629208}}},
		"three types": {threeTypes(), [][4]float64{
			{.0998075, .2955226, .5294591, .7691891}, {.0998075, .3245360, .5544777, .7904807}, {.0998075, .3483320, .5840032, .8137837}}},
	} {
		t.Run(name, func(t *testing.T) {
			solution := mustSolve(t, c.game)
			for k, bids := range c.bids {
				for i, want := range bids {
					tolerance := 1e-6
					if want < 0 {
						want, tolerance = -want, 2e-4
					}
					checkBid(t, solution, k, float64(i)/4, want, tolerance)
				}
			}
		})
	}
}

func TestSymmetricUniform(t *testing.T) {
	for _, bidders := range [][]int{{2}, {5}, {100}, {1, 1}, {40, 30, 10, 10, 9, 1}} {
		for _, eta := range []float64{0, 0.5, 0.9} {
			solution := mustSolve(t, uniforms(bidders, eta, eta, eta, eta, eta, eta))
			n := 0.0
			for _, count := range bidders {
				n += float64(count)
			}
			for cost := 0.0; cost <= 1; cost += 0.125 {
				checkBid(t, solution, len(bidders)-1, cost, cost+(1-cost)*(1-eta)/(n-eta), 1e-9)
			}
		}
	}
}

func TestClosedForms(t *testing.T) {
	checkBid(t, mustSolve(t, pair(uniform(0, 1), dist.NewBeta(1, 2, 0))), 0, 0, 27.0/64, 1e-7)

	supports := mustSolve(t, pair(uniform(1, 2), uniform(0, 2)))
	for _, bid := range []float64{4.0 / 3, 1.4, 1.7, 1.95, 2} {
		x := 2 - bid
		checkBid(t, supports, 0, 2-2*x/(1+0.75*x*x), bid, 1e-7)
		checkBid(t, supports, 1, max(0, 2-2*x/(1-0.75*x*x)), bid, 1e-7)
	}

	reserved := mustSolve(t, withReserve(uniforms([]int{2, 1}, 0, 0), 0.6))
	for _, cost := range []float64{0, 0.3, 0.59, 0.6} {
		checkBid(t, reserved, 1, cost, cost+((1-cost)*(1-cost)*(1-cost)-0.064)/(3*(1-cost)*(1-cost)), 1e-7)
	}
	if _, bids := reserved.Bid(0, 0.61); bids {
		t.Error("a cost above the reserve bids")
	}
}

func TestTops(t *testing.T) {
	// The lone low bidder's top cost maximises (b − 1)(2 − b); its rival's higher costs cannot win.
	lone := mustSolve(t, pair(uniform(0, 1), uniform(0, 2)))
	checkBid(t, lone, 0, 1, 1.5, 1e-9)
	checkBid(t, lone, 1, 1.7, 1.7, 0)

	dominant := mustSolve(t, pair(uniform(0, 1), uniform(5, 6)))
	checkBid(t, dominant, 0, 0.3, 5, 1e-9)
	checkBid(t, dominant, 1, 5.5, 5.5, 0)

	checkBid(t, mustSolve(t, withReserve(uniforms([]int{1}, 0), 0.8)), 0, 0.1, 0.8, 0)
	checkBid(t, mustSolve(t, uniforms([]int{0, 2}, 0, 0)), 1, 0, 0.5, 1e-9)
}

func TestPreferences(t *testing.T) {
	for _, bidders := range [][]int{{1, 1}, {1, 3}, {2, 1}, {2, 3}} {
		for _, reserve := range []float64{0.7, 1, 2} {
			for _, preference := range []float64{0.05, 0.5} {
				game := withReserve(uniforms(bidders, 0, 0.3), reserve)
				game.Types[0].Preference = preference
				solution := mustSolve(t, game)
				if bid, _ := solution.Bid(0, min(1, reserve)); bid > reserve+1e-12 {
					t.Errorf("%v bidders: the favoured type is paid %g under a reserve of %g", bidders, bid, reserve)
				}
			}
		}
	}
}

// gapGame is the first random game in which the first-order conditions alone
// leave much regret, because a type would rather skip a stretch of bids.
var gapGame = sync.OnceValue(func() Game {
	solver := Solver{Tolerance: 1e-5}
	for i := uint64(0); ; i++ {
		game := randomGame(rand.New(rand.NewPCG(0, i)), 3, 6, 4)
		solution, err := solver.Solve(game)
		if err != nil || len(solver.gaps) == 0 || solver.gaps[0].from == 0 {
			continue
		}
		solver.adopt(&solution.problem, &solution.curve, false)
		if solver.settle(1e-5, false) && solution.Regret() > 1e-3 {
			return game
		}
	}
})

func TestSkippedStretch(t *testing.T) {
	solution := mustSolve(t, gapGame())
	jump := 0.0
	for k := range gapGame().Types {
		for cost := 0.0; cost < 0.999; cost += 1e-4 {
			low, _ := solution.Bid(k, cost)
			high, _ := solution.Bid(k, cost+1e-4)
			jump = max(jump, high-low)
		}
	}
	if jump < 0.01 {
		t.Errorf("the largest jump in a bid function is %g", jump)
	}
}

func TestRegretSeesWrongBids(t *testing.T) {
	solution := mustSolve(t, uniforms([]int{2}, 0)).Clone()
	solution.problem.players[0].power = 0.5
	// Against bids of (1 + c)/2, a bidder with η = 0.5 does best with a third of the room, not half.
	want := 1 - math.Sqrt(0.5)*0.5/(math.Sqrt(1.0/3)*2/3)
	if got := solution.Regret(); math.Abs(got-want) > 1e-6 {
		t.Errorf("regret is %g, want %g", got, want)
	}
}

func TestAwardsMatchSimulatedPlay(t *testing.T) {
	game := withReserve(threeTypes(), 0.4)
	game.Types[1].Bidders, game.Types[2].Preference, game.Types[1].Preference = 2, 0.1, 0.1
	solution := mustSolve(t, game)
	var want, got [5]float64
	solution.Awards(func(a Award) {
		got[a.Type] += a.Probability
		got[3] += a.Probability * a.Bid
		got[4] += a.Efficient
	})
	const auctions, quantiles = 100000, 2000
	var costs, bids [3][quantiles]float64
	for k, kind := range game.Types {
		for i := range quantiles {
			costs[k][i] = dist.Quantile(kind.Cost, (float64(i)+0.5)/quantiles)
			bids[k][i], _ = solution.Bid(k, costs[k][i])
		}
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range auctions {
		winner, winning, best, lowest := -1, 0, math.Inf(1), math.Inf(1)
		for k, kind := range game.Types {
			for range kind.Bidders {
				i := rng.IntN(quantiles)
				lowest = min(lowest, costs[k][i])
				if score := bids[k][i] / (1 + kind.Preference); score > 0 && score < best {
					winner, winning, best = k, i, score
				}
			}
		}
		if winner >= 0 {
			want[winner] += 1.0 / auctions
			want[3] += bids[winner][winning] / auctions
			if costs[winner][winning] == lowest {
				want[4] += 1.0 / auctions
			}
		}
	}
	for i := range got {
		if math.Abs(got[i]-want[i]) > 4*0.5/math.Sqrt(auctions) {
			t.Errorf("quadrature %v, simulation %v", got, want)
		}
	}
}

func TestExpectedPaymentWithManyBidders(t *testing.T) {
	for _, n := range []int{2, 7, 100} {
		payment := 0.0
		mustSolve(t, uniforms([]int{n}, 0)).Awards(func(a Award) { payment += a.Probability * a.Bid })
		if want := 2 / float64(n+1); math.Abs(payment-want) > 1e-7 {
			t.Errorf("%d bidders: payment %.9f, want %.9f", n, payment, want)
		}
	}
}

func TestBadGames(t *testing.T) {
	for want, game := range map[string]Game{
		"no bidders":      {},
		"lone bidder":     uniforms([]int{1}, 0),
		"risk aversion":   uniforms([]int{2}, 1),
		"negative":        uniforms([]int{-2}, 0),
		"finite interval": pair(uniform(0, 1), uniform(1, 1)),
		"the reserve":     withReserve(uniforms([]int{2}, 0), math.NaN()),
	} {
		if _, err := new(Solver).Solve(game); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one about %q", err, want)
		}
	}
}
