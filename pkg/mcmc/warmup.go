package mcmc

import (
	"context"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// windowEnd returns where the warm-up window that begins at start ends. The
// last window tunes the step size alone.
func windowEnd(start, warmup int) int {
	for _, percent := range []int{10, 25, 50, 80} {
		if end := warmup * percent / 100; end > start {
			return end
		}
	}
	return warmup
}

// inLastWindow reports whether the metric and the surrogate are final.
func (s stretch) inLastWindow() bool {
	return windowEnd(s.Tuning.Since, s.Settings.Warmup) == s.Settings.Warmup
}

// stepSizeChange is a Robbins-Monro update of the log step size. Dual averaging
// would spend much of a short window on steps far too small.
func (s stretch) stepSizeChange(iteration int, acceptance float64) float64 {
	gain := 2 / math.Sqrt(float64(iteration-s.Tuning.Since+4))
	if s.inLastWindow() {
		gain /= 2
	}
	if s.Settings.Sampler == Metropolis {
		return 2 * gain * (acceptance - metropolisAcceptance(len(s.Tuning.Reference)))
	}
	return gain * (acceptance - s.Settings.TargetAcceptance)
}

// plausibleDrop bounds how far below the mode's a draw's log density is expected.
func plausibleDrop(dimension int) float64 { return float64(10 + 3*dimension) }

// startChains scatters the chains around the mode as the normal approximation
// there would, pulling in any that land where the density is far too low.
func (j *job) startChains(ctx context.Context, mode point) ([]chain, error) {
	dimension := len(mode.Position)
	stepSize := math.Pow(float64(dimension), -0.25)
	if j.Settings.Sampler == Metropolis {
		stepSize = metropolisStepSize(dimension)
	}
	chains := make([]chain, j.Settings.Chains)
	for i := range chains {
		chains[i] = chain{Index: i, Point: mode, LogStepSize: math.Log(stepSize)}
		offset := j.tuning.Metric.times(standardNormal(random.New(j.Settings.Seed, "mcmc start", i, 0), dimension))
		for scale := 1.5; scale > 1e-3; scale /= 2 {
			p, err := j.shardedDensity(ctx, j.tuning.Reference)(plus(mode.Position, scale, offset), j.usesGradient())
			if err != nil {
				return nil, err
			}
			if p.LogDensity > mode.LogDensity-plausibleDrop(dimension) {
				chains[i].Point = p
				break
			}
		}
	}
	return chains, nil
}

// retune pools the chains' experience at the end of a window. It changes
// nothing unless it succeeds.
func (j *job) retune(ctx context.Context, end int) error {
	var positions, gradients [][]float64
	var logStepSizes []float64
	var window Counts
	for i, c := range j.chains {
		records := j.warmupRecords(j.streams, i)
		for _, r := range records[end/3:] {
			positions, gradients = append(positions, r.position), append(gradients, r.extra)
		}
		for _, r := range records[j.tuning.Since+(end-j.tuning.Since)/3:] {
			logStepSizes = append(logStepSizes, r.logStepSize)
		}
		for _, r := range records[j.tuning.Since:] {
			window.add(r.Counts)
		}
		logStepSizes = append(logStepSizes, c.LogStepSize)
	}
	next, chains := j.tuning, slices.Clone(j.chains)
	next.Since = end
	if end < j.Settings.Warmup {
		next.Metric = refineMetric(next.Metric, positions, gradients)
		centre := centroid(positions)
		moved, err := j.moveChains(ctx, chains, centre)
		if err != nil {
			return err
		}
		if moved {
			next.Reference = centre
		}
	}
	if j.Settings.Sampler == Surrogate {
		next.Guidance = j.guide(next, centroid(positions), window)
	}
	for i := range chains {
		chains[i].LogStepSize = sample.Mean(logStepSizes)
	}
	j.chains = chains
	j.setTuning(next)
	return nil
}

// moveChains evaluates the chains' points under a new reference. If one of them
// fails there, it leaves them all as they were.
func (j *job) moveChains(ctx context.Context, chains []chain, reference []float64) (bool, error) {
	positions := make([][]float64, len(chains))
	for i, c := range chains {
		positions[i] = c.Point.Position
	}
	points, err := j.evaluate(ctx, reference, positions, j.usesGradient())
	if err != nil || slices.ContainsFunc(points, func(p point) bool { return !p.possible() }) {
		return false, err
	}
	for i, p := range points {
		chains[i].Point = p
	}
	return true, nil
}

// refineMetric estimates the covariance in the coordinates that metric whitens,
// so that few draws leave it nearly as it was. With gradients it takes the
// geometric mean of the draws' covariance and the inverse of the gradients',
// as nutpie does: for a normal target the sampling errors of the two cancel.
func refineMetric(metric matrix, positions, gradients [][]float64) matrix {
	var covariance matrix
	if len(gradients[0]) == 0 {
		covariance = shrunkCovariance(positions, metric.solveLower, float64(5+len(metric)))
	} else {
		const priorDraws = 5
		ofGradients := shrunkCovariance(gradients, metric.transposeTimes, priorDraws).eigen()
		root := ofGradients.apply(math.Sqrt)
		inverseRoot := ofGradients.apply(func(v float64) float64 { return 1 / math.Sqrt(v) })
		middle := root.product(shrunkCovariance(positions, metric.solveLower, priorDraws)).product(root)
		covariance = inverseRoot.product(middle.eigen().apply(math.Sqrt)).product(inverseRoot)
	}
	if factor, ok := covariance.cholesky(); ok {
		return metric.product(factor)
	}
	return metric
}

// shrunkCovariance returns the covariance of the whitened vectors, as if
// priorDraws more had been seen with the identity as theirs.
func shrunkCovariance(vectors [][]float64, whiten func([]float64) []float64, priorDraws float64) matrix {
	centre := centroid(vectors)
	weight := 1 / (float64(len(vectors)-1) + priorDraws)
	covariance := newMatrix(len(centre))
	for _, vector := range vectors {
		deviation := whiten(plus(vector, -1, centre))
		for i, row := range covariance {
			addScaled(row, weight*deviation[i], deviation)
		}
	}
	for i, row := range covariance {
		row[i] += weight * priorDraws
	}
	return covariance
}
