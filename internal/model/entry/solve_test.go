package entry

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

func specFile(text string) *settings.File { return must(settings.Parse("spec.toml", []byte(text))) }

func solveText(t testing.TB, text string) *solved {
	return must((&solver{Points: 5, Equilibrium: 1}).Solve(t.Context(), specFile(text))).(*solved)
}

func uniformType(name string, firms int, low, high float64) string {
	return fmt.Sprintf(`
[[type]]
name = %q
potential_bidders = %d
cost = { family = "uniform" }
entry_cost = { family = "uniform", low = %v, high = %v }
`, name, firms, low, high)
}

// unequalTypes has two weak firms and three strong ones.
func unequalTypes(preference maths.Pair, leastEntryCost float64) string {
	return fmt.Sprintf(`
[[type]]
name = "small"
potential_bidders = 2
preference = %v
cost = { family = "beta", alpha = 3, beta = 2, uniform_weight = 0.1 }
entry_cost = { family = "uniform", low = %v, high = 0.3 }

[[type]]
name = "large"
potential_bidders = 3
preference = %v
cost = { family = "beta", alpha = 2, beta = 3, uniform_weight = 0.1 }
entry_cost = { family = "normal", mu = 0.1, sigma = 0.08, low = 0 }
`, preference[0], leastEntryCost, preference[1])
}

// Each of n uniform bidders expects 1/(n(n+1)), and the binomial mean of that has a closed form.
func TestUniformBiddersMatchTheClosedForm(t *testing.T) {
	const top = 0.4
	check.Absolute(t, "entry of two", solveText(t, "reserve = 1"+uniformType("a", 2, 0, top)).Types[0].EntryProbability,
		0.5/(top+1.0/3), 1e-7)
	for _, split := range []maths.Counts{{1, 0}, {5, 0}, {2, 3}, {6, 1}} {
		text := "reserve = 1" + uniformType("a", split[0], 0, top)
		if split[1] > 0 {
			text += uniformType("b", split[1], 0, top)
		}
		s, firms := solveText(t, text), float64(split[0]+split[1])
		for _, a := range s.Auctions[1:] {
			if n := float64(a.Bidders[0] + a.Bidders[len(a.Bidders)-1]*min(1, split[1])); a.Bidders[0] > 0 {
				check.Absolute(t, fmt.Sprint("profit of ", a.Bidders), a.ExpectedProfit[0], 1/(n*(n+1)), 1e-7)
			}
		}
		for _, kind := range s.Types {
			p := kind.EntryProbability
			profit := (1 - math.Pow(1-p, firms)*(1+firms*p)) / (firms * (firms + 1) * p * p)
			check.Absolute(t, fmt.Sprint("entry of ", split), p, min(1, profit/top), 1e-6)
			// The price is the second lowest cost, or the reserve.
			payment := math.Pow(1-p, firms) + 2*((1-math.Pow(1-p, firms+1))/((firms+1)*p)-math.Pow(1-p, firms))
			check.Absolute(t, fmt.Sprint("payment of ", split), s.ExpectedPayment, payment, 1e-6)
		}
		if len(s.Equilibria) != 1 || s.Doubts() != nil {
			t.Errorf("%v: %d equilibria, doubts %q", split, len(s.Equilibria), s.Doubts())
		}
	}
}

// Firms draw entry costs and then costs. What entrants earn must be the threshold at which they entered.
func TestEntryMatchesPlayOfBothStages(t *testing.T) {
	for _, text := range []string{"reserve = 1" + unequalTypes(maths.Pair{0.05, 0}, 0), "reserve = 1.2" +
		unequalTypes(maths.Pair{0.4, 0}, 0), "reserve = 0.8" + unequalTypes(maths.Pair{}, 0.02)} {
		s, spec := solveText(t, text), must(readSpec(specFile(text)))
		st, rng := must(spec.solveAuctions(t.Context(), spec.potential)), random.New(1, "play", 0, 0)
		quantiles := func(of dist.Distribution) (all [4000]float64) {
			for i := range all {
				all[i] = dist.Quantile(of, (float64(i)+0.5)/float64(len(all)))
			}
			return all
		}
		var costs, entryCosts [2][4000]float64
		for k := range costs {
			costs[k], entryCosts[k] = quantiles(spec.bidding.Cost[k]), quantiles(spec.entryCost[k].(maths.BoundedCost))
		}
		var earned, entered [2][]float64
		var paid []float64
		for range 100_000 {
			var n maths.Counts
			for k := range n {
				for range spec.potential[k] {
					n[k] += int(numeric.Indicator(entryCosts[k][rng.IntN(4000)] < s.Types[k].EntryThreshold))
				}
			}
			winner, score, price, profit := -1, math.Inf(1), spec.Reserve, 0.0
			for k := range n {
				for range n[k] {
					cost := costs[k][rng.IntN(4000)]
					if bid, made := (*st.solutions.At(n)).Bid(k, cost); made && bid/(1+spec.bidding.Preference[k]) < score {
						winner, score, price, profit = k, bid/(1+spec.bidding.Preference[k]), bid, bid-cost
					}
				}
			}
			for k := range n {
				entered[k] = append(entered[k], float64(n[k])/float64(spec.potential[k]))
				earned[k] = append(earned[k], profit*numeric.Indicator(k == winner)-float64(n[k])*s.Types[k].EntryThreshold)
			}
			paid = append(paid, price)
		}
		matches := func(name string, draws []float64, want float64) {
			check.Absolute(t, name, sample.Mean(draws), want, 4*math.Sqrt(sample.Variance(draws)/float64(len(draws))))
		}
		for k, kind := range s.Types {
			matches("entry", entered[k], kind.EntryProbability)
			matches("profit over the threshold", earned[k], 0)
		}
		matches("payment", paid, s.ExpectedPayment)
	}
}

