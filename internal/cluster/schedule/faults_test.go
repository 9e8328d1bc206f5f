package schedule

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

var schedules = flag.Uint64("schedules", 1000, "how many random fault schedules to simulate")

// stormLength is how long faults go on. After it, all jobs must end.
const stormLength = 4 * time.Second

func TestRandomFaults(t *testing.T) {
	var seed uint64
	defer func() {
		if cause := recover(); cause != nil {
			t.Fatalf("schedule %d: %v", seed, cause)
		}
	}()
	var sum Totals
	poisoned := 0
	for seed = range *schedules {
		w := newWorld(seed)
		jobs := w.randomJobs()
		w.randomFaults()
		require(w.run(time.Hour), "%d chains never ended", w.running)
		for _, job := range jobs {
			require(job.ended || job.completed == job.chains*job.batches, "job %+v ended early", *job)
			require(job.ended || !job.poison && !job.failing, "job %+v passed its faulty task", *job)
			if job.poisoned {
				poisoned++
			}
			w.end(job)
		}
		w.checkNothingIsLeft()
		sum = Totals{sum.Completed + w.Totals().Completed, sum.Lost + w.Totals().Lost, sum.Duplicated + w.Totals().Duplicated}
	}
	t.Logf("%d schedules: tasks %+v; %d jobs given up", *schedules, sum, poisoned)
	if sum.Lost == 0 || sum.Duplicated == 0 || poisoned == 0 {
		t.Error("the schedules do not reach every kind of recovery")
	}
}

func (w *world) randomJobs() []*simJob {
	jobs := make([]*simJob, 1+w.random.IntN(3))
	for i := range jobs {
		job := &simJob{
			chains: 1 + w.random.IntN(3), batches: 2 + w.random.IntN(30), tasks: 1 + w.random.IntN(40),
			cost: w.between(50*time.Microsecond, 4*time.Millisecond), affinity: w.random.IntN(3) > 0,
			poison: w.random.IntN(8) == 0, failing: w.random.IntN(12) == 0,
		}
		if w.random.IntN(3) == 0 {
			job.cost, job.batches, job.tasks = w.between(5*time.Millisecond, time.Second), 2+w.random.IntN(3), 1+w.random.IntN(4)
		}
		jobs[i] = w.start(job, w.between(0, time.Second))
		if w.random.IntN(10) == 0 {
			w.after(w.between(time.Second, stormLength), func() { w.end(job) })
		}
	}
	return jobs
}

func (w *world) randomFaults() {
	join := func() { w.join(1 + w.random.IntN(4)) }
	for range w.random.IntN(6) {
		join()
	}
	hung := 0
	for range w.random.IntN(20) {
		w.after(w.between(0, stormLength), func() {
			if len(w.alive) == 0 {
				join()
				return
			}
			switch victim := w.alive[w.random.IntN(len(w.alive))]; w.random.IntN(8) {
			case 0:
				w.leave(victim, accident)
			case 1:
				w.leave(victim, announced)
			case 2:
				w.freeze(victim, w.between(0, 2*silenceLimit))
			case 3:
				victim.slowdown = 1 + 30*w.random.Float64()
			case 4: // it sends heartbeats but no results, so only a duplicate helps
				if hung++; hung < maxCopies {
					victim.frozenUntil = forever
				}
			default:
				join()
			}
		})
	}
	w.after(stormLength, join)
}

func (w *world) checkNothingIsLeft() {
	for _, worker := range w.workers {
		for len(worker.parcels) > 0 {
			require(!w.Needed(worker.parcels[0].ID), "a parcel is needed after all jobs ended")
			w.Finish(w.now, worker.parcels[0].ID, nil)
		}
		require(worker.busy == 0 && worker.backlog == 0 && worker.late == 0 && worker.doubts == 0, "an idle worker's books are %+v", *worker)
	}
	require(len(w.Scheduler.batches)+len(w.parcels)+len(w.jobs) == 0, "the scheduler remembers what has ended")
}

// The simulation is only worth its time if it finds bugs. Each of these is
// compiled into a copy of the package.
func TestSimulationFindsPlantedBugs(t *testing.T) {
	for name, bug := range map[string]struct{ file, right, wrong string }{
		"a lost task is queued although a copy runs": {"faults.go", "case t.copies > 0:", "case false:"},
		"a beaten duplicate still counts":            {"batch.go", "} else if duplicated {", "} else if duplicated && false {"},
		"a departed worker keeps its queue":          {"affinity.go", "b.enqueue(index, nil)", "_ = index"},
		"a lost duplicate is not replaced":           {"faults.go", "other.wantDuplicate(true)", "_ = other"},
		"suspects mix with other jobs":               {"faults.go", "(p.isolated || isolated)", "isolated && false"},
	} {
		t.Run(name, func(t *testing.T) {
			source, err := os.ReadFile(bug.file)
			if err != nil || strings.Count(string(source), bug.right) != 1 {
				t.Fatalf("%s must hold %q once (%v)", bug.file, bug.right, err)
			}
			planted, overlay := filepath.Join(t.TempDir(), bug.file), filepath.Join(t.TempDir(), "overlay.json")
			replacements, _ := json.Marshal(map[string]any{"Replace": map[string]string{bug.file: planted}})
			for path, content := range map[string]string{planted: strings.Replace(string(source), bug.right, bug.wrong, 1), overlay: string(replacements)} {
				if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			output, _ := exec.Command("go", "test", "-vet=off", "-overlay", overlay, "-run", "TestRandomFaults", ".", "-schedules", "10000").CombinedOutput()
			_, finding, found := strings.Cut(string(output), ": schedule ")
			if !found {
				t.Fatalf("the simulation missed the bug:\n%s", output)
			}
			t.Log("found in schedule", strings.SplitN(finding, "\n", 2)[0])
		})
	}
}
