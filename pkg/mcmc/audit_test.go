package mcmc

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
)

// sampleAsReleased runs the job of a client of format 1, which has neither survey nor audit.
func sampleAsReleased(t *testing.T, host *tasktest.Host, model *testModel, settings Settings) *Result {
	t.Helper()
	if err := host.RunJob(t.Context(), string(testKind), codec.Encode(settings), inputOf(model)); err != nil {
		t.Fatal(err)
	}
	result, err := Read(host.Snapshot)
	if h, _ := readHeader(host.Snapshot.State); err != nil || h.Format != 1 {
		t.Fatalf("format %d, %v", h.Format, err)
	}
	return result
}

func TestOneModeKeepsTheDrawsOfFormat1(t *testing.T) {
	forEachSampler(t, func(t *testing.T, sampler string) {
		model, settings := chainedNormal(3), Settings{Seed: 1, Sampler: sampler, Warmup: 40, Draws: 30}
		host := &tasktest.Host{}
		requireSameDraws(t, "from format 1's", sampleOn(t, &tasktest.Host{}, model, settings), sampleAsReleased(t, host, model, settings))
		settings.Draws = 50
		requireSameDraws(t, "when format 1 is extended", sampleOn(t, host, model, settings), sampleOn(t, &tasktest.Host{}, model, settings))
	})
}

func TestChainsOfFormat1AreSurveyedBeforeTheyStop(t *testing.T) {
	m := mixture{ball(0.5, 2, 0, 1), ball(0.5, 2, 10, 1)}
	model, host := m.model(), &tasktest.Host{}
	before := sampleAsReleased(t, host, model, Settings{Seed: 1, Sampler: NUTS, Draws: 500})
	fixed := sampleOn(t, host, model, Settings{Seed: 1, Sampler: NUTS, Draws: 600})
	if !before.Converged() || fixed.Converged() || !reflect.DeepEqual(fixed.Chains[0][:500], before.Chains[0]) {
		t.Errorf("with a fixed number of draws the audit is %+v", fixed.Audit)
	}
	result := sampleOn(t, host, model, Settings{Seed: 1, Sampler: NUTS})
	if checkMoments(t, result, 0, 5, math.Sqrt(26), exact); !result.Converged() {
		t.Errorf("%+v", result.Audit)
	}
}

// The mirror image is beyond the reach of the audit, which would rightly call its mass missing.
func TestMirrorModeIsNoAlarmForChainsOfFormat1(t *testing.T) {
	model, host := mixture{ball(0.5, 6, -15, 1), ball(0.5, 6, 15, 1)}.model(), &tasktest.Host{}
	model.quantities = func(x, out []float64) { out[0] = math.Abs(x[0]) }
	sampleAsReleased(t, host, model, Settings{Seed: 1, Sampler: NUTS, Draws: 500})
	if result := sampleOn(t, host, model, Settings{Seed: 1, Sampler: NUTS, Draws: 600}); !result.Converged() {
		t.Errorf("%+v", result.Audit)
	}
}

// The survey is left out, so that the audit alone must find the wide part.
func TestAuditFindsAMissedScale(t *testing.T) {
	t.Setenv("LOWBID_CHECKPOINT_INTERVAL", "1ns")
	model := mixture{ball(0.7, 10, 0, 1), ball(0.3, 10, 0, 4)}.model()
	settings, stuck := Settings{Seed: 2, Draws: 200}, &tasktest.Host{}
	if sd := sampleAsReleased(t, stuck, model, settings).Summaries()[0].SD; sd > 1.2 {
		t.Fatalf("these chains were to miss the wide part, but have a deviation of %v", sd)
	}
	h, _ := readHeader(stuck.Snapshot.State)
	h.Surveyed = true
	stuck.Snapshot.State[headerRecord] = codec.Encode(h)

	fixed := sampleOn(t, stuck, model, settings)
	if fixed.Converged() || fixed.Draws() != 200 || !strings.Contains(fixed.Audit.Doubt, "in its tails") {
		t.Errorf("with a fixed number of draws the audit is %+v", fixed.Audit)
	}
	crashing := &tasktest.Host{CrashAfter: 29}
	crashing.Snapshot, _ = stuck.Restore(t.Context())
	for name, data := range crashing.Snapshot.Streams {
		crashing.Snapshot.Streams[name] = data[:len(data):len(data)]
	}
	settings.Draws = 0
	result := sampleOn(t, stuck, model, settings)
	if checkMoments(t, result, 0, 0, math.Sqrt(0.7+0.3*16), exact); !result.Converged() || result.Audit.Regions != 2 {
		t.Errorf("%+v", result.Audit)
	}
	for errors.Is(runOn(t.Context(), crashing, model, settings), tasktest.ErrCrash) {
		t.Log("crashed")
	}
	again, _ := Read(crashing.Snapshot)
	requireSameDraws(t, "after crashes around a restart", again, result)
}

func TestLongTailsRaiseNoAlarm(t *testing.T) {
	// Student's t with 5 degrees of freedom, whose variance is 5/3.
	student := oneBlock([]float64{0.3, 0.3, 0.3}, differenced(func(x []float64) float64 {
		return -4 * math.Log1p((x[0]*x[0]+x[1]*x[1]+x[2]*x[2])/5)
	}))
	student.quantities = func(x, out []float64) { out[0] = math.Abs(x[0]) }
	const meanSize = 0.9490167 // 4√5/(3π)
	for _, sampler := range everySampler {
		overSeeds(t, max(1, *seeds), func(t testing.TB, seed int) {
			result := sampleOn(t, &tasktest.Host{}, student, Settings{Seed: uint64(seed), Sampler: sampler})
			size := result.Summaries()[0]
			if check.Absolute(t, sampler+"'s mean size", size.Mean, meanSize, min(4*size.MCSE, 0.15)); !result.Converged() {
				t.Errorf("%s: %+v", sampler, result.Audit)
			}
		})
	}
}

func TestBridgeCoversAKnownEvidence(t *testing.T) {
	// The density is e² times a standard normal's, and the probes are half as wide again and off centre.
	const repeats = 200
	random := rand.New(rand.NewPCG(1, 1))
	at := func(x float64) weighed { return weighed{logRatio: 2 - x*x/2 + (x-1)*(x-1)/4.5 + math.Log(1.5)} }
	var sum, squaredScores float64
	for range repeats {
		draws := [][]weighed{mapped(standardNormal(random, 100), at), mapped(standardNormal(random, 100), at)}
		e := bridge(draws, mapped(standardNormal(random, 150), func(z float64) weighed { return at(1 + 1.5*z) }))
		sum, squaredScores = sum+e.Log, squaredScores+(e.Log-2)*(e.Log-2)/(e.Error*e.Error)
	}
	check.Absolute(t, "mean log evidence", sum/repeats, 2, 0.015)
	check.Absolute(t, "mean squared score", squaredScores/repeats, 1, 0.35)
}
