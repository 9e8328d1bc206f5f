package firstprice

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lowbid-project/lowbid/internal/bids"
	"github.com/lowbid-project/lowbid/internal/codec"
	"github.com/lowbid-project/lowbid/internal/dist"
	"github.com/lowbid-project/lowbid/internal/tasktest"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

var long = flag.Bool("long", false, "sample the published design to convergence, and compare with the independent posterior")

func samplePosterior(t *testing.T, d *design, settings mcmc.Settings) map[string]mcmc.Summary {
	t.Helper()
	var host tasktest.Host
	settings.Seed = 1
	if err := host.RunJob(t.Context(), string(posteriorKind), settings.Encode(), codec.Encode(d)); err != nil {
		t.Fatal(err)
	}
	result, err := mcmc.Read(host.Snapshot)
	if err != nil {
		t.Fatal(err)
	}
	if result.Sampling.Failures > 0 {
		t.Errorf("%d evaluations failed: %s", result.Sampling.Failures, result.FirstFailure)
	}
	summaries := map[string]mcmc.Summary{}
	for _, s := range result.Summaries() {
		summaries[s.Name] = s
	}
	return summaries
}

// The reference is a random-walk chain of 240,000 steps on another solver. The
// short run allows for its own Monte Carlo error.
func TestPublishedDesignMatchesIndependentPosterior(t *testing.T) {
	d := sharedDesign(t, "simulated/three-types.csv", func(s *study) { s.Outliers = 0 })
	settings, slack := mcmc.Settings{Chains: 2, Warmup: 60, Draws: 100}, 3.0
	if *long {
		settings, slack = mcmc.Settings{Draws: 1500}, 0
	}
	got := samplePosterior(t, d, settings)
	for name, want := range map[string][2]float64{
		"risk_aversion[a]": {0.672, 0.027}, "risk_aversion[b]": {0.407, 0.059}, "risk_aversion[c]": {0.280, 0.082},
		"cost_mean[a]": {0.2245, 0.0087}, "cost_mean[b]": {0.2795, 0.0121}, "cost_mean[c]": {0.3852, 0.0133}, "sigma_u": {0.1036, 0.0104},
	} {
		s := got[name]
		t.Logf("%s: %.4f (%.4f), %+.2f deviations from the reference", name, s.Mean, s.SD, (s.Mean-want[0])/want[1])
		if !(math.Abs(s.Mean-want[0]) < 0.3*want[1]+slack*s.MCSE && math.Abs(s.SD/want[1]-1) < 0.2+slack*s.MCSE/s.SD) {
			t.Errorf("%s: want %.4f (%.4f)", name, want[0], want[1])
		}
	}
}

func TestCovariateEffectsAreRecovered(t *testing.T) {
	const sizeEffect, regionEffect = 0.15, -0.2
	rates, riskAversions := []float64{1, -0.6}, []float64{0.2, 0.5}
	data := &bids.Dataset{Types: []string{"a", "b"}, Scale: bids.EstimateScale, Covariates: []bids.Covariate{
		{Name: "size", Use: bids.ScalesCosts}, {Name: "region", Use: bids.ScalesCosts, Levels: []string{"north", "south"}}, {Name: "days", Use: bids.ShapesCosts},
	}}
	rng, base := rand.New(rand.NewPCG(1, 1)), new(dist.Legendre)
	base.Set([]float64{-0.2, -0.4})
	for _, days := range []float64{-1, 1} {
		for _, lineup := range [][]int{{1, 1}, {2, 3}} {
			var game equilibrium.Game
			for k, count := range lineup {
				cost := &dist.Tilted{Base: base}
				cost.SetRate(rates[k] * days)
				game.Types = append(game.Types, equilibrium.Type{Bidders: count, Cost: cost, RiskAversion: riskAversions[k]})
			}
			solution, err := new(equilibrium.Solver).Solve(game)
			if err != nil {
				t.Fatal(err)
			}
			for range 100 {
				size, region := 2*rng.NormFloat64(), float64(rng.IntN(2))
				a := bids.Auction{Estimate: 1, Covariates: []float64{size, region, days}}
				u := math.Exp(0.5 + sizeEffect*size + regionEffect*region + 0.15*rng.NormFloat64())
				for k, kind := range game.Types {
					for range kind.Bidders {
						bid, _ := solution.Bid(k, dist.Quantile(kind.Cost, rng.Float64()))
						a.Bids = append(a.Bids, bids.Bid{Type: k, Amount: u * bid})
					}
				}
				data.Auctions = append(data.Auctions, a)
			}
		}
	}
	// One bid has slipped by two digits.
	data.Auctions[0].Bids[0].Amount *= 100
	s := newStudy()
	s.Terms = 2
	d, err := newDesign(s, data)
	if err != nil || d.chooseStart() != nil {
		t.Fatal("no design", err)
	}
	got := samplePosterior(t, d, mcmc.Settings{Chains: 2, Warmup: 60, Draws: 100})
	for name, want := range map[string]float64{
		"scale_effect[size]": sizeEffect, "scale_effect[region=south]": regionEffect, "shape_effect[a,days]": rates[0], "shape_effect[b,days]": rates[1], "sigma_u": 0.15,
	} {
		if s := got[name]; !(math.Abs(s.Mean-want) < 3.5*s.SD && s.SD < math.Abs(want)/3) {
			t.Errorf("%s is %.3f (%.3f), want %.3f", name, s.Mean, s.SD, want)
		}
	}
}
