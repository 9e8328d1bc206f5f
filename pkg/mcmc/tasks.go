package mcmc

import (
	"context"
	"maps"
	"sync"
	"time"
	"weak"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// Kind is the name of the job that samples one registered model.
type Kind string

// Register makes a model known to this program's coordinators and workers. load
// builds it from a job's input, alike in every process. Call Register while the
// program initialises. It panics if the name is taken.
func Register(name string, load func(input []byte) (Model, error)) Kind {
	kind, shared := kindPrefix+name, sharing(load)
	registerTask(kind+shardSuffix, shared, (*evaluator).runShard)
	registerTask(kind+stretchSuffix, shared, (*evaluator).runStretch)
	registerTask(kind+batchSuffix, shared, (*evaluator).runBatch)
	registerTask(kind+climbSuffix, shared, (*evaluator).runClimb)
	registerTask(kind+turnsSuffix, shared, (*evaluator).runTurns)
	registerTask(kind+lessonSuffix, noModel, (*evaluator).runLesson)
	registerTask(kind+summarySuffix, noModel, (*evaluator).runSummary)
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
	kindPrefix    = "mcmc/"
	shardSuffix   = "/shard"
	stretchSuffix = "/stretch"
	batchSuffix   = "/batch"
	climbSuffix   = "/climb"
	turnsSuffix   = "/turns"
	lessonSuffix  = "/lesson"
	summarySuffix = "/summary"
)

// loader gives a kind of task its evaluator for an input.
type loader func(input []byte) (*evaluator, error)

func noModel([]byte) (*evaluator, error) { return &evaluator{}, nil }

// sharing gives all kinds of task on one input the same evaluator for as long as a worker
// caches any of them, so that the model is loaded and its blocks are prepared once.
func sharing(load func([]byte) (Model, error)) loader {
	var mutex sync.Mutex
	loaded := map[task.Hash]weak.Pointer[evaluator]{}
	return func(input []byte) (*evaluator, error) {
		key := task.Sum(input)
		mutex.Lock()
		e := loaded[key].Value()
		mutex.Unlock()
		if e != nil {
			return e, nil
		}
		model, err := load(input)
		if err != nil {
			return nil, err
		}
		e = &evaluator{model: model}
		mutex.Lock()
		defer mutex.Unlock()
		maps.DeleteFunc(loaded, func(_ task.Hash, p weak.Pointer[evaluator]) bool { return p.Value() == nil })
		loaded[key] = weak.Make(e)
		return e, nil
	}
}

func registerTask[Args, Result any](kind string, load loader, run func(*evaluator, context.Context, Args) (Result, error)) {
	task.RegisterKind(kind, func(input []byte) (task.Func, error) {
		e, err := load(input)
		if err != nil {
			return nil, err
		}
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

// runTasks runs one task of a kind for each request, side by side.
func runTasks[Result, Args any](ctx context.Context, j *job, suffix string, requests []Args) ([]Result, error) {
	results, err := j.host.Run(ctx, mapped(requests, func(args Args) task.Task {
		return task.Task{Kind: j.kind + suffix, Args: codec.Encode(args)}
	}))
	if err != nil {
		return nil, err
	}
	decoded := make([]Result, len(results))
	for i, result := range results {
		if err := codec.Decode(result.Data, &decoded[i]); err != nil {
			return nil, err
		}
	}
	return decoded, nil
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
	result, err := s.run(e.model, s.Tuning.Fold.apply(e.density(ctx, false)).at(s.Tuning.Reference))
	result.Work = time.Duration(e.cache.blocks(e.model, s.Tuning.Reference).work.Load())
	return result, err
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
