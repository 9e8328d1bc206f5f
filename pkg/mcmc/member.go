package mcmc

import "math"

const (
	// rescalingShare of a member's moves are in scale, and the others along the surrogate.
	rescalingShare = 0.1
	// rescueDepth bounds the evaluations for which a round may have to wait.
	rescueDepth = 3
)

// guideMembers is guide for a population. A round lasts as long as its slowest member, so a
// long trajectory now and then gives way to a short one in every iteration.
func guideMembers(acceptance float64) *guidance {
	g := &guidance{Proposals: int(math.Round(1 / max(acceptance, 0.25)))}
	for _, threshold := range []float64{amplyAccepted, 0.6, 0.3, leastAcceptance} {
		if acceptance < threshold {
			g.Depth++
		}
	}
	return g
}

// guidedMember returns the point that follows p in a population.
func (t *transition) guidedMember(p point, g *guidance, inWarmup bool) (_ point, err error) {
	for range g.Proposals {
		move := t.propose
		if t.random.Float64() < rescalingShare {
			move = t.rescale
		}
		if p, err = move(p, g.Surrogate, inWarmup || g.Depth > 0); err != nil {
			return p, err
		}
	}
	// These trajectories are meant to be short.
	defer func() { t.Truncated = 0 }()
	if g.Depth > 0 {
		if t.learning {
			err = t.scout(p, g.Surrogate)
		}
		if err == nil {
			p, err = t.nuts(p, g.Depth)
		}
		if err != nil {
			return p, err
		}
	}
	return t.rescue(p, g)
}

// rescue runs a trajectory from where the surrogate is far too low, as guided does. The density
// is often sharper there than the step was tuned for, so the step is shortened at random.
func (t *transition) rescue(p point, g *guidance) (point, error) {
	own := *t
	own.stepSize *= math.Pow(0.1, t.random.Float64())
	p, err := own.nutsByChance(p, &guidance{Surrogate: g.Surrogate}, rescueDepth)
	t.Counts, t.examples, t.firstFailure = own.Counts, own.examples, own.firstFailure
	return p, err
}

// rescale moves straight towards the surrogate's centre or away from it. It owes nothing else to the surrogate,
// so it leads into and out of tails where that is far too low. A stretch by s in d dimensions has the Jacobian sᵈ.
func (t *transition) rescale(from point, s *surrogate, withGradient bool) (point, error) {
	dimension := float64(len(from.Position))
	logScale := t.random.NormFloat64() * 1.5 / math.Sqrt(dimension)
	to, err := t.evaluate(plus(s.Centre, math.Exp(logScale), plus(from.Position, -1, s.Centre)), withGradient)
	if err != nil || t.random.Float64() < math.Exp(to.LogDensity-from.LogDensity+dimension*logScale) {
		return to, err
	}
	return from, nil
}
