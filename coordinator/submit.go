package coordinator

import (
	"errors"
	"fmt"
	"io"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/internal/job/budget"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// uploadSegment is how much of an upload's streams is held before it is written.
const uploadSegment = 8 << 20

// upload is a job on its way in. Its streams go to the data directory as they arrive.
type upload struct {
	leader *leader
	record store.Job
	bulk   wire.Bulk
	// unwritten and held count the bytes of streams, and of all else, that are in memory.
	unwritten, held int
	// repeated means that the job is stored already, so nothing is written.
	repeated bool
}

type requestStream interface {
	Recv() (*pb.SubmitRequest, error)
}

// receive reads the chunks of message and of all that follow it. limit bounds what stays in memory.
func (u *upload) receive(message *pb.SubmitRequest, stream requestStream, limit int) (err error) {
	for err == nil {
		if err := u.add(message.GetChunk(), limit); err != nil {
			return err
		}
		message, err = stream.Recv()
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (u *upload) add(chunk *pb.Chunk, limit int) error {
	const overhead = 64 // so that empty messages count too
	u.held += len(chunk.GetName()) + overhead
	if chunk.GetPart() == pb.Part_PART_STREAM {
		u.unwritten += len(chunk.GetData())
	} else {
		u.held += len(chunk.GetData())
	}
	if u.held > limit {
		return status.Errorf(codes.ResourceExhausted, "the job is larger than the limit of %d MiB", limit>>20)
	}
	if chunk == nil {
		return nil
	}
	if err := errors.Join(checkName(chunk.GetName()), u.bulk.Add(chunk)); err != nil {
		return status.Error(codes.InvalidArgument, err.Error())
	}
	if u.unwritten < uploadSegment {
		return nil
	}
	err := u.write(task.Snapshot{Streams: u.bulk.Snapshot.Streams})
	u.bulk.Snapshot.Streams, u.unwritten = map[string][]byte{}, 0
	return err
}

func (u *upload) folder() (_ datadir.Folder, err error) {
	if u.record.Folder == "" {
		u.record.Folder, err = u.leader.dir.NewFolder()
	}
	return u.leader.dir.Folder(u.record.Folder), err
}

func (u *upload) write(change task.Snapshot) error {
	if u.repeated || len(change.State)+len(change.Streams) == 0 {
		return nil
	}
	size := budget.Size{Disk: float64(u.record.Checkpoint.Size() + int64(u.unwritten))}
	if err := u.leader.checkDisk(size); err != nil {
		return status.Error(codes.InvalidArgument, err.Error())
	}
	folder, err := u.folder()
	if err != nil {
		return err
	}
	next, obsolete, err := folder.Append(u.record.Checkpoint, u.leader.term.Number(), change)
	u.record.Checkpoint = next
	folder.Discard(obsolete)
	return err
}

func (u *upload) writeRest() error {
	folder, err := u.folder()
	if err == nil {
		u.record.Input, err = folder.Write(u.bulk.Input)
	}
	if err == nil {
		u.record.Attachment, err = folder.Write(u.bulk.Attachment)
	}
	if err == nil {
		err = u.write(u.bulk.Snapshot)
	}
	u.record.InputSize = len(u.bulk.Input)
	return err
}

// discard deletes the files, unless a record may name them.
func (u *upload) discard() {
	if u.record.Folder != "" {
		_ = u.leader.dir.Folder(u.record.Folder).Remove() // the next term sweeps what stays
	}
}

// finish stores the job and starts it. lent, unless nil, is its input in memory that
// the client holds anyway.
func (u *upload) finish(parent *run, lent []byte) error {
	l, input := u.leader, datadir.NameOf(u.bulk.Input)
	if !u.repeated {
		if err := u.writeRest(); err != nil {
			return fmt.Errorf("cannot store the job: %w", err)
		}
	}
	l.adding.Lock()
	defer l.adding.Unlock()
	if existing, err := l.find(u.record.ID); err == nil {
		if stored := existing.stored(); stored.Kind != u.record.Kind || stored.Input != input {
			return status.Errorf(codes.AlreadyExists, "job %s has another kind or input", u.record.ID)
		}
		return nil
	} else if u.repeated {
		return status.Error(codes.Unavailable, "the job was removed meanwhile")
	}
	record := u.record
	var err error
	if record.Parent, err = parent.asParent(); err != nil {
		return err
	}
	if err := l.checkRoom(record, true); err != nil {
		return err
	}
	record.Submitted = time.Now().UTC()
	l.markRunning(&record)
	u.record.Folder = "" // a write that fails may yet arrive, so the files stay
	if record, err = l.term.PutJob(record); err != nil {
		return err
	}
	j := newJob(l, record)
	j.control.Lock()
	defer j.control.Unlock()
	l.mu.Lock()
	l.jobs[record.ID] = j
	l.mu.Unlock()
	j.start(lent)
	return nil
}

func (l *leader) markRunning(record *store.Job) {
	record.Phase, record.Error, record.Refused, record.Attempts = store.Running, "", false, 1
	record.Version, record.Arithmetic = l.self.Version, l.self.Arithmetic
}

// checkRoom holds clients to the limits on jobs. Steps count as part of their job.
func (l *leader) checkRoom(record store.Job, isNew bool) error {
	if record.Parent != "" {
		return nil
	}
	stored, running := 0, 0
	for _, j := range l.allJobs() {
		if other := j.stored(); other.Parent == "" {
			stored++
			if other.Phase == store.Running {
				running++
			}
		}
	}
	switch {
	case isNew && stored >= maxStoredJobs:
		return status.Errorf(codes.ResourceExhausted, "the cluster holds its limit of %d jobs; remove old ones", maxStoredJobs)
	case running >= maxRunningJobs:
		return status.Errorf(codes.ResourceExhausted,
			"the cluster runs its limit of %d jobs; wait for one, or cancel one", maxRunningJobs)
	}
	return nil
}
