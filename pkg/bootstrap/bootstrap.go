// Package bootstrap repeats an estimator on resamples of whole auctions, as
// cluster tasks. It is a grid whose draws are replicates, so it can be resumed
// and extended, and gives the same bits on any number of workers.
package bootstrap

import (
	"context"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Func writes the statistics of one replicate to out, which starts as zeros. An
// error is a failed replicate, which is counted. NaN is a single statistic that
// this replicate lacks. The result depends on the replicate and the loaded input
// alone. A Func is safe for concurrent use.
type Func func(ctx context.Context, replicate Replicate, out []float64) error

// Kind is the name of the job that bootstraps one registered estimator.
type Kind string

type jobInput struct {
	Design Design
	Seed   uint64
	Input  []byte
}

// Register makes an estimator known to this program's coordinators and workers.
// load prepares its Func for a job's input. Call Register while the program
// initialises. It panics if the name is taken.
func Register(name string, load func(input []byte) (Func, error)) Kind {
	return Kind(grid.Register("bootstrap/"+name, func(encoded []byte) (grid.Func, error) {
		var input jobInput
		if err := codec.Decode(encoded, &input); err != nil {
			return nil, err
		}
		resampler, err := NewResampler(input.Design, input.Seed)
		if err != nil {
			return nil, err
		}
		estimate, err := load(input.Input)
		return func(ctx context.Context, index, _ int, cells []grid.Cell) error {
			return estimate(ctx, resampler.Replicate(index), cells[0].Outcomes)
		}, err
	}))
}

// Plan is a whole bootstrap. The data themselves are estimated too, as replicate 0.
type Plan struct {
	Design     Design
	Seed       uint64
	Replicates int
	// Statistics is the length of what the Func writes.
	Statistics int
}

// Grid returns the grid that carries out the plan, and that job's input.
func (p Plan) Grid(input []byte) (grid.Plan, []byte) {
	return grid.Plan{Draws: 1 + p.Replicates, Settings: 1, Outcomes: p.Statistics}, codec.Encode(jobInput{p.Design, p.Seed, input})
}
