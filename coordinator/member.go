package coordinator

import (
	"fmt"
	"time"

	"github.com/lowbid-project/lowbid/internal/cluster/schedule"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

const maxWorkers = 4096

// member is a connected worker. All but id, name and wake is guarded by pool.mu.
type member struct {
	id   schedule.WorkerID
	name string
	rate meter
	// outbox holds messages to send. The last, of lastSize bytes, still grows.
	outbox   []*pb.SessionResponse
	lastSize int
	wake     chan struct{}
	// partial holds the replies whose results have not all arrived.
	partial map[schedule.ParcelID]*pb.Reply
}

// post adds size bytes of arguments, or none, to the next message.
func (m *member) post(size int, add func(next *pb.SessionResponse)) {
	if len(m.outbox) == 0 || m.lastSize+size > wire.MaxTaskData {
		m.outbox, m.lastSize = append(m.outbox, new(pb.SessionResponse)), 0
	}
	add(m.outbox[len(m.outbox)-1])
	m.lastSize += size
	signal(m.wake)
}

// join adds a worker. Its first message, even if empty, tells it that it is in.
func (p *pool) join(name string, slots int) (*member, error) {
	p.mu.Lock()
	defer p.flushAndUnlock()
	if len(p.members) >= maxWorkers {
		return nil, fmt.Errorf("the cluster has its limit of %d workers", maxWorkers)
	}
	m := &member{
		id: schedule.WorkerID(p.newID()), name: name, rate: newMeter(p.now()),
		wake: make(chan struct{}, 1), partial: map[schedule.ParcelID]*pb.Reply{},
	}
	m.post(0, func(*pb.SessionResponse) {})
	p.members[m.id] = m
	p.scheduler.Join(p.now(), m.id, slots)
	return m, nil
}

func (p *pool) leave(m *member, onPurpose bool) {
	p.mu.Lock()
	defer p.flushAndUnlock()
	delete(p.members, m.id)
	p.scheduler.Leave(p.now(), m.id, onPurpose)
}

func (p *pool) heartbeat(m *member) {
	p.mu.Lock()
	defer p.mu.Unlock()
	m.post(0, func(*pb.SessionResponse) {})
}

func (p *pool) takeOutbox(m *member) []*pb.SessionResponse {
	p.mu.Lock()
	defer p.mu.Unlock()
	messages := m.outbox
	m.outbox = nil
	return messages
}

// receive takes in a reply. An error means that the worker broke the protocol.
func (p *pool) receive(m *member, reply *pb.Reply) error {
	p.mu.Lock()
	defer p.flushAndUnlock()
	id := schedule.ParcelID(reply.GetParcel())
	parcel, held := p.scheduler.Outstanding(m.id, id)
	if !held {
		return fmt.Errorf("a reply to parcel %d, which it does not hold", id)
	}
	if earlier := m.partial[id]; earlier != nil {
		delete(m.partial, id)
		reply.Results = append(earlier.Results, reply.Results...)
		reply.ElapsedNanos = append(earlier.ElapsedNanos, reply.ElapsedNanos...)
	}
	count, failed := len(reply.GetResults()), reply.GetError() != ""
	switch {
	case count > len(parcel.Tasks) || count != len(reply.GetElapsedNanos()),
		count < len(parcel.Tasks) && !reply.GetMore() && !failed:
		return fmt.Errorf("%d results for a parcel of %d tasks", count, len(parcel.Tasks))
	case reply.GetMore():
		m.partial[id] = reply
	case failed:
		if p.scheduler.Needed(id) {
			b := p.batches[parcel.Batch]
			p.fail(b, fmt.Errorf("a task of kind %s failed on worker %s: %s", b.kind, m.name, wire.Text(reply.GetError())))
		}
		p.scheduler.Finish(p.now(), id, nil)
	default:
		p.accept(m, parcel, reply)
	}
	return nil
}

func (p *pool) accept(m *member, parcel schedule.Parcel, reply *pb.Reply) {
	now := p.now()
	elapsed := make([]time.Duration, len(parcel.Tasks))
	for i, nanos := range reply.GetElapsedNanos() {
		// No task began before the term, whatever the worker's clock says.
		elapsed[i] = min(max(time.Duration(nanos), 0), now)
	}
	if p.scheduler.Needed(parcel.ID) {
		b := p.batches[parcel.Batch]
		for i, index := range parcel.Tasks {
			b.results[index] = task.Result{Data: reply.GetResults()[i], Elapsed: elapsed[i]}
		}
		b.share.rate.add(now, len(parcel.Tasks))
	}
	m.rate.add(now, len(parcel.Tasks))
	p.scheduler.Finish(now, parcel.ID, elapsed)
}
