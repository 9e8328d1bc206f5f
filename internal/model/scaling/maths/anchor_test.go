package maths

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

// TestLadderMatchesTheSolver sets the closed form against the differential equation.
func TestLadderMatchesTheSolver(t *testing.T) {
	const sigma, top = 0.15, 1.5
	m := new(scoreModel)
	m.fitSpreads(top, new(design))
	costs := dist.NewLogNormal(0, sigma, dist.Interval{Low: math.Exp(-typeReach * sigma), High: math.Exp(top * sigma)})
	for _, stake := range []float64{0, 30} {
		for _, bidders := range []int{2, 6} {
			l := m.solve(&contest{bids: make([]int, bidders), stake: stake, logSpread: math.Log(sigma)})
			types := newMesh(population{costs, Attitude{Aversion: stake}}, fineCells)
			s := must(scalingContract([]Line{{Value: 1, Ratio: 1}}).equilibrium(types, bidders, 0))
			for i := 4; i < 40; i += 5 {
				cost := math.Exp(sigma * m.nodes[i])
				check.Relative(t, "the profit", math.Exp(l.logScores[i])-cost, s.scoreAt(cost)-cost, 0.01)
			}
		}
	}
}

// TestScoresAnchorCosts hides the final quantities, and gives every estimate an error that bidders see through.
func TestScoresAnchorCosts(t *testing.T) {
	for _, aversion := range []float64{1e-9, 4e-5} {
		g, r := bridges(), rand.New(rand.NewPCG(1, 1))
		g.Bidders, g.EntryCost, g.RiskAversion, g.RiskAversionSlope = 3, nil, aversion, 0
		g.Projects.Items, g.Projects.Mean, g.Projects.LogSD = 12, []float64{1, 0, 0}, []float64{math.Log(0.25), 0, 0}
		g.Projects.Value = 5e4
		g.SetEfficiency(g.population.efficiency)
		data := simulatedTabs(g, 600, 1)
		var profits []float64
		for n := range data.Projects {
			p, miss := &data.Projects[n], math.Exp(0.15*r.NormFloat64())
			profits = append(profits, 1-p.Bids[0].Features[0]*p.Value()/p.Bids[0].Total)
			for i := range p.Items {
				item := &p.Items[i]
				item.Value, item.Final, item.Ratio, item.Deviation = item.Value*miss, math.NaN(), math.NaN(), math.NaN()
			}
		}
		o := Options{FirmBids: 50, Deviation: 0.25, Ceiling: 1.25, Anchor: true, Draws: 10, Aversion: aversion * numeric.Indicator(aversion > 1e-6)}
		e := must(newEstimate(t.Context(), &Problem{Tabs: data, Options: o}))
		var found []float64
		for _, c := range e.Costs {
			if c.Bid == 0 {
				found = append(found, 1-c.Efficiency*c.Cost/c.Score)
			}
		}
		// Its standard error is 4% of it. Taking the estimate's error for private would make it half as large again.
		check.Relative(t, "the winners' mean markup", sample.Mean(found), sample.Mean(profits), 0.12)
		check.Absolute(t, "the deviation between auctions", e.Anchoring.Between, 0.15, 0.02)
		gaps := mapped(e.Payments, func(p Payment) float64 { return p.Modelled - p.Actual })
		check.Absolute(t, "the modelled less the actual payment", sample.Mean(gaps), 0, 0.01)
	}
}

func TestOutsidersLeaveTheEntrantsAsFitted(t *testing.T) {
	p, threshold := (&auctionTypes{Mean: 0.05, SD: 0.02, Entry: 0.3, Top: new(2.0)}).potential()
	mean, deviation := dist.Moments(p.below(threshold).efficiency)
	check.Relative(t, "the share that enters", 1-dist.Survival(p.efficiency, threshold), 0.3, 1e-9)
	check.Relative(t, "the entrants' mean", mean, math.Exp(0.05), 1e-3)
	check.Relative(t, "their deviation", deviation, 0.02*mean, 0.02)
}

// TestCapsAreBounds fits bids that often sit on a cap, with the caps and as if there were none.
func TestCapsAreBounds(t *testing.T) {
	g, r := bridges(), rand.New(rand.NewPCG(2, 2))
	data := simulatedTabs(g, 40, 2)
	for _, p := range data.Projects {
		for i := 0; i < len(p.Items); i += 2 {
			p.Items[i].Cap = 1.2 * p.Items[i].Value
		}
		for _, b := range p.Bids {
			lines := mapped(p.Items, func(i Item) Line {
				i.Value *= 1 + 0.1*r.NormFloat64()
				return i.Line
			})
			c := scalingContract(lines)
			c.absolute(1.15*p.Value(), 1, 6e-5)
			copy(b.Amounts, c.bids)
		}
	}
	fit := func(likelihood bool) (efficiency, aversion float64) {
		m := must((&Options{FirmBids: 1000, Likelihood: likelihood, Robust: true}).fitUnitBids(t.Context(), data, assumedBeliefs(data, 1, 0)))
		efficiency, _ = m.mean(0, m.coefficients, m.moments)
		tolerance, _ := m.mean(1, m.coefficients, m.moments)
		return efficiency, 1 / (tolerance * m.Unit)
	}
	for _, likelihood := range []bool{true, false} {
		efficiency, aversion := fit(likelihood)
		check.Absolute(t, "efficiency", efficiency, 1, 0.01)
		check.Relative(t, "γ", aversion, 6e-5, 0.02)
	}
	items, _ := data.items()
	for _, i := range items {
		i.Cap = 0
	}
	if _, aversion := fit(true); math.Abs(aversion/6e-5-1) < 0.05 {
		t.Errorf("γ is %v without the caps too, so this test shows nothing", aversion)
	}
}
