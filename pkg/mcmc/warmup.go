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
func (s Settings) windowEnd(start int) int {
	percents := []int{10, 25, 50, 80}
	if s.Sampler == Population {
		percents = []int{25, 50, 75}
	}
	for _, percent := range percents {
		if end := s.Warmup * percent / 100; end > start {
			return end
		}
	}
	return s.Warmup
}

// inLastWindow reports whether the metric and the surrogate are final.
func (s stretch) inLastWindow() bool {
	return s.Settings.windowEnd(s.Tuning.Since) == s.Settings.Warmup
}

func (j *job) warmUp(ctx context.Context) error {
	for j.tuning.Since < j.Settings.Warmup {
		end := j.Settings.windowEnd(j.tuning.Since)
		if err := j.advance(ctx, end); err != nil {
			return err
		}
		if err := j.retune(ctx, end); err != nil {
			return err
		}
	}
	return nil
}

// stepSizeChange is a Robbins-Monro update of the log step size. Dual averaging
// would spend much of a short window on steps far too small.
func (s stretch) stepSizeChange(iteration int, acceptance float64, walks bool) float64 {
	gain := 2 / math.Sqrt(float64(iteration-s.Tuning.Since+4))
	if s.inLastWindow() {
		gain /= 2
	}
	if walks {
		return 2 * gain * (acceptance - metropolisAcceptance(len(s.Tuning.Reference)))
	}
	return gain * (acceptance - s.Settings.TargetAcceptance)
}

// plausibleDrop bounds how far below the mode's a draw's log density is expected.
func plausibleDrop(dimension int) float64 { return float64(10 + 3*dimension) }

func (h *header) firstStepSize() float64 {
	if !h.usesGradient() {
		return metropolisStepSize(h.Dimension)
	}
	return math.Pow(float64(h.Dimension), -0.25)
}

// startChains scatters the chains around the mode as the normal approximation there would, pulling
// in any that land where the density is far too low. It may add to the tuning, and counts any scouts.
func (j *job) startChains(ctx context.Context, t *tuning, mode point) ([]chain, Counts, error) {
	if j.Settings.Sampler == Population {
		return j.startMembers(ctx, t, mode)
	}
	evaluate := t.Fold.apply(j.density(ctx, false)).at(t.Reference)
	chains := make([]chain, j.Settings.Chains)
	for i := range chains {
		chains[i] = chain{Index: i, Point: mode, LogStepSize: math.Log(j.firstStepSize())}
		offset := t.Metric.times(standardNormal(random.New(j.Settings.Seed, "mcmc start", i, 0), j.Dimension))
		for scale := 1.5; scale > 1e-3; scale /= 2 {
			p, err := evaluate(plus(mode.Position, scale, offset), j.usesGradient())
			if err != nil {
				return nil, Counts{}, err
			}
			if p.LogDensity > mode.LogDensity-plausibleDrop(j.Dimension) {
				chains[i].Point = p
				break
			}
		}
	}
	return chains, Counts{}, nil
}

// experience is what the chains have to pool at the end of a window.
type experience struct {
	draws        []point // of the last two thirds of warm-up so far
	logStepSizes []float64
	acceptance   float64 // of the window's proposals along a surrogate
}

func (j *job) experience(end int) (e experience) {
	var window Counts
	members, since := j.Settings.members(), j.tuning.Since
	for i := range j.Settings.Chains {
		records := j.warmupRecords(j.streams[j.stream(warmupStreams, i)])
		for _, r := range records[members*(end/3):] {
			e.draws = append(e.draws, point{Position: r.position, Gradient: r.extra})
		}
		for _, r := range records[members*(since+(end-since)/3):] {
			e.logStepSizes = append(e.logStepSizes, r.logStepSize)
		}
		for _, r := range records[members*since:] {
			window.add(r.Counts)
		}
		for _, c := range j.chains[members*i : members*(i+1)] {
			e.logStepSizes = append(e.logStepSizes, c.LogStepSize)
		}
	}
	e.acceptance = 1 - float64(window.Rejections)/float64(max(1, window.Proposals))
	return e
}

// retune pools the chains' experience at the end of a window. It changes
// nothing unless it succeeds.
func (j *job) retune(ctx context.Context, end int) error {
	seen, next, chains := j.experience(end), j.tuning, slices.Clone(j.chains)
	next.Since = end
	if j.Settings.Sampler == Population && next.Guidance != nil {
		j.replaceStragglers(chains, end)
	}
	// A population counts its rounds, and spends none on a lesson that it does not need.
	ample := j.Settings.Sampler == Population && j.usesSurrogate() && seen.acceptance >= amplyAccepted
	var taught learned
	if end < j.Settings.Warmup && !ample {
		next.Centre = centroid(positionsOf(seen.draws))
		l := lesson{Since: end, Metric: next.Metric, Centre: next.Centre, Train: j.usesSurrogate()}
		if l.Draws = packPoints(evenly(seen.draws, lessonPoints(j.Dimension))); l.Train {
			l.Examples = j.examples()
		}
		var err error
		if taught, err = j.learn(ctx, l); err != nil {
			return err
		}
		next.Metric = taught.Metric
		if err := j.moveReference(ctx, &next, chains); err != nil {
			return err
		}
	}
	if j.usesSurrogate() {
		next.Guidance = j.guide(next, taught.Surrogate, seen.acceptance)
	}
	logStepSize := sample.Mean(seen.logStepSizes)
	for i := range chains {
		chains[i].LogStepSize = logStepSize
	}
	j.setChains(chains)
	j.setTuning(next)
	return nil
}

// moveReference prepares the blocks at the tuning's centre, and evaluates the chains'
// points there. If one of them fails, it leaves all as it was.
func (j *job) moveReference(ctx context.Context, t *tuning, chains []chain) error {
	positions := mapped(chains, func(c chain) []float64 { return c.Point.Position })
	points, err := t.Fold.apply(j.density(ctx, false))(t.Centre, positions, j.usesGradient())
	if err != nil || slices.ContainsFunc(points, func(p point) bool { return !p.possible() }) {
		return err
	}
	t.Reference = t.Centre
	for i, p := range points {
		chains[i].Point = p
	}
	return nil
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
