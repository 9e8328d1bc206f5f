//go:build system

package systemtest

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
)

// smallDisk mounts a file system of its own. fill takes up all its free space
// until free is called.
func smallDisk(t *testing.T) (dir string, fill, free func()) {
	dir = t.TempDir()
	must(t, syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=64m"))
	t.Cleanup(func() { must(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	ballast := filepath.Join(dir, "ballast")
	fill = func() {
		file, err := os.OpenFile(ballast, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
		must(t, err)
		defer file.Close()
		for err == nil {
			_, err = file.Write(make([]byte, 1<<16))
		}
		if !errors.Is(err, syscall.ENOSPC) {
			t.Fatal(err)
		}
	}
	return dir, fill, func() { must(t, os.Remove(ballast)) }
}

// starve keeps a disk full until a process has noticed.
func starve(t *testing.T, fill func(), p *process) {
	eventually(t, "the full disk to stop the fit", func() bool {
		fill()
		return !p.alive()
	})
	p.expect(1, "no space left")
	t.Log(p.stderr.String())
}

func TestSystemALocalRunOnAFullDisk(t *testing.T) {
	dir, fill, free := smallDisk(t)
	s, run := logisticStudy(t).checkpointingOften(), filepath.Join(dir, "run")
	fit := s.startFit(t, run, append(endless, "--placement", "shards")...)
	fit.awaitLog("sampling")
	starve(t, fill, fit)
	fill()
	s.start(t, "resume", run).expect(1, "no space left")
	free()
	fit = s.start(t, "resume", run)
	fit.awaitLog("sampling")
	fit.signal(syscall.SIGTERM)
	fit.expect(4, "")
	s.finishAndCompare(t, run, s.drawn(t, run))
}

func TestSystemACoordinatorOnAFullDisk(t *testing.T) {
	for _, separateEtcd := range []bool{true, false} {
		dir, fill, free := smallDisk(t)
		c, run := newSite(t, logisticStudy(t).checkpointingOften(), 1), newRun(t)
		if c.dataDir = dir; separateEtcd {
			c.coordinatorFlags = startEtcd(t, 1, "http").flags()
		}
		coordinator := c.startCoordinator(0)
		c.startWorker()
		c.overview()
		fit := c.startFit(t, run, slices.Concat(endless, c.flags(), []string{"--placement", "shards"})...)
		fit.awaitLog("sampling")
		// An embedded etcd that cannot write takes the coordinator with it.
		eventually(t, "the full disk to be noticed", func() bool {
			fill()
			return !fit.alive() || !separateEtcd && !coordinator.alive()
		})
		if fit.alive() {
			coordinator.expect(1, "no space left")
			fit.kill()
		} else {
			fit.expect(1, "no space left")
		}
		free()
		if !separateEtcd {
			coordinator.kill()
			c.startCoordinator(0)
			c.overview()
		}
		fit = c.start(t, "resume", run)
		fit.awaitLog("sampling")
		c.survives("the disk has room again", func() {})
		c.stopAndCompare(fit, run)
	}
}
