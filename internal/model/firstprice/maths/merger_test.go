package maths

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// plainDesign has one auction, with a reserve of 100 and no common factor. At x = 0 its costs are uniform.
func plainDesign(risk string, lineup ...int) (*Design, []float64) {
	d := &Design{Capped: true, Risk: risk, Heterogeneity: "none", Terms: 1, PriorScale: 1, Resolution: 1}
	a := Auction{Scale: 100, Lineup: lineup}
	for k, count := range lineup {
		d.Types, d.Preferences = append(d.Types, fmt.Sprint(k)), append(d.Preferences, 0)
		for range count {
			a.Types = append(a.Types, k)
		}
	}
	d.Auctions = []Auction{a}
	return d, make([]float64, NewLayout(d).Dimension)
}

// unequal returns a design whose two types differ in costs and in risk aversion.
func unequal(lineup ...int) (*Primitives, []float64) {
	d, x := plainDesign("by-type", lineup...)
	copy(x, []float64{-0.6, 0.4, -0.8, 0.1})
	p := NewPrimitives(NewLayout(d))
	p.moveTo(x)
	p.field(lineup, shape{})
	return p, x
}

func mergerPayments(t *testing.T, d *Design, x []float64, parts []int, rules ...MergerRule) (payments []float64) {
	t.Helper()
	input := &MergerInput{Design: d, Draws: [][]float64{x}, Rules: rules, Auctions: []int{0}, Unit: 1, Parts: [][]int{parts}, LonePrices: []float64{1}}
	cells := make([]grid.Cell, len(rules))
	for i := range cells {
		cells[i].Outcomes = make([]float64, input.Outcomes())
	}
	if err := input.evaluator()(t.Context(), 0, 0, cells); err != nil {
		t.Fatal(err)
	}
	for _, cell := range cells {
		if cell.Err != nil {
			t.Fatal(cell.Err)
		}
		check.Relative(t, "the total", cell.Outcomes[len(cell.Outcomes)-2], 100*cell.Outcomes[Payment], 1e-12)
		payments = append(payments, cell.Outcomes[Payment])
	}
	return payments
}

func solved(t *testing.T, game equilibrium.Game) *equilibrium.Solution {
	t.Helper()
	solution, err := (&equilibrium.Solver{Tolerance: 1e-6}).Solve(game)
	if err != nil {
		t.Fatal(err)
	}
	return solution
}

// requirePlay compares an expected payment with the mean of many plays, to four standard errors.
func requirePlay(t *testing.T, what string, want float64, play func(rng *rand.Rand) float64) {
	t.Helper()
	payments, rng := make([]float64, 20000), random.New(1, what, 0, 0)
	for i := range payments {
		payments[i] = play(rng)
	}
	check.Absolute(t, what, want, sample.Mean(payments), 4*math.Sqrt(sample.Variance(payments)/float64(len(payments))))
}

func bidOf(s *equilibrium.Solution, k int, cost float64) float64 {
	bid, _ := s.Bid(k, cost)
	return bid
}

// Two of three neutral uniform bidders merging is uniform against Beta(1, 2), whose lowest bid is 27/64.
func TestMergerOfUniformBidders(t *testing.T) {
	d, x := plainDesign("neutral", 3)
	uniform := &NewLayout(d).Costs(x)[0]
	s := solved(t, equilibrium.Game{Types: []equilibrium.Type{
		{Bidders: 1, Cost: uniform}, {Bidders: 1, Cost: &lowestOf{[]equilibrium.Distribution{uniform, uniform}, 1}},
	}})
	check.Absolute(t, "the lowest bid", s.LowestBid(0), 27.0/64, 1e-5)
	payments := mergerPayments(t, d, x, []int{0, 0}, MergerRule{}, MergerRule{Merged: true})
	check.Absolute(t, "today's payment", payments[0], 0.5, 1e-4)
	requirePlay(t, "the merger", payments[1], func(rng *rand.Rand) float64 {
		return min(bidOf(s, 0, rng.Float64()), bidOf(s, 1, min(rng.Float64(), rng.Float64())))
	})
	check.Absolute(t, "a firm with no rival", mergerPayments(t, d, x, []int{0, 0, 0}, MergerRule{Merged: true})[0], 1, 1e-9)
	if untouched := mergerPayments(t, d, x, []int{0}, MergerRule{Merged: true, Saving: 0.1}); untouched[0] != payments[0] {
		t.Errorf("an auction with one of the firms moves from %v to %v", payments[0], untouched[0])
	}
}

