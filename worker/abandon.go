package worker

import (
	"errors"
	"time"
)

// Go cannot end a goroutine. So a task that goes on long after it was aborted is
// abandoned: its parcel is answered, and a new goroutine takes over its slot.

// abandonAfter is how long an aborted task has to return.
const abandonAfter = 2 * time.Second

// maxAbandoned, times the slots, bounds the tasks that run on beside them, since they
// may burn cores. Past that they keep their slots, and the coordinator says so.
const maxAbandoned = 8

var errAborted = errors.New("aborted")

func (s *session) abort(id uint64) {
	if p := s.queue.find(id); p != nil {
		p.cancel(errAborted)
		time.AfterFunc(abandonAfter, func() { s.abandon(p) })
	}
}

func (s *session) abandon(p *parcel) {
	p.mu.Lock()
	stuck := p.occupants
	if p.answered || s.ctx.Err() != nil {
		p.mu.Unlock()
		return
	}
	if stuck > 0 && s.abandoned.Load() >= int64(maxAbandoned*s.Slots) {
		p.mu.Unlock()
		time.AfterFunc(abandonAfter, func() { s.abandon(p) })
		return
	}
	p.answered, p.abandoned = true, true
	s.abandoned.Add(int64(stuck))
	p.mu.Unlock()
	if stuck > 0 {
		s.Logger.Warn("tasks that are no longer needed did not return, and were abandoned; "+
			"restart this worker if they keep its cores busy", "kind", p.GetKind(), "tasks", stuck)
	}
	for range stuck {
		go s.compute()
	}
	s.answer(p)
}

// enter gives a slot a part in the parcel, unless that was abandoned.
func (p *parcel) enter() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.abandoned {
		p.occupants++
	}
	return !p.abandoned
}

// leave reports whether the slot, which has computed so many tasks, must answer
// the parcel, and whether another goroutine has taken its place.
func (p *parcel) leave(computed int) (last, replaced bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.occupants--
	p.finished += computed
	last = !p.answered && p.finished == len(p.results)
	p.answered = p.answered || last
	return last, p.abandoned
}
