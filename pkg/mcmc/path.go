package mcmc

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Lengths are in posterior deviations. A leg takes from a fifth to over a half of a
// normal's period, and after three the start is forgotten even in a long tail.
const (
	pathLegs                = 3
	pathStep                = 0.15
	shortestLeg, longestLeg = 8, 24
	runawayJump             = 30
	// scoutingSpeed spreads scouts that much more widely than draws.
	scoutingSpeed = 1.3
)

// propose takes the end of a path on the surrogate, and accepts it by one exact
// evaluation. Leapfrog steps under any fixed force are reversible and keep volume,
// so a poor surrogate costs rejections, never accuracy (Neal 2011, section 5.5).
func (t *transition) propose(from point, s *surrogate, withGradient bool) (point, error) {
	t.Proposals++
	if end, kineticGain := t.wander(from.Position, s, 1); end != nil {
		to, err := t.evaluate(end, withGradient)
		if err != nil || t.random.Float64() < math.Exp(to.LogDensity-from.LogDensity-kineticGain) {
			return to, err
		}
	}
	t.Rejections++
	return from, nil
}

// scout evaluates an example further out than draws go. A surrogate that is too low
// in a tail proposes nothing there, and so would never learn better.
func (t *transition) scout(from point, s *surrogate) (err error) {
	if end, _ := t.wander(from.Position, s, scoutingSpeed); end != nil {
		_, err = t.evaluate(end, true)
	}
	return err
}

// wander follows the surrogate's force for some legs, each with a new momentum. It
// returns nil for a path that has run away, by a test that is the same from either end.
func (t *transition) wander(from []float64, s *surrogate, speed float64) (end []float64, kineticGain float64) {
	n, start := newNetwork(len(from), s.Weights), s.whiten(from, t.metric)
	z := slices.Clone(start)
	n.at(z)
	for range pathLegs {
		momentum := scaled(speed, standardNormal(t.random, len(z)))
		kineticGain -= numeric.Dot(momentum, momentum) / 2
		for range shortestLeg + t.random.IntN(longestLeg-shortestLeg+1) {
			addScaled(momentum, pathStep/2, n.gradient)
			addScaled(z, pathStep, momentum)
			n.at(z)
			addScaled(momentum, pathStep/2, n.gradient)
		}
		kineticGain += numeric.Dot(momentum, momentum) / 2
	}
	if jump := plus(z, -1, start); largestMagnitude(jump) < runawayJump {
		end = plus(from, 1, t.metric.times(jump))
	}
	return end, kineticGain
}
