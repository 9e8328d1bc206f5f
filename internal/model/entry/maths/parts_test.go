package maths

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

func integral(f func(float64) float64, from, to float64) (sum float64) {
	nodes, weights := numeric.Gauss(200)
	for i, x := range nodes {
		sum += (to - from) * weights[i] * f(from+x*(to-from))
	}
	return sum
}

func TestEntryCostsMatchQuadrature(t *testing.T) {
	for _, c := range []Pair{{-100, 1000}, {5, 100}, {24.9, 1}, {25.1, 1}, {60, 1}} {
		kernel := func(d float64) float64 { return math.Exp(-c[0]*d - c[1]*d*d/2) }
		weighted := func(d float64) float64 { return d * kernel(d) }
		total, law := integral(kernel, 0, 1.5), NewTruncatedNormal(c[0], c[1])
		check.Absolute(t, "mean", law.Mean(), integral(weighted, 0, 1.5)/total, 1e-9)
		for _, d := range []float64{0.001, 0.05, 0.2} {
			chance, density := law.Below(d)
			check.Absolute(t, "chance", chance, integral(kernel, 0, d)/total, 1e-10)
			check.Absolute(t, "density", density, kernel(d)/total, 1e-8)
			check.Absolute(t, "spent", law.Spent(d), integral(weighted, 0, d)/total, 1e-9)
		}
	}
}

func TestImpliedCostsMakeTheirBidsBest(t *testing.T) {
	law, preference := bidLaw{entrants: Counts{2, 3}, mean: Pair{0.1, 0.02}, spread: Pair{0.16, 0.12}, lowest: -6},
		Pair{0.1, 0}
	for k := range 2 {
		for _, z := range []float64{-0.8, 0, 1.5} {
			cost, slope := law.impliedCost(k, z, preference)
			best, _ := numeric.Maximum(func(bid float64) float64 {
				profit := bid - cost
				for r, rivals := range law.entrants {
					beaten := upperTail((math.Log(bid/(1+preference[k])*(1+preference[r])) - law.mean[r]) / law.spread[r])
					profit *= math.Pow(beaten, float64(rivals)-numeric.Indicator(r == k))
				}
				return profit
			}, cost, 1.8, 60)
			check.Absolute(t, "best bid", best, math.Exp(law.mean[k]+z*law.spread[k]), 1e-6)
			higher, _ := law.impliedCost(k, z+1e-7, preference)
			check.Absolute(t, "slope", slope, (higher-cost)/1e-7, 1e-5)
		}
	}
}

func TestPooledDistributionHasThePoolsQuantiles(t *testing.T) {
	d, theta := logNormalWorld()
	for _, d.Trim = range []float64{0.05, 0.025, 0.005} {
		c := must(d.economy(theta)).Classes[1]
		for k, p := range c.Pools {
			for _, z := range []float64{-1.5, -0.5, 0.5, 1.5} {
				cost, _ := p.quantile(z)
				check.Absolute(t, "survival", dist.Survival(c.Cost[k], cost),
					dist.NormalMass(z, p.to)/dist.NormalMass(p.from, p.to), 1e-3)
			}
			if below, _ := p.Cut(); d.Trim == 0.005 {
				low, _ := c.Cost[k].Support()
				if check.Absolute(t, "lowest cost", low, 0, 1e-9); below <= d.Trim {
					t.Errorf("the cut stayed at %g", below)
				}
			}
		}
	}
}

func TestExpectationsMatchEnumeration(t *testing.T) {
	const logFactor = 0.3
	for _, potential := range []Counts{{0, 3}, {1, 1}, {6, 4}} {
		p := Pair{0.3 * numeric.Indicator(potential[0] > 0), 0.6}
		var got, want Expectation
		anyBid := got.add(1, logFactor, potential, p)
		(&Game{Potential: potential}).EachTurnout(p, func(n Counts, chance float64) {
			anyBid -= chance * numeric.Indicator(n != Counts{})
			contested := chance * numeric.Indicator(n[0]+n[1] > 1)
			for k := range n {
				for i := range HighestPower {
					want.Entrants[k][i] += chance * math.Pow(float64(n[k]), float64(i+1))
					want.factor[k][i] += contested * float64(n[k]) * math.Pow(logFactor, float64(i+1))
				}
				for l := range n {
					want.crossed[k][l] += contested * float64(n[k]*n[l]) * logFactor
				}
			}
		})
		check.Absolute(t, "error in the chance of a bid", anyBid, 0, 1e-14)
		if fmt.Sprintf("%.9f", got) != fmt.Sprintf("%.9f", want) {
			t.Errorf("%v: got %v, want %v", potential, got, want)
		}
	}
}

func TestSecondPriceProfitsOfUniformBidders(t *testing.T) {
	unit := dist.Uniform{Interval: dist.Interval{High: 1}}
	profits := (&Bidding{Cost: [2]dist.Distribution{unit, unit}}).secondPriceProfits(Counts{4, 9})
	for i, got := range profits.Cells {
		for k, own := range profits.Entrants(i) {
			if n := float64(own + profits.Entrants(i)[1-k]); own > 0 && n > 1 {
				check.Absolute(t, "profit", got[k], 1/(n*(n+1)), 1e-12)
			}
		}
	}
}

