package coordinator

import (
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

func (r *run) execute() {
	defer close(r.done)
	defer r.cancel(nil)
	err := r.call()
	j := r.job
	j.storage.Lock()
	r.closed = true
	failure := r.failure
	j.storage.Unlock()
	switch cause := context.Cause(r.ctx); {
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
func (r *run) call() error {
	drive, known := registry.Find[task.Job](r.kind)
	if !known {
		return unknownKind(r.kind)
	}
	input, err := r.job.folder.Read(r.job.stored().Input)
	if err != nil {
		return err
	}
	pool := r.job.leader.pool
	r.share.Store(pool.addJob(input))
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

func (r *run) Restore(context.Context) (task.Snapshot, error) {
	_, bulk, err := r.job.load(true)
	return bulk.Snapshot, err
}

func (r *run) Run(ctx context.Context, tasks []task.Task) ([]task.Result, error) {
	return r.job.leader.pool.run(ctx, r.share.Load(), tasks)
}

func (r *run) Report(progress task.Progress) {
	progress.Stage, progress.Note = wire.Text(progress.Stage), wire.Text(progress.Note)
	r.job.mu.Lock()
	defer r.job.mu.Unlock()
	r.job.progress = store.Progress(progress)
}
