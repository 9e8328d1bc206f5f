package systemtest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/testkit/testjob"
)

func TestWorkersFreezeCrawlAndLeave(t *testing.T) {
	t.Parallel()
	c, run := newSite(t, logisticStudy(t), 1), newRun(t)
	c.startCoordinator(0)
	c.overview()
	fit := c.startFit(t, run, slices.Concat(endless, c.flags(), []string{"--placement", "shards"})...)
	fit.awaitLog("waiting for workers")
	sound, frail := c.startWorker(), c.startWorker()
	c.awaitWorkers(2)
	c.survives("a frozen worker", func() { frail.signal(syscall.SIGSTOP) })
	sound.signal(syscall.SIGTERM)
	sound.expect(0, "")
	c.awaitWorkers(0)
	c.survives("a worker that thaws after it was dropped", func() { frail.signal(syscall.SIGCONT) })
	c.startWorker()
	c.survives("a worker that runs a tenth of the time", func() {
		for range 3 {
			frail.signal(syscall.SIGSTOP)
			time.Sleep(270 * time.Millisecond)
			frail.signal(syscall.SIGCONT)
			time.Sleep(30 * time.Millisecond)
		}
	})
	c.stopAndCompare(fit, run)
}

func TestATaskThatKillsItsWorkersFailsOnlyItsJob(t *testing.T) {
	t.Parallel()
	c := newSite(t, study{program: tool(os.Args[0]).with(asProgram + "=1")}, 1)
	c.startCoordinator(0)
	c.overview()
	// The bystander's task is under way on the one worker each time that dies.
	bystander := testjob.Settings{Steps: 1, Blocks: 1, Fault: testjob.Hang}
	for _, job := range []node.Job{
		{ID: "bystander", Settings: bystander.Encode()},
		{ID: "poison", Settings: testjob.Settings{Steps: 3, Blocks: 1, Fault: testjob.Exit, FaultAt: 2}.Encode()},
	} {
		job.Kind = testjob.Kind
		must(t, c.client.Submit(t.Context(), job))
	}
	startWorker := func() *process { return c.start(t, append([]string{"worker", "--slots", "2"}, c.flags()...)...) }
	startWorker().expect(70, "")
	startWorker().expect(70, "")
	// Now the two are kept apart, and each takes a worker to itself.
	workers := []*process{startWorker(), startWorker()}
	var poison node.Status
	eventually(t, "the poisoned job to fail", func() bool {
		for i, worker := range workers {
			if !worker.alive() {
				workers[i] = startWorker()
			}
		}
		poison = c.overview().Jobs[1]
		return poison.Phase == node.Failed
	})
	if !strings.Contains(poison.Error, "4 workers that died") || c.job().ID != "bystander" {
		t.Errorf("the cause is %q", poison.Error)
	}
	startWorker()
	bystander = testjob.Settings{Steps: 20, Blocks: 5}
	must(t, c.client.Resubmit(t.Context(), "bystander", bystander.Encode()))
	_, waitErr := c.client.Wait(t.Context(), "bystander", nil)
	saved, err := c.client.Snapshot(t.Context(), "bystander")
	if must(t, waitErr, err); !bytes.Equal(saved.Streams[testjob.Stream], bystander.Want(nil)) {
		t.Error("the bystander's hashes are wrong")
	}
}

func TestAWorkerThatWouldComputeOtherBitsIsRefused(t *testing.T) {
	t.Parallel()
	c := newSite(t, logisticStudy(t), 1)
	c.startCoordinator(0)
	c.overview()
	worker := append([]string{"worker"}, c.flags()...)
	tool(os.Args[0]).with(asProgram+"=1").start(t, worker...).expect(1, "run the same program on both")
	cpu, _ := os.ReadFile("/proc/cpuinfo")
	if runtime.GOARCH != "amd64" || !bytes.Contains(cpu, []byte(" fma ")) || os.Getenv("GOAMD64") >= "v3" {
		t.Skip("fused multiply-add cannot be switched off here")
	}
	c.with("GODEBUG=cpu.fma=off").start(t, worker...).expect(1, "computes other bits")
}

func TestManagingJobs(t *testing.T) {
	t.Parallel()
	c := newSite(t, logisticStudy(t), 1)
	credentials := t.TempDir()
	c.run(t, "credentials", credentials)
	c.start(t, "credentials", credentials).expect(2, "never overwritten")
	c.connection.TLS, c.coordinatorFlags = credentials+"/client", []string{"--tls", credentials + "/coordinator", "--log-format", "json"}
	coordinator := c.startCoordinator(0)
	c.overview()
	command := func(args ...string) *process { return c.start(t, append(args, c.flags()...)...) }
	shows := func(p *process, want string) {
		t.Helper()
		if got := p.expect(0, "").stdout.String(); !strings.Contains(got, want) {
			t.Errorf("%s printed %q, want %q", p.cmd, got, want)
		}
	}

	run := newRun(t)
	id := strings.TrimSpace(c.startFit(t, run, append(c.flags(), "--detach", "--draws", "30")...).expect(0, "").stdout.String())
	shows(command("status"), "waiting for workers")
	command("remove", id).expect(2, "cancel it first")
	command("cancel", "unheard-of").expect(2, "no job")
	shows(command("cancel", id), id+": stopped")
	command("remove", "--older-than", "0s").expect(0, "No job")

	c.start(t, "worker", "--name", "the-worker", "--coordinator", c.connection.Coordinators[0], "--tls", credentials+"/worker")
	c.run(t, "resume", run)
	sameDraws(t, c.fitted(t, "--draws", "30"), run)
	shows(command("status"), "the-worker")
	shows(command("status", id, "--json"), `"state": "done"`)
	command("remove", "--older-than", "1h").expect(0, "No job")
	shows(command("remove", "--older-than", "0s"), id+": removed")
	if left, err := os.ReadDir(c.dataDir + "/jobs"); err != nil || len(left) > 0 {
		t.Errorf("the removed job left %v, %v", left, err)
	}

	coordinator.signal(syscall.SIGTERM)
	for line := range strings.Lines(coordinator.expect(0, `"msg":"job removed"`).stderr.String()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("the log has the line %q", line)
		}
	}
}

func TestALocalRunOpensNoSocket(t *testing.T) {
	t.Parallel()
	fit := logisticStudy(t).startFit(t, newRun(t), endless...)
	fit.awaitLog("posterior: ")
	descriptors, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", fit.cmd.Process.Pid))
	if len(descriptors) == 0 {
		t.Fatal("cannot see the process's files")
	}
	for _, descriptor := range descriptors {
		if target, _ := os.Readlink(descriptor); strings.HasPrefix(target, "socket:") {
			t.Errorf("%s is a socket", descriptor)
		}
	}
}
