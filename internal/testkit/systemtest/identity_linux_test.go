package systemtest

import (
	"flag"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"
)

var kills = flag.Int("kills", 8, "how often each test of kill -9 strikes")

// studies are the fits whose draws must not depend on how they are computed.
var studies = map[string]func(testing.TB) study{"logistic": logisticStudy, "first-price": firstPriceStudy}

var placements = []string{"shards", "chains"}

func TestDrawsDoNotDependOnWhereTheyAreComputed(t *testing.T) {
	for name, prepare := range studies {
		t.Run(name, func(t *testing.T) {
			s := prepare(t)
			want := s.fitted(t, "--draws", "10", "--workers", "1")
			c := newSite(t, s, 1)
			c.startCoordinator(0)
			joined := 0
			for _, workers := range []int{1, 2, 5} {
				for ; joined < workers; joined++ {
					c.startWorker()
				}
				c.awaitWorkers(workers)
				for _, placement := range placements {
					flags := []string{"--draws", "10", "--placement", placement}
					sameDraws(t, want, s.fitted(t, append(flags, "--workers", strconv.Itoa(workers))...))
					sameDraws(t, want, s.fitted(t, append(flags, c.flags()...)...))
				}
			}
		})
	}
}

func randomPause(random *rand.Rand, longest time.Duration) {
	time.Sleep(time.Duration(random.Int64N(int64(longest))))
}

// With a checkpoint every 10 ms, much of the time goes to writing them.
func TestALocalRunSurvivesKillsAtRandomMoments(t *testing.T) {
	for name, prepare := range studies {
		t.Run(name, func(t *testing.T) {
			s, run, random := prepare(t).checkpointingOften(), newRun(t), rand.New(rand.NewPCG(1, 1))
			current := s.startFit(t, run, append(endless, "--placement", "shards")...)
			current.awaitLog("posterior: ")
			for kill := range *kills {
				// Some are killed as they start, and the rest at work.
				if kill%4 != 3 {
					current.awaitLog("posterior: ")
				}
				if randomPause(random, 200*time.Millisecond); !current.alive() {
					t.Fatal("the run did not resume")
				}
				current.kill()
				current = s.start(t, "resume", run, "--placement", placements[kill%2], "--workers", strconv.Itoa(1+kill%3))
			}
			current.awaitLog("posterior: sampling")
			current.signal(syscall.SIGINT)
			current.expect(4, "stopped at a checkpoint")
			s.finishAndCompare(t, run, s.drawn(t, run))
			if left, _ := filepath.Glob(filepath.Join(run, "state", "*", "etcd")); len(left) > 0 {
				t.Errorf("the finished run keeps %v", left)
			}
		})
	}
}

func TestAClusterSurvivesKillsAtRandomMoments(t *testing.T) {
	for name, prepare := range studies {
		t.Run(name, func(t *testing.T) {
			c, run, random := newSite(t, prepare(t).checkpointingOften(), 1), newRun(t), rand.New(rand.NewPCG(2, 2))
			coordinator, workers := c.startCoordinator(0), []*process{c.startWorker(), c.startWorker()}
			c.overview()
			fit := c.startFit(t, run, slices.Concat(endless, c.flags(), []string{"--placement", "shards"})...)
			for kill := range *kills {
				before := c.job()
				eventually(t, "a checkpoint", func() bool { return c.job().Checkpoints > before.Checkpoints+1 })
				randomPause(random, 100*time.Millisecond)
				switch saved := c.job().Checkpoints; kill % 4 {
				case 1:
					victim := random.IntN(len(workers))
					workers[victim].kill()
					workers[victim] = c.startWorker()
				case 3:
					fit.kill()
					fit = c.start(t, "resume", run, "--placement", placements[kill/4%2])
					fit.awaitLog("posterior: ")
				default:
					coordinator.kill()
					if coordinator = c.startCoordinator(0); c.job().Checkpoints < saved {
						t.Fatalf("checkpoint %d was lost", saved)
					}
				}
			}
			eventually(t, "draws", func() bool { return c.job().Progress.Stage == "sampling" })
			c.stopAndCompare(fit, run)
		})
	}
}
