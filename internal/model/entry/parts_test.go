package entry

import (
"github.com/lowbid-project/lowbid/internal/testkit/check"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

func integral(f func(float64) float64, from, to float64) (sum float64) {
	nodes, weights := numeric.Gauss(200)
	for i, x := range nodes {
		sum += (to - from) * weights[i] * f(from+x*(to-from))
	}
	return sum
}

func TestEntryCostsMatchQuadrature(t *testing.T) {
	for _, c := range []pair{{-100, 1000}, {5, 100}, {24.9, 1}, {25.1, 1}, {60, 1}} {
		kernel := func(d float64) float64 { return math.Exp(-c[0]*d - c[1]*d*d/2) }
		weighted := func(d float64) float64 { return d * kernel(d) }
		total, law := integral(kernel, 0, 1.5), newTruncatedNormal(c[0], c[1])
		check.Absolute(t, "mean", law.mean(), integral(weighted, 0, 1.5)/total, 1e-9)
		for _, d := range []float64{0.001, 0.05, 0.2} {
			chance, density := law.below(d)
			check.Absolute(t, "chance", chance, integral(kernel, 0, d)/total, 1e-10)
			check.Absolute(t, "density", density, kernel(d)/total, 1e-8)
			check.Absolute(t, "spent", law.spent(d), integral(weighted, 0, d)/total, 1e-9)
		}
	}
}

func TestImpliedCostsMakeTheirBidsBest(t *testing.T) {
	law, preference := bidLaw{entrants: counts{2, 3}, mean: pair{0.1, 0.02}, spread: pair{0.16, 0.12}, lowest: -6}, pair{0.1, 0}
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
		c := must(d.economy(theta)).classes[1]
		for k, p := range c.pools {
			for _, z := range []float64{-1.5, -0.5, 0.5, 1.5} {
				cost, _ := p.quantile(z)
				check.Absolute(t, "survival", dist.Survival(c.cost[k], cost), dist.NormalMass(z, p.to)/dist.NormalMass(p.from, p.to), 1e-3)
			}
			if below, _ := p.cut(); d.Trim == 0.005 {
				low, _ := c.cost[k].Support()
				if check.Absolute(t, "lowest cost", low, 0, 1e-9); below <= d.Trim {
					t.Errorf("the cut stayed at %g", below)
				}
			}
		}
	}
}

