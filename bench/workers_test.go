//go:build unix

package bench

import (
	"fmt"
	"net"
	"os"
	"reflect"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/cluster"
	"github.com/lowbid-project/lowbid/internal/versus"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// These comparisons are of wall time, so they need idle cores.

// BenchmarkVersusOneWorkerProcess times the sampling job, from its mode search to its last draw.
// The coordinator is a third process on the same machine.
func BenchmarkVersusOneWorkerProcess(b *testing.B) {
	const auctions = 300
	p := build(b)
	fit := []string{
		"fit", "first-price", p.simulate("first-price", auctions), "--shape-covariate", "log(reserve)",
		"--chains", "1", "--placement", "shards", "--warmup", "20", "--draws", "10",
	}
	one, alone := p.sampleOnWorkers(1, fit)
	two, shared := p.sampleOnWorkers(2, fit)
	if !reflect.DeepEqual(alone.Chains, shared.Chains) {
		b.Fatal("the draws depend on the number of workers")
	}
	versus.Record(b, versus.Row{
		Work: fmt.Sprintf("One sharded chain, %d solves a step, two worker processes", auctions), Baseline: "one worker process",
		Unit: versus.WallSeconds, Ours: two, Theirs: one, OurAccuracy: "the same draws", Target: 1.8,
	})
}

func (p program) sampleOnWorkers(workers int, fit []string) (seconds float64, result *mcmc.Result) {
	b, ctx, address := p.b, p.b.Context(), p.freeAddress()
	defer p.serve("coordinator", "--data-dir", fmt.Sprint("cluster-", workers), "--listen", address)()
	client, err := (&cluster.Connection{Coordinators: []string{address}}).Dial(ctx)
	p.check(err)
	defer client.Close()
	// The job waits for workers, which keeps the client's reading out of the time.
	p.run(slices.Concat(fit, []string{"--coordinator", address, "--detach", "--out", fmt.Sprint("run-", workers)})...)
	overview, err := client.Overview(ctx)
	p.check(err)
	began := time.Now()
	for range workers {
		defer p.serve("worker", "--coordinator", address, "--slots", "1")()
	}
	status, err := client.Wait(ctx, overview.Jobs[0].ID, nil)
	seconds = time.Since(began).Seconds()
	if p.check(err); status.Phase != cluster.Done {
		b.Fatalf("the job is %s: %s", status.Phase, status.Error)
	}
	snapshot, err := client.Snapshot(ctx, status.ID)
	p.check(err)
	result, err = mcmc.Read(snapshot)
	p.check(err)
	b.Logf("%d workers: %.1f s for %d evaluations after the mode search", workers, seconds, result.Warmup.Evaluations+result.Sampling.Evaluations)
	return seconds, result
}

func (p program) check(err error) {
	if p.b.Helper(); err != nil {
		p.b.Fatal(err)
	}
}

func (p program) freeAddress() string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	p.check(err)
	defer listener.Close()
	return listener.Addr().String()
}

// serve starts a server on one core, and returns what stops it and logs its CPU time.
func (p program) serve(args ...string) (stop func()) {
	cmd := p.command(args...)
	cmd.Env = append(os.Environ(), "GOMAXPROCS=1")
	p.check(cmd.Start())
	return func() {
		p.check(cmd.Process.Signal(syscall.SIGTERM))
		p.check(cmd.Wait())
		p.b.Logf("the %s used %.2f CPU-seconds", args[0], (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds())
	}
}

// BenchmarkVersusOneWorker times whole commands, in turns, and takes the medians.
func BenchmarkVersusOneWorker(b *testing.B) {
	p := build(b)
	for _, job := range []struct {
		model            string
		auctions, rounds int
	}{{"first-price", 60, 3}, {"nonparametric", 100, 15}} {
		data := p.simulate(job.model, job.auctions)
		var seconds [2][]float64
		for round := range 2 * job.rounds {
			side := (round + round/2) % 2 // each goes first in every other round
			fit := []string{"fit", job.model, data, "--out", fmt.Sprint(job.model, round)}
			seconds[side] = append(seconds[side], p.run(append(fit, [][]string{nil, {"--workers", "1"}}[side]...)...).wall)
		}
		for side := range seconds {
			slices.Sort(seconds[side])
		}
		versus.Record(b, versus.Row{
			Work: fmt.Sprintf("Default %s fit of %d auctions, %d cores", job.model, job.auctions, runtime.NumCPU()), Baseline: "--workers 1",
			Unit: versus.WallSeconds, Ours: seconds[0][job.rounds/2], Theirs: seconds[1][job.rounds/2], Target: 1,
		})
	}
}
