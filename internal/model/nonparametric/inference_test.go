package nonparametric

import (
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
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

func TestTruthMatchesQuadrature(t *testing.T) {
	const types = `
[[type]]
name = "a"
bidders = 2
cost = { family = "beta", alpha = 1, beta = 3, uniform_weight = 0.5, low = 1, high = 2 }
[[type]]
name = "b"
bidders = 2
cost = { family = "beta", alpha = 3, beta = 2, uniform_weight = 0.5, low = 1, high = 2 }`
	cost, rent, payment := asymmetric(t, 1.7).truth()
	for spec, want := range map[string]map[string]float64{
		"reserve = 1.7" + types: {"cost_mean": cost, "rent_mean": rent, "payment": payment},
		// Three bidders with uniform values each bid two thirds of theirs.
		"highest_wins = true\n[[type]]\nbidders = 3\ncost = { family = 'uniform', low = 0, high = 1 }": {
			"value_mean": 0.5, "rent_mean": 0.25, "payment": 0.5, "markup_median": 0.5,
		},
	} {
		file, err := settings.Parse("spec.toml", []byte(spec))
		if err != nil {
			t.Fatal(err)
		}
		known, err := truth(file, &study{Method: method{HighestWins: file.Has("highest_wins")}})
		if err != nil {
			t.Fatal(err)
		}
		for name, value := range want {
			requireNear(t, name, known[slices.IndexFunc(known, func(k model.Known) bool { return k.Name == name })].Value, value, 1e-3)
		}
	}
}

func TestMonotonicityIsSeldomRejectedInEquilibrium(t *testing.T) {
	var rejected average
	for _, w := range []world{asymmetric(t, 0), asymmetric(t, 1.7)} {
		for seed := range uint64(10) {
			data, _ := w.draw(400, seed)
			rejected.add(1, numeric.Indicator(monotonicity(bootstrapOf(t, data, lay(t, data, nil), 60, seed)) < 0.05))
		}
	}
	requireNear(t, "the test's size", rejected.mean(), 0, 0.15)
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
				shares[i].add(1, numeric.Indicator(p < 0.2))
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
