package mcmc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
)

var exact = math.Inf(1)

func forEachSampler(t *testing.T, test func(t *testing.T, sampler string)) {
	for _, sampler := range []string{NUTS, Surrogate, Metropolis} {
		t.Run(sampler, func(t *testing.T) { test(t, sampler) })
	}
}

func requireSameDraws(t *testing.T, how string, got, want *Result) {
	t.Helper()
	if !reflect.DeepEqual(got.Chains, want.Chains) || got.Warmup != want.Warmup || got.Sampling != want.Sampling {
		t.Fatalf("the draws differ %s", how)
	}
}

// flaky fails in one block and has zero density in another, each now and then.
func flaky() *testModel {
	model := chainedNormal(5)
	sound := model.block
	model.block = func(i int, reference []float64) (Block, error) {
		block, err := sound(i, reference)
		return func(x, grad []float64) (float64, error) {
			switch {
			case i == 3 && x[0] > 2.5:
				return 0, errors.New("no equilibrium")
			case i == 2 && x[4] > 3:
				return math.Inf(-1), nil
			}
			return block(x, grad)
		}, err
	}
	return model
}

func TestDrawsDependOnNeitherWorkersNorPlacement(t *testing.T) {
	forEachSampler(t, func(t *testing.T, sampler string) {
		model, settings := flaky(), Settings{Seed: 1, Sampler: sampler, Warmup: 40, Draws: 30}
		want := sampleOn(t, &tasktest.Host{}, model, settings)
		if want.Sampling.Failures == 0 || !strings.Contains(want.FirstFailure, "no equilibrium") {
			t.Errorf("failures went uncounted: %+v, %q", want.Sampling, want.FirstFailure)
		}
		for _, workers := range []int{1, 2, 5} {
			for _, settings.Placement = range []string{Shards, Chains} {
				host := &tasktest.Host{Workers: workers}
				requireSameDraws(t, "with "+settings.Placement, sampleOn(t, host, model, settings), want)
				if shipped := host.Tasks[string(testKind)+stretchSuffix] > 0; shipped != (settings.Placement == Chains) {
					t.Errorf("placement %s ran %v", settings.Placement, host.Tasks)
				}
			}
		}
		settings.Seed = 2
		if reflect.DeepEqual(sampleOn(t, &tasktest.Host{}, model, settings).Chains[0][0], want.Chains[0][0]) {
			t.Error("another seed gave the same draw")
		}
	})
}

func TestCrashesChangeNoDraw(t *testing.T) {
	t.Setenv("LOWBID_CHECKPOINT_INTERVAL", "1ns")
	forEachSampler(t, func(t *testing.T, sampler string) {
		model, settings := flaky(), Settings{Seed: 1, Sampler: sampler, Warmup: 40, MaxDraws: 160, Placement: Chains}
		want := sampleOn(t, &tasktest.Host{}, model, settings)
		host, crashes := &tasktest.Host{CrashAfter: 23}, 0
		for ; errors.Is(runOn(t.Context(), host, model, settings), tasktest.ErrCrash); crashes++ {
			if partial, err := Read(host.Snapshot); err != nil || partial.Finished || crashes > 1000 {
				t.Fatalf("after %d crashes: %v", crashes, err)
			}
		}
		if crashes < 10 {
			t.Fatalf("only %d crashes", crashes)
		}
		requireSameDraws(t, "after crashes", sampleOn(t, host, model, settings), want)
	})
}

func TestStoppedJobSavesItsPlace(t *testing.T) {
	model, settings := chainedNormal(4), Settings{Seed: 1, Draws: 500}
	want := sampleOn(t, &tasktest.Host{}, model, settings)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var draws atomic.Int64
	model.quantities = func(_, _ []float64) {
		if draws.Add(1) == 1900 {
			cancel()
		}
	}
	host := &tasktest.Host{}
	if err := runOn(ctx, host, model, settings); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	// Any one chain may have had all its draws in the stretch that was cut short.
	s, err := readState(host.Snapshot)
	if err != nil || !slices.ContainsFunc(s.chains, func(c chain) bool { return c.Iteration > s.Settings.Warmup }) {
		t.Fatalf("no draw was saved: %v", err)
	}
	requireSameDraws(t, "after a stop", sampleOn(t, host, model, settings), want)
}

func TestExtensionEqualsOneLongRun(t *testing.T) {
	model, host := chainedNormal(4), &tasktest.Host{}
	sampleOn(t, host, model, Settings{Seed: 1, Draws: 50})
	longer := Settings{Seed: 1, Draws: 120}
	requireSameDraws(t, "when extended", sampleOn(t, host, model, longer), sampleOn(t, &tasktest.Host{}, model, longer))
	if runOn(t.Context(), host, model, Settings{Seed: 2, Draws: 200}) == nil {
		t.Error("a change of seed was accepted")
	}
}

