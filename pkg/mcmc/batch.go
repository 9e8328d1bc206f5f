package mcmc

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
)

// batchDensity evaluates several positions, with blocks prepared at reference.
type batchDensity func(reference []float64, positions [][]float64, withGradient bool) ([]point, error)

// at returns the density of one position at a time.
func (evaluate batchDensity) at(reference []float64) density {
	return func(position []float64, withGradient bool) (point, error) {
		points, err := evaluate(reference, [][]float64{position}, withGradient)
		if err != nil {
			return point{}, err
		}
		return points[0], nil
	}
}

// batch asks a worker for the whole density at some positions.
type batch struct {
	Reference, Positions []byte
	WithGradient         bool
	// Probes lie far from any draw, where the model's author never meant it to go. A panic there is only a failure.
	Probes bool
}

// density evaluates on the workers: whole positions if they are enough to fill the slots, and else shards.
func (j *job) density(ctx context.Context, probes bool) batchDensity {
	return func(reference []float64, positions [][]float64, withGradient bool) ([]point, error) {
		slots := j.slots()
		if len(positions) == 0 {
			return nil, nil
		}
		if shards := min(j.model.Blocks(), 2*slots/len(positions)); !probes && (shards > 2 || len(positions) == 1) {
			return j.evaluateShards(ctx, reference, positions, withGradient, shards)
		}
		var requests []batch
		packed := codec.AppendFloats(nil, reference...)
		for some := range slices.Chunk(positions, min(max(1, len(positions)/(4*slots)), 64)) {
			requests = append(requests, batch{packed, codec.AppendFloats(nil, slices.Concat(some...)...), withGradient, probes})
		}
		results, err := runTasks[[]point](ctx, j, batchSuffix, requests)
		points := slices.Concat(results...)
		for i := range points {
			points[i].Position = positions[i]
		}
		return points, err
	}
}

func (e *evaluator) runBatch(ctx context.Context, b batch) ([]point, error) {
	reference := codec.Floats(b.Reference)
	positions := slices.Collect(slices.Chunk(codec.Floats(b.Positions), len(reference)))
	points, err := e.density(ctx, b.Probes)(reference, positions, b.WithGradient)
	for i := range points {
		points[i].Position = nil
	}
	return points, err
}

// density evaluates in this process.
func (e *evaluator) density(ctx context.Context, probes bool) batchDensity {
	return func(reference []float64, positions [][]float64, withGradient bool) (points []point, err error) {
		evaluate := e.cache.blocks(e.model, reference).density(ctx, e.model)
		if probes {
			evaluate = forgiving(evaluate)
		}
		points = make([]point, len(positions))
		for i, position := range positions {
			if points[i], err = evaluate(position, withGradient); err != nil {
				return nil, err
			}
		}
		return points, nil
	}
}

// forgiving turns a model's panic into a failure, and keeps positions that are not numbers from it.
func forgiving(evaluate density) density {
	return func(position []float64, withGradient bool) (p point, _ error) {
		p = point{Position: position, LogDensity: math.Inf(-1)}
		defer func() {
			if cause := recover(); cause != nil {
				p.Failure = fmt.Sprint("the model panicked: ", cause)
			}
		}()
		if !finite(position...) {
			return p, nil
		}
		return evaluate(position, withGradient)
	}
}
