package maths

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

func TestUnbalancedRule(t *testing.T) {
	p := Project{Items: slices.Repeat([]Item{{Line: Line{Value: 100}}}, 4)}
	usual := []float64{100, 100, 50, 100}
	for _, amounts := range [][]float64{{130, 10, 90, 120}, usual, usual, usual, usual, {900, 0, 0, 0}} {
		p.Bids = append(p.Bids, Bid{Amounts: amounts})
	}
	if over, under, worst := p.unbalance(0); over != 1 || under != 1 || worst != 1 {
		t.Errorf("%d over, %d under, the worst %d", over, under, worst)
	}
}

// TestReviewAgainstSimulation has a winner who moves 400 from the second item to the first.
func TestReviewAgainstSimulation(t *testing.T) {
	p := Project{Bids: []Bid{
		{Total: 2000, Amounts: []float64{900, 100, 1000}},
		{Total: 2100, Amounts: []float64{525, 525, 1050}},
		{Total: 3000, Amounts: []float64{750, 750, 1500}},
	}}
	for i, value := range []float64{400, 400, 800} {
		p.Items = append(p.Items, Item{Line: Line{Value: value, Final: []float64{1.5, 1, 1}[i]}})
	}
	beliefs := []belief{{1.1, 0.3}, {1, 0.1}, {1, 0}}
	reviews := reviewBids(&Tabs{Projects: []Project{p}}, beliefs)
	winner, r := reviews[0], rand.New(rand.NewPCG(1, 1))
	var losses, savings, upsets []float64
	for range 100_000 {
		first, second := 1.1+0.3*r.NormFloat64(), 1+0.1*r.NormFloat64()
		saving := 375*first - 425*second - 50
		losses, savings, upsets = append(losses, 400*(first-second)), append(savings, max(saving, 0)), append(upsets, numeric.Indicator(saving > 0))
	}
	if winner.Bid != 0 || winner.Upset.Rival != 1 || winner.Items[0].Item != 0 || winner.Upset.Item != 0 {
		t.Fatalf("the first review is %+v, with the upset %+v", winner, winner.Upset)
	}
	check.Relative(t, "the money at risk", winner.AtRisk, sample.Quantile(sample.Sorted(losses), 0.95), 0.015)
	check.Relative(t, "its parts", winner.Items[0].AtRisk+winner.Items[1].AtRisk, winner.AtRisk, 1e-12)
	check.Relative(t, "the expected loss", winner.Expected, 40, 1e-12)
	check.Relative(t, "the actual loss", winner.Actual, 200, 1e-12)
	check.Relative(t, "the chance of an upset", winner.Upset.Chance, sample.Mean(upsets), 0.02)
	check.Relative(t, "the expected saving", winner.Upset.Regret, sample.Mean(savings), 0.03)
	check.Relative(t, "the deciding ratio", winner.Upset.Ratio, 475./375, 1e-12)
	check.Relative(t, "the actual saving", winner.Upset.Saving, 375*1.5-475, 1e-12)
	check.Absolute(t, "a balanced bid's money at risk", reviews[1].AtRisk, 0, 1e-9)
}
