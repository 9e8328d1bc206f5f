package mcmc

import (
	"context"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// Kind is the name of the job that samples one registered model.
type Kind string

// Register makes a model known to this program's coordinators and workers. load
// builds it from a job's input, alike in every process. Call Register while the
// program initialises. It panics if the name is taken.
func Register(name string, load func(input []byte) (Model, error)) Kind {
	kind := "mcmc/" + name
	registerTask(kind+shardSuffix, load, (*evaluator).runShard)
	registerTask(kind+stretchSuffix, load, (*evaluator).runStretch)
	task.RegisterJob(kind, func(ctx context.Context, host task.Host) error {
		model, err := load(host.Input())
		if err != nil {
			return err
		}
		return runJob(ctx, host, kind, model)
	})
	return Kind(kind)
}

const (
	shardSuffix   = "/shard"
	stretchSuffix = "/stretch"
)

func registerTask[Args, Result any](
	kind string, load func([]byte) (Model, error), run func(*evaluator, context.Context, Args) (Result, error),
) {
	task.RegisterKind(kind, func(input []byte) (task.Func, error) {
		model, err := load(input)
		if err != nil {
			return nil, err
		}
		e := &evaluator{model: model}
		return func(ctx context.Context, encoded []byte) ([]byte, error) {
			var args Args
			if err := codec.Decode(encoded, &args); err != nil {
				return nil, err
			}
			result, err := run(e, ctx, args)
			return codec.Encode(result), err
		}, nil
	})
}

// shard asks for blocks First, First+Stride and so on at one position.
type shard struct {
	Reference, Position []byte
	First, Stride       int
	WithGradient        bool
}

// shardResult packs the terms before the first impossible one, each a value and
// perhaps a gradient.
type shardResult struct {
	Terms   []byte
	Failure string
}

// evaluator is the worker's side of a job.
type evaluator struct {
	model Model
	cache referenceCache
}

func (e *evaluator) runStretch(ctx context.Context, s stretch) (stretchResult, error) {
	blocks := e.cache.blocks(e.model, s.Tuning.Reference)
	return s.run(e.model, blocks.density(ctx, e.model))
}

func (e *evaluator) runShard(ctx context.Context, s shard) (shardResult, error) {
	var result shardResult
	blocks := e.cache.blocks(e.model, codec.Floats(s.Reference)).blocks
	position := codec.Floats(s.Position)
	scratch := gradientBuffer(len(position), s.WithGradient)
	for i := s.First; i < len(blocks) && ctx.Err() == nil; i += s.Stride {
		term := evaluateTerm(blocks[i](), position, scratch)
		if !term.possible() {
			result.Failure = term.Failure
			break
		}
		result.Terms = codec.AppendFloats(codec.AppendFloats(result.Terms, term.LogDensity), term.Gradient...)
	}
	return result, ctx.Err()
}
