package maths

import (
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// outcomesUnder returns each rule's outcomes, as the policy's jobs find them from some data.
func outcomesUnder(t *testing.T, data *bids.Dataset, m Method, rules ...Rule) (outcomes [][]float64) {
	t.Helper()
	in := &MarketsInput{Input: NewInput(data, m)}
	for i := range data.Auctions {
		in.Auctions = append(in.Auctions, i)
	}
	markets, err := findMarkets(t.Context(), in)
	if err != nil {
		t.Fatal(err)
	}
	job, e := &RulesInput{Input: NewInput(data, m), Markets: markets.All, Rules: rules}, new(estimate)
	job.Fit = &markets.Fit
	l, err := job.layout()
	if err != nil {
		t.Fatal(err)
	}
	e.fill(l, l.everyAuctionOnce())
	out := make([]float64, job.Statistics())
	if err := job.evaluate(e, out); err != nil {
		t.Fatal(err)
	}
	return slices.Collect(slices.Chunk(out, job.width()))
}

func (w world) outcomesUnder(t *testing.T, rules ...Rule) [][]float64 {
	t.Helper()
	data, _ := w.draw(12000, 1)
	m := kernelMethod(data.Scale)
	m.HighestWins = w.sale
	return outcomesUnder(t, data, m, rules...)
}

// exactHall is the market of a solved game.
func exactHall(w world) *hall {
	h := &hall{sign: 1, cap: math.Inf(1), factors: []float64{1}}
	for kind, t := range w.game.Types {
		f := field{bidders: t.Bidders, chance: 1}
		for j := range f.costs {
			f.costs[j] = dist.Quantile(t.Cost, float64(j)/slivers)
			f.bids[j], _ = w.solution.Bid(kind, f.costs[j])
			f.bids[j] /= 1 + t.Preference
		}
		h.fields, h.rankBy, h.pieces = append(h.fields, f), append(h.rankBy, 1/(1+t.Preference)), append(h.pieces, slivers)
	}
	return h
}

// The lone strong bidder keeps a rent at its worst cost, which the virtual cost leaves out.
func TestContestsMatchTheSolverAndBruteForce(t *testing.T) {
	const preference, subsidy = 0.05, 0.1
	w := solve(t, equilibrium.Game{Types: []equilibrium.Type{
		{Bidders: 1, Cost: uniform(1, 1.6)}, {Bidders: 2, Cost: uniform(1.2, 2.2), Preference: preference},
	}})
	h, out := exactHall(w), make([]float64, OutcomeCount(2))
	_, wantRent, wantPayment := w.truth()
	h.evaluate(Rule{}, out)
	check.Absolute(t, "the first price", out[payment], wantPayment, 5e-4)
	check.Absolute(t, "its rent", out[rent], wantRent, 5e-4)

	var paid, wins, loss average
	stream := random.New(1, "test", 0, 0)
	for range 400_000 {
		strong, weak, weaker := 1+0.6*stream.Float64(), 1.2+stream.Float64(), 1.2+stream.Float64()
		weak, weaker = min(weak, weaker), max(weak, weaker)
		score := func(cost float64) float64 { return (cost - subsidy) / (1 + preference) }
		if strong < score(weak) {
			paid.add(1, score(weak))
			wins.add(1, 0)
			loss.add(1, 0)
		} else {
			paid.add(1, (1+preference)*min(strong, score(weaker))+1.3*subsidy)
			wins.add(1, 1)
			loss.add(1, max(0, weak-strong))
		}
	}
	h.evaluate(Rule{Format: SecondPrice, Subsidies: []float64{0, subsidy}, SubsidyCost: 1.3}, out)
	check.Absolute(t, "the subsidised second price", out[payment], paid.mean(), 1e-3)
	check.Absolute(t, "the weak type's wins", out[firstWinShare+1], wins.mean(), 2e-3)
	check.Relative(t, "the loss", out[efficiencyLoss], loss.mean(), 0.02)
}

// Played again with their own estimated costs, the auctions with a factor "saved" an eighth by a second price.
func TestBiddersOfOneTypePayTheSameUnderEitherFormat(t *testing.T) {
	for _, name := range []string{"labels", "factor-0.2", "100-sales-of-10"} {
		d := designNamed(name)
		data, truth := d.draw(t, d.auctions, 1)
		m := d.method(data)
		of := outcomesUnder(t, data, m, Rule{}, Rule{Format: SecondPrice})
		check.Relative(t, name+": the second price", of[1][payment], of[0][payment], 1e-9)
		check.Relative(t, name+": the modelled payment", of[0][payment], truth["payment"], 0.015)
		check.Absolute(t, name+": the loss", of[1][efficiencyLoss], 0, 1e-12)
	}
	// Of three bidders with costs from 1 to 2, the second lowest or the reserve of 1.5 is paid: 1 + 11/28 given a bid.
	w := solve(t, equilibrium.Game{Types: []equilibrium.Type{{Bidders: 3, Cost: uniform(1, 2)}}, Reserve: 1.5, HasReserve: true})
	for _, of := range w.outcomesUnder(t, Rule{}, Rule{Format: SecondPrice}) {
		check.Absolute(t, "the payment under a reserve", of[payment], (1+11.0/28)/1.5, 0.002)
	}
}

// With costs uniform from a, the virtual cost is 2c − a, and the buyer expects to pay the lowest of those.
func TestOptimalRuleMatchesItsFormula(t *testing.T) {
	w := solve(t, equilibrium.Game{Types: []equilibrium.Type{{Bidders: 2, Cost: uniform(1, 2)}, {Bidders: 2, Cost: uniform(1.2, 2)}}})
	expected := func(fallback float64) float64 {
		want := min(1, fallback)
		for level := 1.0005; level < min(fallback, 2.8); level += 0.001 {
			want += 0.001 * math.Pow((3-level)/2*min(1, (2.8-level)/1.6), 2)
		}
		return want
	}
	of := w.outcomesUnder(t, Rule{Format: Optimal, Fallback: 1.7}, Rule{Format: Optimal, Fallback: math.Inf(1)})
	check.Absolute(t, "the payment", of[0][payment], expected(1.7), 0.006)
	check.Absolute(t, "the payment with an award", of[1][payment], expected(math.Inf(1)), 0.006)
	check.Absolute(t, "a's reserve", of[0][firstWinShare+2], 1.35, 0.04)
	check.Absolute(t, "b's reserve", of[0][firstWinShare+3], 1.45, 0.04)
	check.Absolute(t, "the chance of an award", of[1][awarded], 1, 1e-12)

	h, out := exactHall(w), make([]float64, OutcomeCount(2))
	h.factors = []float64{0.8, 1.3}
	h.evaluate(Rule{Format: Optimal, Fallback: 1.7}, out)
	check.Absolute(t, "the payment under a factor", out[payment], (0.8*expected(1.7/0.8)+1.3*expected(1.7/1.3))/2, 5e-4)
}

func TestClosingTheGapMakesShiftedTypesAlike(t *testing.T) {
	w := solve(t, equilibrium.Game{Types: []equilibrium.Type{{Bidders: 2, Cost: uniform(1, 2)}, {Bidders: 3, Cost: uniform(1.2, 2.2)}}})
	of := w.outcomesUnder(t, Rule{Format: SecondPrice, CloseGaps: true, SubsidyCost: 1.3})[0]
	check.Absolute(t, "the subsidy", of[firstWinShare+3], 0.2, 0.015)
	check.Absolute(t, "the weak type's wins", of[firstWinShare+1], 0.6, 0.02)
	// Five alike bidders ask 1 + 2/6, and three in five winners are subsidised.
	check.Absolute(t, "the payment", of[payment], 1+2.0/6+1.3*0.6*0.2, 0.012)
	check.Absolute(t, "the rent", of[rent], 1.0/6, 0.006)
}
