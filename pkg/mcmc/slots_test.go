package mcmc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/registry"
	"github.com/lowbid-project/lowbid/internal/job/budget"
	"github.com/lowbid-project/lowbid/internal/job/slots"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
	"github.com/lowbid-project/lowbid/pkg/task"
)

const sleepingEvaluation = 100 * time.Millisecond

// sleeping returns a model of one block that sleeps in each evaluation.
func sleeping(model *testModel, pause time.Duration) *testModel {
	slow, whole := *model, func() Block { block, _ := model.block(0, nil); return block }()
	slow.block = func(int, []float64) (Block, error) {
		return func(x, grad []float64) (float64, error) {
			time.Sleep(pause)
			return whole(x, grad)
		}, nil
	}
	return &slow
}

// sampleInVirtualTime returns the time that a job takes if only its evaluations take any.
func sampleInVirtualTime(t *testing.T, model *testModel, s Settings, slots int, pause time.Duration) (result *Result, took time.Duration) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		result = sampleOn(t, &tasktest.Host{Workers: slots}, sleeping(model, pause), s)
		took = time.Since(began)
	})
	return result, took
}

// TestSlotsCurve is BenchmarkSleepingSlots on a virtual clock, which leaves out the sampler's own work.
func TestSlotsCurve(t *testing.T) {
	if *seeds == 0 {
		t.Skip("a study")
	}
	model, _, _ := awkward()
	for _, slots := range []int{1, 4, 16, 64, 256, 1024} {
		wide := Settings{Seed: 1, Sampler: Population}
		result, took := sampleInVirtualTime(t, model, wide, slots, sleepingEvaluation)
		_, usual := sampleInVirtualTime(t, model, Settings{Seed: 1, Sampler: Surrogate}, slots, sleepingEvaluation)
		if t.Logf("%d slots: population %v, surrogate %v", slots, took, usual); !result.Converged() {
			t.Error("not converged")
		}
	}
}

// BenchmarkSleepingSlots is the time to convergence when an evaluation of the 20-dimensional awkward
// target sleeps for 100 ms. The sampler's own work is real. One slot takes a quarter of an hour.
func BenchmarkSleepingSlots(b *testing.B) {
	model, _, _ := awkward()
	run := func(settings Settings, slots int) {
		b.Run(fmt.Sprintf("%s/slots=%d", settings.Sampler, slots), func(b *testing.B) {
			for b.Loop() {
				if !sampleOn(b, &tasktest.Host{Workers: slots}, sleeping(model, sleepingEvaluation), settings).Converged() {
					b.Error("not converged")
				}
			}
		})
	}
	for _, slots := range []int{1, 4, 16, 64, 256, 1024} {
		run(Settings{Seed: 1, Sampler: Surrogate}, slots)
		run(Settings{Seed: 1, Sampler: Population}, slots)
	}
}

// watchedHost has a budget, and keeps what a job claims and reports.
type watchedHost struct {
	*tasktest.Host
	disk   float64
	claims []budget.Size
	notes  []string
}

var errOverBudget = errors.New("past the budget")

func (h *watchedHost) Report(p task.Progress) { h.notes = append(h.notes, p.Note) }

func (h *watchedHost) Claim(_ context.Context, size budget.Size) error {
	if h.claims = append(h.claims, size); size.Disk > h.disk {
		return errOverBudget
	}
	return nil
}

func init() {
	task.RegisterJob("mcmc/watched", func(ctx context.Context, host task.Host) error {
		watched := ctx.Value(watchedKey{}).(*watchedHost)
		watched.Host = host.(*tasktest.Host)
		job, _ := registry.Find[task.Job](string(testKind))
		return job(ctx, watched)
	})
}

type watchedKey struct{}

func runWatched(t *testing.T, host *tasktest.Host, model *testModel, s Settings) (*watchedHost, error) {
	watched := &watchedHost{disk: 1 << 30}
	ctx := context.WithValue(t.Context(), watchedKey{}, watched)
	return watched, host.RunJob(ctx, "mcmc/watched", s.Encode(), inputOf(model))
}

func TestJobStatesItsSize(t *testing.T) {
	model := chainedNormal(4)
	for _, sampler := range []string{NUTS, Population} {
		host := &tasktest.Host{}
		watched, err := runWatched(t, host, model, Settings{Sampler: sampler, Chains: 32, Draws: 1e9})
		if !errors.Is(err, errOverBudget) || len(host.Tasks) > 0 || watched.claims[0].Memory > 256<<20 {
			t.Errorf("%s: %v after %v, for %+v", sampler, err, host.Tasks, watched.claims)
		}
		// A high cap is no size until it is needed.
		watched, err = runWatched(t, host, model, Settings{Sampler: sampler, MaxDraws: 1e9})
		stored := 0.0
		for _, data := range host.Snapshot.Streams {
			stored += float64(len(data))
		}
		if claimed := watched.claims[len(watched.claims)-1].Disk; err != nil || stored > claimed || stored < claimed/5 {
			t.Errorf("%s claimed %v bytes and stored %v: %v", sampler, claimed, stored, err)
		}
	}
}