func TestExpectationsMatchEnumeration(t *testing.T) {
	const logFactor = 0.3
	for _, potential := range []counts{{0, 3}, {1, 1}, {6, 4}} {
		p := pair{0.3 * numeric.Indicator(potential[0] > 0), 0.6}
		var got, want expectation
		anyBid := got.add(1, logFactor, potential, p)
		(&game{potential: potential}).eachTurnout(p, func(n counts, chance float64) {
			anyBid -= chance * numeric.Indicator(n != counts{})
			contested := chance * numeric.Indicator(n[0]+n[1] > 1)
			for k := range n {
				for i := range highestPower {
					want.entrants[k][i] += chance * math.Pow(float64(n[k]), float64(i+1))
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
	profits := (&bidding{cost: [2]dist.Distribution{unit, unit}}).secondPriceProfits(counts{4, 9})
	for i, got := range profits.cells {
		for k, own := range profits.entrants(i) {
			if n := float64(own + profits.entrants(i)[1-k]); own > 0 && n > 1 {
				check.Absolute(t, "profit", got[k], 1/(n*(n+1)), 1e-12)
			}
		}
	}
}

func TestInterpolatedAuctionsMatchSolvedOnes(t *testing.T) {
	d, theta := logNormalWorld()
	b := must(d.economy(theta)).classes[0].bidding
	for _, b.preference = range []pair{{0.05, 0}, {0, 0.5}} {
		awards := must((&tabulator{certify: true}).awards(t.Context(), &b, counts{22, 33}))
		for _, n := range []counts{{6, 0}, {1, 6}, {6, 8}, {12, 2}, {19, 28}} {
			solution, _, err := auctionspec.Solve(b.game(n))
			if err != nil {
				t.Fatal(err)
			}
			got, want := awards.at(n), expectedAward(solution)
			check.Absolute(t, fmt.Sprint("payment of ", n), got.payment, want.payment, 5e-4)
			check.Absolute(t, fmt.Sprint("wins of ", n), got.wins[0], want.wins[0], 1e-3)
			check.Absolute(t, fmt.Sprint("profit of ", n), got.profit[1], want.profit[1], 5e-4)
		}
	}
}

func evaluateRules(t testing.TB, in *policyInput, draw int) (outcomes matrix) {
	t.Helper()
	cells := make([]grid.Cell, len(in.Rules))
	outcomes = newMatrix(len(cells), cellSize)
	for i := range cells {
		cells[i].Outcomes = outcomes[i]
	}
	if err := in.fill(t.Context(), draw, 0, cells); err != nil {
		t.Fatal(err)
	}
	for _, cell := range cells {
		if cell.Err != nil {
			t.Fatal(cell.Err)
		}
	}
	return outcomes
}

// playRule plays a rule in the first auction of a design, firm by firm, and returns each outcome's draws.
func playRule(t *testing.T, w *world, r rule, rounds int) matrix {
	d, draws := w.d, newMatrix(outcomesOfRule, rounds)
	m := &d.Markets[d.Auctions[0].Market]
	b := bidding{cost: w.classes[m.Class].cost, preference: r.Preference}
	if err := w.tabulate(t.Context(), r.Preference); err != nil {
		t.Fatal(err)
	}
	rng, observed := newTestRandom(), w.open(m, w.profits)
	w.game.subsidy = r.Subsidy
	for round := range rounds {
		size := observed * math.Exp(w.sigmaU*rng.NormFloat64())
		w.resize(m, size)
		p, _, _ := w.game.play()
		thresholds, _ := w.game.thresholds(p)
		var n counts
		for k, law := range w.entryCosts {
			for range m.Potential[k] {
				cost := -1.0
				for cost < 0 {
					cost = law.sigma * (rng.NormFloat64() - law.zero)
				}
				if cost < thresholds[k] {
					n[k]++
					draws[outEntrants+k][round]++
					draws[outEntryCosts][round] += cost
					draws[outSubsidy][round] += r.Subsidy[k]
					draws[outProfit+k][round] += r.Subsidy[k] - cost
				}
			}
		}
		winner, price, cost, lowest := -1, w.fallback, 0.0, math.Inf(1)
		for k := range n {
			for range n[k] {
				own, bid := dist.Quantile(b.cost[k], rng.Float64()), d.LonePrice
				if n[0]+n[1] > 1 {
					bid, _ = w.tabulators[m.Class].last[n].Bid(k, own)
				}
				if lowest = min(lowest, own); winner < 0 || bid/(1+r.Preference[k]) < price/(1+r.Preference[winner]) {
					winner, price, cost = k, bid, own
				}
			}
		}
		if draws[outPayment][round], draws[outAwarded][round] = size*price+draws[outSubsidy][round], numeric.Indicator(winner >= 0); winner >= 0 {
			draws[outWinShare+winner][round], draws[outLoss][round] = 1, size*(cost-lowest)
			draws[outProfit+winner][round] += size * (price - cost)
		}
		draws[outSpending][round] = d.Auctions[0].Scale * draws[outPayment][round]
	}
	return draws
}

func TestPolicyOutcomesMatchPlay(t *testing.T) {
	d, theta := logNormalWorld()
	d.Auctions, d.Markets[0].Potential = []auction{{Scale: 5000}}, counts{2, 3}
	changed := rule{Preference: pair{0.2, 0}, Subsidy: pair{-0.04, 0.02}}
	in := &policyInput{Design: d, Draws: matrix{theta}, Projects: []int{0}, Fallback: 1.7, Rules: []rule{{Preference: d.Preference}, changed}}
	out := evaluateRules(t, in, 0)
	before, after := out[0], slices.Clone(out[1])
	if !slices.Equal(before[:outFixed], before[outFixed:outSeveral]) {
		t.Errorf("fixed and endogenous participation differ in the status quo: %v", before)
	}
	for k := range 2 {
		check.Absolute(t, "fixed entrants", after[outFixed+outEntrants+k], before[outEntrants+k], 0)
		after[outWinShare+k] *= after[outAwarded]
	}
	for outcome, draws := range playRule(t, must(in.newWorld(t.Context(), 0)), changed, 40_000) {
		mean, se := meanAndError(draws)
		check.Absolute(t, d.outcomeNames()[outcome], after[outcome], mean, 4*se)
	}
}

func TestWhiteningFindsDependentVariables(t *testing.T) {
	rows := matrix{{1, 2, 0, 5}, {0, 1, -1, 2}, {3, 1, 5, 9}, {2, 2, 2, 1}, {4, 0, 8, 3}} // the third is twice the first less the second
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
