package coordinator

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
)

// Why a job's context was ended.
var (
	errStop    = errors.New("the job was stopped")
	errRestart = errors.New("the job is starting again with new settings")
)

// job is a stored job. Its locks are taken in the order in which they stand.
type job struct {
	id        string
	submitted time.Time
	leader    *leader
	folder    datadir.Folder
	log       *slog.Logger
	// control lets one client at a time stop, restart or remove the job.
	control sync.Mutex
	// storage is held while the record is written.
	storage sync.Mutex
	removed bool // set under control and storage
	// obsolete files wait until there are no readers. Both are guarded by storage.
	obsolete []datadir.ID
	readers  int

	mu       sync.Mutex
	record   store.Job
	progress store.Progress
	pace     pace
	// run is the latest run, or nil if there has been none in this term.
	run *run
}

func newJob(l *leader, record store.Job) *job {
	return &job{
		leader: l, folder: l.dir.Folder(record.Folder), log: l.log.With("job", record.ID),
		id: record.ID, submitted: record.Submitted, record: record, progress: record.Progress,
	}
}

func (j *job) stored() store.Job {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.record
}

// save writes a changed copy of the record. The caller holds storage.
func (j *job) save(record store.Job) error {
	j.mu.Lock()
	record.Progress = j.progress
	j.mu.Unlock()
	record, err := j.leader.term.PutJob(record)
	if err == nil {
		j.mu.Lock()
		j.record = record
		j.mu.Unlock()
	}
	return err
}

// setAttempts only logs a failure, since the job can go on without the count.
func (j *job) setAttempts(attempts int) {
	j.storage.Lock()
	defer j.storage.Unlock()
	record := j.stored()
	record.Attempts, record.StepCheckpoints = attempts, j.stepCheckpoints()
	if err := j.save(record); err != nil {
		j.log.Warn("cannot record the job's attempts", "error", err)
	}
}

// start runs the job. It reads the input, unless that is lent.
func (j *job) start(lent []byte) {
	r := newRun(j)
	j.mu.Lock()
	j.run, j.pace = r, pace{}
	j.mu.Unlock()
	j.log.Info("job started", "kind", r.kind)
	go r.execute(lent)
}

// end records why the job no longer runs.
func (j *job) end(phase store.Phase, cause error) {
	j.storage.Lock()
	defer j.storage.Unlock()
	record := j.stored()
	record.Phase = phase
	if cause != nil {
		record.Error, record.Refused = wire.Text(cause.Error()), usage.Is(cause)
		j.log.Error("job failed", "error", cause)
	} else {
		j.log.Info("job ended", "phase", phase)
	}
	err := j.save(record)
	if err == nil || j.leader.term.Context().Err() != nil {
		return // the next leader finds it running, and runs it to the same end
	}
	// etcd refuses writes, as when it is full. Clients must still hear of the end.
	j.log.Error("cannot record the job's end", "error", err)
	if cause == nil {
		record.Phase, record.Error = store.Failed, wire.Text(fmt.Sprintf("cannot record that the job is %s: %v", phase, err))
	}
	j.mu.Lock()
	j.record = record
	j.mu.Unlock()
}

func (j *job) latestRun() *run {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.run
}

// ended returns a channel that is closed once the latest run is over.
func (j *job) ended() <-chan struct{} {
	if r := j.latestRun(); r != nil {
		return r.done
	}
	over := make(chan struct{})
	close(over)
	return over
}

// interrupt ends the latest run and waits for it. The caller holds control.
func (j *job) interrupt(cause error) error {
	if r := j.latestRun(); r != nil {
		r.cancel(cause)
		<-r.done
	}
	return context.Cause(j.leader.ctx)
}

func (j *job) stop() error {
	j.control.Lock()
	defer j.control.Unlock()
	return j.interrupt(errStop)
}

// resubmit runs the job again, as a step of parent unless that is nil. Nil settings are the old ones.
func (j *job) resubmit(settings []byte, client string, parent *run) error {
	j.control.Lock()
	defer j.control.Unlock()
	record := j.stored()
	if settings == nil {
		settings, client = record.Settings, record.Client
	}
	parentID, err := parent.asParent()
	unchanged := bytes.Equal(settings, record.Settings) && parentID == record.Parent
	record.Parent = parentID
	switch {
	case err != nil:
		return err
	case j.removed:
		return noSuchJob(record.ID)
	case unchanged && (record.Phase == store.Running || record.Phase == store.Done && parent != nil):
		return nil // a job that replays its steps needs no worker for those that are done
	case record.Phase != store.Running:
		if err := j.leader.checkRoom(record, false); err != nil {
			return err
		}
	}
	if err := j.interrupt(errRestart); err != nil {
		return err
	}
	j.storage.Lock()
	record = j.stored()
	record.Settings, record.Client, record.Parent = settings, client, parentID
	j.leader.markRunning(&record)
	err = j.save(record)
	j.storage.Unlock()
	if err != nil {
		j.end(store.Failed, err)
		return err
	}
	j.start(nil)
	return nil
}

func (j *job) remove(keepSteps bool) error {
	j.control.Lock()
	defer j.control.Unlock()
	record := j.stored()
	if j.removed {
		return noSuchJob(record.ID)
	} else if record.Phase == store.Running {
		return status.Errorf(codes.FailedPrecondition, "job %s is running; cancel it first", record.ID)
	}
	var steps []*job
	if !keepSteps {
		steps = j.steps()
	}
	for _, step := range steps {
		if err := step.remove(false); err != nil && status.Code(err) != codes.NotFound {
			return err
		}
	}
	j.storage.Lock()
	defer j.storage.Unlock()
	if err := j.leader.term.DeleteJob(j.stored()); err != nil {
		return err
	}
	j.removed = true
	j.leader.mu.Lock()
	delete(j.leader.jobs, record.ID)
	j.leader.mu.Unlock()
	j.log.Info("job removed")
	return j.folder.Remove()
}