func TestRunningToConvergenceKeepsEarlierDraws(t *testing.T) {
	model, host := chainedNormal(2), &tasktest.Host{}
	sampleOn(t, host, model, Settings{Draws: 2000})
	for range 2 {
		if draws := sampleOn(t, host, model, Settings{}).Draws(); draws != 2000 {
			t.Errorf("%d draws", draws)
		}
	}
}

func TestRunsUntilConvergedOnAnAwkwardTarget(t *testing.T) {
	forEachSampler(t, func(t *testing.T, sampler string) {
		model, means, deviations := awkward()
		result := sampleOn(t, &tasktest.Host{}, model, Settings{Seed: 1, Sampler: sampler})
		if worst := Worst(result.Summaries()); !worst.Converged() {
			t.Errorf("not converged: %+v", worst)
		}
		for i := range means {
			checkMoments(t, result, i, means[i], deviations[i], exact)
		}
	})
}

// A long run of few dimensions exposes a small bias in a transition.
func TestTransitionsKeepASkewedTarget(t *testing.T) {
	forEachSampler(t, func(t *testing.T, sampler string) {
		logGamma := oneBlock([]float64{0}, differenced(func(x []float64) float64 { return 2*x[0] - math.Exp(x[0]) }))
		logGamma.quantities = func(x, out []float64) { out[0] = math.Exp(x[0]) }
		// The surrogate's draws cost more here, and are worth more.
		draws := map[string]int{NUTS: 30000, Metropolis: 30000, Surrogate: 8000}[sampler]
		result := sampleOn(t, &tasktest.Host{}, logGamma, Settings{Seed: 1, Sampler: sampler, Draws: draws})
		checkMoments(t, result, 0, 2, math.Sqrt2, exact)
	})
}

func TestCapEndsARunThatCannotConverge(t *testing.T) {
	model := chainedNormal(2)
	model.quantities = func(_, out []float64) { out[0] = math.NaN() }
	result := sampleOn(t, &tasktest.Host{}, model, Settings{MaxDraws: 333})
	if result.Draws() != 333 || Worst(result.Summaries()).Converged() {
		t.Errorf("%d draws, %+v", result.Draws(), Worst(result.Summaries()))
	}
}

func TestModelWithAWallChoosesMetropolis(t *testing.T) {
	exponentials := oneBlock([]float64{1, 1}, func(x, grad []float64) (float64, error) {
		if grad != nil {
			return 0, errors.New("asked for a gradient")
		}
		if min(x[0], x[1]) < 0 {
			return math.Inf(-1), nil
		}
		return -x[0] - 1000*x[1], nil
	})
	exponentials.rough = true
	result := sampleOn(t, &tasktest.Host{}, exponentials, Settings{Seed: 1, Draws: 4000})
	if result.Settings.Sampler != Metropolis || result.FirstFailure != "" || !Worst(result.Summaries()).Converged() {
		t.Errorf("%+v, %q, %+v", result.Settings, result.FirstFailure, Worst(result.Summaries()))
	}
	checkMoments(t, result, 0, 1, 1, exact)
	checkMoments(t, result, 1, 0.001, 0.001, exact)
	if runOn(t.Context(), &tasktest.Host{}, exponentials, Settings{Sampler: NUTS}) == nil {
		t.Error("NUTS ran without a gradient")
	}
}

func TestDivergencesAreCounted(t *testing.T) {
	halfNormal := oneBlock([]float64{1}, differenced(func(x []float64) float64 {
		return -x[0]*x[0]/2 - 1e9*min(0, x[0]+1)*min(0, x[0]+1)
	}))
	if result := sampleOn(t, &tasktest.Host{}, halfNormal, Settings{Draws: 200}); result.Sampling.Divergences == 0 {
		t.Error("a steep wall caused no divergence")
	}
}

func TestUnusableStartIsExplained(t *testing.T) {
	model := &testModel{start: []float64{0}, blocks: 1, block: func(int, []float64) (Block, error) {
		return nil, errors.New("singular mesh")
	}}
	if err := runOn(t.Context(), &tasktest.Host{}, model, Settings{}); err == nil || !strings.Contains(err.Error(), "singular mesh") {
		t.Errorf("got %v", err)
	}
}

func TestPanicOnTheCoordinatorFailsTheJob(t *testing.T) {
	model := chainedNormal(2)
	model.quantities = func(_, _ []float64) { panic("bad index") }
	if err := runOn(t.Context(), &tasktest.Host{}, model, Settings{Placement: Shards, Warmup: 5}); err == nil || !strings.Contains(err.Error(), "bad index") {
		t.Errorf("got %v", err)
	}
}

