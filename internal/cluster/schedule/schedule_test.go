package schedule

import (
	"testing"
	"time"
)

// These scenarios run in virtual time, so their figures do not depend on the machine.

func likelihoods(chains, evaluations int) *simJob {
	return &simJob{chains: chains, batches: evaluations, tasks: 70, cost: 100 * time.Microsecond, affinity: true}
}

func worldWith(slots ...int) *world {
	w := newWorld(1)
	for _, count := range slots {
		w.join(count)
	}
	return w
}

func finish(t *testing.T, w *world) {
	t.Helper()
	if !w.run(time.Hour) {
		t.Fatal("the jobs never ended")
	}
}

func TestAnEvaluationIsOneParcelPerWorkerAndBlocksStayPut(t *testing.T) {
	w := worldWith(1, 1, 3)
	w.start(likelihoods(1, 1000), 0)
	w.run(time.Second)
	parcels, homes := map[BatchID]int{}, map[int]WorkerID{}
	w.sent = func(p Parcel) {
		if parcels[p.Batch]++; parcels[p.Batch] > 3 {
			t.Fatalf("batch %d took more parcels than there are workers", p.Batch)
		}
		for _, block := range p.Tasks {
			if home, seen := homes[block]; seen && home != p.Worker {
				t.Fatalf("block %d moved from worker %d to %d", block, home, p.Worker)
			}
			homes[block] = p.Worker
		}
	}
	finish(t, w)
	if len(parcels) == 0 {
		t.Fatal("nothing was observed")
	}
}

func TestWorkersAreKeptBusy(t *testing.T) {
	for name, c := range map[string]struct {
		job *simJob
		// speed is the cluster's capacity in sound slots, and want the share to use.
		speed, want float64
		prepare     func(*world)
	}{
		"four chains on two workers":   {likelihoods(4, 500), 2, 0.97, func(w *world) { w.join(1); w.join(1) }},
		"one chain on unequal workers": {likelihoods(1, 2000), 5, 0.8, func(w *world) { w.join(1); w.join(4) }},
		"a worker joins late": {likelihoods(1, 4000), 2, 0.88, func(w *world) {
			w.join(1)
			w.after(100*time.Millisecond, func() { w.join(1) })
		}},
		"a worker slows down tenfold": {likelihoods(1, 4000), 2.1, 0.8, func(w *world) { w.join(1); w.join(1); w.join(1).slowdown = 10 }},
		"a worker hangs": {likelihoods(1, 4000), 2, 0.85, func(w *world) {
			w.join(1)
			w.join(1)
			hung := w.join(1)
			w.after(100*time.Millisecond, func() { hung.frozenUntil = forever })
		}},
		"long tasks on 256 workers": {&simJob{chains: 1, batches: 1, tasks: 25600, cost: 100 * time.Millisecond}, 256, 0.98, func(w *world) {
			for range 256 {
				w.join(1)
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(1)
			c.prepare(w)
			w.start(c.job, 0)
			finish(t, w)
			work := time.Duration(c.job.chains*c.job.batches*c.job.tasks) * c.job.cost
			efficiency := work.Seconds() / c.speed / w.now.Seconds()
			if t.Logf("efficiency %.3f", efficiency); efficiency < c.want {
				t.Errorf("want at least %v", c.want)
			}
		})
	}
}

func TestJobsShareFairly(t *testing.T) {
	const endless = 1 << 30
	long := func(tasks int) *simJob { return &simJob{chains: 1, batches: endless, tasks: tasks, cost: time.Second} }
	for name, jobs := range map[string][2]*simJob{
		"a deep queue and a shallow one":     {long(10000), long(8)},
		"long tasks and sharded likelihoods": {long(10000), likelihoods(1, endless)},
		"one chain and eight":                {likelihoods(8, endless), likelihoods(1, endless)},
	} {
		for _, slots := range [][]int{{1}, {1, 1}, {4}} {
			w, first, second := worldWith(slots...), *jobs[0], *jobs[1]
			w.start(&first, 0)
			w.run(10 * time.Second)
			before := first.computed
			w.start(&second, 0)
			w.run(50 * time.Second)
			share := second.computed.Seconds() / (second.computed + first.computed - before).Seconds()
			if t.Logf("%s on %v: the second job had %.2f", name, slots, share); share < 0.4 || share > 0.6 {
				t.Errorf("%s on %v: want about half", name, slots)
			}
		}
	}
}

func TestAStragglerIsOutrun(t *testing.T) {
	w := worldWith(1, 1, 1)
	w.join(1).slowdown = 1000
	w.start(&simJob{chains: 1, batches: 1, tasks: 12, cost: time.Second}, 0)
	finish(t, w)
	if w.now > 6*time.Second || w.Totals().Duplicated != 1 {
		t.Errorf("took %v with %d duplicates", w.now, w.Totals().Duplicated)
	}
}

func TestAPoisonTaskFailsOnlyItsJob(t *testing.T) {
	w := worldWith(4)
	bystander := w.start(&simJob{chains: 2, batches: 5, tasks: 1, cost: 3 * time.Second}, 0)
	culprit := w.start(&simJob{chains: 1, batches: 2, tasks: 1, cost: time.Millisecond, poison: true}, 0)
	finish(t, w)
	if !culprit.poisoned || bystander.completed != 10 {
		t.Errorf("culprit %+v, bystander %+v", *culprit, *bystander)
	}
}

func TestAnnouncedDeparturesAreNoTasksFault(t *testing.T) {
	w := worldWith(1)
	job := w.start(&simJob{chains: 1, batches: 1, tasks: 1, cost: time.Minute}, 0)
	for i := range 3 * MaxLosses {
		w.after(time.Duration(i+1)*time.Second, func() {
			w.leave(w.alive[0], announced)
			w.join(1)
		})
	}
	finish(t, w)
	if job.completed != 1 {
		t.Errorf("job %+v", *job)
	}
}
