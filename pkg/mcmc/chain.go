package mcmc

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/codec"
	"github.com/lowbid-project/lowbid/internal/random"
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
}

// transition holds one iteration's means and counts what happens in it.
type transition struct {
	density  density
	metric   matrix
	stepSize float64
	random   *rand.Rand

	Counts
	acceptanceSum float64
	firstFailure  string
}

func (t *transition) evaluate(position []float64) (point, error) {
	p, err := t.density(position)
	t.Evaluations++
	if p.Failure != "" {
		t.Failures++
		t.firstFailure = cmp.Or(t.firstFailure, p.Failure)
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

// stretchResult is the chain after a stretch, and a record of each iteration.
type stretchResult struct {
	Chain   chain
	Records []byte
}

const (
	maxTreeDepth = 10
	// Until the metric is first tuned, long trajectories would be wasted.
	earlyTreeDepth = 6
	// ruggedStep times the rejection rate aimed at is the least step on a Rugged density.
	ruggedStep = 0.75
)

func (s stretch) run(model Model, target density) (stretchResult, error) {
	c := s.Chain
	var records []byte
	quantities := make([]float64, len(model.Names()))
	for range s.Iterations {
		t := &transition{
			density: target, metric: s.Tuning.Metric, stepSize: math.Exp(c.LogStepSize),
			random: random.New(s.Settings.Seed, "mcmc transition", c.Index, c.Iteration),
		}
		var err error
		switch {
		case s.Settings.Sampler == Metropolis:
			c.Point, err = t.metropolis(c.Point)
		case s.Tuning.Since == 0:
			c.Point, err = t.nuts(c.Point, earlyTreeDepth)
		default:
			c.Point, err = t.nuts(c.Point, maxTreeDepth)
		}
		if err != nil {
			return stretchResult{}, err
		}
		c.FirstFailure = cmp.Or(c.FirstFailure, t.firstFailure)
		r := record{t.Counts, c.Point.LogDensity, c.LogStepSize, c.Point.Position, c.Point.Gradient}
		if c.Iteration < s.Settings.Warmup {
			c.LogStepSize += s.stepSizeChange(c.Iteration, t.acceptanceSum/float64(t.Evaluations))
			if rugged, ok := model.(Rugged); ok && rugged.Rugged() && s.Settings.Sampler == NUTS {
				c.LogStepSize = max(c.LogStepSize, math.Log(ruggedStep*(1-s.Settings.TargetAcceptance)))
			}
		} else {
			model.Quantities(c.Point.Position, quantities)
			r.extra = quantities
		}
		records = r.appendTo(records)
		c.Iteration++
	}
	return stretchResult{c, records}, nil
}

// record is what is kept of one iteration. In warm-up extra is the gradient, if
// there is one; afterwards it is the reported quantities.
type record struct {
	Counts
	logDensity, logStepSize float64
	position, extra         []float64
}

const recordHeader = 6

func (r record) appendTo(data []byte) []byte {
	data = codec.AppendFloats(data, float64(r.Evaluations), float64(r.Failures), float64(r.Divergences),
		float64(r.Truncated), r.logDensity, r.logStepSize)
	return codec.AppendFloats(codec.AppendFloats(data, r.position...), r.extra...)
}

func readRecords(data []byte, dimension, extra int) []record {
	var records []record
	width := recordHeader + dimension + extra
	for v := codec.Floats(data); len(v) >= width; v = v[width:] {
		end := recordHeader + dimension
		records = append(records, record{
			Counts{int(v[0]), int(v[1]), int(v[2]), int(v[3])}, v[4], v[5], v[recordHeader:end:end], v[end:width:width],
		})
	}
	return records
}

func countEvaluations(records []byte, iterations int) (count int) {
	width := len(records) / codec.FloatSize / iterations
	for i := range iterations {
		count += int(codec.Float(records, i*width))
	}
	return count
}
