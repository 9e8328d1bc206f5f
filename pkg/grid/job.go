package grid

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/job/budget"
	"github.com/lowbid-project/lowbid/internal/job/checkpoint"
	"github.com/lowbid-project/lowbid/pkg/task"
)

const (
	stateFormat = 1
	stateRecord = "grid"
	cellStream  = "cells"
)

const (
	tasksPerSlot = 3
	// windowBytes bounds the cells that are computed, or being computed, ahead of those that are committed.
	windowBytes = 64 << 20
	// commitBytes is the memory that a commit may take, with its merging of files.
	commitBytes = 64 << 20
)

func (p Plan) size() budget.Size {
	cells := float64(p.Draws) * float64(p.Settings) * float64(p.cellBytes())
	return budget.Size{
		Memory: min(3*cells, windowBytes+commitBytes), Disk: cells,
		Of: fmt.Sprintf("a grid of %d draws with %d outcomes each", p.Draws, p.Settings*p.Outcomes),
	}
}

// state says how much of the grid is in the stream of cells.
type state struct {
	Format       int
	Plan         Plan
	Calls        int
	FirstFailure string
}

func readState(snapshot task.Snapshot) (s state, err error) {
	if encoded, ok := snapshot.State[stateRecord]; ok {
		if err = codec.Decode(encoded, &s); s.Format > stateFormat {
			err = fmt.Errorf("the grid was saved in format %d by a later release; upgrade to open it", s.Format)
		}
	}
	return s, err
}

// job keeps a few tasks under way and commits their cells in order. It holds
// no others, so its memory does not grow with the grid.
type job struct {
	state
	host      task.Host
	kind      string
	writer    *checkpoint.Writer
	batchSize int
}

func runJob(ctx context.Context, host task.Host, kind string) error {
	var plan Plan
	if err := codec.Decode(host.Settings(), &plan); err != nil {
		return err
	}
	if err := plan.check(); err != nil {
		return err
	}
	if err := budget.Claim(ctx, host, plan.size()); err != nil {
		return err
	}
	records, err := checkpoint.Replay(ctx, host, nil)
	if err != nil {
		return err
	}
	j := &job{host: host, kind: kind, batchSize: 1}
	if j.state, err = readState(task.Snapshot{State: records}); err != nil {
		return err
	}
	if j.Format > 0 && !plan.Extends(j.Plan) {
		return errors.New("a grid that has begun can only be given more draws")
	}
	j.Format, j.Plan = stateFormat, plan
	j.writer = checkpoint.NewWriter(host, func() map[string][]byte {
		return map[string][]byte{stateRecord: codec.Encode(j.state)}
	})
	err = j.run(ctx)
	return cmp.Or(j.writer.Save(ctx), err)
}

type pending struct {
	calls   int
	done    chan struct{}
	results []task.Result
	err     error
}

func (j *job) run(ctx context.Context) error {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var queue []*pending
	for next, total := j.Calls, j.Plan.calls(); j.Calls < total; {
		j.host.Report(task.Progress{Stage: "computing", Done: int64(j.Calls), Total: int64(total)})
		// Spare tasks keep the workers busy while the oldest one is awaited.
		for slots := max(1, j.host.Slots()); next < total && len(queue) < tasksPerSlot*slots; {
			room := windowBytes / j.Plan.callBytes()
			calls := max(1, min(j.batchSize, (total-next)/(2*slots), room/(tasksPerSlot*slots)))
			if len(queue) > 0 && next+calls-j.Calls > room {
				break
			}
			p := &pending{calls: calls, done: make(chan struct{})}
			args := codec.Encode(batch{j.Plan, next, p.calls})
			running.Go(func() {
				defer close(p.done)
				p.results, p.err = j.host.Run(ctx, []task.Task{{Kind: j.kind, Args: args}})
			})
			queue, next = append(queue, p), next+p.calls
		}
		if err := j.accept(queue[0]); err != nil {
			return err
		}
		queue[0], queue = nil, queue[1:]
		if err := j.writer.SaveIfDue(ctx); err != nil {
			return err
		}
	}
	return nil
}

// accept waits for a task, takes in its cells and sizes the next ones by its speed.
func (j *job) accept(p *pending) error {
	if <-p.done; p.err != nil {
		return p.err
	}
	var result batchResult
	if err := codec.Decode(p.results[0].Data, &result); err != nil {
		return err
	}
	j.writer.Append(cellStream, result.Cells)
	j.Calls += p.calls
	j.FirstFailure = cmp.Or(j.FirstFailure, result.FirstFailure)
	const batchBytes = 1 << 20
	fitting := int(j.writer.TaskTime() * time.Duration(p.calls) / max(p.results[0].Elapsed, 1))
	j.batchSize = max(1, min(fitting, 2*j.batchSize, batchBytes/j.Plan.callBytes()))
	return nil
}
