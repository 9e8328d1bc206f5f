package schedule

import (
	"slices"
	"time"
)

const (
	// MaxLosses is how many workers may die with a task before its batch fails.
	MaxLosses = 4
	// After this many losses a task shares no worker with another job, so the
	// blame for the next ones is sure.
	isolateAfter = 2

	// A parcel is overdue after this multiple of its expected time, plus grace.
	overdueFactor = 3
	overdueGrace  = 200 * time.Millisecond
	maxCopies     = 3
)

// requeue puts the tasks of a lost parcel back.
func (s *Scheduler) requeue(p *parcel, blame bool) {
	if p.aborted {
		return
	}
	b := p.batch
	s.totals.Lost += int64(len(p.Tasks))
	for _, index := range p.Tasks {
		t := &b.tasks[index]
		if blame {
			t.losses++
		}
		// A copy sent before the task became suspect has innocent neighbours.
		if !p.isolated {
			t.losses = min(t.losses, MaxLosses-1)
		}
		switch {
		case t.losses >= MaxLosses:
			s.close(b)
			s.actions.Poisoned = append(s.actions.Poisoned, b.id)
			return
		case t.copies > 0:
		case t.losses >= isolateAfter:
			b.suspects = append(b.suspects, index)
		default:
			b.enqueue(index, s.homeOf(b.job, t.Affinity))
		}
	}
	// If this was a duplicate, what it was to outrun needs another.
	for _, other := range b.parcels {
		if other.overdue && other.Tasks[0] == p.Tasks[0] {
			other.wantDuplicate(true)
		}
	}
}

func (o offer) isolated() bool {
	return o.suspects || o.straggler != nil && slices.ContainsFunc(o.straggler.Tasks, func(index int) bool {
		return o.batch.tasks[index].losses >= isolateAfter
	})
}

// admits keeps suspect tasks and other jobs apart.
func (w *worker) admits(o offer) bool {
	isolated := o.isolated()
	return !slices.ContainsFunc(w.parcels, func(p *parcel) bool {
		return p.batch.job != o.batch.job && (p.isolated || isolated)
	})
}

// deadline is when a parcel that is about to be sent will be overdue.
func (s *Scheduler) deadline(p *parcel) time.Duration {
	expected := p.cost / time.Duration(p.width)
	if !p.worker.free() {
		expected += p.worker.backlogPerSlot()
	}
	return s.now + overdueFactor*expected + overdueGrace
}

func (s *Scheduler) markStragglers() {
	for _, w := range s.workers {
		for _, p := range w.parcels {
			if !p.overdue && s.now > p.deadline {
				p.overdue = true
				w.late++
				p.wantDuplicate(!p.aborted)
				p.narrow()
			}
		}
	}
}

// narrow counts an overdue parcel as filling one slot, since a single stuck task
// must not idle a whole worker. As the worker may be frozen instead, it is
// given only what others have left.
func (p *parcel) narrow() {
	if p.width > 1 {
		p.worker.busy -= p.width - 1
		p.worker.doubts++
		p.width, p.narrowed = 1, true
	}
}

func (p *parcel) wantDuplicate(want bool) {
	if want && !p.straggling {
		p.batch.stragglers++
	} else if !want && p.straggling {
		p.batch.stragglers--
	}
	p.straggling = want
}

// duplicate finds an overdue parcel that w could race.
func duplicate(j *job, w *worker) (offer, bool) {
	for _, b := range j.batches {
		if b.stragglers == 0 {
			continue
		}
		for _, p := range b.parcels {
			if p.straggling && b.tasks[p.Tasks[0]].copies < maxCopies && !w.holdsCopyOf(p) {
				return offer{batch: b, straggler: p}, true
			}
		}
	}
	return offer{}, false
}

func (w *worker) holdsCopyOf(p *parcel) bool {
	return slices.ContainsFunc(w.parcels, func(held *parcel) bool {
		return held.batch == p.batch && held.Tasks[0] == p.Tasks[0]
	})
}
