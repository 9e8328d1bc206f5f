package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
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
	term   *store.Term
	pool   *pool
	ledger *ledger
	// dir gives up its waits when the term ends.
	dir datadir.Dir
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
	l := &leader{
		Coordinator: c, term: term, dir: c.dir.Within(term.Context()), jobs: map[string]*job{},
		pool: newPool(term.Context(), c.metrics), ledger: newLedger(c.config.JobMemory),
	}
	l.ctx, l.quit = context.WithCancelCause(term.Context())
	if err := l.sweep(records); err != nil {
		if cause := context.Cause(term.Context()); cause != nil {
			return nil, cause
		}
		l.log.Warn("cannot delete leftovers", "error", err)
	}
	l.sweepScratch()
	for _, record := range records {
		l.jobs[record.ID] = newJob(l, record)
	}
	// All is decided before anything runs, and a job's fate before that of its steps.
	slices.SortStableFunc(records, func(a, b store.Job) int { return cmp.Compare(a.Parent, b.Parent) })
	var resumed []*job
	for _, record := range records {
		if j := l.jobs[record.ID]; record.Phase == store.Running && l.takeOver(j, record) {
			resumed = append(resumed, j)
		}
	}
	for _, j := range slices.Backward(resumed) {
		j.start(nil)
	}
	return l, nil
}

// takeOver reports whether a job that was running goes on.
func (l *leader) takeOver(j *job, record store.Job) bool {
	parent, _ := l.find(record.Parent)
	if l.hasLed || j.stepCheckpoints() != record.StepCheckpoints || parent != nil {
		// This coordinator outlived its last term, so the trouble is etcd or the network;
		// or the job's steps saved something; or it is a step, and its job keeps the count.
		record.Attempts = 0
	}
	switch {
	case l.config.HoldJobs, record.Parent != "" && (parent == nil || parent.stored().Phase != store.Running):
		j.end(store.Stopped, nil)
	case record.Arithmetic != l.self.Arithmetic || record.Version != l.self.Version:
		j.end(store.Failed, fmt.Errorf("it began on version %s with arithmetic %s, and this coordinator has %s with %s; resume it to go on with draws that may differ",
			record.Version, record.Arithmetic, l.self.Version, l.self.Arithmetic))
	case record.Attempts >= maxAttempts:
		j.end(store.Failed, fmt.Errorf("%d coordinators in a row died while running it, with no checkpoint between; it or another job may exhaust their memory, so give them more and resume it", record.Attempts))
	default:
		j.setAttempts(record.Attempts + 1)
		return true
	}
	return false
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
	return l.dir.Delete(leftovers)
}

// handOver stops the jobs at a checkpoint and leaves them marked as running.
func (l *leader) handOver() {
	l.quit(errHandover)
	for _, j := range l.allJobs() {
		<-j.ended()
	}
}

// allJobs lists jobs and steps, oldest first.
func (l *leader) allJobs() []*job {
	l.mu.Lock()
	jobs := slices.Collect(maps.Values(l.jobs))
	l.mu.Unlock()
	return inOrder(jobs)
}

func inOrder(jobs []*job) []*job {
	slices.SortFunc(jobs, func(a, b *job) int { return cmp.Or(a.submitted.Compare(b.submitted), cmp.Compare(a.id, b.id)) })
	return jobs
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

// explain turns a failure at the end of a term into a request to try the next
// leader.
func (l *leader) explain(err error) error {
	if err != nil && l.ctx.Err() != nil {
		return errNotLeading
	}
	return err
}
