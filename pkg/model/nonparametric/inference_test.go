package nonparametric

import (
	"flag"
	"math"
	"testing"

	"github.com/lowbid-project/lowbid/internal/bids"
	"github.com/lowbid-project/lowbid/internal/codec"
	"github.com/lowbid-project/lowbid/internal/tasktest"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// bootstrapOf runs the fit's own job. The first statistics are cost_mean, markup_median and rent_mean.
func bootstrapOf(t testing.TB, data *bids.Dataset, l *layout, replicates int, seed uint64) (result *bootstrap.Result, firstProbe, probes int) {
	t.Helper()
	c, e := l.addCurves()
	firstProbe = len(e.scalars()) + len(l.types)*densityPoints
	plan, encoded := bootstrap.Plan{
		Design: bootstrap.Design{Units: l.units}, Seed: seed, Replicates: replicates, Statistics: firstProbe + len(c.probes)*probePoints,
	}.Grid(codec.Encode(newInput(data, l.method)))
	host := &tasktest.Host{}
	if err := host.RunJob(t.Context(), string(statisticsJob), plan.Encode(), encoded); err != nil {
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

var studies = flag.Int("studies", 30, "data sets in each case of the coverage study")

func TestCoverage(t *testing.T) {
	for name, w := range map[string]world{"no reserve": asymmetric(t, 0), "reserve": asymmetric(t, 1.7)} {
		cost, rent, _ := w.truth()
		var covered [2]average
		var rejected, bias average
		for seed := range uint64(*studies) {
			data, _ := w.draw(400, seed)
			result, firstProbe, probes := bootstrapOf(t, data, lay(t, data, nil), 200, seed)
			for i, truth := range []float64{cost, rent} {
				s := result.Summary(2 * i)
				covered[i].add(1, indicator(s.Lower <= truth && truth <= s.Upper))
			}
			bias.add(1, result.Estimate(2)/rent-1)
			rejected.add(1, indicator(monotonicity(result, firstProbe, probes) < 0.05))
		}
		t.Logf("%s: coverage %.3f for mean cost and %.3f for mean rent, whose bias is %+.1f%%; monotonicity rejected in %.3f",
			name, covered[0].mean(), covered[1].mean(), 100*bias.mean(), rejected.mean())
		// The target is 92% to 98%, give or take the study's own error.
		slack := 2 * math.Sqrt(0.92*0.08/float64(*studies))
		requireNear(t, name+": the coverage of mean cost", covered[0].mean(), 0.95, 0.03+slack)
		requireNear(t, name+": the coverage of mean rent", covered[1].mean(), 0.95, 0.03+slack)
		requireNear(t, name+": the size of the monotonicity test", rejected.mean(), 0, 0.05+slack)
	}
}

func TestMonotonicityIsRejectedForBidsWithAHole(t *testing.T) {
	data, _ := solve(t, equilibrium.Game{Types: []equilibrium.Type{{Bidders: 2, Cost: uniform(1, 2)}}}).draw(1500, 1)
	for _, a := range data.Auctions {
		for i, b := range a.Bids {
			a.Bids[i].Amount += 3 * min(max(0, b.Amount-1.65), 0.1) // a quarter of the density, for a while
		}
	}
	if p := monotonicity(bootstrapOf(t, data, lay(t, data, nil), 200, 1)); p > 0.01 {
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
				shares[i].add(1, indicator(p < 0.2))
			}
		}
		return shares
	}
	size, power := rejections(alike, 300), rejections(asymmetric(t, 0), 10)
	for i := range size {
		requireNear(t, "a test's size", size[i].mean(), 0.2, 0.07)
		requireNear(t, "a test's power", power[i].mean(), 1, 0)
	}
}