func TestMergerOfUnequalBiddersWithASaving(t *testing.T) {
	p, x := unequal(1, 2)
	const factor = 0.9
	s := solved(t, equilibrium.Game{Reserve: 1, HasReserve: true, Types: []equilibrium.Type{
		{Bidders: 1, Cost: &p.costs[1], RiskAversion: p.RiskAversion(x, 1)},
		{Bidders: 1, Cost: &lowestOf{[]equilibrium.Distribution{&p.costs[0], &p.costs[1]}, factor}, RiskAversion: p.RiskAversion(x, 0)},
	}})
	payment := mergerPayments(t, p.Design, x, []int{0, 1}, MergerRule{Merged: true, Saving: 1 - factor})[0]
	requirePlay(t, "the merger", payment, func(rng *rand.Rand) float64 {
		cost := func(k int) float64 { return dist.Quantile(&p.costs[k], rng.Float64()) }
		return min(bidOf(s, 0, cost(1)), bidOf(s, 1, factor*min(cost(0), cost(1))))
	})
}

// Two neutral uniform bidders under a reserve ρ are paid 2ρ³/3 + 2ρ²(1 − ρ), and both stay out with chance (1 − ρ)².
func TestReletOfUniformBidders(t *testing.T) {
	d, x := plainDesign("neutral", 2)
	const rho = 0.43
	first, again := 2*rho*rho*rho/3+2*rho*rho*(1-rho), (1-rho)*(1-rho)
	got := evaluateRules(t, d, x, Rule{Reserves: []float64{rho}, Relet: NewCosts}, Rule{Reserves: []float64{rho}, Relet: KeptCosts}, Rule{Reserves: []float64{rho}})
	for i, second := range []float64{2.0 / 3, rho + (1-rho)*2/3, 0} {
		check.Absolute(t, "the payment", got[i][Payment], first+again*second, 2e-4)
		check.Absolute(t, "the chance of an award at once", got[i][Awarded], 1-again, 2e-4)
	}
}

func TestReletOfUnequalBidders(t *testing.T) {
	p, x := unequal(1, 1)
	const rho = 0.3
	within := func(cut func(k int) equilibrium.Distribution, reserve float64) *equilibrium.Solution {
		game := equilibrium.Game{Reserve: reserve, HasReserve: true}
		for k := range 2 {
			game.Types = append(game.Types, equilibrium.Type{Bidders: 1, Cost: cut(k), RiskAversion: p.RiskAversion(x, k)})
		}
		return solved(t, game)
	}
	first := within(func(k int) equilibrium.Distribution {
		below := new(dist.Below)
		below.Set(&p.costs[k], rho)
		return below
	}, rho)
	seconds := map[Relet]*equilibrium.Solution{
		NewCosts: within(func(k int) equilibrium.Distribution { return &p.costs[k] }, 1),
		KeptCosts: within(func(k int) equilibrium.Distribution {
			return &aboveFloor{&p.costs[k], rho, dist.Survival(&p.costs[k], rho)}
		}, 1),
	}
	for how, second := range seconds {
		payment := evaluateRules(t, p.Design, x, Rule{Reserves: []float64{rho, rho}, Relet: how})[0][Payment]
		requirePlay(t, string(how), payment, func(rng *rand.Rand) float64 {
			draw := func() (a, b float64) {
				return dist.Quantile(&p.costs[0], rng.Float64()), dist.Quantile(&p.costs[1], rng.Float64())
			}
			a, b := draw()
			switch {
			case max(a, b) <= rho:
				return min(bidOf(first, 0, a), bidOf(first, 1, b))
			case min(a, b) <= rho:
				return rho
			case how == NewCosts:
				a, b = draw()
			}
			return min(bidOf(second, 0, a), bidOf(second, 1, b))
		})
	}
}

// The lower of two neutral uniform bids is 1/2 + c/2, where c has the distribution 1 − (1 − c)².
func TestForecastMixesLineupsAndSingleBids(t *testing.T) {
	d, x := plainDesign("neutral", 2)
	input := &ForecastInput{Design: d, Times: 10000, Lettings: []Letting{
		{Scale: 100, Lineups: []int{0}}, {Scale: 100, Lineups: []int{0, 0, 0, Lone}, LoneBids: []float64{2, 3}}, {Scale: 100, Lineups: []int{Lone}},
	}}
	lowest := make([]float64, 3*input.Times)
	if err := input.simulate(x, random.New(1, "forecast", 0, 0), lowest); err != nil {
		t.Fatal(err)
	}
	check.Absolute(t, "the median of two bids' lower", sample.Median(lowest[:10000]), 50+50*(1-math.Sqrt(0.5)), 0.7)
	check.Absolute(t, "with a single bid one time in four", sample.Mean(lowest[10000:20000]), 0.75*200/3+0.25*250, 3.5)
	check.Absolute(t, "a single bid with no precedent", sample.Mean(lowest[20000:]), 75, 0.6)
}
