// Package grid evaluates a model at every pair of a draw and a setting, as
// resumable cluster tasks. A draw may be a posterior draw, a bootstrap replicate
// or an auction, and a setting a policy or nothing at all: the job's input says
// what the indices mean.
//
// A job's tasks are runs of consecutive calls of a Func, sized by their speed and by the
// number of slots. Their cells are committed in order, so the result is the same however
// they were cut, and the job's memory does not grow with the grid.
package grid

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// Cell is the result of one setting under one draw.
type Cell struct {
	// Outcomes has the plan's length. It starts as zeros and is filled in place.
	Outcomes []float64
	// Err marks a numerical failure. The cell is counted, and has no outcomes.
	Err error
}

// Func fills the cells of one draw for the settings first, first+1 and so on.
// An error fails all of these cells, not the job. The result depends on the
// indices and the loaded input alone. A Func is safe for concurrent use.
type Func func(ctx context.Context, draw, first int, cells []Cell) error

// Plan is the shape of a grid.
type Plan struct {
	// The grid covers Draws draws, numbered from FirstDraw.
	Draws, FirstDraw int
	// Settings is the number of cells for each draw.
	Settings int
	// Outcomes is the length of each cell.
	Outcomes int
	// Run is how many settings one call of the Func takes; 0 means all. A call
	// is never cut, so it should last no more than a few seconds, and a grid
	// should have several calls for each slot that it is to keep busy.
	Run int
}

// Encode returns the plan as a job takes it.
func (p Plan) Encode() []byte { return codec.Encode(p) }

// Extends reports whether p is the earlier plan, perhaps with more draws. A job
// of p may then go on from the snapshot of the earlier one.
func (p Plan) Extends(earlier Plan) bool {
	p.Draws = min(p.Draws, earlier.Draws)
	return p == earlier
}

// maxTaskBytes keeps a task's result within what the cluster carries.
const maxTaskBytes = 12 << 20

func (p Plan) check() error {
	switch {
	case p.Draws < 1 || p.Settings < 1 || p.Outcomes < 1 || p.Run < 0 || p.FirstDraw < 0:
		return fmt.Errorf("the grid %+v needs at least one draw, setting and outcome", p)
	case p.callBytes() > maxTaskBytes:
		return fmt.Errorf("%d settings of %d outcomes are too many for one task; shorten the run", p.run(), p.Outcomes)
	}
	return nil
}

func (p Plan) run() int          { return min(cmp.Or(p.Run, p.Settings), p.Settings) }
func (p Plan) callsPerDraw() int { return (p.Settings + p.run() - 1) / p.run() }
func (p Plan) calls() int        { return p.Draws * p.callsPerDraw() }
func (p Plan) callBytes() int    { return p.run() * p.cellBytes() }

// A stored cell is its outcomes, after a number that is 1 if it failed.
func (p Plan) cellBytes() int { return (1 + p.Outcomes) * codec.FloatSize }

// Kind is the name of the job that runs one registered Func.
type Kind string

// Register makes a grid known to this program's coordinators and workers. load
// prepares its Func for a job's input. Call Register while the program
// initialises. It panics if the name is taken.
func Register(name string, load func(input []byte) (Func, error)) Kind {
	kind := "grid/" + name
	task.RegisterKind(kind, func(input []byte) (task.Func, error) {
		fill, err := load(input)
		if err != nil {
			return nil, err
		}
		return func(ctx context.Context, args []byte) ([]byte, error) {
			var b batch
			if err := codec.Decode(args, &b); err != nil {
				return nil, err
			}
			result, err := b.run(ctx, fill)
			return codec.Encode(result), err
		}, nil
	})
	task.RegisterJob(kind, func(ctx context.Context, host task.Host) error { return runJob(ctx, host, kind) })
	return Kind(kind)
}

// batch asks for consecutive calls. They are numbered draw by draw.
type batch struct {
	Plan         Plan
	First, Calls int
}

type batchResult struct {
	Cells        []byte
	FirstFailure string
}

func (b batch) run(ctx context.Context, fill Func) (result batchResult, err error) {
	plan := b.Plan
	for call := b.First; call < b.First+b.Calls && ctx.Err() == nil; call++ {
		draw, first := plan.FirstDraw+call/plan.callsPerDraw(), call%plan.callsPerDraw()*plan.run()
		cells := make([]Cell, min(plan.run(), plan.Settings-first))
		for i := range cells {
			cells[i].Outcomes = make([]float64, plan.Outcomes)
		}
		callErr := fill(ctx, draw, first, cells)
		for _, cell := range cells {
			failure := cmp.Or(cell.Err, callErr)
			switch {
			case failure != nil:
				result.FirstFailure = cmp.Or(result.FirstFailure, failure.Error())
				result.Cells = codec.AppendFloats(result.Cells, 1)
				for range plan.Outcomes {
					result.Cells = codec.AppendFloats(result.Cells, math.NaN())
				}
			case len(cell.Outcomes) != plan.Outcomes:
				return result, fmt.Errorf("a cell has %d outcomes where the plan has %d", len(cell.Outcomes), plan.Outcomes)
			default:
				result.Cells = codec.AppendFloats(codec.AppendFloats(result.Cells, 0), cell.Outcomes...)
			}
		}
	}
	return result, ctx.Err()
}
