// Package schedule decides which worker computes which task. It is a state
// machine with no I/O, clock or goroutine: the caller feeds it events, each
// with the time, and carries out what Flush returns. It never sees a task's
// arguments or result, so nothing it decides can change what is computed.
package schedule

import (
	"slices"
	"time"
)

type (
	// WorkerID is chosen by the caller and never reused.
	WorkerID uint64
	// JobID is chosen by the caller and never reused.
	JobID uint64
	// BatchID is chosen by the caller and never reused.
	BatchID uint64
	// ParcelID is chosen by the scheduler.
	ParcelID uint64
)

// TickInterval is how often to call Tick while there are jobs.
const TickInterval = 10 * time.Millisecond

// Task is what the scheduler knows of a task.
type Task struct {
	// Affinity, unless zero, is shared by tasks that should meet on one worker.
	Affinity uint64
	// Size is the length of the arguments.
	Size int
}

// Parcel is a group of a batch's tasks that one worker answers at once.
type Parcel struct {
	ID     ParcelID
	Worker WorkerID
	Batch  BatchID
	// Tasks are indices into the batch. The caller must not change them.
	Tasks []int
}

// Actions is what the caller has to do.
type Actions struct {
	Send []Parcel
	// Abort lists parcels that are no longer needed. Each still gets a reply.
	Abort []Parcel
	// Completed lists batches whose every task has a result.
	Completed []BatchID
	// Poisoned lists batches given up because a task was lost MaxLosses times.
	Poisoned []BatchID
}

// Totals counts tasks since the scheduler was made.
type Totals struct{ Completed, Lost, Duplicated int64 }

// Scheduler is not safe for concurrent use.
type Scheduler struct {
	now        time.Duration
	workers    []*worker // in order of joining, so that decisions repeat
	workerByID map[WorkerID]*worker
	jobs       []*job
	batches    map[BatchID]*batch
	parcels    map[ParcelID]*parcel
	slots      int
	lastParcel ParcelID
	// served is the most service that a family had had when it was given work.
	served       time.Duration
	rebalancedAt time.Duration
	totals       Totals
	actions      Actions
}

// New returns a scheduler with no workers and no jobs.
func New() *Scheduler {
	return &Scheduler{
		workerByID: map[WorkerID]*worker{},
		batches:    map[BatchID]*batch{},
		parcels:    map[ParcelID]*parcel{},
	}
}

// Join adds a worker that computes slots tasks at once.
func (s *Scheduler) Join(now time.Duration, id WorkerID, slots int) {
	s.now = now
	w := &worker{id: id, slots: slots}
	s.workers = append(s.workers, w)
	s.workerByID[id] = w
	s.slots += slots
	s.fill(w, true)
}

// Leave removes a worker and queues its tasks again. Unless it left on purpose,
// each of them may be what killed it.
func (s *Scheduler) Leave(now time.Duration, id WorkerID, onPurpose bool) {
	s.now = now
	w := s.workerByID[id]
	if w == nil {
		return
	}
	delete(s.workerByID, id)
	s.workers = remove(s.workers, w)
	s.slots -= w.slots
	for _, j := range s.jobs {
		j.evict(w)
	}
	for len(w.parcels) > 0 {
		p := w.parcels[0]
		s.release(p)
		s.requeue(p, !onPurpose)
	}
	s.dispatch()
}

// Submit queues a batch of at least one task. Tasks of one kind in one job are
// taken to cost about the same.
func (s *Scheduler) Submit(now time.Duration, jobID JobID, id BatchID, kind string, tasks []Task) {
	s.now = now
	j := s.job(jobID)
	b := newBatch(id, j, kind, tasks, now)
	for index, t := range tasks {
		b.enqueue(index, s.homeOf(j, t.Affinity))
	}
	if j.unfinished == 0 {
		j.heardAt = now
	}
	j.unfinished += len(tasks)
	j.batches = append(j.batches, b)
	s.batches[id] = b
	s.dispatch()
}

// Outstanding returns a parcel if that worker has yet to answer it.
func (s *Scheduler) Outstanding(worker WorkerID, id ParcelID) (Parcel, bool) {
	p := s.parcels[id]
	if p == nil || p.Worker != worker {
		return Parcel{}, false
	}
	return p.Parcel, true
}

// Needed reports whether an outstanding parcel has not been aborted.
func (s *Scheduler) Needed(id ParcelID) bool { return !s.parcels[id].aborted }

// Finish records the reply to an outstanding parcel, with each task's computing
// time. elapsed is nil for a reply without results, which only an aborted
// parcel may have: on a task's failure, Cancel its batch first.
func (s *Scheduler) Finish(now time.Duration, id ParcelID, elapsed []time.Duration) {
	s.now = now
	p := s.parcels[id]
	s.release(p)
	s.account(p, elapsed)
	if !p.aborted {
		s.accept(p)
	}
	s.fill(p.worker, true)
}

// Cancel forgets a batch, if it is still known.
func (s *Scheduler) Cancel(id BatchID) {
	if b := s.batches[id]; b != nil {
		s.close(b)
	}
}

// EndJob forgets a job and cancels its batches.
func (s *Scheduler) EndJob(id JobID) {
	if j := s.findJob(id); j != nil {
		for len(j.batches) > 0 {
			s.close(j.batches[0])
		}
		s.jobs = remove(s.jobs, j)
	}
}

// Tick lets time pass: stragglers are noticed and load is evened out.
func (s *Scheduler) Tick(now time.Duration) {
	s.now = now
	s.markStragglers()
	if now-s.rebalancedAt >= rebalanceInterval {
		s.rebalancedAt = now
		for _, j := range s.jobs {
			s.rebalance(j)
		}
	}
	s.dispatch()
}

// Flush returns what is to be done. Its slices last until the next event.
func (s *Scheduler) Flush() Actions {
	due := s.actions
	s.actions = Actions{due.Send[:0], due.Abort[:0], due.Completed[:0], due.Poisoned[:0]}
	return due
}

// Slots returns the number of slots of all workers.
func (s *Scheduler) Slots() int { return s.slots }

// Busy returns how many of a worker's slots have work.
func (s *Scheduler) Busy(id WorkerID) int {
	if w := s.workerByID[id]; w != nil {
		return min(w.busy, w.slots)
	}
	return 0
}

// Unfinished returns the number of tasks that are queued or being computed.
func (s *Scheduler) Unfinished() int {
	count := 0
	for _, b := range s.batches {
		count += b.unfinished
	}
	return count
}

// Totals returns the running counts.
func (s *Scheduler) Totals() Totals { return s.totals }

func remove[T comparable](list []T, item T) []T {
	if i := slices.Index(list, item); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}
