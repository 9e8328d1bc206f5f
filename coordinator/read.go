package coordinator

import (
	"context"

	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/internal/job/budget"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// read calls use with the job's record. The job goes on committing meanwhile, but
// the files that the record names stay until use returns.
func (j *job) read(use func(store.Job) error) error {
	j.storage.Lock()
	record, removed := j.stored(), j.removed
	j.readers++
	j.storage.Unlock()
	defer func() {
		j.storage.Lock()
		defer j.storage.Unlock()
		j.readers--
		j.discard(nil)
	}()
	if removed {
		return noSuchJob(record.ID)
	}
	return use(record)
}

// discard deletes files once nobody reads them, without holding up the job. The caller holds storage.
func (j *job) discard(names []datadir.ID) {
	j.obsolete = append(j.obsolete, names...)
	if obsolete := j.obsolete; j.readers == 0 && len(obsolete) > 0 {
		j.obsolete = nil
		go j.folder.Discard(obsolete)
	}
}

// send streams a job as of one record.
func (j *job) send(record store.Job, snapshotOnly bool, send func(*pb.Chunk) error) (err error) {
	var bulk wire.Bulk
	bulk.Snapshot.State, err = j.folder.Replay(record.Checkpoint, func(stream string, piece []byte) error {
		return wire.SendPart(pb.Part_PART_STREAM, stream, piece, wire.ChunkSize, send)
	})
	if err == nil && !snapshotOnly {
		if bulk.Input, err = j.folder.Read(record.Input); err == nil {
			bulk.Attachment, err = j.folder.Read(record.Attachment)
		}
	}
	if err != nil {
		return err
	}
	return bulk.Send(wire.ChunkSize, send)
}

func (r *run) Restore(context.Context) (snapshot task.Snapshot, err error) {
	err = r.job.read(func(record store.Job) error {
		size := budget.Size{Memory: float64(record.Checkpoint.Size()), Of: "what the job has saved"}
		if err := r.checkMemory(size); err != nil {
			return err
		}
		snapshot, err = r.job.folder.Load(record.Checkpoint)
		return err
	})
	return snapshot, err
}

// Replay implements checkpoint.Replayer.
func (r *run) Replay(_ context.Context, visit func(string, []byte) error) (state map[string][]byte, err error) {
	err = r.job.read(func(record store.Job) error {
		state, err = r.job.folder.Replay(record.Checkpoint, visit)
		return err
	})
	return state, err
}
