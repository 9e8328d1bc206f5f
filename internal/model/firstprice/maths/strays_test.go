package maths

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

func TestOneOddBidIsAStrayAndAWrongEstimateAnOutlier(t *testing.T) {
	p, x := testPosterior(t, 10, func(s *Design, d *bids.Dataset) {
		forRealBids(s, d)
		d.Auctions[3].Bids[0].Amount *= 100
		d.Auctions[7].Estimate /= 30
	})
	places := NewReviewLayout(p.Design)
	out := make([]float64, places.Size())
	if err := p.evaluator().review(p.prepare(p.Groups(), x), x, rand.New(rand.NewPCG(1, 1)), places, out); err != nil {
		t.Fatal(err)
	}
	check.Absolute(t, "the slip's auction follows the model", out[places.Follows(3)], 1, 0.01)
	check.Absolute(t, "the slip strays", out[places.Stray(3, 0)], 1, 0.01)
	check.Absolute(t, "its rival strays", out[places.Stray(3, 1)], 0, 0.3)
	check.Absolute(t, "the wrong estimate's auction follows the model", out[places.Follows(7)], 0, 0.05)
	if bid, cost := p.Auctions[3].Bids[1], out[places.Cost(3, 1)]; !(cost > bid/2 && cost < bid) {
		t.Errorf("the slip's rival bid %.3f at a cost of %.3f", bid, cost)
	}
}

// A bid that passes the lowest equilibrium bid must meet a slope and no step, even with no common factor.
func TestTheDensityOfOneBidIsContinuousAndHasUnitMass(t *testing.T) {
	for _, scale := range []bids.Scale{bids.EstimateScale, bids.ReserveScale} {
		p, x := testPosterior(t, 5, func(s *Design, d *bids.Dataset) {
			variants["real, no factor"](s, d)
			d.Scale = scale
		})
		e, a := p.evaluator(), p.Auctions[1]
		if !e.moveTo(x) || !e.field(a.Lineup, a.shape()) || e.solve(nil) != nil {
			t.Fatal("not solved")
		}
		const step = 2e-4
		u, top := p.LawOf(x, &a), map[bool]float64{true: 0, false: 6}[p.Capped]
		var mass, last, jump float64
		for log := step/2 - 6; log < top; log += step {
			a.Bids = []float64{math.Exp(log)}
			density := math.Exp(e.density(&a, &u, &plan{logs: []float64{log}}) + log)
			mass, last, jump = mass+density*step, density, max(jump, math.Abs(density-last))
		}
		// Under a cap, a ramp's outer half lies above the reserve.
		check.Absolute(t, string(scale)+": mass", mass, 1, 1e-3)
		check.Absolute(t, string(scale)+": largest jump", jump, 0, 0.1)
	}
}
