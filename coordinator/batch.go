package coordinator

import (
	"context"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/lowbid-project/lowbid/internal/cluster/schedule"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// maxQueuedTasks is how many tasks one job may have under way.
const maxQueuedTasks = 1 << 20

// batch is a Host.Run call, or its tasks of one kind.
type batch struct {
	id      schedule.BatchID
	share   *share
	kind    string
	tasks   []task.Task
	results []task.Result
	done    chan error
}

func (p *pool) run(ctx context.Context, s *share, tasks []task.Task) ([]task.Result, error) {
	if err := ctx.Err(); err != nil || len(tasks) == 0 {
		return nil, err
	}
	kind := tasks[0].Kind
	if slices.ContainsFunc(tasks, func(t task.Task) bool { return t.Kind != kind }) {
		return p.runByKind(ctx, s, tasks)
	}
	if len(kind) > wire.MaxName || wire.Text(kind) != kind {
		return nil, fmt.Errorf("%.128q cannot name a kind of task", kind)
	}
	outlines := make([]schedule.Task, len(tasks))
	for i, t := range tasks {
		if len(t.Args) > wire.MaxTaskData {
			return nil, fmt.Errorf("a task of kind %s has %d bytes of arguments, above the limit of %d; put bulk in the job's input", kind, len(t.Args), wire.MaxTaskData)
		}
		outlines[i] = schedule.Task{Affinity: t.Affinity, Size: len(t.Args)}
	}
	b := &batch{share: s, kind: kind, tasks: tasks, results: make([]task.Result, len(tasks)), done: make(chan error, 1)}
	if err := p.submit(b, outlines); err != nil {
		return nil, err
	}
	select {
	case err := <-b.done:
		if err != nil {
			return nil, err
		}
		return b.results, nil
	case <-ctx.Done():
		p.mu.Lock()
		defer p.flushAndUnlock()
		p.fail(b, ctx.Err())
		return nil, ctx.Err()
	}
}

func (p *pool) runByKind(ctx context.Context, s *share, tasks []task.Task) ([]task.Result, error) {
	places := map[string][]int{}
	for i, t := range tasks {
		places[t.Kind] = append(places[t.Kind], i)
	}
	results := make([]task.Result, len(tasks))
	group, ctx := errgroup.WithContext(ctx)
	for _, indices := range places {
		group.Go(func() error {
			alike := make([]task.Task, len(indices))
			for i, index := range indices {
				alike[i] = tasks[index]
			}
			part, err := p.run(ctx, s, alike)
			for i, result := range part {
				results[indices[i]] = result
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return results, nil
}

func (p *pool) submit(b *batch, outlines []schedule.Task) error {
	p.mu.Lock()
	defer p.flushAndUnlock()
	if p.shares[b.share.id] == nil {
		return errRunOver
	} else if b.share.queued+len(b.tasks) > maxQueuedTasks {
		return fmt.Errorf("a job may have at most %d tasks under way; run them in parts", maxQueuedTasks)
	}
	b.id = schedule.BatchID(p.newID())
	b.share.queued += len(b.tasks)
	p.batches[b.id] = b
	p.scheduler.Submit(p.now(), b.share.id, b.id, b.kind, outlines)
	return nil
}

// fail gives a batch up, unless it has already ended.
func (p *pool) fail(b *batch, cause error) {
	if p.batches[b.id] != nil {
		p.scheduler.Cancel(b.id)
		p.settle(b, cause)
	}
}

func (p *pool) settle(b *batch, outcome error) {
	delete(p.batches, b.id)
	b.share.queued -= len(b.tasks)
	b.done <- outcome
}

func (b *batch) parcel(plan schedule.Parcel) (message *pb.Parcel, size int) {
	args := make([][]byte, len(plan.Tasks))
	for i, index := range plan.Tasks {
		args[i] = b.tasks[index].Args
		size += len(args[i])
	}
	return &pb.Parcel{Id: uint64(plan.ID), Kind: b.kind, Input: b.share.hash[:], Args: args}, size
}