func TestIdleSlotsGetAdvice(t *testing.T) {
	model := mixture{ball(1, 2, 0, 1)}.model()
	for _, c := range []struct {
		sampler string
		slots   int
		advice  string
	}{
		{NUTS, 4, ""}, {NUTS, 64, "--sampler population would"}, {Population, 300, ""}, {Population, 1000, "with --population 1000"},
	} {
		watched, err := runWatched(t, &tasktest.Host{Workers: c.slots}, model, Settings{Sampler: c.sampler, Warmup: 4, Draws: 4})
		notes := strings.Join(watched.notes, "\n")
		if err != nil || !strings.Contains(notes, c.advice) || strings.Contains(notes, "idle") != (c.advice != "") {
			t.Errorf("%+v: %v, %q", c, err, watched.notes[len(watched.notes)-1])
		}
	}
}

func TestRetainedDrawsAreBoundedAndAlikeAfterAResume(t *testing.T) {
	defer func(bytes int) { retainedBytes = bytes }(retainedBytes)
	retainedBytes = 0
	model, host := chainedNormal(1), &tasktest.Host{}
	settings := Settings{Seed: 1, Sampler: Metropolis, Chains: 2, Draws: 4 * leastRetained}
	whole := sampleOn(t, host, model, settings)
	j := &job{host: host, kind: string(testKind), model: model}
	asked, _ := resolveRequest(settings.Encode(), model)
	if err := j.restore(t.Context(), asked); err != nil {
		t.Fatal(err)
	}
	kept := j.retainedRecords(settings.Draws)[1]
	if whole.Draws() != settings.Draws || len(kept) != leastRetained || !whole.Converged() {
		t.Fatalf("%d of %d draws are retained", len(kept), whole.Draws())
	}
	for i, r := range kept {
		if r.position[0] != whole.Chains[1][4*i].Position[0] {
			t.Fatalf("retained draw %d is not draw %d", i, 4*i)
		}
	}

	// Thinning as the draws come keeps what thinning a replay does.
	live, replayed := retained{turnSize: 3, stride: 1}, retained{turnSize: 3, stride: 4}
	for i := range byte(50) {
		if live.add([]byte{2 * i, 2*i + 1}); i == 10 || i == 31 {
			live.thin(2 * live.stride)
		}
		replayed.add([]byte{2 * i, 2*i + 1})
	}
	if !reflect.DeepEqual(live, replayed) {
		t.Errorf("%v, want %v", live, replayed)
	}
}

func TestWorkersSummariesFollowTheDraws(t *testing.T) {
	result := sampleOn(t, &tasktest.Host{}, chainedNormal(2), Settings{Seed: 1, Draws: 100})
	if len(result.summaries) != 2 || !result.summaries[1].describes("x[2]", result.Quantity(1)) {
		t.Fatal("the workers' summaries are not used")
	}
	result.Chains[0][0].Quantities[0] += 400
	for i, got := range result.Summaries() {
		if want := Summarize(got.Name, result.Quantity(i)); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestLanesKeepTheBits(t *testing.T) {
	model, lent := flaky(), 0
	ctx := slots.WithLender(t.Context(), func(want int) (int, func()) {
		lent++
		return min(want, 2), func() {}
	})
	blocks := prepareBlocks(model, model.start)
	for _, x := range [][]float64{{1, 1.1, 1.3, 0.7, 1}, {3, 3, 3, 3, 3}, {3, 3, 3, 3, 4}, {1, 1, 1, 1, 4}} {
		want, _ := blocks.density(t.Context(), model)(x, true)
		blocks.work.Store(int64(time.Second))
		if got, err := blocks.density(ctx, model)(x, true); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	if lent != 4 {
		t.Errorf("%d loans", lent)
	}
	model.block = func(int, []float64) (Block, error) { panic("bad index") }
	blocks = prepareBlocks(model, model.start)
	blocks.work.Store(int64(time.Second))
	if p, _ := forgiving(blocks.density(ctx, model))(model.start, false); !strings.Contains(p.Failure, "bad index") || !math.IsInf(p.LogDensity, -1) {
		t.Errorf("a panic in a lane gave %+v", p)
	}
}
