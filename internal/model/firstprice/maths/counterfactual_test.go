package maths

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

func everyAuction(d *Design) (all []int) {
	for i := range d.Auctions {
		all = append(all, i)
	}
	return all
}

func evaluateRules(t testing.TB, d *Design, x []float64, rules ...Rule) (results []outcomes) {
	t.Helper()
	cells := make([]grid.Cell, len(rules))
	for i := range cells {
		cells[i].Outcomes = make([]float64, OutcomeCount(len(d.Types)))
	}
	input := RulesInput{Design: d, Draws: [][]float64{x}, Rules: rules, Auctions: everyAuction(d), Unit: 1}
	if err := input.evaluator()(t.Context(), 0, 0, cells); err != nil {
		t.Fatal(err)
	}
	for _, cell := range cells {
		if cell.Err != nil {
			t.Fatal(cell.Err)
		}
		results = append(results, cell.Outcomes)
	}
	return results
}

// player plays auctions one at a time, as the rules read. It rounds u to a fine
// lattice, so that it can keep the strategies that it has solved.
type player struct {
	*Primitives
	rule       Rule
	rng        *rand.Rand
	strategies map[string]*equilibrium.Solution
	quantiles  map[string][]float64
}

func (p *player) drawCost(a *Auction, k int) float64 {
	const steps = 500
	key := fmt.Sprint(k, a.shape())
	for i := len(p.quantiles[key]); i <= steps; i++ {
		p.quantiles[key] = append(p.quantiles[key], dist.Quantile(&p.costs[k], float64(i)/steps))
	}
	whole, part := math.Modf(steps * p.rng.Float64())
	return p.quantiles[key][int(whole)]*(1-part) + p.quantiles[key][int(whole)+1]*part
}

func (p *player) strategy(t *testing.T, a *Auction, entrants []int, u float64) *equilibrium.Solution {
	if p.rule.Reserves == nil {
		u = 1
	}
	key := fmt.Sprint(entrants, a.shape(), u)
	if p.strategies[key] == nil {
		game := p.game
		game.Types = slices.Clone(game.Types)
		for k := range game.Types {
			kind, own := &game.Types[k], p.costs[k]
			kind.Bidders, kind.Cost = entrants[k], &own
			if p.rule.Reserves != nil {
				below := new(dist.Below)
				below.Set(&own, p.rule.Reserves[k]/u)
				kind.Cost, kind.Reserve = below, p.rule.Reserves[k]/u
			}
		}
		solution, err := (&equilibrium.Solver{Tolerance: 1e-4}).Solve(game)
		if err != nil {
			t.Fatal(err)
		}
		p.strategies[key] = solution
	}
	return p.strategies[key]
}

func (p *player) play(t *testing.T, a *Auction, out outcomes) {
	lineup := slices.Clone(a.Lineup)
	if p.rule.Extra != nil {
		lineup[*p.rule.Extra]++
	}
	p.field(lineup, a.shape())
	for k, preference := range p.rule.Preferences {
		p.game.Types[k].Preference = preference
	}
	law := p.LawOf(p.x, a)
	u := math.Exp(math.Round(100*math.Log(law.Draw(p.rng))) / 100)
	type bidder struct {
		k    int
		cost float64
	}
	var in []bidder
	entrants, cheapest := make([]int, len(lineup)), math.Inf(1)
	for k, count := range lineup {
		for range count {
			cost := p.drawCost(a, k)
			if cheapest = min(cheapest, cost); p.rule.Reserves == nil || u*cost <= p.rule.Reserves[k] {
				in = append(in, bidder{k, cost})
				entrants[k]++
			}
		}
	}
	if len(in) == 0 {
		return
	}
	slices.SortFunc(in, func(a, b bidder) int { return int(math.Copysign(1, a.cost-b.cost)) })
	winner, price := in[0], 0.0
	switch {
	case len(in) == 1:
		price = p.rule.Reserves[winner.k]
	case p.rule.SecondPrice:
		price = u * in[1].cost
	default:
		solution, best := p.strategy(t, a, entrants, u), math.Inf(1)
		for _, b := range in {
			bid, _ := solution.Bid(b.k, b.cost)
			if score := bid / (1 + p.game.Types[b.k].Preference); score < best {
				winner, price, best = b, u*bid, score
			}
		}
	}
	award := equilibrium.Award{Type: winner.k, Cost: u * winner.cost, Bid: price, Probability: 1}
	if winner.cost == cheapest {
		award.Efficient = 1
	}
	out.addAward(award)
}

