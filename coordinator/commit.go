package coordinator

import (
	"context"
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/internal/job/budget"
	"github.com/lowbid-project/lowbid/pkg/task"
)

var errRunOver = errors.New("the job has ended")

// commitGroup gathers the commits that arrive while another is being written.
// written and err are guarded by job.storage.
type commitGroup struct {
	change  task.Snapshot
	written bool
	err     error
}

// Commit ignores its context: a stopping job must be able to save its place.
func (r *run) Commit(_ context.Context, change task.Snapshot) error {
	return r.Queue(change)()
}

// Queue implements checkpoint.Queuer.
func (r *run) Queue(change task.Snapshot) (commit func() error) {
	if err := checkNames(change); err != nil {
		return func() error { return err }
	}
	r.queueMu.Lock()
	defer r.queueMu.Unlock()
	if r.queued == nil {
		r.queued = new(commitGroup)
	}
	group := r.queued
	datadir.Merge(&group.change, change)
	return func() error { return r.write(group) }
}

func (r *run) write(group *commitGroup) error {
	r.job.storage.Lock()
	defer r.job.storage.Unlock()
	if !group.written {
		r.queueMu.Lock()
		r.queued = nil
		r.queueMu.Unlock()
		group.written, group.err = true, r.checkpoint(group.change)
	}
	return group.err
}

// checkpoint makes a change durable. After one failure it refuses the rest,
// which would leave a gap in the streams, and ends the job even if the job
// overlooks the error.
func (r *run) checkpoint(change task.Snapshot) error {
	if r.closed {
		return errRunOver
	} else if r.failure != nil {
		return r.failure
	}
	j, began := r.job, time.Now()
	record := j.stored()
	fail := func(cause error, remedy string) error {
		r.failure = fmt.Errorf("cannot save a checkpoint: %w; the last one is kept, so %s", cause, remedy)
		r.cancel(r.failure)
		return r.failure
	}
	size := budget.Size{Disk: float64(record.Checkpoint.Size())}
	for _, tail := range change.Streams {
		size.Disk += float64(len(tail))
	}
	if err := j.leader.checkDisk(size); err != nil {
		return fail(err, "resume after that")
	}
	next, obsolete, err := j.folder.Append(record.Checkpoint, j.leader.term.Number(), change)
	if err != nil && !datadir.IsBucket(j.leader.config.DataDir) {
		return fail(err, "free some space or mend the disk, then resume")
	}
	if err == nil {
		record.Checkpoint, record.Attempts = next, 1
		err = j.save(record)
	}
	if err != nil {
		return fail(err, "resume after that")
	}
	j.discard(obsolete)
	j.leader.metrics.checkpoints.Observe(time.Since(began).Seconds())
	return nil
}

func checkNames(snapshot task.Snapshot) error {
	for _, list := range []map[string][]byte{snapshot.State, snapshot.Streams} {
		for name := range list {
			if err := checkName(name); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkName(name string) error {
	if len(name) > wire.MaxName || !utf8.ValidString(name) {
		return fmt.Errorf("%.128q cannot name a record or stream: use UTF-8 text of at most %d bytes", name, wire.MaxName)
	}
	return nil
}
