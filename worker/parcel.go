package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// parcel is a group of tasks that slots compute together. Its context ends with
// the cause of its first failure.
type parcel struct {
	*pb.Parcel
	ctx    context.Context
	cancel context.CancelCauseFunc

	load sync.Once
	run  task.Func

	claimed atomic.Int64
	results [][]byte
	elapsed []int64

	mu sync.Mutex
	// occupants counts the slots that are at work on it.
	occupants, finished int
	answered, abandoned bool
}

func newParcel(ctx context.Context, order *pb.Parcel) *parcel {
	count := len(order.GetArgs())
	p := &parcel{Parcel: order, results: make([][]byte, count), elapsed: make([]int64, count)}
	p.ctx, p.cancel = context.WithCancelCause(ctx)
	return p
}

func (p *parcel) claim() (index int, ok bool) {
	index = int(p.claimed.Add(1)) - 1
	return index, index < len(p.results)
}

// compute is one slot's life.
func (s *session) compute() {
	for p, index := s.queue.next(); p != nil; p, index = s.queue.next() {
		if !p.enter() {
			continue
		}
		computed := 0
		for ok := true; ok; index, ok = p.claim() {
			if err := s.computeTask(p, index); err != nil {
				p.cancel(err)
			}
			computed++
		}
		last, replaced := p.leave(computed)
		if replaced {
			s.abandoned.Add(-1)
			return
		} else if last {
			s.answer(p)
		}
	}
}

func (s *session) computeTask(p *parcel, index int) (err error) {
	p.load.Do(func() {
		if p.run, err = s.cache.get(p.ctx, toHash(p.GetInput()), p.GetKind(), s.download); err != nil {
			p.cancel(err)
		}
	})
	if err := p.ctx.Err(); err != nil {
		return err
	}
	defer recoverAs(&err)
	began := time.Now()
	result, err := p.run(p.ctx, p.GetArgs()[index])
	if err == nil && len(result) > wire.MaxTaskData {
		return fmt.Errorf("its result has %d bytes, above the limit of %d", len(result), wire.MaxTaskData)
	}
	p.results[index], p.elapsed[index] = result, int64(time.Since(began))
	return err
}

// recoverAs, deferred, turns a panic into an error.
func recoverAs(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
	}
}

// answer sends a finished parcel's reply, in pieces if it is large. An aborted
// task may have returned early with anything, so its result is never sent.
func (s *session) answer(p *parcel) {
	s.queue.answered(p)
	cause := context.Cause(p.ctx)
	p.cancel(nil)
	if cause != nil {
		if !errors.Is(cause, errAborted) && s.ctx.Err() == nil {
			s.Logger.Error("task failed", "kind", p.GetKind(), "error", cause)
			s.metrics.failed.Inc()
		}
		s.send(&pb.SessionRequest{Reply: &pb.Reply{Parcel: p.GetId(), Error: cmp.Or(wire.Text(cause.Error()), "no cause given")}})
		return
	}
	for start, end := 0, 0; end < len(p.results); start = end {
		for size := 0; end < len(p.results) && size < wire.Window; end++ {
			size += len(p.results[end])
		}
		s.send(&pb.SessionRequest{Reply: &pb.Reply{
			Parcel: p.GetId(), Results: p.results[start:end], ElapsedNanos: p.elapsed[start:end], More: end < len(p.results),
		}})
	}
	s.metrics.count(p.elapsed)
	// With every core computing, the goroutine that carries the reply would wait
	// for the end of our time slice.
	runtime.Gosched()
}