func TestInterpolatedAuctionsMatchSolvedOnes(t *testing.T) {
	d, theta := logNormalWorld()
	b := must(d.economy(theta)).Classes[0].Bidding
	for _, b.Preference = range []Pair{{0.05, 0}, {0, 0.5}} {
		awards := must((&tabulator{certify: true}).awards(t.Context(), &b, Counts{22, 33}))
		for _, n := range []Counts{{6, 0}, {1, 6}, {6, 8}, {12, 2}, {19, 28}} {
			solution, _, err := auctionspec.Solve(b.Game(n))
			if err != nil {
				t.Fatal(err)
			}
			got, want := awards.At(n), ExpectedAward(solution)
			check.Absolute(t, fmt.Sprint("payment of ", n), got.Payment, want.Payment, 5e-4)
			check.Absolute(t, fmt.Sprint("wins of ", n), got.Wins[0], want.Wins[0], 1e-3)
			check.Absolute(t, fmt.Sprint("profit of ", n), got.Profit[1], want.Profit[1], 5e-4)
		}
	}
}

// playRule plays a rule in the first auction of a design, firm by firm, and returns each outcome's draws.
func playRule(t *testing.T, w *World, r Rule, rounds int) Matrix {
	d, draws := w.D, NewMatrix(OutcomesOfRule, rounds)
	m := &d.Markets[d.Auctions[0].Market]
	b := Bidding{Cost: w.Classes[m.Class].Cost, Preference: r.Preference}
	if err := w.Tabulate(t.Context(), r.Preference); err != nil {
		t.Fatal(err)
	}
	rng, observed := newTestRandom(), w.Open(m, w.Profits)
	w.Game.Subsidy = r.Subsidy
	for round := range rounds {
		size := observed * math.Exp(w.sigmaU*rng.NormFloat64())
		w.Resize(m, size)
		p, _, _ := w.Game.Play()
		thresholds, _ := w.Game.Thresholds(p)
		var n Counts
		for k, law := range w.entryCosts {
			for range m.Potential[k] {
				cost := -1.0
				for cost < 0 {
					cost = law.sigma * (rng.NormFloat64() - law.zero)
				}
				if cost < thresholds[k] {
					n[k]++
					draws[OutEntrants+k][round]++
					draws[OutEntryCosts][round] += cost
					draws[OutSubsidy][round] += r.Subsidy[k]
					draws[OutProfit+k][round] += r.Subsidy[k] - cost
				}
			}
		}
		winner, price, cost, lowest := -1, w.Fallback, 0.0, math.Inf(1)
		for k := range n {
			for range n[k] {
				own, bid := dist.Quantile(b.Cost[k], rng.Float64()), d.LonePrice
				if n[0]+n[1] > 1 {
					bid, _ = w.tabulators[m.Class].last[n].Bid(k, own)
				}
				if lowest = min(lowest, own); winner < 0 || bid/(1+r.Preference[k]) < price/(1+r.Preference[winner]) {
					winner, price, cost = k, bid, own
				}
			}
		}
		if draws[OutPayment][round], draws[OutAwarded][round] = size*price+draws[OutSubsidy][round],
			numeric.Indicator(winner >= 0); winner >= 0 {
			draws[OutWinShare+winner][round], draws[OutLoss][round] = 1, size*(cost-lowest)
			draws[OutProfit+winner][round] += size * (price - cost)
		}
		draws[OutSpending][round] = d.Auctions[0].Scale * draws[OutPayment][round]
	}
	return draws
}

func TestPolicyOutcomesMatchPlay(t *testing.T) {
	d, theta := logNormalWorld()
	d.Auctions, d.Markets[0].Potential = []Auction{{Scale: 5000}}, Counts{2, 3}
	changed := Rule{Preference: Pair{0.2, 0}, Subsidy: Pair{-0.04, 0.02}}
	in := &PolicyInput{Design: d, Draws: Matrix{theta}, Projects: []int{0}, Fallback: 1.7,
		Rules: []Rule{{Preference: d.Preference}, changed}}
	out := evaluateRules(t, in, 0)
	before, after := out[0], slices.Clone(out[1])
	if !slices.Equal(before[:OutFixed], before[OutFixed:OutSeveral]) {
		t.Errorf("fixed and endogenous participation differ in the status quo: %v", before)
	}
	for k := range 2 {
		check.Absolute(t, "fixed entrants", after[OutFixed+OutEntrants+k], before[OutEntrants+k], 0)
		after[OutWinShare+k] *= after[OutAwarded]
	}
	for outcome, draws := range playRule(t, must(in.NewWorld(t.Context(), 0)), changed, 40_000) {
		mean, se := meanAndError(draws)
		check.Absolute(t, d.OutcomeNames()[outcome], after[outcome], mean, 4*se)
	}
}

func TestWhiteningFindsDependentVariables(t *testing.T) {
	rows := Matrix{{1, 2, 0, 5}, {0, 1, -1, 2}, {3, 1, 5, 9}, {2, 2, 2, 1},
		{4, 0, 8, 3}} // the third is twice the first less the second
	covariance := rows.scatter(nil)
	white, tied := covariance.whiten(covariance.diagonal())
	if len(white) != 3 || !slices.Equal(tied, []bool{true, true, true, false}) {
		t.Fatalf("rank %d, tied %v", len(white), tied)
	}
	for i := range white {
		for j, product := range white.times(covariance.times(white[i])) {
			check.Absolute(t, "covariance", product, numeric.Indicator(i == j), 1e-12)
		}
	}
}
