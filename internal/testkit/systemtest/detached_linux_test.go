package systemtest

import (
	"bytes"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/testkit/buckettest"
)

// inBucket makes the site's coordinators keep their data in a store on loopback.
func (c *site) inBucket(endpoint string) *site {
	c.program = c.with(append([]string{"TMPDIR=" + c.t.TempDir()}, buckettest.Env...)...)
	c.dataDir = "s3://" + buckettest.Name + "/" + filepath.Base(filepath.Dir(c.dataDir)) + "/" + filepath.Base(c.dataDir)
	c.coordinatorFlags = append(c.coordinatorFlags, "--s3-endpoint", endpoint)
	if !slices.Contains(c.coordinatorFlags, "--etcd") {
		c.coordinatorFlags = append(c.coordinatorFlags, "--etcd-dir", c.t.TempDir())
	}
	return c
}

// sameFiles compares all that two runs give their user.
func sameFiles(t testing.TB, wantRun, gotRun string) {
	t.Helper()
	read := func(run string) map[string][]byte {
		files := map[string][]byte{}
		must(t, fs.WalkDir(os.DirFS(run), ".", func(name string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Name() == "state" {
				return fs.SkipDir
			} else if err == nil && !entry.IsDir() {
				files[name], err = os.ReadFile(filepath.Join(run, name))
			}
			return err
		}))
		return files
	}
	want, got := read(wantRun), read(gotRun)
	for name, content := range want {
		if !bytes.Equal(got[name], content) {
			t.Errorf("%s differs from the local run's", name)
		}
	}
	if len(got) != len(want) || want["report.html"] == nil {
		t.Errorf("%d files, and the local run has %d", len(got), len(want))
	}
}

// detachAndKill submits the site's study, kills its leader and its workers by turns at
// random moments, and fetches it once no worker is left. The run is called "run".
func (c *site) detachAndKill(seed uint64, most int) (run string) {
	t, dir, random := c.t, c.t.TempDir(), rand.New(rand.NewPCG(seed, 4))
	var coordinators []*process
	for i := range c.connection.Coordinators {
		coordinators = append(coordinators, c.startCoordinator(i))
	}
	c.overview()
	c.in(dir).otherBuild(t).run(t, slices.Concat(c.fit, c.flags(), []string{"--out", "run", "--detach"})...)
	workers := []*process{c.startWorker(), c.startWorker()}
	killed := 0
	for job := c.overview().Jobs[0]; killed < most; killed++ {
		// Three leaders that die with nothing saved between them fail a job, by design.
		for saved := job.Checkpoints; job.Checkpoints <= saved && job.Phase == node.Running; time.Sleep(5 * time.Millisecond) {
			job = c.overview().Jobs[0]
		}
		if killed >= 2 { // the first two come at once, since a study may be short
			randomPause(random, 150*time.Millisecond)
		}
		if job = c.overview().Jobs[0]; job.Phase != node.Running {
			break
		}
		if victim := random.IntN(len(workers)); killed%2 == 1 {
			workers[victim].kill()
			workers[victim] = c.startWorker()
		} else {
			leader := c.leader()
			coordinators[leader].kill()
			coordinators[leader] = c.startCoordinator(leader)
		}
		job = c.overview().Jobs[0]
	}
	t.Logf("%d kills came while the study ran", killed)
	eventually(t, "the study to end", func() bool { return c.overview().Jobs[0].Phase != node.Running })
	for _, worker := range workers {
		worker.kill()
	}
	c.in(dir).run(t, "fetch", "run")
	for _, coordinator := range coordinators {
		coordinator.kill()
	}
	return filepath.Join(dir, "run")
}

// otherBuild has the same code under another identity, so a cluster checks each field of its jobs.
func (p program) otherBuild(t testing.TB) program {
	code, err := os.ReadFile(p.path)
	must(t, err)
	p.path = filepath.Join(t.TempDir(), filepath.Base(p.path))
	// A process that another test starts meanwhile would inherit the open file, and make it busy.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	must(t, os.WriteFile(p.path, append(code, 0), 0o700))
	return p
}

// fittedAsRun makes a local run whose name, program and way to its data are those of detachAndKill's.
func (s study) fittedAsRun(t testing.TB) string {
	dir := t.TempDir()
	s.in(dir).otherBuild(t).run(t, slices.Concat(s.fit, []string{"--out", "run"})...)
	return filepath.Join(dir, "run")
}

func TestADetachedStudyInABucketSurvivesKills(t *testing.T) {
	s := logisticStudy(t).checkpointingOften()
	s.fit = append(s.fit, "--draws", "300")
	sameFiles(t, s.fittedAsRun(t), newSite(t, s, 1).inBucket(buckettest.Start(t).URL).detachAndKill(1, 4))
}

func TestAJobPastTheBudgetIsRefusedAndEndsNoCoordinator(t *testing.T) {
	t.Parallel()
	c := newSite(t, logisticStudy(t), 1)
	coordinator := c.inShell(t, `ulimit -d 500000; exec "$@"`,
		"coordinator", "--listen", c.connection.Coordinators[0], "--data-dir", c.dataDir)
	c.overview()
	fit := c.startFit(t, newRun(t), append(c.flags(), "--draws", "1000000000", "--chains", "32", "--detach")...)
	if message := fit.expect(2, "would take").stderr.String(); !strings.Contains(message, "iB") || !coordinator.alive() {
		t.Errorf("the refusal is %q", message)
	}
}
