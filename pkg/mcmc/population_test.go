package mcmc

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
)

func TestPopulationHasTheSameDrawsAnywhere(t *testing.T) {
	t.Setenv("LOWBID_CHECKPOINT_INTERVAL", "1ns")
	for name, model := range map[string]*testModel{
		"flaky": flaky(), "two modes": mixture{ball(0.5, 2, 0, 1), ball(0.5, 2, 7, 1)}.model(),
	} {
		settings := Settings{Seed: 1, Population: 40, Draws: 75}
		want := sampleOn(t, &tasktest.Host{Workers: 1}, model, settings)
		if want.Settings.Sampler != Population || want.Draws() != 75 {
			t.Fatalf("%s: %d draws by %s", name, want.Draws(), want.Settings.Sampler)
		}
		requireSameDraws(t, "on many slots", sampleOn(t, &tasktest.Host{Workers: 100}, model, settings), want)

		host, crashes := &tasktest.Host{CrashAfter: 4}, 0
		for ; errors.Is(runOn(t.Context(), host, model, settings), tasktest.ErrCrash); crashes++ {
			if partial, err := Read(host.Snapshot); err != nil || partial.Finished || crashes > 100 {
				t.Fatalf("%s, after %d crashes: %v", name, crashes, err)
			}
		}
		got, _ := Read(host.Snapshot)
		if requireSameDraws(t, "after crashes", got, want); crashes < 5 || got.Audit != want.Audit {
			t.Errorf("%s: %d crashes, and the audit is %+v for %+v", name, crashes, got.Audit, want.Audit)
		}

		host = &tasktest.Host{}
		sampleOn(t, host, model, Settings{Seed: 1, Population: 40, Draws: 13})
		requireSameDraws(t, "when extended", sampleOn(t, host, model, settings), want)
	}
}

func TestPopulationNeedsFewRounds(t *testing.T) {
	model, means, deviations := awkward()
	rounds := func(sampler string, slots int) float64 {
		result, took := sampleInVirtualTime(t, model, Settings{Seed: 1, Sampler: sampler}, slots, sleepingEvaluation)
		for i := range means {
			checkMoments(t, result, i, means[i], deviations[i], exact)
		}
		if !result.Converged() {
			t.Errorf("%s has not converged", sampler)
		}
		return float64(took / sleepingEvaluation)
	}
	if wide, narrow := rounds(Population, 256), rounds(Surrogate, 4); !(10*wide < narrow) {
		t.Errorf("%v rounds on 256 slots, and %v by the surrogate sampler on 4", wide, narrow)
	}
}

func TestPopulationWithoutAGradient(t *testing.T) {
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
	result := sampleOn(t, &tasktest.Host{}, exponentials, Settings{Seed: 1, Sampler: Population})
	if !result.Converged() || result.FirstFailure != "" {
		t.Fatalf("%+v, %+v, %q", Worst(result.Summaries()), result.Audit, result.FirstFailure)
	}
	checkMoments(t, result, 0, 1, 1, exact)
	checkMoments(t, result, 1, 0.001, 0.001, exact)
	check.Absolute(t, "log evidence", result.Evidence.Log, math.Log(0.001), 0.2)
}

func TestPopulationMovesKeepASkewedTarget(t *testing.T) {
	logGamma := oneBlock([]float64{0}, differenced(func(x []float64) float64 { return 2*x[0] - math.Exp(x[0]) }))
	logGamma.quantities = func(x, out []float64) { out[0] = math.Exp(x[0]) }
	result := sampleOn(t, &tasktest.Host{}, logGamma, Settings{Seed: 1, Sampler: Population, Draws: 5000})
	checkMoments(t, result, 0, 2, math.Sqrt2, exact)
	check.Absolute(t, "log evidence", result.Evidence.Log, 0, 4*result.Evidence.Error)
}

func TestNestedRHat(t *testing.T) {
	// One chain of four members with two draws each. The superchains' means are 2 and 7, so B is 12.5.
	// The variances of their members' means are 2 and 8, and within members 2 and 2, so W is 7.
	check.Relative(t, "by hand", nestedRHat([][]float64{{0, 2, 2, 4, 4, 6, 8, 10}}, 4), math.Sqrt(1+12.5/7), 1e-12)

	// Members that remember some of their start fail, however many they are.
	random := rand.New(rand.NewPCG(1, 1))
	for memory, passes := range map[float64]bool{0: true, 0.4: false} {
		chains := make([][]float64, 4)
		for i := range chains {
			chains[i] = standardNormal(random, 1024)
			addScaled(chains[i], 1, slices.Repeat([]float64{memory * (float64(i) - 1.5)}, 512))
		}
		if got := nestedRHat(chains, 512); got < maxRHat != passes {
			t.Errorf("with a memory of %v it is %v", memory, got)
		}
	}
}

func TestMembersDrawsLieTogether(t *testing.T) {
	if got := byMember([]int{10, 20, 30, 11, 21, 31, 12}, 3); !slices.Equal(got, []int{10, 11, 12, 20, 21, 30, 31}) {
		t.Error(got)
	}
}

func TestPopulationSettingsAreChecked(t *testing.T) {
	for _, s := range []Settings{{Population: 31}, {Population: 4097}, {Population: 64, Sampler: NUTS}} {
		if s.Check() == nil {
			t.Errorf("%+v passed", s)
		}
	}
}
