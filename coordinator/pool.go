package coordinator

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/lowbid-project/lowbid/internal/cluster/schedule"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// pool gives the scheduler its clock, its lock and its connections.
type pool struct {
	metrics *metrics
	epoch   time.Time
	// opened wakes the clock, which sleeps while there is no job.
	opened chan struct{}

	mu        sync.Mutex
	scheduler *schedule.Scheduler
	counted   schedule.Totals
	lastID    uint64
	members   map[schedule.WorkerID]*member
	batches   map[schedule.BatchID]*batch
	shares    map[schedule.JobID]*share
}

// share is a running job's place in the pool.
type share struct {
	id   schedule.JobID
	hash task.Hash
	// family is the job's id, or for a step that of its job.
	family string
	// input, rate and queued, its tasks without a result, are guarded by pool.mu.
	input  []byte
	rate   meter
	queued int
}

func newPool(ctx context.Context, metrics *metrics) *pool {
	p := &pool{
		metrics: metrics, epoch: time.Now(), opened: make(chan struct{}, 1), scheduler: schedule.New(),
		members: map[schedule.WorkerID]*member{}, batches: map[schedule.BatchID]*batch{}, shares: map[schedule.JobID]*share{},
	}
	go p.keepTime(ctx)
	return p
}

func (p *pool) now() time.Duration { return time.Since(p.epoch) }

func (p *pool) newID() uint64 {
	p.lastID++
	return p.lastID
}

func (p *pool) keepTime(ctx context.Context) {
	var tick <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.opened:
		case <-tick:
		}
		p.mu.Lock()
		p.scheduler.Tick(p.now())
		p.metrics.count(p.counted, p.scheduler.Totals())
		p.counted = p.scheduler.Totals()
		if tick = nil; len(p.shares) > 0 {
			tick = time.After(schedule.TickInterval)
		}
		p.flushAndUnlock()
	}
}

func (p *pool) addJob(input []byte, family string) *share {
	s := &share{input: input, hash: task.Sum(input), family: family}
	p.mu.Lock()
	defer p.mu.Unlock()
	s.id, s.rate = schedule.JobID(p.newID()), newMeter(p.now())
	p.shares[s.id] = s
	p.scheduler.Enrol(s.id, family)
	signal(p.opened)
	return s
}

func (p *pool) endJob(s *share) {
	p.mu.Lock()
	defer p.flushAndUnlock()
	delete(p.shares, s.id)
	s.input = nil // the share lasts as long as the job is stored
	p.scheduler.EndJob(s.id)
	for _, b := range p.batches {
		if b.share == s {
			p.settle(b, errRunOver)
		}
	}
	if p.shareWithInput(s.hash) == nil {
		for _, m := range p.members {
			m.post(0, func(next *pb.SessionResponse) { next.ReleasedInputs = append(next.ReleasedInputs, s.hash[:]) })
		}
	}
}

func (p *pool) shareWithInput(hash task.Hash) *share {
	for _, s := range p.shares {
		if s.hash == hash {
			return s
		}
	}
	return nil
}

// input returns the input of a running job.
func (p *pool) input(hash task.Hash) ([]byte, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if s := p.shareWithInput(hash); s != nil {
		return s.input, true
	}
	return nil, false
}

func (p *pool) slots(s *share) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.scheduler.Share(s.id)
}

// flushAndUnlock carries out what the scheduler has decided.
func (p *pool) flushAndUnlock() {
	defer p.mu.Unlock()
	actions := p.scheduler.Flush()
	for _, parcel := range actions.Send {
		message, size := p.batches[parcel.Batch].parcel(parcel)
		p.members[parcel.Worker].post(size, func(next *pb.SessionResponse) { next.Parcels = append(next.Parcels, message) })
	}
	for _, parcel := range actions.Abort {
		if m := p.members[parcel.Worker]; m != nil {
			m.post(0, func(next *pb.SessionResponse) { next.Aborts = append(next.Aborts, uint64(parcel.ID)) })
		}
	}
	for _, id := range actions.Completed {
		p.settle(p.batches[id], nil)
	}
	for _, id := range actions.Poisoned {
		b := p.batches[id]
		p.settle(b, fmt.Errorf("a task of kind %s was running on each of %d workers that died, so it may be what kills them; look at their logs and memory limits, then resume",
			b.kind, schedule.MaxLosses))
	}
}

// signal wakes whoever waits on a channel of capacity one.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
