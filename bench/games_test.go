package bench

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

const (
	// accuracy is the largest error allowed in a bid, with costs on [0, 1].
	accuracy = 1e-6
	// gamesPerDesign keeps a method from passing by luck at a loose setting.
	gamesPerDesign = 6
)

// A design draws a game whose parameters are moved by nudge.
type design struct {
	name string
	draw func(nudge func() float64) []equilibrium.Type
}

// legendre moves every parameter, as a step of a chain would.
func legendre(bidders []int, riskAversion ...float64) func(func() float64) []equilibrium.Type {
	return func(nudge func() float64) (types []equilibrium.Type) {
		for k, psi := range [][]float64{{-1.05, 0.03, 0.1, 0, 0}, {-0.75, -0.4, 0.2, 0, 0}, {-0.85, -0.08, 0.02, 0, 0}}[:len(bidders)] {
			for j := range psi {
				psi[j] += 0.7 * nudge() / float64(j+1)
			}
			cost := new(dist.Legendre)
			cost.Set(psi)
			types = append(types, equilibrium.Type{Bidders: bidders[k], Cost: cost, RiskAversion: riskAversion[k] + nudge()/2})
		}
		return types
	}
}

// published is the Monte Carlo design of Aryal, Charankevich, Jeong and Kim. Its third type
// is on the point of entering late, so only the share of the uniform in each cost is moved.
func published(nudge func() float64) (types []equilibrium.Type) {
	for k, shape := range [][2]float64{{1, 4}, {1, 3}, {2, 4}} {
		cost := dist.NewBeta(shape[0], shape[1], 0.1*math.Exp(4*nudge()))
		types = append(types, equilibrium.Type{Bidders: 1, Cost: cost, RiskAversion: []float64{0.7, 0.4, 0.1}[k]})
	}
	return types
}

var designs = []design{
	{"1+1 Legendre", legendre([]int{1, 1}, 0.6, 0.3)},
	{"2+3 Legendre", legendre([]int{2, 3}, 0.4, 0.3)},
	{"published three types", published},
	{"1+1+1 Legendre, late entry", legendre([]int{1, 1, 1}, 0.8, 0.7, 0.2)},
}

// A trial is a design's central game, from which warm solves start, and games about a
// posterior deviation from it, with their bids from a far finer solve.
type trial struct {
	centre equilibrium.Game
	games  []equilibrium.Game
	bids   [][]float64
}

func (d design) trial(tb testing.TB) *trial {
	t := &trial{centre: equilibrium.Game{Types: d.draw(func() float64 { return 0 })}}
	rng := rand.New(rand.NewPCG(1, 2))
	for range gamesPerDesign {
		game := equilibrium.Game{Types: d.draw(func() float64 { return 0.05 * rng.NormFloat64() })}
		fine, err := (&equilibrium.Solver{Tolerance: 1e-9}).Solve(game)
		if err != nil {
			tb.Fatal(err)
		}
		t.games, t.bids = append(t.games, game), append(t.bids, bidsOf(fine, game))
	}
	return t
}

// worst returns the largest error in the bids that solve gives, which are nil if it failed.
// It stops at the first game that is not accurate enough.
func (t *trial) worst(solve func(equilibrium.Game) []float64) (worst float64) {
	for g, game := range t.games {
		bids := solve(game)
		if bids == nil {
			return math.Inf(1)
		}
		for i, want := range t.bids[g] {
			worst = max(worst, math.Abs(bids[i]-want))
		}
		if !(worst <= accuracy) {
			break
		}
	}
	return worst
}

func checkedCosts() (costs []float64) {
	for i := range 100 {
		costs = append(costs, (float64(i)+0.5)/100)
	}
	return costs
}

// checkedBids lists the bids on which errors are measured.
func checkedBids(types int, lowest float64, bid func(k int, cost float64) float64) []float64 {
	bids := []float64{lowest}
	for k := range types {
		for _, cost := range checkedCosts() {
			bids = append(bids, bid(k, cost))
		}
	}
	return bids
}

func bidsOf(solution *equilibrium.Solution, game equilibrium.Game) []float64 {
	return checkedBids(len(game.Types), solution.LowestBid(0), func(k int, cost float64) float64 {
		bid, _ := solution.Bid(k, cost)
		return bid
	})
}