func TestPoliciesMatchSimulatedPlay(t *testing.T) {
	const plays = 40000
	for _, c := range []struct {
		variant string
		rule    Rule
	}{
		{"reserve", Rule{}},
		{"reserve", Rule{Reserves: []float64{0.5, 0.5}}},
		{"reserve", Rule{Reserves: []float64{0.35, 0.9}}},
		{"reserve, favoured", Rule{Reserves: []float64{0.6, 0.6}}},
		{"reserve", Rule{SecondPrice: true, Reserves: []float64{0.4, 0.4}}},
		{"estimate", Rule{SecondPrice: true}},
		{"estimate, flexible", Rule{Extra: new(1)}},
		{"estimate", Rule{Preferences: []float64{0, 0.3}}},
		{"estimate, favoured", Rule{Reserves: []float64{0.9, 0.7}}},
		{"estimate, covariates", Rule{Reserves: []float64{0.8, 0.8}}},
		{"real", Rule{Reserves: []float64{0.8, 0.8}}},
		{"real", Rule{SecondPrice: true}},
		{"real, favoured", Rule{Extra: new(0)}},
		{"real, reserve", Rule{SecondPrice: true, Reserves: []float64{0.5, 0.5}}},
	} {
		t.Run(fmt.Sprint(c.variant, c.rule.Reserves), func(t *testing.T) {
			model, x := testPosterior(t, 10, variants[c.variant])
			got := evaluateRules(t, model.Design, x, c.rule)[0]
			p := player{NewPrimitives(model.Layout), c.rule, rand.New(rand.NewPCG(5, 6)), map[string]*equilibrium.Solution{}, map[string][]float64{}}
			p.moveTo(x)
			sums, squares, one := make(outcomes, len(got)), make(outcomes, len(got)), make(outcomes, len(got))
			for i := range plays {
				clear(one)
				p.play(t, &model.Auctions[i%len(model.Auctions)], one)
				for j, value := range one {
					sums[j], squares[j] = sums[j]+value/plays, squares[j]+value*value/plays
				}
			}
			for j, name := range OutcomeNames(model.Types) {
				if allowed := 1e-9 + 4*math.Sqrt(max(0, squares[j]-sums[j]*sums[j])/plays); !(math.Abs(got[j]-sums[j]) < allowed) {
					t.Errorf("%s is %.5f, but %.5f ± %.5f in play", name, got[j], sums[j], allowed/4)
				}
			}
		})
	}
}

func TestStatusQuoSettingsChangeNothing(t *testing.T) {
	for variant, same := range map[string]Rule{
		"reserve": {Reserves: []float64{1, 1}}, "reserve, favoured": {Reserves: []float64{1, 1}},
		"estimate": {Reserves: []float64{50, 50}}, "estimate, favoured": {Preferences: []float64{0, 0.05}},
		"real": {Reserves: []float64{50, 50}}, "real, reserve": {Reserves: []float64{1, 1}},
	} {
		model, x := testPosterior(t, 15, variants[variant])
		results := evaluateRules(t, model.Design, x, Rule{}, same)
		for j, now := range results[0] {
			if math.Abs(results[1][j]-now) > 1e-9 {
				t.Errorf("%s: outcome %d goes from %.12f to %.12f", variant, j, now, results[1][j])
			}
		}
	}
}

func TestRevenueEquivalence(t *testing.T) {
	for _, risk := range []string{"neutral", "common"} {
		model, x := testPosterior(t, 5, func(s *Design, _ *bids.Dataset) { s.Risk = risk })
		copy(model.Psi(x, 1), model.Psi(x, 0))
		for _, reserves := range [][]float64{nil, {0.5, 0.5}} {
			results := evaluateRules(t, model.Design, x, Rule{Reserves: reserves}, Rule{Reserves: reserves, SecondPrice: true})
			saving := results[1][Payment] - results[0][Payment]
			if risk == "neutral" && math.Abs(saving) > 2e-5 || risk == "common" && saving < 0.005 {
				t.Errorf("%s bidders, reserves %v: first price saves %.6f", risk, reserves, saving)
			}
		}
	}
}

// BenchmarkReserveGrid is one draw of the published grid: 86 reserves for 32 lineups of three types.
func BenchmarkReserveGrid(b *testing.B) {
	data := &bids.Dataset{Types: []string{"a", "b", "c"}, Scale: bids.ReserveScale}
	for i := 0; len(data.Auctions) < 32; i++ {
		a := bids.Auction{Reserve: 1}
		for k, count := range []int{i % 2, i / 2 % 5, i / 10} {
			a.Bids = append(a.Bids, slices.Repeat([]bids.Bid{{Type: k, Amount: 0.9}}, count)...)
		}
		if len(a.Bids) >= 2 && len(a.Bids) <= 7 {
			data.Auctions = append(data.Auctions, a)
		}
	}
	d, err := NewDesign(releasedDesign(), data)
	if err != nil {
		b.Fatal(err)
	}
	// The published risk aversions, and costs that lie mostly near the reserve.
	x := []float64{0.8, 0, 0, 0, 0, 1.5, 0.2, 0, 0, 0, 2, 0.3, 0, 0, 0, Probit(.196 / .9), Probit(.828 / .9), Probit(.891 / .9), -1.2}
	var rules []Rule
	for level := 15; level <= 100; level++ {
		rules = append(rules, Rule{Reserves: slices.Repeat([]float64{float64(level) / 100}, 3)})
	}
	b.ReportAllocs()
	for b.Loop() {
		evaluateRules(b, d, x, rules...)
	}
}
