package mcmc

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

const (
	maxNewtonSteps = 30
	// Newton's method ends once a step gains, or promises, less than this in log density.
	settledGain = 0.2
	// firstSpan is the first step's difference, in the model's own units.
	firstSpan = 0.02
)

// runWide is run in few rounds of many evaluations, where run takes many rounds of one.
// Each step of Newton's method has a round for the Hessian and a round for all its trial lengths.
func (s *modeSearch) runWide(start []float64) error {
	s.reference, s.best = start, point{Position: start}
	unit, _ := identity(len(start)).cholesky()
	s.metric = region{Metric: unit}.widened(firstSpan).Metric
	for step, gain := 0, math.Inf(1); step < maxNewtonSteps && gain > settledGain; step++ {
		var err error
		if gain, err = s.newtonStep(); err != nil {
			return err
		}
		if !s.best.possible() {
			return unusableStart(s.best)
		}
		s.reportHeight(s.best.LogDensity)
	}
	if err := s.measureCurvature(); err != nil {
		return err
	}
	// A kink can leave a slope of about one in each direction. More than that is a stall.
	if slope := s.metric.transposeTimes(s.best.Gradient); numeric.Dot(slope, slope) > float64(4*len(slope)) {
		return s.runFrom(s.best.Position)
	}
	if !s.hasGradient {
		s.best.Gradient = nil
	}
	return nil
}

// newtonStep moves the best point, the reference and the metric, and returns the gain in log density.
func (s *modeSearch) newtonStep() (float64, error) {
	previous, dimension := s.reference, len(s.metric)
	positions := append(s.probes(allAxes(dimension)), s.best.Position)
	s.reference = s.best.Position
	points, err := s.slopesAt(positions)
	if err == nil && !points[2*dimension].possible() {
		s.reference = previous
		points, err = s.slopesAt(positions)
	}
	if err != nil {
		return 0, err
	}
	if s.best = points[2*dimension]; !s.best.possible() {
		return 0, nil
	}
	hessian := s.hessian(points)
	for i, row := range hessian {
		if !points[2*i].possible() && !points[2*i+1].possible() {
			row[i] = 100 // the axis is too long for the support
		}
	}
	curvatures := hessian.eigen()
	trials, promise := s.newtonTrials(curvatures)
	// An axis grows at most a hundredfold in a step, since it may be flat only nearby.
	covariance := curvatures.apply(func(v float64) float64 { return 1 / max(math.Abs(v), 1e-4) })
	if factor, ok := covariance.cholesky(); ok {
		s.metric = s.metric.product(factor)
	}
	if promise < settledGain {
		return 0, nil
	}
	tried, err := s.evaluate(s.reference, trials, s.hasGradient)
	if err != nil {
		return 0, err
	}
	before := s.best
	for _, p := range tried {
		if p.LogDensity > s.best.LogDensity {
			s.best = p
		}
	}
	if s.best.Gradient == nil {
		s.best, err = s.slopeAt(s.best.Position)
	}
	return s.best.LogDensity - before.LogDensity, err
}

// newtonTrials returns Newton's step under a ladder of dampings and lengths, and the gain that the
// undamped one promises. Curvatures count by their size, so a saddle repels (Dauphin et al. 2014).
func (s *modeSearch) newtonTrials(curvatures spectrum) (trials [][]float64, promise float64) {
	slope := curvatures.vectors.times(s.metric.transposeTimes(s.best.Gradient))
	steepness := math.Sqrt(numeric.Dot(slope, slope))
	// The damping steepness/reach keeps a step within that many deviations.
	for _, reach := range []float64{0.3, 1, 3, 10, 30, 100, 1e3, 1e4, 1e9} {
		step := make([]float64, len(slope))
		for i, v := range curvatures.values {
			step[i] = slope[i] / (math.Abs(v) + steepness/reach + 1e-300)
		}
		promise = numeric.Dot(slope, step) / 2
		direction := s.metric.times(curvatures.vectors.transposeTimes(step))
		for _, length := range []float64{0.3, 0.6, 1, 2} {
			trials = append(trials, plus(s.best.Position, length, direction))
		}
	}
	return trials, promise
}
