//go:build system

package systemtest

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// slurm is three nodes in namespaces of their own, which share the folder work.
type slurm struct {
	t           *testing.T
	work, state string
	// inside starts a command in the namespaces, where the node's name has a meaning.
	inside program
}

func startSlurm(t *testing.T, env ...string) *slurm {
	script, err := filepath.Abs("testdata/slurm.sh")
	must(t, err)
	s := &slurm{t: t, work: t.TempDir(), state: t.TempDir(), inside: tool("nsenter").with(env...)}
	daemons := tool("unshare").start(t, "--net", "--uts", "--mount", "--pid", "--mount-proc", "--kill-child", "bash", script, s.state)
	daemons.awaitLog("slurm is ready")
	s.inside.args = []string{"--target", strconv.Itoa(daemons.cmd.Process.Pid), "--net", "--uts", "--mount", "--wd=" + s.work}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the jobs printed:\n%s\nthe coordinator:\n%s", s.read("*.log"), s.read("lowbid-cluster-*/coordinator.log"))
		}
	})
	return s
}

func (s *slurm) run(args ...string) string {
	s.t.Helper()
	return s.inside.run(s.t, args...)
}

func (s *slurm) submit(nodes string, args ...string) (job string) {
	flags := []string{"sbatch", "--parsable", "--nodelist", nodes, "--exclusive", "--output", "%j.log", root + "/deploy/slurm.sh"}
	return strings.TrimSpace(s.run(append(flags, args...)...))
}

func (s *slurm) read(pattern string) (text string) {
	paths, _ := filepath.Glob(filepath.Join(s.work, pattern))
	for _, path := range paths {
		content, _ := os.ReadFile(path)
		text += string(content)
	}
	return text
}

func (s *slurm) await(pattern, text string, times int) {
	s.t.Helper()
	eventually(s.t, text+" in "+pattern, func() bool { return strings.Count(s.read(pattern), text) >= times })
}

func (s *slurm) expectExit(job string, status int) {
	s.t.Helper()
	eventually(s.t, "the job's end", func() bool { return s.run("squeue", "--noheader") == "" })
	if state := s.run("scontrol", "show", "job", job); !strings.Contains(state, " ExitCode="+strconv.Itoa(status)+":0") {
		s.t.Fatalf("want exit status %d:\n%s", status, state)
	}
}

func TestSystemSlurmScript(t *testing.T) {
	const coordinatorLog = "lowbid-cluster-*/coordinator.log"
	s := logisticStudy(t)
	cluster := startSlurm(t, "LOWBID="+s.path)
	s.program = program{path: cluster.inside.path, args: append(slices.Clone(cluster.inside.args), s.path)}
	run := filepath.Join(cluster.work, "run")
	drawsOn := func(after string) {
		before := s.drawn(t, run)
		eventually(t, "draws after "+after, func() bool { return s.drawn(t, run) > before })
	}
	job := cluster.submit("n[1-3]", slices.Concat(s.fit, endless, []string{"--out", "run", "--placement", "shards"})...)
	cluster.await(job+".log", "sampling", 1)
	cluster.await(coordinatorLog, "slots=2", 3)

	must(t, os.Remove(filepath.Join(cluster.state, "n3.alive")))
	cluster.await(coordinatorLog, "worker lost", 1)
	// Slurm would come to this by itself, after SlurmdTimeout.
	cluster.run("scontrol", "update", "nodename=n3", "state=down", "reason=lost")
	drawsOn("the loss of a node")
	if log := cluster.read(coordinatorLog); strings.Count(log, "worker lost")+strings.Count(log, "worker left") != 1 {
		t.Fatal("the loss of a node cost more than its worker")
	}
	if state := cluster.run("scontrol", "show", "job", job); !strings.Contains(state, "JobState=RUNNING") ||
		!strings.Contains(state, "Restarts=0") {
		t.Fatalf("the loss of a node ended the job:\n%s", state)
	}
	// This is the signal that comes before the time limit.
	cluster.run("scancel", "--batch", "--signal", "USR1", job)
	cluster.expectExit(job, 4)
	s.finishAndCompare(t, run, s.drawn(t, run)) // with no word of where

	run = filepath.Join(cluster.work, "requeued")
	job = cluster.submit("n[1-2]", slices.Concat(s.fit, endless, []string{"--out=requeued", "--placement", "shards"})...)
	cluster.await(job+".log", "sampling", 1)
	cluster.run("scontrol", "requeue", job)
	cluster.await(job+".log", "posterior: sampling", 2)
	eventually(t, "the job to run again", func() bool {
		return strings.Contains(cluster.run("scontrol", "show", "job", job), "JobState=RUNNING")
	})
	drawsOn("a requeue")
	cluster.run("scancel", "--batch", "--signal", "USR1", job)
	cluster.expectExit(job, 4)

	draws := []string{"--draws", strconv.FormatInt(s.drawn(t, run)+20, 10)}
	cluster.expectExit(cluster.submit("n1", append([]string{"resume", "requeued"}, draws...)...), 0)
	sameDraws(t, s.fitted(t, draws...), run)
	if left, _ := filepath.Glob(filepath.Join(cluster.work, "lowbid-cluster-*")); len(left) > 0 {
		t.Errorf("the script left %v", left)
	}
}
