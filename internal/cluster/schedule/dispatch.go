package schedule

import "time"

const (
	// A task this long dwarfs a round trip, so it gets a parcel to itself.
	longTask = 5 * time.Millisecond
	// A parcel holds at most this much work per slot, these tasks and about
	// these bytes.
	parcelTime     = 100 * time.Millisecond
	maxParcelTasks = 4096
	parcelBytes    = 4 << 20
	// A worker with less than this to do per slot is sent its next parcel of
	// short tasks early, which hides the round trip.
	prefetchTime = 10 * time.Millisecond
	// A task that would wait this long for its home goes to an idle worker.
	stealAfter = 20 * time.Millisecond
)

type worker struct {
	id          WorkerID
	slots, busy int
	parcels     []*parcel
	// backlog is the expected computing time of all its parcels.
	backlog time.Duration
	// late counts its overdue parcels, and doubts those that were narrowed.
	late, doubts int
	// keptFor is the neediest job whose short tasks it has just finished, at
	// keptSince. kept says that it has since stood idle for that job.
	keptFor   *job
	keptSince time.Duration
	kept      bool
}

func (w *worker) free() bool { return w.busy < w.slots }

func (w *worker) backlogPerSlot() time.Duration { return w.backlog / time.Duration(w.slots) }

type parcel struct {
	Parcel
	worker *worker
	batch  *batch
	// width is the number of slots that it occupies, cost its expected time.
	width          int
	cost           time.Duration
	sent, deadline time.Duration
	// prefetched means that it was sent to wait behind others.
	prefetched bool

	aborted, overdue, narrowed, straggling, isolated bool
}

// offer is work that a job has for a worker: count tasks from a queue, the
// batch's suspects, or a straggler to duplicate.
type offer struct {
	batch        *batch
	queue, count int
	suspects     bool
	straggler    *parcel
}

func (o offer) long() bool { return o.batch.cost.value() >= longTask }

// dispatch gives work to idle slots before it sends any early.
func (s *Scheduler) dispatch() {
	for _, prefetch := range [...]bool{false, true} {
		for _, w := range s.workers {
			if !s.anyWaiting() {
				return
			}
			s.fill(w, prefetch)
		}
	}
}

func (s *Scheduler) anyWaiting() bool {
	for _, j := range s.jobs {
		for i := len(j.batches) - 1; i >= 0; i-- {
			if b := j.batches[i]; len(b.queues)+len(b.suspects)+b.stragglers > 0 {
				return true
			}
		}
	}
	return false
}

// fill sends a worker as much as it should hold. If the neediest job's work does
// not fit yet, no other job overtakes it.
func (s *Scheduler) fill(w *worker, prefetch bool) {
	for w.free() || prefetch && w.late == 0 && w.backlogPerSlot() < prefetchTime {
		best, found := s.neediestOffer(w)
		if !found || best.long() && !w.free() || s.keptFromJob(w, best.batch.job) || !w.admits(best) {
			return
		}
		s.send(w, best)
	}
}

// offerOf prefers old batches to new ones, tasks whose cache is on the worker to
// those that could go anywhere, and both to stealing or duplicating.
func (s *Scheduler) offerOf(j *job, w *worker) (offer, bool) {
	for _, b := range j.batches {
		if w.doubts > 0 && !s.waited(b) {
			return offer{}, false // sound workers have first pick
		}
		if len(b.suspects) > 0 {
			return offer{batch: b, suspects: true, count: b.parcelSize(w)}, true
		}
		if at := b.queueOf(w); at >= 0 {
			return offer{batch: b, queue: at, count: b.parcelSize(w)}, true
		}
		if at := b.queueOf(nil); at >= 0 {
			share := (len(b.tasks)*w.slots + s.slots - 1) / s.slots
			return offer{batch: b, queue: at, count: min(share, b.parcelSize(w))}, true
		}
	}
	if !w.free() {
		return offer{}, false
	}
	if stolen, found := s.steal(j, w); found {
		return stolen, true
	}
	return duplicate(j, w)
}

func (b *batch) parcelSize(w *worker) int {
	cost := b.cost.value()
	if cost >= longTask {
		return 1
	}
	return int(parcelTime/cost) * w.slots
}

func (s *Scheduler) waited(b *batch) bool { return s.now-b.submitted >= stealAfter }

func (w *worker) stuck() bool { return w.doubts > 0 || w.late > 0 && !w.free() }

func (w *worker) behind() bool { return w.stuck() || !w.free() && w.backlogPerSlot() >= stealAfter }

func (s *Scheduler) steal(j *job, w *worker) (offer, bool) {
	for _, b := range j.batches {
		for at, q := range b.queues {
			if s.waited(b) || q.home.behind() {
				return offer{batch: b, queue: at, count: min((len(q.tasks)+1)/2, b.parcelSize(w))}, true
			}
		}
	}
	return offer{}, false
}

func (s *Scheduler) send(w *worker, o offer) {
	b := o.batch
	var tasks []int
	switch {
	case o.straggler != nil:
		tasks = o.straggler.Tasks
		o.straggler.wantDuplicate(false)
		s.totals.Duplicated += int64(len(tasks))
	case o.suspects:
		tasks = b.take(&b.suspects, o.count)
	default:
		tasks = b.dequeue(o.queue, o.count)
	}
	for _, index := range tasks {
		b.tasks[index].copies++
	}
	s.lastParcel++
	p := &parcel{
		Parcel: Parcel{ID: s.lastParcel, Worker: w.id, Batch: b.id, Tasks: tasks},
		worker: w, batch: b, isolated: o.isolated(), sent: s.now, prefetched: !w.free(),
		width: min(len(tasks), w.slots), cost: b.cost.value() * time.Duration(len(tasks)),
	}
	p.deadline = s.deadline(p)
	w.busy += p.width
	w.backlog += p.cost
	w.parcels = append(w.parcels, p)
	b.parcels = append(b.parcels, p)
	s.parcels[p.ID] = p
	s.charge(p)
	s.actions.Send = append(s.actions.Send, p.Parcel)
}

// release undoes send's bookkeeping, once a parcel is answered or lost.
func (s *Scheduler) release(p *parcel) {
	w, b := p.worker, p.batch
	for _, index := range p.Tasks {
		b.tasks[index].copies--
	}
	p.wantDuplicate(false)
	if p.overdue {
		w.late--
	}
	if p.narrowed {
		w.doubts--
	}
	w.busy -= p.width
	w.backlog -= p.cost
	w.parcels = remove(w.parcels, p)
	b.parcels = remove(b.parcels, p)
	delete(s.parcels, p.ID)
}
