package mcmc

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lowbid-project/lowbid/internal/job/slots"
)

// point is the log density, or one term of it, evaluated at Position. Failure
// is the cause if the model could not compute it; the density is then zero.
type point struct {
	Position   []float64
	LogDensity float64
	Gradient   []float64
	Failure    string
	// Heights are the log densities at the images of a folded point.
	Heights []float64 `cbor:",omitempty"`
}

func positionsOf(points []point) [][]float64 {
	return mapped(points, func(p point) []float64 { return p.Position })
}

func heightsOf(points []point) []float64 {
	return mapped(points, func(p point) float64 { return p.LogDensity })
}

func (p point) possible() bool { return p.LogDensity > math.Inf(-1) }

// density evaluates the whole log density. An error means that the job must
// stop, not that the model failed.
type density func(position []float64, withGradient bool) (point, error)

// evaluateTerm calls one term with a zeroed gradient, which may be nil.
func evaluateTerm(term Block, position, gradient []float64) point {
	clear(gradient)
	value, err := term(position, gradient)
	switch {
	case err != nil:
		return point{LogDensity: math.Inf(-1), Failure: "the model failed: " + err.Error()}
	case math.IsInf(value, -1):
		return point{LogDensity: value}
	case !finite(value) || !finite(gradient...):
		return point{LogDensity: math.Inf(-1), Failure: "the log density or its gradient is not a finite number"}
	}
	return point{LogDensity: value, Gradient: gradient}
}

// add is the one place where terms are summed, so that every placement rounds
// alike. The first impossible term decides the sum.
func (p *point) add(term point) {
	switch {
	case !p.possible():
	case !term.possible():
		p.LogDensity, p.Gradient, p.Failure = term.LogDensity, nil, term.Failure
	default:
		p.LogDensity += term.LogDensity
		addScaled(p.Gradient, 1, term.Gradient)
	}
}

func gradientBuffer(dimension int, wanted bool) []float64 {
	if !wanted {
		return nil
	}
	return make([]float64, dimension)
}

func evaluatePrior(model Model, position []float64, withGradient bool) point {
	prior := func(x, grad []float64) (float64, error) { return model.LogPrior(x, grad), nil }
	p := evaluateTerm(prior, position, gradientBuffer(len(position), withGradient))
	p.Position = position
	return p
}

// preparedBlocks holds a model's blocks for one reference, each prepared at first use.
type preparedBlocks struct {
	reference []float64
	blocks    []func() Block
	// work is the time that the last evaluation took on one core.
	work atomic.Int64
}

func prepareBlocks(model Model, reference []float64) *preparedBlocks {
	prepared := &preparedBlocks{reference: reference, blocks: make([]func() Block, model.Blocks())}
	for i := range prepared.blocks {
		prepared.blocks[i] = sync.OnceValue(func() Block {
			block, err := model.Block(i, reference)
			if err != nil {
				return func(_, _ []float64) (float64, error) { return 0, err }
			}
			return block
		})
	}
	return prepared
}

// density evaluates every block in this process.
func (b *preparedBlocks) density(ctx context.Context, model Model) density {
	return func(position []float64, withGradient bool) (point, error) {
		if lanes := b.lanes(); lanes > 1 {
			if lent, release := slots.Borrow(ctx, lanes-1); lent > 0 {
				defer release()
				return b.inLanes(ctx, model, position, withGradient, 1+lent), ctx.Err()
			}
		}
		defer b.noteWork(time.Now())
		sum, scratch := evaluatePrior(model, position, withGradient), gradientBuffer(len(position), withGradient)
		for _, block := range b.blocks {
			if !sum.possible() || ctx.Err() != nil {
				break
			}
			sum.add(evaluateTerm(block(), position, scratch))
		}
		return sum, ctx.Err()
	}
}

// referenceCache keeps the blocks of the references used last. A job needs one
// at a time, but jobs on the same input share a cache.
type referenceCache struct {
	mutex  sync.Mutex
	recent []*preparedBlocks
}

const cachedReferences = 4

func (c *referenceCache) blocks(model Model, reference []float64) *preparedBlocks {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for i, prepared := range c.recent {
		if slices.Equal(prepared.reference, reference) {
			c.recent = append(slices.Delete(c.recent, i, i+1), prepared)
			return prepared
		}
	}
	if len(c.recent) == cachedReferences {
		c.recent = slices.Delete(c.recent, 0, 1)
	}
	c.recent = append(c.recent, prepareBlocks(model, reference))
	return c.recent[len(c.recent)-1]
}
