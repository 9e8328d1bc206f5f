package mcmc

import (
	"cmp"
	"context"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/task"
)

type stretchOutcome struct {
	stretchResult
	elapsed time.Duration
	err     error
}

// advance brings every chain to the given iteration. The chain that is furthest
// behind goes first, so no core is left with a whole chain's work at the end.
func (j *job) advance(ctx context.Context, end int) (err error) {
	if j.Settings.Sampler == Population {
		return j.advanceMembers(ctx, end)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	outcomes := make(chan stretchOutcome, len(j.chains))
	running := map[int]bool{}
	for {
		for sharded := j.sharded(); err == nil && (sharded || len(running) < j.slots()); {
			c, ok := j.furthestBehind(running, end)
			if !ok {
				break
			}
			running[c.Index] = true
			s := stretch{j.Settings, j.tuning, c, min(j.stretchLength, end-c.Iteration)}
			go func() { outcomes <- j.runStretch(ctx, s, sharded) }()
		}
		if len(running) == 0 {
			return err
		}
		if err == nil {
			j.reportChains()
			err = j.writer.SaveIfDue(ctx)
		}
		if err != nil {
			cancel()
		}
		outcome := <-outcomes
		delete(running, outcome.Chain.Index)
		if err = cmp.Or(err, outcome.err); outcome.err == nil {
			j.accept(outcome)
		}
	}
}

func (j *job) furthestBehind(running map[int]bool, end int) (behind chain, found bool) {
	for _, c := range j.chains {
		if !running[c.Index] && c.Iteration < end {
			behind, end, found = c, c.Iteration, true
		}
	}
	return behind, found
}

func (j *job) runStretch(ctx context.Context, s stretch, sharded bool) (outcome stretchOutcome) {
	defer func() {
		// The coordinator cannot catch a panic on this goroutine.
		if cause := recover(); cause != nil {
			outcome.err = fmt.Errorf("the model panicked: %v\n%s", cause, debug.Stack())
		}
		outcome.Chain.Index = s.Chain.Index
	}()
	if sharded {
		began := time.Now()
		result, err := s.run(j.model, s.Tuning.Fold.apply(j.density(ctx, false)).at(s.Tuning.Reference))
		return stretchOutcome{result, time.Since(began), err}
	}
	results, err := j.host.Run(ctx, []task.Task{{Kind: j.kind + stretchSuffix, Args: codec.Encode(s)}})
	if err != nil {
		return stretchOutcome{err: err}
	}
	outcome.elapsed = results[0].Elapsed
	if outcome.err = codec.Decode(results[0].Data, &outcome.stretchResult); outcome.err == nil {
		evaluations := countEvaluations(outcome.Records, s.Iterations)
		j.costs.noteWork(max(outcome.elapsed, time.Duration(evaluations)*outcome.Work), evaluations)
	}
	return outcome
}

// accept takes in a finished stretch and sizes the next ones by its speed.
func (j *job) accept(outcome stretchOutcome) {
	index := outcome.Chain.Index
	j.appendRecords(index, j.chains[index].Iteration, outcome.Records, outcome.Examples)
	iterations := outcome.Chain.Iteration - j.chains[index].Iteration
	j.chains[index] = outcome.Chain
	fitting := int(j.writer.TaskTime() * time.Duration(iterations) / max(outcome.elapsed, 1))
	j.stretchLength = max(1, min(fitting, 2*j.stretchLength))
}
