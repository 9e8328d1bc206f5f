package mcmc

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"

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
	// Centre is the mean of the draws that gave the metric. With a Fold, both are in its coordinates.
	Centre []float64 `cbor:",omitempty"`
	Fold   fold      `cbor:",omitempty"`
	// Unfolded are the modes that the chains must reach by themselves, as they were too many to fold.
	Unfolded [][]float64 `cbor:",omitempty"`
}

// centre falls back on the reference, which format 1 kept in its place.
func (t tuning) centre() []float64 {
	if t.Centre == nil {
		return t.Reference
	}
	return t.Centre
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
	// Work is the time of an evaluation on one core, since a worker may have lent the stretch more.
	Work time.Duration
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
	walks := s.Settings.Sampler == Metropolis || isGradientFree(model)
	learns := s.Settings.Sampler == Surrogate || s.Settings.Sampler == Population && s.Tuning.Guidance != nil
	for range s.Iterations {
		t := &transition{
			density: target, metric: s.Tuning.Metric, stepSize: math.Exp(c.LogStepSize),
			random:   random.New(s.Settings.Seed, "mcmc transition", c.Index, c.Iteration),
			learning: learns && !s.inLastWindow(),
		}
		var err error
		if c.Point, err = s.iterate(t, *c, walks); err != nil {
			return stretchResult{}, err
		}
		c.FirstFailure = cmp.Or(c.FirstFailure, t.firstFailure)
		r := record{t.Counts, c.Point.LogDensity, c.LogStepSize, c.Point.Position, c.Point.Gradient}
		if c.Iteration >= s.Settings.Warmup {
			r.position, r.logDensity = s.Tuning.Fold.unfold(c.Point, t.random)
			model.Quantities(r.position, quantities)
			r.extra = quantities
		} else if t.steps > 0 {
			c.LogStepSize += s.stepSizeChange(c.Iteration, t.acceptanceSum/float64(t.steps), walks)
			if isRugged(model) && !walks {
				c.LogStepSize = max(c.LogStepSize, math.Log(ruggedStep*(1-s.Settings.TargetAcceptance)))
			}
		}
		result.Records = r.appendTo(result.Records)
		result.Examples = append(result.Examples, packPoints(evenly(t.examples, examplesPerIteration))...)
		c.Iteration++
	}
	return result, nil
}

func (s stretch) iterate(t *transition, c chain, walks bool) (point, error) {
	switch {
	case walks:
		return t.metropolis(c.Point)
	case s.Settings.Sampler == Population && s.Tuning.Guidance != nil:
		return t.guidedMember(c.Point, s.Tuning.Guidance, c.Iteration < s.Settings.Warmup)
	case s.Tuning.Since == 0:
		return t.nuts(c.Point, earlyTreeDepth)
	case s.Tuning.Guidance == nil:
		return t.nuts(c.Point, maxTreeDepth)
	}
	return t.guided(c.Point, s.Tuning.Guidance, c.Iteration < s.Settings.Warmup)
}
