package schedule

import (
	"slices"
	"time"
)

const (
	// A job that was idle or is new may claim this much service per slot ahead
	// of the others, and no more.
	maxCredit = 2 * time.Second
	// A job that waits for each batch before it submits the next has nothing
	// queued just when a worker falls idle. The worker is kept for it this long,
	// or jobs with long tasks or deep queues would take most turns.
	keepTime = 20 * time.Millisecond
)

type job struct {
	id      JobID
	batches []*batch
	costs   map[string]*estimate
	// service is the workers' time that it has had or been promised.
	service time.Duration
	placement
}

func (s *Scheduler) findJob(id JobID) *job {
	if at := slices.IndexFunc(s.jobs, func(j *job) bool { return j.id == id }); at >= 0 {
		return s.jobs[at]
	}
	return nil
}

// job finds or adds a job that is about to have work.
func (s *Scheduler) job(id JobID) *job {
	j := s.findJob(id)
	if j == nil {
		j = &job{id: id, costs: map[string]*estimate{}, service: s.served, placement: newPlacement()}
		s.jobs = append(s.jobs, j)
	}
	j.service = max(j.service, s.served-maxCredit*time.Duration(s.slots))
	return j
}

func (j *job) costOf(kind string) *estimate {
	if j.costs[kind] == nil {
		j.costs[kind] = new(estimate)
	}
	return j.costs[kind]
}

// neediestOffer returns the work of the job that has had the least service.
func (s *Scheduler) neediestOffer(w *worker) (best offer, found bool) {
	for _, j := range s.jobs {
		if found && j.service >= best.batch.job.service {
			continue
		}
		if o, ok := s.offerOf(j, w); ok {
			best, found = o, true
		}
	}
	return best, found
}

// keptFromJob reports whether w should wait for a needier job than j, which
// then pays for the wait.
func (s *Scheduler) keptFromJob(w *worker, j *job) bool {
	kept := w.keptFor
	if kept == nil || kept == j || kept.service >= j.service || s.now-w.keptSince >= keepTime {
		return false
	}
	w.kept = w.kept || w.free()
	return true
}

// charge books a parcel's expected cost as it is sent.
func (s *Scheduler) charge(p *parcel) {
	w, j := p.worker, p.batch.job
	if w.kept {
		w.keptFor.service += min(s.now-w.keptSince, keepTime) * time.Duration(max(w.slots-w.busy+p.width, 0))
		w.kept = false
	}
	s.served = max(s.served, j.service)
	j.service += p.cost
}

// account replaces a parcel's expected cost by what it took.
func (s *Scheduler) account(p *parcel, elapsed []time.Duration) {
	if len(elapsed) == 0 {
		return
	}
	var total time.Duration
	for _, cost := range elapsed {
		total += cost
	}
	w, b := p.worker, p.batch
	b.job.service += total - p.cost
	b.cost.observe(total / time.Duration(len(elapsed)))
	b.job.measure(p, elapsed, s.now)
	vacant := w.keptFor == nil || s.now-w.keptSince >= keepTime
	if b.cost.value() < longTask && !w.kept && (vacant || b.job.service <= w.keptFor.service) {
		w.keptFor, w.keptSince = b.job, s.now
	}
}

// Share returns how many slots a job can count on: its part of the cluster, or
// at least one if there is any.
func (s *Scheduler) Share(id JobID) int {
	sharers := 1
	for _, j := range s.jobs {
		if j.id != id && len(j.batches) > 0 {
			sharers++
		}
	}
	return (s.slots + sharers - 1) / sharers
}
