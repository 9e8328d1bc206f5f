package mcmc

import (
	"context"
	"math"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// evaluateShards spreads the blocks of each position over the workers. Terms come
// back one by one and are added in block order, however they were grouped.
func (j *job) evaluateShards(
	ctx context.Context, reference []float64, positions [][]float64, withGradient bool, shards int,
) ([]point, error) {
	blocks := j.model.Blocks()
	points := make([]point, len(positions))
	var tasks []task.Task
	s := shard{Reference: codec.AppendFloats(nil, reference...), Stride: shards, WithGradient: withGradient}
	for i, position := range positions {
		points[i] = evaluatePrior(j.model, position, withGradient)
		s.Position = codec.AppendFloats(nil, position...)
		for s.First = 0; s.First < shards && points[i].possible(); s.First++ {
			tasks = append(tasks, task.Task{Kind: j.kind + shardSuffix, Args: codec.Encode(s), Affinity: uint64(s.First + 1)})
		}
	}
	if len(tasks) == 0 {
		return points, ctx.Err()
	}
	began := time.Now()
	results, err := j.host.Run(ctx, tasks)
	if err != nil {
		return nil, err
	}
	j.costs.noteShards(results, len(tasks)/shards, time.Since(began))
	for i := range points {
		if points[i].possible() {
			if err := points[i].addShards(results[:shards], blocks); err != nil {
				return nil, err
			}
			results = results[shards:]
		}
	}
	return points, nil
}

func (p *point) addShards(results []task.Result, blocks int) error {
	terms, failures := make([][]float64, len(results)), make([]string, len(results))
	for i, result := range results {
		var decoded shardResult
		if err := codec.Decode(result.Data, &decoded); err != nil {
			return err
		}
		terms[i], failures[i] = codec.Floats(decoded.Terms), decoded.Failure
	}
	width := 1 + len(p.Gradient)
	for block := range blocks {
		i := block % len(results)
		if len(terms[i]) < width {
			p.add(point{LogDensity: math.Inf(-1), Failure: failures[i]})
			break
		}
		p.add(point{LogDensity: terms[i][0], Gradient: terms[i][1:width]})
		terms[i] = terms[i][width:]
	}
	return nil
}
