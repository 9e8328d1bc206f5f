package mcmc

import (
	"context"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/random"
)

// lesson asks a worker for what a window of warm-up teaches: a better metric
// from its Draws, if there are any, and a surrogate from its Examples.
type lesson struct {
	Seed   uint64
	Since  int
	Metric matrix
	Centre []float64
	// Draws and Examples are packed points. Draws have no gradients if ByValue.
	Draws, Examples []byte
	ByValue, Train  bool
}

type learned struct {
	Metric    matrix
	Surrogate *surrogate
	// Cores are the worker's slots that were free. A lesson runs alone, so they are all that a chain could have there.
	Cores int
}

// lessonPoints is the most draws, and the most examples, that keep a lesson within the size of a task.
func lessonPoints(dimension int) int { return (5 << 20) / (codec.FloatSize * (1 + 2*dimension)) }

func (j *job) learn(ctx context.Context, l lesson) (learned, error) {
	l.Seed, l.ByValue = j.Settings.Seed, !j.usesGradient()
	results, err := runTasks[learned](ctx, j, lessonSuffix, []lesson{l})
	if err != nil {
		return learned{}, err
	}
	j.costs.noteCores(results[0].Cores)
	return results[0], nil
}

func (*evaluator) runLesson(ctx context.Context, l lesson) (learned, error) {
	result, dimension := learned{Metric: l.Metric, Cores: freeCores(ctx)}, len(l.Metric)
	if draws := unpackPoints(l.Draws, dimension, !l.ByValue); len(draws) > 0 {
		gradients := mapped(draws, func(p point) []float64 { return p.Gradient })
		result.Metric = refineMetric(l.Metric, positionsOf(draws), gradients)
	}
	if l.Train {
		stream := random.New(l.Seed, "mcmc surrogate", 0, l.Since)
		result.Surrogate = trainSurrogate(unpackPoints(l.Examples, dimension, true), l.Centre, result.Metric, stream)
	}
	return result, nil
}

func packPoints(points []point) (data []byte) {
	for _, p := range points {
		data = codec.AppendFloats(data, p.LogDensity)
		data = codec.AppendFloats(codec.AppendFloats(data, p.Position...), p.Gradient...)
	}
	return data
}

func unpackPoints(data []byte, dimension int, withGradient bool) (points []point) {
	width := 1 + dimension
	if withGradient {
		width += dimension
	}
	for v := codec.Floats(data); len(v) >= width; v = v[width:] {
		points = append(points, point{LogDensity: v[0], Position: v[1 : 1+dimension], Gradient: v[1+dimension : width]})
	}
	return points
}
