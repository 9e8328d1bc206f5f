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

// startSlurm runs a one-node Slurm in namespaces of its own, and returns a way
// to start commands there.
func startSlurm(t *testing.T, dir string, env ...string) func(args ...string) *process {
	script, err := filepath.Abs("testdata/one-node-slurm.sh")
	must(t, err)
	slurm := tool("unshare").start(t, "--net", "--uts", "--mount", "--pid", "--mount-proc", "--kill-child", "bash", script, t.TempDir())
	slurm.awaitLog("slurm is ready")
	pid := strconv.Itoa(slurm.cmd.Process.Pid)
	return func(args ...string) *process {
		return tool("nsenter").with(env...).start(t, append([]string{"--target", pid, "--net", "--uts", "--mount", "--wd=" + dir}, args...)...)
	}
}

func TestSystemSlurmScript(t *testing.T) {
	s, dir := logisticStudy(t), t.TempDir()
	inSlurm := startSlurm(t, dir, "LOWBID="+s.path)
	sbatch := func(log string, args ...string) *process {
		t.Cleanup(func() {
			if text, _ := os.ReadFile(filepath.Join(dir, log)); t.Failed() {
				t.Logf("%s:\n%s", log, text)
			}
		})
		return inSlurm(append([]string{"sbatch", "--wait", "--nodes", "1", "--exclusive", "--output", log, root + "/deploy/slurm.sh"}, args...)...)
	}
	first := sbatch("first.log", slices.Concat(s.fit, endless, []string{"--out", "run", "--placement", "shards"})...)
	eventually(t, "the fit to start", func() bool {
		log, _ := os.ReadFile(filepath.Join(dir, "first.log"))
		return strings.Contains(string(log), "sampling") || !first.alive()
	})
	logs, _ := filepath.Glob(filepath.Join(dir, "lowbid-cluster-*", "coordinator.log"))
	if len(logs) != 1 {
		t.Fatalf("found the logs %v", logs)
	}
	if log, _ := os.ReadFile(logs[0]); !strings.Contains(string(log), "slots=2") {
		t.Errorf("the worker did not get the node's two CPUs:\n%s", log)
	}
	// This is the signal that comes before the time limit.
	inSlurm("scancel", "--batch", "--signal", "USR1", "--name", "lowbid").expect(0, "")
	first.expect(4, "")

	run := filepath.Join(dir, "run")
	draws := []string{"--draws", strconv.FormatInt(s.drawn(t, run)+20, 10)}
	sbatch("second.log", append([]string{"resume", "run"}, draws...)...).expect(0, "")
	sameDraws(t, s.fitted(t, draws...), run)
	if left, _ := filepath.Glob(filepath.Join(dir, "lowbid-cluster-*")); len(left) > 0 {
		t.Errorf("the script left %v", left)
	}
}
