package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/registry"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/internal/job/budget"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// stopGrace is how long a job that is told to stop may take to save its place.
const stopGrace = 10 * time.Second

// run is one call of a job's function, and the task.Host that it is given.
type run struct {
	job      *job
	kind     string
	settings []byte
	ctx      context.Context
	cancel   context.CancelCauseFunc
	// done is closed once the outcome is recorded.
	done  chan struct{}
	share atomic.Pointer[share]
	// admitted is set once the job has stated its size, or has begun without.
	admitted, hasSteps atomic.Bool

	// closed and failure are guarded by job.storage.
	closed  bool
	failure error

	queueMu sync.Mutex
	queued  *commitGroup
}

func newRun(j *job) *run {
	record := j.stored()
	r := &run{job: j, kind: record.Kind, settings: record.Settings, done: make(chan struct{})}
	r.ctx, r.cancel = context.WithCancelCause(j.leader.ctx)
	return r
}

func (r *run) execute(lent []byte) {
	defer close(r.done)
	j := r.job
	err := j.leader.nameVersions(j.stored().Client, r.call(lent))
	cause := context.Cause(r.ctx)
	r.cancel(errRunOver)
	j.leader.ledger.release(r)
	if j.leader.ctx.Err() == nil {
		j.stopSteps()
	}
	j.storage.Lock()
	r.closed = true
	failure := r.failure
	j.storage.Unlock()
	switch {
	case j.leader.term.Context().Err() != nil:
	case failure != nil:
		j.end(store.Failed, failure)
	case errors.Is(cause, errStop):
		j.end(store.Stopped, nil)
	case errors.Is(cause, errHandover):
		j.setAttempts(0)
	case cause != nil: // it starts again with new settings
	case err != nil:
		j.end(store.Failed, err)
	default:
		j.end(store.Done, nil)
	}
}

// call runs the job's function. One that ignores its context is abandoned.
func (r *run) call(input []byte) (err error) {
	drive, known := registry.Find[task.Job](r.kind)
	if !known {
		return unknownKind(r.kind)
	}
	record := r.job.stored()
	if r.job.leader.isForeign(record.Client) {
		drive = strictly(r.kind, drive)
	}
	if err := r.holdMemory(r.ctx, budget.Size{Of: "the job's input"}); err != nil {
		return err
	}
	if input == nil {
		if input, err = r.job.folder.Read(record.Input); err != nil {
			return err
		}
	}
	pool := r.job.leader.pool
	r.share.Store(pool.addJob(input, cmp.Or(record.Parent, record.ID)))
	defer pool.endJob(r.share.Load())
	returned := make(chan error, 1)
	go func() {
		defer func() {
			if cause := recover(); cause != nil {
				returned <- fmt.Errorf("the job panicked: %v\n%s", cause, debug.Stack())
			}
		}()
		returned <- drive(r.ctx, r)
	}()
	select {
	case err := <-returned:
		return err
	case <-r.ctx.Done():
	}
	select {
	case err := <-returned:
		return err
	case <-r.job.leader.term.Context().Done(): // it can save nothing now
	case <-time.After(stopGrace):
		r.job.log.Warn("the job did not stop in time and was abandoned at its last checkpoint")
	}
	return nil
}

func unknownKind(kind string) error {
	return fmt.Errorf("this coordinator's program has no job of kind %.128q; start coordinators and workers from the program that submits it", kind)
}

func (r *run) Settings() []byte { return r.settings }

func (r *run) Input() []byte {
	input, _ := r.job.leader.pool.input(r.share.Load().hash)
	return input
}

func (r *run) Slots() int { return r.job.leader.pool.slots(r.share.Load()) }

func (r *run) Run(ctx context.Context, tasks []task.Task) ([]task.Result, error) {
	r.admitted.Store(true)
	return r.job.leader.pool.run(ctx, r.share.Load(), tasks)
}

func (r *run) Report(progress task.Progress) {
	progress.Stage, progress.Note = wire.Text(progress.Stage), wire.Text(progress.Note)
	r.job.mu.Lock()
	defer r.job.mu.Unlock()
	r.job.pace.observe(r.job.progress, store.Progress(progress))
	r.job.progress = store.Progress(progress)
}
