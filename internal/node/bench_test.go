package node

import (
	"context"
	"encoding/binary"
	"fmt"
	"io/fs"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/testkit/testjob"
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
