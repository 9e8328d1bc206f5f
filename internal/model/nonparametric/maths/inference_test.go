package maths

import (
	"math"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// bootstrapOf runs the fit's own job. The first statistics are cost_mean, markup_median and rent_mean.
func bootstrapOf(t testing.TB, data *bids.Dataset, l *layout, replicates int, seed uint64) (result *bootstrap.Result, firstProbe, probes int) {
	t.Helper()
	c, e := l.addCurves()
	firstProbe = len(e.scalars()) + len(l.types)*DensityPoints
	plan, encoded := bootstrap.Plan{
		Design: bootstrap.Design{Units: l.units}, Seed: seed, Replicates: replicates, Statistics: firstProbe + len(c.probes)*ProbePoints + len(l.fit.Factor),
	}.Grid(codec.Encode(NewInput(data, l.Method)))
	host := &tasktest.Host{}
	if err := host.RunJob(t.Context(), string(StatisticsJob), plan.Encode(), encoded); err != nil {
		t.Fatal(err)
	}
	cells, err := grid.Read(host.Snapshot)
	if err == nil {
		result, err = bootstrap.Read(cells)
	}
	if err != nil || result.Failed > 0 {
		t.Fatalf("%+v: %v", result, err)
	}
	return result, firstProbe, len(c.probes)
}

func TestMonotonicityIsSeldomRejectedInEquilibrium(t *testing.T) {
	var rejected average
	for _, w := range []world{asymmetric(t, 0), asymmetric(t, 1.7)} {
		for seed := range uint64(10) {
			data, _ := w.draw(400, seed)
			rejected.add(1, numeric.Indicator(Monotonicity(bootstrapOf(t, data, lay(t, data, nil), 60, seed)) < 0.05))
		}
	}
	check.Absolute(t, "the test's size", rejected.mean(), 0, 0.15)
}

func TestMonotonicityIsRejectedForBidsWithAHole(t *testing.T) {
	data, _ := solve(t, equilibrium.Game{Types: []equilibrium.Type{{Bidders: 2, Cost: uniform(1, 2)}}}).draw(1500, 1)
	for _, a := range data.Auctions {
		for i, b := range a.Bids {
			a.Bids[i].Amount += 3 * min(max(0, b.Amount-1.65), 0.1) // a quarter of the density, for a while
		}
	}
	if p := Monotonicity(bootstrapOf(t, data, lay(t, data, nil), 200, 1)); p > 0.01 {
		t.Errorf("p is %v", p)
	}
}

func TestAsymmetryTestsHaveSizeAndPower(t *testing.T) {
	alike := solve(t, equilibrium.Game{Types: []equilibrium.Type{{Bidders: 2, Cost: uniform(1, 2)}, {Bidders: 3, Cost: uniform(1, 2)}}})
	rejections := func(w world, studies int) (shares [3]average) {
		for seed := range uint64(studies) {
			data, _ := w.draw(150, seed)
			withIndex(data, bids.ScalesCosts, math.Exp)
			e := estimateFrom(t, data, nil)
			_, _, wins := e.winTest(0)
			_, chow := e.chowTest(data, 0, 1)
			_, dominance := e.dominanceTest(0, 1)
			for i, p := range []float64{wins, chow, dominance} {
				shares[i].add(1, numeric.Indicator(p < 0.2))
			}
		}
		return shares
	}
	size, power := rejections(alike, 300), rejections(asymmetric(t, 0), 10)
	for i := range size {
		check.Absolute(t, "a test's size", size[i].mean(), 0.2, 0.07)
		check.Absolute(t, "a test's power", power[i].mean(), 1, 0)
	}
}
