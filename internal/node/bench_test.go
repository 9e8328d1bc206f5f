package node

import (
	"context"
	"encoding/binary"
	"fmt"
	"io/fs"
	"net/http"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"slices"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/job/checkpoint"
	"github.com/lowbid-project/lowbid/internal/testkit/testjob"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/task"
)

func init() {
	task.RegisterKind("sleep", func([]byte) (task.Func, error) {
		return func(_ context.Context, args []byte) ([]byte, error) {
			time.Sleep(time.Duration(binary.BigEndian.Uint64(args)))
			return args, nil
		}, nil
	})
}

// inJob runs a benchmark's body as a job.
func inJob(b *testing.B, c Client, body func(run func([]task.Task))) {
	startScript(b, c, "bench", func(ctx context.Context, host task.Host) (err error) {
		body(func(tasks []task.Task) {
			if _, failure := host.Run(ctx, tasks); failure != nil {
				err = failure
			}
		})
		return err
	})
	awaitPhase(b, c, "bench", Done)
}

// BenchmarkEvaluation is the whole cost of one sharded evaluation whose blocks
// take no time: 256 bytes go to each block, and come back. Workers run in this
// process, so over TCP their share of the cost is included.
func BenchmarkEvaluation(b *testing.B) {
	for _, blocks := range []int{2, 70, 700} {
		tasks := make([]task.Task, blocks)
		for i := range tasks {
			tasks[i] = task.Task{Kind: "echo", Args: make([]byte, 256), Affinity: uint64(i + 1)}
		}
		measure := func(b *testing.B, c Client) {
			inJob(b, c, func(run func([]task.Task)) {
				for range 100 {
					run(tasks)
				}
				b.ResetTimer()
				for range b.N {
					run(tasks)
				}
				b.StopTimer()
			})
		}
		b.Run(fmt.Sprintf("tcp/workers=2/blocks=%d", blocks), func(b *testing.B) { measure(b, startNetworked(b, 2, 1)) })
		b.Run(fmt.Sprintf("local/workers=2/blocks=%d", blocks), func(b *testing.B) { measure(b, startLocal(b, b.TempDir(), 2)) })
	}
}

// BenchmarkSleepingWorkers shows how well the coordinator feeds many workers,
// each on its own TCP connection. The tasks SLEEP for 100 ms and compute nothing.
// "queue" submits all at once, as a bootstrap does. "rounds" waits for one task
// per worker before the next round, as a sharded likelihood does.
func BenchmarkSleepingWorkers(b *testing.B) {
	const sleep, perWorker = 100 * time.Millisecond, 30
	for _, workers := range []int{8, 64, 256} {
		for _, shape := range []struct {
			name   string
			rounds int
		}{{"queue", 1}, {"rounds", perWorker}} {
			b.Run(fmt.Sprintf("workers=%d/%s", workers, shape.name), func(b *testing.B) {
				tasks := slices.Repeat([]task.Task{{Kind: "sleep", Args: binary.BigEndian.AppendUint64(nil, uint64(sleep))}}, workers*perWorker/shape.rounds)
				inJob(b, startNetworked(b, workers, 1), func(run func([]task.Task)) {
					b.ResetTimer()
					for range b.N * shape.rounds {
						run(tasks)
					}
					b.StopTimer()
				})
				b.ReportMetric(100*float64(b.N)*perWorker*sleep.Seconds()/b.Elapsed().Seconds(), "%efficiency")
			})
		}
	}
}

// BenchmarkMillionTasks logs live memory and the embedded etcd's files as one job
// runs two million tasks over TCP, with a checkpoint every 500.
func BenchmarkMillionTasks(b *testing.B) {
	dir := b.TempDir()
	address, _ := startCoordinator(b, CoordinatorOptions{DataDir: dir})
	startWorker(b, 1, address)
	startWorker(b, 1, address)
	c := dial(b, at(address))
	settings := testjob.Settings{Steps: 40_001, Blocks: 50, CommitEvery: 10}
	submit(b, c, "job", hangingAt(settings.Steps-1, settings))
	for step := 5000; step < settings.Steps; step += 5000 {
		awaitStep(b, c, "job", int64(step))
		var memory runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&memory)
		etcdBytes, _ := diskUse(b, filepath.Join(dir, "etcd"))
		_, files := diskUse(b, filepath.Join(dir, "jobs"))
		b.Logf("%7d tasks: heap %.1f MB, %d goroutines, etcd %.1f MB, %d job files",
			step*settings.Blocks, float64(memory.HeapAlloc)/1e6, runtime.NumGoroutine(), float64(etcdBytes)/1e6, files)
	}
}

