package maths

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
	"github.com/lowbid-project/lowbid/internal/testkit/versus"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// trustedESS is the least effective sample size that can itself be estimated well.
const trustedESS = 100

// timedRun is what one sampler made of a posterior, and its CPU-seconds.
type timedRun struct {
	summaries        []mcmc.Summary
	warmup, sampling float64
}

func (r timedRun) leastESS() mcmc.Summary {
	return slices.MinFunc(r.summaries, func(a, b mcmc.Summary) int { return cmp.Compare(a.BulkESS, b.BulkESS) })
}

func (r timedRun) accuracy() string {
	ess := r.leastESS().BulkESS
	if ess < trustedESS {
		return fmt.Sprintf("ESS %.0f, too few to estimate well", ess)
	}
	return fmt.Sprintf("ESS %.0f", ess)
}

// runOurs makes a default fit. Its warm-up includes the search for the mode.
func runOurs(tb testing.TB, d *Design) (run timedRun, result *mcmc.Result) {
	host := &tasktest.Host{Workers: 1}
	sample := func(draws int) float64 {
		return versus.Time(func() {
			if err := host.RunJob(tb.Context(), string(PosteriorKind), mcmc.Settings{Seed: 1, Draws: draws}.Encode(), codec.Encode(d)); err != nil {
				tb.Fatal(err)
			}
		})
	}
	run.warmup, run.sampling = sample(1), sample(0)
	result, err := mcmc.Read(host.Snapshot)
	if err != nil {
		tb.Fatal(err)
	}
	run.summaries = result.Summaries()
	return run, result
}

// runPaper gives a tenth of the sweeps to warm-up. The paper gives it half.
func runPaper(tb testing.TB, d *Design, ours *mcmc.Result, sweeps int) (run timedRun) {
	const thinning = 10
	var g *gibbs
	run.warmup = versus.Time(func() {
		g = newGibbs(tb, d, ours)
		for i := range sweeps / 10 {
			g.gain = 1 / math.Sqrt(float64(i+4))
			g.sweep()
		}
	})
	g.gain = 0
	var points [][]float64
	run.sampling = versus.Time(func() {
		for i := range sweeps - sweeps/10 {
			if g.sweep(); i%thinning == 0 {
				points = append(points, g.point)
			}
		}
	})
	chain := mcmc.Result{Names: ours.Names, Chains: make([][]mcmc.Draw, 1)}
	for _, x := range points {
		draw := mcmc.Draw{Quantities: make([]float64, len(chain.Names))}
		g.Quantities(x, draw.Quantities)
		chain.Chains[0] = append(chain.Chains[0], draw)
	}
	if g.failures > 0 {
		tb.Logf("%d of the baseline's solves failed", g.failures)
	}
	run.summaries = chain.Summaries()
	return run
}

// checkAgreement allows four Monte Carlo errors. A slow chain understates its own spread, so ours stands in.
func checkAgreement(tb testing.TB, ours, theirs timedRun) {
	largest := 0.0
	for i, our := range ours.summaries {
		their := theirs.summaries[i]
		errors := math.Abs(our.Mean-their.Mean) / math.Hypot(our.MCSE, max(their.MCSE, our.SD/math.Sqrt(their.BulkESS)))
		if largest = max(largest, errors); !(errors < 4) {
			tb.Errorf("%s: our mean is %.4f ± %.4f, and the baseline's %.4f ± %.4f", our.Name, our.Mean, our.MCSE, their.Mean, their.MCSE)
		}
	}
	tb.Logf("the means differ by at most %.1f Monte Carlo errors", largest)
}

var sweepFactor = flag.Float64("sweep-factor", 1, "lengthens the run of the paper's sampler")

func BenchmarkVersusPaperSampler(b *testing.B) {
	for _, c := range []struct {
		name, path string
		change     func(*Design)
		sweeps     float64
	}{
		{"three-types", "simulated/three-types.csv", func(s *Design) { s.Outliers = 0 }, 100_000},
		{"Caltrans", "caltrans/caltransdata.csv", unchanged, 15_000},
	} {
		b.Run(c.name, func(b *testing.B) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
			d := sharedDesign(b, c.path, c.change)
			ours, result := runOurs(b, d)
			theirs := runPaper(b, d, result, int(c.sweeps**sweepFactor))
			checkAgreement(b, ours, theirs)
			our, their := ours.leastESS(), theirs.leastESS()
			b.Logf("warm-up and sampling took us %.1f s and %.1f s, slowest in %s, and the baseline %.1f s and %.1f s, slowest in %s",
				ours.warmup, ours.sampling, our.Name, theirs.warmup, theirs.sampling, their.Name)
			record := func(span string, ourSeconds, theirSeconds float64) {
				versus.Record(b, versus.Row{
					Work: "First-price posterior, " + c.name + ", " + span, Baseline: "The paper's sampler (S6)", Target: 30,
					Unit: versus.ESSPerCoreSecond, Ours: our.BulkESS / ourSeconds, Theirs: their.BulkESS / theirSeconds,
					OurAccuracy: ours.accuracy(), TheirAccuracy: theirs.accuracy(),
				})
			}
			record("with warm-up", ours.warmup+ours.sampling, theirs.warmup+theirs.sampling)
			record("sampling alone", ours.sampling, theirs.sampling)
		})
	}
}

// On few auctions the baseline mixes well enough to show a fault in it, or in our integral over u.
func TestPaperSamplerAgreesWithOurs(t *testing.T) {
	for _, name := range []string{"no outliers", "estimate"} {
		t.Run(name, func(t *testing.T) {
			s, data := releasedDesign(), madeUpData(2)
			s.Terms = 1
			variants[name](s, data)
			d, err := NewDesign(s, data)
			if err != nil || d.ChooseStart() != nil {
				t.Fatal("no design", err)
			}
			ours, result := runOurs(t, d)
			theirs := runPaper(t, d, result, int(5000**sweepFactor))
			t.Log(ours.accuracy(), "against", theirs.accuracy())
			checkAgreement(t, ours, theirs)
		})
	}
}
