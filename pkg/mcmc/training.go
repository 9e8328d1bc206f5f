package mcmc

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

const (
	// An iteration keeps at most examplesPerIteration of its evaluations, and a
	// surrogate learns from the last maxExamples of all chains.
	examplesPerIteration = 16
	maxExamples          = 2000

	trainingPasses = 40
	trainingBatch  = 16
	learningRate   = 0.01
)

// examples returns the latest of each chain, packed.
func (s *state) examples() (packed []byte) {
	size := min(maxExamples, lessonPoints(s.Dimension)) / s.Settings.Chains * codec.FloatSize * (1 + 2*s.Dimension)
	for i := range s.Settings.Chains {
		all := s.streams[s.stream(exampleStreams, i)]
		packed = append(packed, all[max(0, len(all)-size):]...)
	}
	return packed
}

// whitenExamples drops the points that lie far below the best, where no chain goes.
func whitenExamples(points []point, s *surrogate, metric matrix) (examples []point) {
	best := math.Inf(-1)
	for _, p := range points {
		best = max(best, p.LogDensity)
	}
	for _, p := range points {
		if p.LogDensity > best-plausibleDrop(len(metric)) {
			examples = append(examples, point{Position: s.whiten(p.Position, metric), LogDensity: p.LogDensity, Gradient: metric.transposeTimes(p.Gradient)})
		}
	}
	return examples
}

// untrainedWeights make a surrogate that is a standard normal as high as the examples.
func untrainedWeights(dimension int, examples []point, random *rand.Rand) []float64 {
	weights := make([]float64, weightCount(dimension))
	n := newNetwork(dimension, weights)
	for i, row := range n.residuals {
		row[i] = 1
	}
	for _, ridge := range n.ridges {
		addScaled(ridge, 0.5/math.Sqrt(float64(dimension)), standardNormal(random, dimension))
		ridge[dimension] = 0.5 * random.NormFloat64()
	}
	for _, e := range examples {
		n.offset[dimension] += (e.LogDensity + numeric.Dot(e.Position, e.Position)/2) / float64(len(examples))
	}
	return weights
}

// trainSurrogate fits the points' values and gradients by Adam (Kingma and Ba 2015).
// The loss grows only linearly in large errors, so that a cliff does not bend the whole fit.
func trainSurrogate(points []point, centre []float64, metric matrix, random *rand.Rand) *surrogate {
	s := &surrogate{Centre: centre}
	dimension, examples := len(centre), whitenExamples(points, s, metric)
	weights := untrainedWeights(dimension, examples, random)
	derivative, mean, meanSquare := make([]float64, len(weights)), make([]float64, len(weights)), make([]float64, len(weights))
	n, sum := newNetwork(dimension, weights), newNetwork(dimension, derivative)
	tangent, byBends := slices.Clone(n.features), slices.Clone(n.slopes)
	steps := trainingPasses * len(examples) / trainingBatch
	for step := range steps {
		clear(derivative)
		for range trainingBatch {
			e := examples[random.IntN(len(examples))]
			miss := n.at(e.Position) - e.LogDensity
			addScaled(n.gradient, -1, e.Gradient)
			shrink := 1 / math.Sqrt(1+numeric.Dot(n.gradient, n.gradient))
			for i := range n.gradient {
				n.gradient[i] *= shrink
			}
			n.addDerivative(sum, miss/math.Sqrt(1+4*miss*miss), n.gradient, tangent, byBends)
		}
		rate := learningRate * min(1, float64(step+1)/50) * (1 - float64(step)/float64(steps))
		forgetting := max(0.01, 1/float64(step+1))
		for i, g := range derivative {
			mean[i] += 0.1 * (g - mean[i])
			meanSquare[i] += forgetting * (g*g - meanSquare[i])
			weights[i] -= rate * mean[i] / (math.Sqrt(meanSquare[i]) + 1e-8)
		}
	}
	s.Weights = weights
	return s
}
