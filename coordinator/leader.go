package coordinator

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
)

const (
	maxStoredJobs  = 1000
	maxRunningJobs = 256
	// maxAttempts is how many coordinators in a row may vanish under a job, with no checkpoint between.
	maxAttempts = 3
)

// leader is all that a coordinator holds during one term. The next term starts
// from etcd and the data directory alone.
type leader struct {
	*Coordinator
	term *store.Term
	pool *pool
	// ctx is the parent of all jobs. It ends with the term, or at a handover.
	ctx  context.Context
	quit context.CancelCauseFunc
	// adding lets one job in at a time.
	adding sync.Mutex

	mu   sync.Mutex
	jobs map[string]*job
}

var errHandover = errors.New("the coordinator is handing over")

func newLeader(c *Coordinator, term *store.Term) (*leader, error) {
	records, err := term.Jobs()
	if err != nil {
		return nil, err
	}
	l := &leader{Coordinator: c, term: term, pool: newPool(term.Context(), c.metrics), jobs: map[string]*job{}}
	l.ctx, l.quit = context.WithCancelCause(term.Context())
	if err := l.sweep(records); err != nil {
		return nil, err
	}
	for _, record := range records {
		j := newJob(l, record)
		l.jobs[record.ID] = j
		if record.Phase == store.Running {
			l.takeOver(j, record)
		}
	}
	return l, nil
}

func (l *leader) takeOver(j *job, record store.Job) {
	if l.hasLed {
		// It outlived its last term, so the trouble is etcd or the network.
		record.Attempts = 0
	}
	switch {
	case l.config.HoldJobs:
		j.end(store.Stopped, nil)
	case record.Arithmetic != l.self.Arithmetic || record.Version != build.Version():
		j.end(store.Failed, fmt.Errorf("it began on version %s with arithmetic %s, and this coordinator has %s with %s; resume it to go on with draws that may differ",
			record.Version, record.Arithmetic, build.Version(), l.self.Arithmetic))
	case record.Attempts >= maxAttempts:
		j.end(store.Failed, fmt.Errorf("%d coordinators in a row died while running it, with no checkpoint between; it or another job may exhaust their memory, so give them more and resume it", record.Attempts))
	default:
		j.setAttempts(record.Attempts + 1)
		j.start()
	}
}

// sweep deletes what crashes left behind. It lists first and confirms the term
// after, so it cannot touch a successor's files however long it stalls.
func (l *leader) sweep(records []store.Job) error {
	kept := map[datadir.ID][]datadir.ID{}
	for _, record := range records {
		kept[record.Folder] = record.Files()
	}
	leftovers, err := l.dir.Leftovers(kept)
	if err != nil || len(leftovers) == 0 {
		return err
	}
	if err := l.term.Confirm(); err != nil {
		return err
	}
	for _, path := range leftovers {
		if err := os.RemoveAll(path); err != nil {
			l.log.Warn("cannot delete a leftover", "error", err)
		}
	}
	return nil
}

// handOver stops the jobs at a checkpoint and leaves them marked as running.
func (l *leader) handOver() {
	l.quit(errHandover)
	for _, j := range l.allJobs() {
		<-j.ended()
	}
}

func (l *leader) allJobs() []*job {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Collect(maps.Values(l.jobs))
}

func (l *leader) find(id string) (*job, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if j := l.jobs[id]; j != nil {
		return j, nil
	}
	return nil, noSuchJob(id)
}

func noSuchJob(id string) error { return status.Errorf(codes.NotFound, "no job %.128q", id) }

// submit stores a new job and starts it. record holds what the client chose.
func (l *leader) submit(record store.Job, bulk *wire.Bulk) error {
	l.adding.Lock()
	defer l.adding.Unlock()
	if existing, err := l.find(record.ID); err == nil {
		if stored := existing.stored(); stored.Kind != record.Kind || stored.Input != datadir.NameOf(bulk.Input) {
			return status.Errorf(codes.AlreadyExists, "job %s has another kind or input", record.ID)
		}
		return nil
	}
	if len(l.allJobs()) >= maxStoredJobs {
		return status.Errorf(codes.ResourceExhausted, "the cluster holds its limit of %d jobs; remove old ones", maxStoredJobs)
	}
	if err := l.checkRoomToRun(); err != nil {
		return err
	}
	record.Submitted = time.Now().UTC()
	l.markRunning(&record)
	if err := l.writeFiles(&record, bulk); err != nil {
		return fmt.Errorf("cannot store the job: %w", err)
	}
	record, err := l.term.PutJob(record)
	if err != nil {
		return err // the write may yet arrive, so the files stay
	}
	j := newJob(l, record)
	j.control.Lock()
	defer j.control.Unlock()
	l.mu.Lock()
	l.jobs[record.ID] = j
	l.mu.Unlock()
	j.start()
	return nil
}

func (l *leader) writeFiles(record *store.Job, bulk *wire.Bulk) (err error) {
	if record.Folder, err = l.dir.NewFolder(); err != nil {
		return err
	}
	folder := l.dir.Folder(record.Folder)
	if record.Input, err = folder.Write(bulk.Input); err == nil {
		record.Attachment, err = folder.Write(bulk.Attachment)
	}
	if err == nil && len(bulk.Snapshot.State)+len(bulk.Snapshot.Streams) > 0 {
		record.Checkpoint, _, err = folder.Append(record.Checkpoint, l.term.Number(), bulk.Snapshot)
	}
	if err != nil {
		_ = folder.Remove()
	}
	return err
}

func (l *leader) markRunning(record *store.Job) {
	record.Phase, record.Error, record.Attempts = store.Running, "", 1
	record.Version, record.Arithmetic = build.Version(), l.self.Arithmetic
}

func (l *leader) checkRoomToRun() error {
	running := 0
	for _, j := range l.allJobs() {
		if j.stored().Phase == store.Running {
			running++
		}
	}
	if running >= maxRunningJobs {
		return status.Errorf(codes.ResourceExhausted, "the cluster runs its limit of %d jobs; wait for one, or cancel one", maxRunningJobs)
	}
	return nil
}

// explain turns a failure at the end of a term into a request to try the next
// leader.
func (l *leader) explain(err error) error {
	if err != nil && l.ctx.Err() != nil {
		return errNotLeading
	}
	return err
}