func TestAutomaticPlacement(t *testing.T) {
	for _, c := range []struct {
		evaluation            time.Duration
		chains, blocks, slots int
		sharded               bool
	}{
		{10 * time.Millisecond, 4, 60, 2, false},
		{10 * time.Millisecond, 4, 60, 4, false},
		{10 * time.Millisecond, 4, 60, 16, true},
		{10 * time.Millisecond, 1, 60, 2, true},
		{10 * time.Millisecond, 4, 1, 16, false},
		{100 * time.Microsecond, 4, 60, 16, false},
	} {
		if got := (&costs{evaluation: c.evaluation}).shardingPays(c.chains, c.blocks, c.slots); got != c.sharded {
			t.Errorf("%+v: got %v", c, got)
		}
	}
	// A chain stays within a worker that has all the cores it could get.
	for cores, sharded := range map[int]bool{2: true, 4: false, 16: false} {
		if got := (&costs{evaluation: 10 * time.Millisecond, cores: cores}).shardingPays(4, 60, 16); got != sharded {
			t.Errorf("with workers of %d cores: got %v", cores, got)
		}
	}
}

// BenchmarkGradientsToConverge counts the evaluations of a whole run, over seeds.
func BenchmarkGradientsToConverge(b *testing.B) {
	for _, sampler := range []string{NUTS, Surrogate} {
		b.Run(sampler, func(b *testing.B) { benchmarkEvaluations(b, sampler) })
	}
}

func benchmarkEvaluations(b *testing.B, sampler string) {
	model, _, _ := awkward()
	var warmup, sampling Counts
	runs, draws := 0.0, 0
	for ; b.Loop(); runs++ {
		result := sampleOn(b, &tasktest.Host{}, model, Settings{Seed: uint64(runs), Sampler: sampler})
		warmup.add(result.Warmup)
		sampling.add(result.Sampling)
		draws += result.Draws()
	}
	b.ReportMetric(float64(warmup.Evaluations)/runs, "warmup/run")
	b.ReportMetric(float64(sampling.Evaluations)/runs, "sampling/run")
	b.ReportMetric(float64(sampling.Divergences)/runs, "divergences/run")
	b.ReportMetric(float64(draws)/runs, "draws/chain")
}

// BenchmarkSlotsBusy reports the share of the slots' time that four chains use,
// when an evaluation sleeps for 5 ms in place of computing.
func BenchmarkSlotsBusy(b *testing.B) {
	for _, slots := range []int{2, 3, 16} {
		b.Run(fmt.Sprint(slots, "slots"), func(b *testing.B) {
			model, _, _ := awkward()
			whole, _ := model.block(0, nil)
			var busy atomic.Int64
			model.blocks = 4
			model.block = func(index int, _ []float64) (Block, error) {
				return func(x, grad []float64) (float64, error) {
					defer func(began time.Time) { busy.Add(int64(time.Since(began))) }(time.Now())
					if time.Sleep(1250 * time.Microsecond); index > 0 {
						return 0, nil
					}
					return whole(x, grad)
				}, nil
			}
			for b.Loop() {
				sampleOn(b, &tasktest.Host{Workers: slots}, model, Settings{Seed: 1})
			}
			b.ReportMetric(100*float64(busy.Load())/float64(slots)/float64(b.Elapsed()), "%busy")
		})
	}
}

func TestRuggedModelKeepsShortTrajectories(t *testing.T) {
	// Many steep terraces, which leave a standard normal's first moments as they were.
	terraces := oneBlock(make([]float64, 4), differenced(func(x []float64) float64 {
		sum := 0.0
		for _, v := range x {
			sum += 0.5*math.Tanh(50*math.Sin(10*v)) - v*v/2
		}
		return sum
	}))
	settings := Settings{Seed: 1, Chains: 2, Warmup: 100, Draws: 100}
	followed := sampleOn(t, &tasktest.Host{}, terraces, settings).Sampling.Evaluations / settings.Draws
	terraces.rugged, settings.Draws = true, 1500
	result := sampleOn(t, &tasktest.Host{}, terraces, settings)
	if floored := result.Sampling.Evaluations / settings.Draws; 4*floored > followed {
		t.Errorf("%d evaluations per draw with the floor, and %d without", floored, followed)
	}
	checkMoments(t, result, 0, 0, 1, exact)
}

func TestStuckChainsStopEarly(t *testing.T) {
	// A wild gradient and a floor on the step have nearly every move rejected.
	stuck := oneBlock([]float64{0}, func(x, grad []float64) (float64, error) {
		if grad != nil {
			grad[0] -= x[0] + 1e4*math.Cos(1e6*x[0])
		}
		return -x[0] * x[0] / 2, nil
	})
	stuck.rugged = true
	result := sampleOn(t, &tasktest.Host{}, stuck, Settings{Seed: 1})
	if worst := Worst(result.Summaries()); result.Draws() != 500 || worst.Converged() {
		t.Errorf("%d draws, %+v", result.Draws(), worst)
	}
}