func TestRegretAtEveryPreference(t *testing.T) {
	drivenOut := false
	for k := range 2 {
		for _, value := range []float64{0, 0.01, 0.1, 0.2, 0.3, 0.4, 0.5} {
			var preference maths.Pair
			preference[k] = value
			s := solveText(t, "reserve = 1"+unequalTypes(preference, 0.05))
			if drivenOut = drivenOut || s.Types[0].EntryProbability == 0; !(s.Regret < 1e-4) || !s.complete {
				t.Errorf("preferences %v: regret %g, doubts %q", preference, s.Regret, s.Doubts())
			}
		}
	}
	if !drivenOut {
		t.Error("no preference drove the small firms out")
	}
}

// One firm alone earns 1/2 and two earn 1/6, and entry costs lie between.
func TestAllEquilibriaAreListed(t *testing.T) {
	text := "reserve = 1" + uniformType("a", 1, 0.25, 0.35) + uniformType("b", 1, 0.25, 0.35)
	s, mixed := solveText(t, text), 0.25/(0.1+1.0/3)
	if len(s.Equilibria) != 3 || len(s.Doubts()) != 1 {
		t.Fatalf("equilibria %v, doubts %q", s.Equilibria, s.Doubts())
	}
	for i, want := range []maths.Pair{{1, 0}, {0, 1}, {mixed, mixed}} {
		e := s.Equilibria[i]
		if check.Absolute(t, "distance", maths.Distance(maths.Pair(e.EntryProbability), want), 0,
			1e-6); e.Stable != (i < 2) || e.Used != (i == 0) {
			t.Errorf("equilibrium %d is %+v", i+1, e)
		}
	}
	third := must((&solver{Points: 2, Equilibrium: 3}).Solve(t.Context(), specFile(text))).(*solved)
	check.Absolute(t, "the chosen equilibrium", third.Types[1].EntryProbability, mixed, 1e-6)
}

func TestQuickPlayAgreesWithTheFullSearch(t *testing.T) {
	spec := must(readSpec(specFile("reserve = 1" + unequalTypes(maths.Pair{0.1, 0}, 0))))
	st, several := must(spec.solveAuctions(t.Context(), maths.Counts{5, 5})), 0
	for i := range 400 {
		rng := random.New(1, "games", i, 0)
		g := st.game(maths.Counts{rng.IntN(6), 1 + rng.IntN(5)}, math.Exp(rng.NormFloat64()/3))
		for k := range g.Cost {
			sigma := 0.005 * math.Exp(3*rng.Float64())
			cost := maths.NewTruncatedNormal(-(0.02+0.2*rng.Float64())/(sigma*sigma), 1/(sigma*sigma))
			g.Cost[k] = &cost
		}
		all := g.Equilibria(64)
		p, _, err := g.Play()
		if several += int(numeric.Indicator(len(all) > 1)); err != nil || !maths.Complete(all) ||
			maths.Distance(p, all[0].P) > 1e-6 {
			t.Errorf("game %d: played %v (%v) among %v", i, p, err, all)
		}
	}
	if several < 10 {
		t.Errorf("only %d games had several equilibria", several)
	}
}

func TestBadSpecsAreRefused(t *testing.T) {
	good := "reserve = 1" + uniformType("a", 2, 0, 1)
	for text, want := range map[string]string{
		uniformType("a", 2, 0, 1):                                    "positive reserve",
		"reserve = 1":                                                "0 types",
		"reserve = 1" + uniformType("a", 0, 0, 1):                    "potential_bidders is 0",
		"reserve = 1" + uniformType("a", 2, 1, 0):                    "entry_cost: low is 1",
		good + uniformType("a", 2, 0, 1):                             "two types have this name",
		good + "preference = 5":                                      "such as 0.05",
		"lineups = [[1, 2]]\n" + good:                                "one count for each type",
		good + uniformType("b", 1, 0, 1) + uniformType("c", 1, 0, 1): "3 types",
	} {
		if _, err := readSpec(specFile(text)); !usage.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
