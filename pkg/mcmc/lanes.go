package mcmc

import (
	"context"
	"fmt"
	"math"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lowbid-project/lowbid/internal/job/slots"
)

// leastLaneWork is what makes it worth waking another core.
const leastLaneWork = 100 * time.Microsecond

func (b *preparedBlocks) noteWork(began time.Time) { b.work.Store(int64(time.Since(began))) }

// lanes returns the number of cores that one evaluation could use.
func (b *preparedBlocks) lanes() int { return lanesFor(time.Duration(b.work.Load()), len(b.blocks)) }

func lanesFor(work time.Duration, blocks int) int {
	return max(1, min(blocks, int(work/leastLaneWork)))
}

// freeCores counts a task's own slot and those that it could borrow just now.
func freeCores(ctx context.Context) int {
	lent, release := slots.Borrow(ctx, math.MaxInt32)
	release()
	return 1 + lent
}

// inLanes evaluates the blocks on several cores of one worker, which needs no
// round trip as shards do. The terms are added in order, so the bits are the same.
func (b *preparedBlocks) inLanes(
	ctx context.Context, model Model, position []float64, withGradient bool, lanes int,
) point {
	sum := evaluatePrior(model, position, withGradient)
	terms := make([]point, len(b.blocks))
	var next, work atomic.Int64
	var cause atomic.Value
	lane := func() {
		defer func(began time.Time) {
			if recovered := recover(); recovered != nil {
				cause.Store(fmt.Sprintf("%v\n%s", recovered, debug.Stack()))
			}
			work.Add(int64(time.Since(began)))
		}(time.Now())
		for i := int(next.Add(1)) - 1; i < len(terms) && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
			terms[i] = evaluateTerm(b.blocks[i](), position, gradientBuffer(len(position), withGradient))
			// Every earlier block has been taken, so an impossible term leaves nothing that the sum needs.
			if !terms[i].possible() {
				next.Store(int64(len(terms)))
			}
			terms[i].Position = position
		}
	}
	if !sum.possible() {
		return sum
	}
	var group sync.WaitGroup
	for range lanes - 1 {
		group.Go(lane)
	}
	lane()
	group.Wait()
	b.work.Store(work.Load())
	for _, term := range terms {
		// A panic counts only if one core alone would have met it.
		if term.Position == nil && sum.possible() && cause.Load() != nil {
			panic(cause.Load())
		}
		sum.add(term)
	}
	return sum
}
