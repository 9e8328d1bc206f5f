package worker

import (
	"slices"
	"sync"
)

// queue lets all slots work on the oldest parcel until its tasks are taken.
type queue struct {
	mu      sync.Mutex
	changed sync.Cond
	waiting []*parcel
	// unanswered holds the parcels that can still be aborted.
	unanswered map[uint64]*parcel
	closed     bool
}

func newQueue() *queue {
	q := &queue{unanswered: map[uint64]*parcel{}}
	q.changed.L = &q.mu
	return q
}

func (q *queue) add(p *parcel) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, p)
	q.unanswered[p.GetId()] = p
	if len(p.GetArgs()) == 1 {
		q.changed.Signal()
	} else {
		q.changed.Broadcast()
	}
}

// next waits for a parcel and claims one of its tasks. It returns nil once the
// queue is closed.
func (q *queue) next() (*parcel, int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for !q.closed {
		if len(q.waiting) == 0 {
			q.changed.Wait()
		} else if index, ok := q.waiting[0].claim(); ok {
			return q.waiting[0], index
		} else {
			q.waiting = slices.Delete(q.waiting, 0, 1)
		}
	}
	return nil, 0
}

func (q *queue) abort(id uint64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if p := q.unanswered[id]; p != nil {
		p.cancel(errAborted)
	}
}

func (q *queue) answered(p *parcel) {
	q.mu.Lock()
	defer q.mu.Unlock()
	delete(q.unanswered, p.GetId())
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.changed.Broadcast()
}
