package maths

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Two neutral uniform bidders bid (1 + c)/2, and the lower of their costs has the density 2(1 − c).
func TestMarkupsOfUniformBidders(t *testing.T) {
	game := equilibrium.Game{Types: []equilibrium.Type{{Bidders: 2, Cost: dist.Uniform{Interval: dist.Interval{High: 1}}}}}
	solution, err := (&equilibrium.Solver{Tolerance: 4e-4}).Solve(game)
	if err != nil {
		t.Fatal(err)
	}
	var tally MarkupTally
	tally.Add(solution, 3, 7)
	got, median := tally.Markups(), 1-math.Sqrt(0.5)
	check.Absolute(t, "median", got.Median, (1-median)/(1+median), 2e-3)
	check.Absolute(t, "mean", got.Mean, 8*math.Ln2-5, 1e-6)
	check.Absolute(t, "weighted", got.Weighted, 0.5, 1e-6)
}

// Replicas come from the tables of bid densities, and totals from the awards.
func TestTotalsMatchReplicasAndTheirParts(t *testing.T) {
	p, x := testPosterior(t, 10, variants["real, no strays"])
	const times = 4000
	var paid float64
	err := p.Replicate(x, times, rand.New(rand.NewPCG(1, 1)), func(auction int, bids []float64) {
		paid += p.Auctions[auction].Scale * slices.Min(bids) / times
	})
	if err != nil {
		t.Fatal(err)
	}
	input := RulesInput{
		Design: p.Design, Draws: [][]float64{x}, Auctions: everyAuction(p.Design), Unit: 1, Totals: true, EachAuction: true,
		Rules: []Rule{{}, {Reserves: []float64{0.7, 0.7}}}, Fallback: 1.3,
	}
	cells := []grid.Cell{{Outcomes: make([]float64, input.Outcomes())}, {Outcomes: make([]float64, input.Outcomes())}}
	if err := input.evaluator()(t.Context(), 0, 0, cells); err != nil {
		t.Fatal(err)
	}
	total := OutcomeCount(2)
	check.Relative(t, "total payment", cells[0].Outcomes[total], paid, 0.006)
	for _, cell := range cells {
		var sum, mean float64
		for i, payment := range cell.Outcomes[total+1:] {
			sum, mean = sum+payment, mean+payment/p.Auctions[i].Scale/10
		}
		check.Relative(t, "sum of the auctions", sum, cell.Outcomes[total], 1e-9)
		check.Relative(t, "their mean share", mean, cell.Outcomes[Payment]+1.3*(1-cell.Outcomes[Awarded]), 1e-9)
	}
}

func TestLatticeMatchesEachLaw(t *testing.T) {
	for _, variant := range []string{"real", "real, reserve"} {
		model, x := testPosterior(t, 30, variants[variant])
		p, m := NewPrimitives(model.Layout), model.markets(everyAuction(model.Design), 1)[0]
		if !p.moveTo(x) || !p.field(m.lineups[0], m.shape) {
			t.Fatal("no costs")
		}
		r := newRay([]float64{1, 1}, 1, rayNodes, p.costs)
		all, got, want := p.newLattice(&m, r), make([]float64, 2*len(r.nodes)), make([]float64, 2*len(r.nodes))
		var entering []float64
		for _, node := range r.nodes {
			entering = append(entering, 1-dist.Survival(&p.costs[0], node))
		}
		for n, c := range m.cases {
			u := p.LawOf(x, c.example)
			all.weigh(0.6, n, got)
			r.weigh(0.6, &u, want)
			check.Absolute(t, variant+": chance", numeric.Dot(entering, got), numeric.Dot(entering, want), 5e-4)
			check.Absolute(t, variant+": money", numeric.Dot(entering, got[len(r.nodes):]), numeric.Dot(entering, want[len(r.nodes):]), 5e-4)
		}
	}
}
