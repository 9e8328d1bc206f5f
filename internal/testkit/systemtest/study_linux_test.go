package systemtest

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/node"
)

// study is a fit that a program can run.
type study struct {
	program
	fit []string
}

func logisticStudy(t testing.TB) study {
	return study{logistic(t), []string{"fit", filepath.Join(root, "examples/logistic/wins.csv")}}
}

// firstPriceStudy leaves out some simulated bids, so that auctions have different
// bidders and the likelihood has several blocks, each with its own equilibrium.
func firstPriceStudy(t testing.TB) study {
	p, data := lowbid(t), filepath.Join(t.TempDir(), "bids.csv")
	p.run(t, "simulate", "testdata/first-price.toml", "--auctions", "24", "--out", data)
	text, err := os.ReadFile(data)
	must(t, err)
	var kept []byte
	for i, line := range bytes.SplitAfter(text, []byte("\n")) {
		if i%7 != 1 && i%11 != 2 {
			kept = append(kept, line...)
		}
	}
	must(t, os.WriteFile(data, kept, 0o600))
	return study{p, []string{"fit", "first-price", data, "--terms", "2", "--chains", "2", "--warmup", "20"}}
}

func (s study) checkpointingOften() study {
	s.program = s.with("LOWBID_CHECKPOINT_INTERVAL=10ms")
	return s
}

func newRun(t testing.TB) string { return filepath.Join(t.TempDir(), "run") }

func (s study) startFit(t testing.TB, run string, flags ...string) *process {
	return s.start(t, slices.Concat(s.fit, []string{"--out", run}, flags)...)
}

func (s study) fitted(t testing.TB, flags ...string) (run string) {
	run = newRun(t)
	s.startFit(t, run, flags...).expect(0, "")
	return run
}

// endless makes a fit outlast any number of faults.
var endless = []string{"--draws", "1000000"}

// finishAndCompare ends an interrupted run a little beyond where it got to, and
// holds it against one that was never disturbed.
func (s study) finishAndCompare(t testing.TB, run string, reached int64, flags ...string) {
	t.Helper()
	draws := []string{"--draws", strconv.FormatInt(reached+20, 10)}
	s.run(t, slices.Concat([]string{"resume", run}, draws, flags)...)
	sameDraws(t, s.fitted(t, draws...), run)
}

// drawn returns how many draws every chain of an unfinished run has.
func (s study) drawn(t testing.TB, run string) int64 {
	var summary struct{ Sampling []struct{ Draws int64 } }
	must(t, json.Unmarshal([]byte(s.run(t, "summary", run, "--json")), &summary))
	if len(summary.Sampling) == 0 {
		return 0
	}
	return summary.Sampling[0].Draws
}

func sameDraws(t testing.TB, wantRun, gotRun string) {
	t.Helper()
	chains, _ := filepath.Glob(filepath.Join(wantRun, "draws", "chain-*.csv"))
	if len(chains) == 0 {
		t.Fatalf("%s has no draws", wantRun)
	}
	for _, path := range append(chains, filepath.Join(wantRun, "summary.csv")) {
		want, wantErr := os.ReadFile(path)
		got, gotErr := os.ReadFile(gotRun + strings.TrimPrefix(path, wantRun))
		if must(t, wantErr, gotErr); !bytes.Equal(got, want) {
			t.Fatalf("%s differs from the undisturbed run's", filepath.Base(path))
		}
	}
}

// site is a cluster of processes on loopback.
type site struct {
	t testing.TB
	study
	connection node.Connection
	// dataDir and coordinatorFlags serve every coordinator.
	dataDir          string
	coordinatorFlags []string
	client           node.Client
}

func newSite(t testing.TB, s study, coordinators int) *site {
	c := &site{t: t, study: s, dataDir: t.TempDir()}
	for range coordinators {
		c.connection.Coordinators = append(c.connection.Coordinators, freeAddress())
	}
	return c
}

// flags returns what a client needs.
func (c *site) flags() []string {
	flags := []string{"--coordinator", strings.Join(c.connection.Coordinators, ",")}
	if c.connection.TLS != "" {
		flags = append(flags, "--tls", c.connection.TLS)
	}
	return flags
}

func (c *site) startCoordinator(index int) *process {
	return c.start(c.t, append([]string{"coordinator", "--listen", c.connection.Coordinators[index], "--data-dir", c.dataDir}, c.coordinatorFlags...)...)
}

func (c *site) startWorker() *process {
	return c.start(c.t, append([]string{"worker", "--slots", "1"}, c.flags()...)...)
}

// overview waits for a leader to describe the cluster.
func (c *site) overview() node.Overview {
	c.t.Helper()
	var overview node.Overview
	eventually(c.t, "a leader", func() bool {
		ctx, cancel := context.WithTimeout(c.t.Context(), 2*time.Second)
		defer cancel()
		var err error
		if c.client == nil {
			if c.client, err = c.connection.Dial(ctx); err != nil {
				return false
			}
			c.t.Cleanup(func() { _ = c.client.Close() })
		}
		overview, err = c.client.Overview(ctx)
		return err == nil
	})
	return overview
}

func (c *site) leader() int { return slices.Index(c.connection.Coordinators, c.overview().Coordinator) }

func (c *site) awaitWorkers(count int) {
	c.t.Helper()
	eventually(c.t, strconv.Itoa(count)+" workers", func() bool { return len(c.overview().Workers) == count })
}

// job returns the status of the first job, which must be running.
func (c *site) job() node.Status {
	c.t.Helper()
	var jobs []node.Status
	eventually(c.t, "a job", func() bool {
		jobs = c.overview().Jobs
		return len(jobs) > 0
	})
	if jobs[0].Phase != node.Running {
		c.t.Fatalf("the job is %s: %s", jobs[0].Phase, jobs[0].Error)
	}
	return jobs[0]
}

// survives causes a fault, and waits until the job has passed where it was and
// saved that. It logs how long the fault set the job back.
func (c *site) survives(fault string, cause func()) {
	c.t.Helper()
	before, began := c.job().Progress.Done, time.Now()
	cause()
	before = max(before, c.job().Progress.Done)
	answered := time.Since(began)
	const margin = 50 // iterations: more than were under way
	eventually(c.t, "progress after "+fault, func() bool { return c.job().Progress.Done > before+margin })
	c.t.Logf("%s: a leader answered after %.1f s, and the job was ahead again after %.1f s", fault, answered.Seconds(), time.Since(began).Seconds())
	saved := c.job().Checkpoints
	eventually(c.t, "a checkpoint after "+fault, func() bool { return c.job().Checkpoints > saved })
}

// stopAndCompare interrupts the client of an endless fit, which must have lived
// through all faults, and checks its draws.
func (c *site) stopAndCompare(fit *process, run string) {
	c.t.Helper()
	if !fit.alive() {
		c.t.Fatal("the client gave up")
	}
	fit.signal(syscall.SIGTERM)
	fit.expect(4, "stopped at a checkpoint")
	c.finishAndCompare(c.t, run, c.drawn(c.t, run), c.flags()...)
}
