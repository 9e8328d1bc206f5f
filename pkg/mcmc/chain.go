package mcmc

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/num/random"
)

// chain is all that a chain needs to go on. Its random stream is keyed by its
// iteration, so there is no generator to save.
type chain struct {
	Index        int
	Iteration    int // iterations done, warm-up included
	Point        point
	LogStepSize  float64
	FirstFailure string
}

// tuning is what the chains share. It changes only where a warm-up window ends.
type tuning struct {
	Since     int       // the iteration at which it was set
	Reference []float64 // where blocks are prepared
	Metric    matrix    // lower triangular factor of the posterior's covariance
	Guidance  *guidance // nil unless a surrogate is in use
}

// transition holds one iteration's means and counts what happens in it.
type transition struct {
	density  density
	metric   matrix
	stepSize float64
	random   *rand.Rand

	// learning keeps the evaluations as examples for a surrogate.
	learning bool
	examples []point

	Counts
	// steps and acceptanceSum cover the moves that stepSize governs.
	steps         int
	acceptanceSum float64
	firstFailure  string
}

func (t *transition) evaluate(position []float64, withGradient bool) (point, error) {
	p, err := t.density(position, withGradient)
	t.count(p)
	t.firstFailure = cmp.Or(t.firstFailure, p.Failure)
	if t.learning && err == nil && p.possible() {
		t.examples = append(t.examples, p)
	}
	return p, err
}

// stretch asks for some iterations of one chain. Where a chain is cut into
// stretches has no effect on its draws.
type stretch struct {
	Settings   Settings
	Tuning     tuning
	Chain      chain
	Iterations int
}

// stretchResult is the chain after a stretch, a record of each iteration, and any examples.
type stretchResult struct {
	Chain             chain
	Records, Examples []byte
}

const (
	maxTreeDepth = 10
	// Until the metric is first tuned, long trajectories would be wasted.
	earlyTreeDepth = 6
	// ruggedStep times the rejection rate aimed at is the least step on a Rugged density.
	ruggedStep = 0.75
)

func (s stretch) run(model Model, target density) (stretchResult, error) {
	result := stretchResult{Chain: s.Chain}
	c := &result.Chain
	quantities := make([]float64, len(model.Names()))
	for range s.Iterations {
		t := &transition{
			density: target, metric: s.Tuning.Metric, stepSize: math.Exp(c.LogStepSize),
			random:   random.New(s.Settings.Seed, "mcmc transition", c.Index, c.Iteration),
			learning: s.Settings.Sampler == Surrogate && !s.inLastWindow(),
		}
		var err error
		if c.Point, err = s.iterate(t, *c); err != nil {
			return stretchResult{}, err
		}
		c.FirstFailure = cmp.Or(c.FirstFailure, t.firstFailure)
		r := record{t.Counts, c.Point.LogDensity, c.LogStepSize, c.Point.Position, c.Point.Gradient}
		if c.Iteration >= s.Settings.Warmup {
			model.Quantities(c.Point.Position, quantities)
			r.extra = quantities
		} else if t.steps > 0 {
			c.LogStepSize += s.stepSizeChange(c.Iteration, t.acceptanceSum/float64(t.steps))
			if rugged, ok := model.(Rugged); ok && rugged.Rugged() && s.Settings.Sampler != Metropolis {
				c.LogStepSize = max(c.LogStepSize, math.Log(ruggedStep*(1-s.Settings.TargetAcceptance)))
			}
		}
		result.Records, result.Examples = r.appendTo(result.Records), appendExamples(result.Examples, t.examples)
		c.Iteration++
	}
	return result, nil
}

func (s stretch) iterate(t *transition, c chain) (point, error) {
	switch {
	case s.Settings.Sampler == Metropolis:
		return t.metropolis(c.Point)
	case s.Tuning.Since == 0:
		return t.nuts(c.Point, earlyTreeDepth)
	case s.Tuning.Guidance == nil:
		return t.nuts(c.Point, maxTreeDepth)
	}
	return t.guided(c.Point, s.Tuning.Guidance, c.Iteration < s.Settings.Warmup)
}
