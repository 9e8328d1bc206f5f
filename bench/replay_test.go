//go:build unix

package bench

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/registry"
	_ "github.com/lowbid-project/lowbid/internal/model/firstprice" // registers the posterior
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
	"github.com/lowbid-project/lowbid/pkg/task"
)

var population = flag.Int("population", 256, "the population whose tasks are replayed")

// recorder runs a job's tasks one at a time, cut as for many slots, and keeps each round's CPU times.
type recorder struct {
	task.Host
	rounds [][]time.Duration
}

func (r *recorder) Slots() int { return *population }

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only on bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func (r *recorder) Run(ctx context.Context, tasks []task.Task) (results []task.Result, _ error) {
	var times []time.Duration
	for i := range tasks {
		began := cpuTime()
		one, err := r.Host.Run(ctx, tasks[i:i+1])
		if err != nil {
			return nil, err
		}
		results, times = append(results, one...), append(times, cpuTime()-began)
	}
	r.rounds = append(r.rounds, times)
	return results, nil
}

// BenchmarkReplayedCaltrans fits the published model to Caltrans with the population sampler, and replays its tasks
// as sleeps of their measured times. It leaves out the network, and each worker's own warming of caches.
func BenchmarkReplayedCaltrans(b *testing.B) {
	data, _ := filepath.Abs("../../shared/data/caltrans/caltransdata.csv")
	if _, err := os.Stat(data); err != nil {
		b.Skip("the Caltrans data are absent")
	}
	p := build(b)
	p.run("fit", "first-price", data, "--type", "SmallBusinessPreference", "--heterogeneity", "normal",
		"--densities", "flat", "--pooling", "off", "--size-effects", "off", "--stray-bids", "off", "--prior-scale", "1",
		"--warmup", "1", "--draws", "1", "--out", "run")
	var input []byte
	folder, err := runfolder.Open(p.path("run"))
	if err == nil {
		_, err = folder.Load("inputs/fit/posterior", &input)
	}
	if err != nil {
		b.Fatal(err)
	}

	recorded := &recorder{}
	task.RegisterJob("recorded", func(ctx context.Context, host task.Host) error {
		fit, _ := registry.Find[task.Job]("mcmc/first-price")
		recorded.Host = host
		return fit(ctx, recorded)
	})
	settings := mcmc.Settings{Seed: 1, Population: *population}
	host, began := &tasktest.Host{}, cpuTime()
	if err := host.RunJob(b.Context(), "recorded", settings.Encode(), input); err != nil {
		b.Fatal(err)
	}
	result, err := mcmc.Read(host.Snapshot)
	if err != nil || !result.Converged() {
		b.Fatalf("the fit did not converge: %v", err)
	}
	b.Logf("%v of CPU for %d draws per chain", cpuTime()-began, result.Draws())
	for _, s := range result.Summaries() {
		b.Logf("%s %g, sd %g, mcse %g", s.Name, s.Mean, s.SD, s.MCSE)
	}
	registerReplay(recorded.rounds)
	for _, slots := range []int{1, 4, 16, 64, 256, 1024} {
		b.Run(fmt.Sprint("slots=", slots), func(b *testing.B) {
			for b.Loop() {
				if err := (&tasktest.Host{Workers: slots}).RunJob(b.Context(), "replayed", nil, nil); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(len(recorded.rounds)), "rounds")
		})
	}
}

func registerReplay(rounds [][]time.Duration) {
	task.RegisterKind("sleep", func([]byte) (task.Func, error) {
		return func(_ context.Context, args []byte) ([]byte, error) {
			var pause time.Duration
			err := codec.Decode(args, &pause)
			time.Sleep(pause)
			return nil, err
		}, nil
	})
	task.RegisterJob("replayed", func(ctx context.Context, host task.Host) error {
		for _, times := range rounds {
			var tasks []task.Task
			for _, pause := range times {
				tasks = append(tasks, task.Task{Kind: "sleep", Args: codec.Encode(pause)})
			}
			if _, err := host.Run(ctx, tasks); err != nil {
				return err
			}
		}
		return nil
	})
}
