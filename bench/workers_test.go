//go:build unix

package bench

import (
	"cmp"
	"fmt"
	"net"
	"os"
	"reflect"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/testkit/versus"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// These comparisons are of wall time, so they need idle cores.

// BenchmarkVersusOneWorkerProcess times the sampling job, from its submission to its last draw.
// The coordinator is a third process on the same machine.
func BenchmarkVersusOneWorkerProcess(b *testing.B) {
	const auctions = 660
	p := build(b)
	fit := []string{
		"fit", "first-price", p.simulate("first-price", auctions), "--shape-covariate", "log(reserve)",
		"--chains", "1", "--placement", "shards", "--warmup", "150", "--draws", "300",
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
	client, err := (&node.Connection{Coordinators: []string{address}}).Dial(ctx)
	p.check(err)
	defer client.Close()
	for range workers {
		defer p.serve("worker", "--coordinator", address, "--slots", "1")()
	}
	overview := func() node.Overview {
		o, err := client.Overview(ctx)
		p.check(err)
		return o
	}
	for began := time.Now(); len(overview().Workers) < workers; time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > time.Minute {
			b.Fatal("the workers did not join")
		}
	}
	p.run(slices.Concat(fit, []string{"--coordinator", address, "--detach", "--out", fmt.Sprint("run-", workers)})...)
	status, err := client.Wait(ctx, overview().Jobs[0].ID, nil)
	seconds = time.Since(status.Submitted).Seconds()
	if p.check(err); status.Phase != node.Done {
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
	}{{"first-price", 60, 5}, {"nonparametric", 100, 15}} {
		data := p.simulate(job.model, job.auctions)
		var costs [2][]cost
		for round := range 2 * job.rounds {
			side := (round + round/2) % 2 // each goes first in every other round
			fit := []string{"fit", job.model, data, "--out", fmt.Sprint(job.model, round)}
			costs[side] = append(costs[side], p.run(append(fit, [][]string{nil, {"--workers", "1"}}[side]...)...))
		}
		describe := func(runs []cost) (median float64, text string) {
			slices.SortFunc(runs, func(a, b cost) int { return cmp.Compare(a.wall, b.wall) })
			middle := runs[len(runs)/2]
			return middle.wall, fmt.Sprintf("%.2f to %.2f s; %.2f s CPU", runs[0].wall, runs[len(runs)-1].wall, middle.cpu)
		}
		row := versus.Row{
			Work: fmt.Sprintf("Default %s fit of %d auctions, %d cores", job.model, job.auctions, runtime.NumCPU()), Baseline: "--workers 1",
			Unit: versus.WallSeconds, Target: 1,
		}
		row.Ours, row.OurAccuracy = describe(costs[0])
		row.Theirs, row.TheirAccuracy = describe(costs[1])
		versus.Record(b, row)
	}
}
