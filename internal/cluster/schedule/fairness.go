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
	family  *family
	// service is the workers' time that it has had or been promised.
	service time.Duration
	// unfinished counts its tasks without a result, and heardAt is when it last had one, or began to wait.
	unfinished int
	heardAt    time.Duration
	placement
}

// family is jobs that compete with others as one, and share what they get evenly.
type family struct {
	name string
	// service is that of all its jobs, and served the most that one had had when it was given work.
	service, served time.Duration
}

func (j *job) serve(cost time.Duration) {
	j.service += cost
	j.family.service += cost
}

func (j *job) needier(other *job) bool {
	if j.family == other.family {
		return j.service < other.service
	}
	return j.family.service < other.family.service
}

// Enrol puts a job that has had no work yet in a family. Any other is a family of its own.
func (s *Scheduler) Enrol(id JobID, name string) {
	f := &family{name: name, service: s.served}
	if at := slices.IndexFunc(s.jobs, func(j *job) bool { return j.family.name == name }); at >= 0 && name != "" {
		f = s.jobs[at].family
	}
	s.jobs = append(s.jobs, &job{
		id: id, family: f, service: f.served, costs: map[string]*estimate{}, placement: newPlacement(),
	})
}

func (s *Scheduler) findJob(id JobID) *job {
	if at := slices.IndexFunc(s.jobs, func(j *job) bool { return j.id == id }); at >= 0 {
		return s.jobs[at]
	}
	return nil
}

// job finds or adds a job that is about to have work.
func (s *Scheduler) job(id JobID) *job {
	if s.findJob(id) == nil {
		s.Enrol(id, "")
	}
	j, credit := s.findJob(id), maxCredit*time.Duration(s.slots)
	j.family.service = max(j.family.service, s.served-credit)
	j.service = max(j.service, j.family.served-credit)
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
		if found && !j.needier(best.batch.job) {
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
	if kept == nil || !kept.needier(j) || s.now-w.keptSince >= keepTime {
		return false
	}
	w.kept = w.kept || w.free()
	return true
}

// charge books a parcel's expected cost as it is sent.
func (s *Scheduler) charge(p *parcel) {
	w, j := p.worker, p.batch.job
	if w.kept {
		w.keptFor.serve(min(s.now-w.keptSince, keepTime) * time.Duration(max(w.slots-w.busy+p.width, 0)))
		w.kept = false
	}
	s.served, j.family.served = max(s.served, j.family.service), max(j.family.served, j.service)
	j.serve(p.cost)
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
	b.job.serve(total - p.cost)
	b.cost.observe(total / time.Duration(len(elapsed)))
	b.job.measure(p, elapsed, s.now)
	vacant := w.keptFor == nil || s.now-w.keptSince >= keepTime
	if b.cost.value() < longTask && !w.kept && (vacant || !w.keptFor.needier(b.job)) {
		w.keptFor, w.keptSince = b.job, s.now
	}
}

// Share returns how many slots a job can count on: its part of its family's part of the
// cluster, or all that the others have no tasks for. It is at least one if there is any.
func (s *Scheduler) Share(id JobID) int {
	self := s.findJob(id)
	var rivals []*family
	kin, spare := 1, s.slots
	for _, j := range s.jobs {
		spare -= j.unfinished
		switch {
		case j == self:
			spare += j.unfinished
		case len(j.batches) == 0:
		case self != nil && j.family == self.family:
			kin++
		case !slices.Contains(rivals, j.family):
			rivals = append(rivals, j.family)
		}
	}
	sharers := kin * (1 + len(rivals))
	return max(spare, (s.slots+sharers-1)/sharers)
}