func diskUse(b *testing.B, dir string) (bytes int64, files int) {
	must(b, filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil { // files come and go
				bytes, files = bytes+info.Size(), files+1
			}
		}
		return err
	}))
	return bytes, files
}

// sleepingGrid's input is how long each cell sleeps.
var sleepingGrid = grid.Register("sleeping", func(input []byte) (grid.Func, error) {
	return func(_ context.Context, _, _ int, cells []grid.Cell) error {
		time.Sleep(time.Duration(binary.BigEndian.Uint64(input)) * time.Duration(len(cells)))
		return nil
	}, nil
})

// timeGrid returns the time from a grid's submission to its end, and the most live heap meanwhile.
func timeGrid(b *testing.B, c Client, plan grid.Plan, sleep time.Duration) (elapsed time.Duration, heap uint64) {
	job := Job{
		ID: string(datadir.NewID()), Kind: string(sleepingGrid), Settings: plan.Encode(),
		Input: binary.BigEndian.AppendUint64(nil, uint64(sleep)),
	}
	live, began := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}, time.Now()
	must(b, c.Submit(b.Context(), job))
	_, err := c.Wait(b.Context(), job.ID, func(Status) {
		metrics.Read(live)
		heap = max(heap, live[0].Value.Uint64())
	})
	elapsed = time.Since(began)
	must(b, err)
	checkPhase(b, c, job.ID, Done)
	return elapsed, heap
}

// BenchmarkSleepingGrids shows how busy one job keeps 1,000 slots, on 50 workers over TCP.
// The cells SLEEP. The reserves have the shape of a policy's grid, and the replicates of a bootstrap.
func BenchmarkSleepingGrids(b *testing.B) {
	const workers, slots = 50, 20
	for _, shape := range []struct {
		name  string
		plan  grid.Plan
		sleep time.Duration
	}{
		{"reserves=10000/draws=200", grid.Plan{Draws: 200, Settings: 10_000, Outcomes: 7, Run: 50}, 10 * time.Millisecond},
		{"reserves=10000/draws=800", grid.Plan{Draws: 800, Settings: 10_000, Outcomes: 7, Run: 50}, 10 * time.Millisecond},
		{"replicates=10000", grid.Plan{Draws: 10_000, Settings: 1, Outcomes: 100}, time.Second},
	} {
		b.Run(shape.name, func(b *testing.B) {
			c := startNetworked(b, workers, slots)
			for b.Loop() {
				elapsed, heap := timeGrid(b, c, shape.plan, shape.sleep)
				work := shape.sleep.Seconds() * float64(shape.plan.Draws*shape.plan.Settings)
				b.ReportMetric(100*work/(workers*slots*elapsed.Seconds()), "%busy")
				b.ReportMetric(float64(heap)/1e6, "live-heap-MB")
			}
		})
	}
}

// BenchmarkSleepingCheckpoints gives the share of a job's time in which it waits for its checkpoints.
// Between two it SLEEPS for the usual interval,
// and each has a megabyte of draws. The sixteenth merges their files, and the last is awaited.
func BenchmarkSleepingCheckpoints(b *testing.B) {
	bucket, server := newBucket(b)
	server.Inject(func(w http.ResponseWriter, request *http.Request, store http.Handler) {
		time.Sleep(30 * time.Millisecond)
		store.ServeHTTP(w, request)
	})
	for name, options := range map[string]CoordinatorOptions{"directory": {}, "bucket-with-30ms": bucket} {
		b.Run(name, func(b *testing.B) {
			address, _ := startCoordinator(b, options)
			c := dial(b, at(address))
			startScript(b, c, "bench", func(ctx context.Context, host task.Host) error {
				writer := checkpoint.NewWriter(host, func() map[string][]byte { return map[string][]byte{"chains": make([]byte, 4000)} })
				var saving time.Duration
				began := time.Now()
				for _, save := range append(slices.Repeat([]func(context.Context) error{writer.SaveIfDue}, 16), writer.Save) {
					time.Sleep(writer.Interval)
					writer.Append("draws", make([]byte, 1e6))
					saved := time.Now()
					if err := save(ctx); err != nil {
						return err
					}
					saving += time.Since(saved)
				}
				b.ReportMetric(100*saving.Seconds()/time.Since(began).Seconds(), "%checkpointing")
				return nil
			})
			awaitPhase(b, c, "bench", Done)
		})
	}
}
