package coordinator

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/job/budget"
)

const (
	defaultJobDisk = 16 << 30
	// inputCopies is the memory that an input is taken to need: itself, and what is loaded from it.
	inputCopies = 3
)

// Claim implements budget.Keeper.
func (r *run) Claim(ctx context.Context, size budget.Size) error {
	if err := r.job.leader.checkDisk(size); err != nil {
		return err
	}
	if err := r.holdMemory(ctx, size); err != nil {
		return err
	}
	r.admitted.Store(true)
	return nil
}

func (r *run) holdMemory(ctx context.Context, size budget.Size) error {
	if err := r.checkMemory(size); err != nil {
		return err
	}
	return r.job.leader.ledger.hold(ctx, r, r.withInput(size))
}

func (r *run) withInput(size budget.Size) float64 {
	return size.Memory + inputCopies*float64(r.job.stored().InputSize)
}

func (r *run) checkMemory(size budget.Size) error {
	if bytes, limit := r.withInput(size), r.job.leader.ledger.limit; bytes > limit {
		return tooLarge(size.Of, bytes, limit, "of the coordinator's memory", "--job-memory-mib")
	}
	return nil
}

func (c *Coordinator) checkDisk(size budget.Size) error {
	if limit := float64(c.config.JobDisk); size.Disk > limit {
		return tooLarge(size.Of, size.Disk, limit, "of storage", "--job-disk-mib")
	}
	return nil
}

func tooLarge(what string, bytes, limit float64, resource, flag string) error {
	return usage.Errorf("%s would take %s %s, and the budget is %s; ask for less, or use a coordinator with a larger %s",
		cmp.Or(what, "the job"), budget.Text(bytes), resource, budget.Text(limit), flag)
}

// ledger keeps the memory that runs claim within a limit.
type ledger struct {
	limit float64

	mu      sync.Mutex
	changed sync.Cond
	// wanted has the claims that wait.
	held, wanted map[*run]float64
}

func newLedger(limit int64) *ledger {
	l := &ledger{limit: float64(limit), held: map[*run]float64{}, wanted: map[*run]float64{}}
	l.changed.L = &l.mu
	return l
}

// hold waits for room while any other run may yet make some.
func (l *ledger) hold(ctx context.Context, r *run, bytes float64) error {
	defer context.AfterFunc(ctx, l.wake)()
	l.mu.Lock()
	defer l.mu.Unlock()
	defer l.changed.Broadcast()
	defer delete(l.wanted, r)
	for ctx.Err() == nil && r.ctx.Err() == nil {
		others, mayEnd := l.heldBeside(r)
		if others+bytes <= l.limit {
			l.held[r] = bytes
			return nil
		}
		if !mayEnd {
			return fmt.Errorf("it needs %s of the coordinator's memory, and jobs that wait for more hold %s of the %s; "+
				"resume it once they are done, or raise --job-memory-mib",
				budget.Text(bytes), budget.Text(others), budget.Text(l.limit))
		}
		l.wanted[r] = bytes
		l.changed.Wait()
	}
	return cmp.Or(ctx.Err(), r.ctx.Err())
}

// heldBeside sums the other runs' claims. A run that has steps ends only after them.
func (l *ledger) heldBeside(r *run) (bytes float64, mayEnd bool) {
	for _, held := range l.held {
		bytes += held
	}
	for other, held := range l.held {
		blocked := bytes-held+l.wanted[other] > l.limit
		mayEnd = mayEnd || other != r && !blocked && !other.hasSteps.Load()
	}
	return bytes - l.held[r], mayEnd
}

func (l *ledger) wake() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.changed.Broadcast()
}

func (l *ledger) release(r *run) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.held, r)
	l.changed.Broadcast()
}

func (l *ledger) waits(r *run) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.wanted[r] > 0
}
