package maths

import (
	"flag"
	"math"
	"math/rand/v2"
	"sort"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

var (
	long    = flag.Bool("long", false, "sample the published design at length")
	sampler = flag.String("sampler", mcmc.Auto, "the sampler for that")
)

func samplePosterior(t *testing.T, d *Design, settings mcmc.Settings) (*mcmc.Result, map[string]mcmc.Summary) {
	t.Helper()
	var host tasktest.Host
	settings.Seed = 1
	if err := host.RunJob(t.Context(), string(PosteriorKind), settings.Encode(), codec.Encode(d)); err != nil {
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
	return result, summaries
}

// bruteLogDensity is the published model's log posterior, with bid densities from
// differences of the bid functions and u integrated by the midpoint rule.
func bruteLogDensity(t *testing.T, l *Layout, x []float64) float64 {
	const cells, nodes = 2000, 150
	p, sum, sigma := NewPrimitives(l), l.LogPrior(x, nil), l.MeanLaw(x).below
	p.moveTo(x)
	for _, g := range l.Groups() {
		p.field(g.Lineup, shape{})
		solution, err := new(equilibrium.Solver).Solve(p.game)
		if err != nil {
			t.Fatal(err)
		}
		offers, survivals := make([][cells + 1]float64, len(l.Types)), make([][cells + 1]float64, len(l.Types))
		for k := range offers {
			for i := range offers[k] {
				offers[k][i], _ = solution.Bid(k, float64(i)/cells)
				survivals[k][i] = dist.Survival(&p.costs[k], float64(i)/cells)
			}
		}
		for _, index := range g.Auctions {
			a, low, high, integral := &l.Auctions[index], 1-publishedReach*sigma, 1.0, 0.0
			for i, bid := range a.Bids {
				low, high = max(low, bid), min(high, bid/offers[a.Types[i]][0])
			}
			for q := range nodes {
				u := low + (high-low)*(float64(q)+0.5)/nodes
				term := dist.NormalDensity((u-1)/sigma) / (0.495 * sigma) * (high - low) / nodes
				for i, k := range a.Types {
					j := min(max(sort.SearchFloat64s(offers[k][:], a.Bids[i]/u), 1), cells)
					term *= (survivals[k][j-1] - survivals[k][j]) / (offers[k][j] - offers[k][j-1]) / u
				}
				integral += term
			}
			sum += math.Log(integral)
		}
	}
	return sum
}

// The reference is a random-walk chain of 240,000 steps on another solver. Its
// bounds are widened by three of this run's Monte Carlo standard errors.
func TestPublishedDesignMatchesIndependentPosterior(t *testing.T) {
	d := sharedDesign(t, "simulated/three-types.csv", func(s *Design) { s.Outliers = 0 })
	const slack = 3
	settings := mcmc.Settings{Chains: 2, Warmup: 60, Draws: 100}
	if *long {
		settings = mcmc.Settings{Draws: 1500, Sampler: *sampler}
	}
	result, got := samplePosterior(t, d, settings)
	var errors []float64
	for _, draw := range result.Thin(settings.Draws / 10) {
		errors = append(errors, draw.LogDensity-bruteLogDensity(t, NewLayout(d), draw.Position))
	}
	// No posterior mean can be off by more deviations than this error has.
	spread := sample.Summarize(errors)
	if t.Logf("the log density is off brute force by %.3f ± %.3f", spread.Mean, spread.SD); !(math.Abs(spread.Mean) < 0.1 && spread.SD < 0.05) {
		t.Fail()
	}
	for name, want := range map[string][2]float64{
		"risk_aversion[a]": {0.672, 0.027}, "risk_aversion[b]": {0.407, 0.059}, "risk_aversion[c]": {0.280, 0.082},
		"cost_mean[a]": {0.2245, 0.0087}, "cost_mean[b]": {0.2795, 0.0121}, "cost_mean[c]": {0.3852, 0.0133}, "sigma_u": {0.1036, 0.0104},
	} {
		s := got[name]
		t.Logf("%s: %.4f (%.4f), %+.2f ± %.2f deviations from the reference", name, s.Mean, s.SD, (s.Mean-want[0])/want[1], s.MCSE/want[1])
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
	s := releasedDesign()
	s.Terms = 2
	d, err := NewDesign(s, data)
	if err != nil || d.ChooseStart() != nil {
		t.Fatal("no design", err)
	}
	_, got := samplePosterior(t, d, mcmc.Settings{Chains: 2, Warmup: 60, Draws: 100})
	for name, want := range map[string]float64{
		"scale_effect[size]": sizeEffect, "scale_effect[region=south]": regionEffect, "shape_effect[a,days]": rates[0], "shape_effect[b,days]": rates[1], "sigma_u": 0.15,
	} {
		if s := got[name]; !(math.Abs(s.Mean-want) < 3.5*s.SD && s.SD < math.Abs(want)/7) {
			t.Errorf("%s is %.3f (%.3f), want %.3f", name, s.Mean, s.SD, want)
		}
	}
}
