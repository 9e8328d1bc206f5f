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
	// idle counts the slots that wait, and lent those of them whose cores tasks have borrowed.
	idle, lent int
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
			q.idle++
			q.changed.Wait()
			q.idle--
		} else if index, ok := q.waiting[0].claim(); ok {
			return q.waiting[0], index
		} else {
			q.waiting = slices.Delete(q.waiting, 0, 1)
		}
	}
	return nil, 0
}

// find returns a parcel that has not been answered, or nil.
func (q *queue) find(id uint64) *parcel {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.unanswered[id]
}

// lend is a slots.Lender.
func (q *queue) lend(want int) (got int, release func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == 0 {
		got = max(0, min(want, q.idle-q.lent))
	}
	q.lent += got
	return got, func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.lent -= got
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
