package mcmc

import "math"

// guidance says how iterations use a surrogate. Each makes Proposals moves along it,
// and at least NUTSShare of them end with a NUTS trajectory, which tunes the step and
// shows divergences.
type guidance struct {
	Surrogate *surrogate
	Proposals int
	NUTSShare float64
	// Depth, in a population, is that of the trajectory which ends every iteration.
	Depth int `cbor:",omitzero"`
}

const (
	// Below leastAcceptance, an accepted move costs more than a NUTS trajectory.
	leastAcceptance = 0.1
	// Warm-up needs trajectories to tune their step, and need not mix at every iteration.
	warmupNUTSShare, warmupProposals = 0.1, 3
)

// guide returns the guidance under a new tuning, or nil for NUTS alone. It aims at one
// accepted move to an iteration, and the fewer the last window accepted, the more it
// leaves to NUTS. Sampling keeps that window's surrogate, whose acceptance is known.
// Before that, taught is the new one.
func (j *job) guide(next tuning, taught *surrogate, acceptance float64) *guidance {
	g := &guidance{
		Proposals: int(math.Round(1 / max(acceptance, leastAcceptance))),
		NUTSShare: 0.015 / max(acceptance*acceptance, 0.015),
	}
	if j.Settings.Sampler == Population {
		g = guideMembers(acceptance)
	}
	switch {
	case taught != nil:
		g.Surrogate = taught
		g.Proposals, g.NUTSShare = min(g.Proposals, warmupProposals), max(g.NUTSShare, warmupNUTSShare)
	case next.Guidance == nil || acceptance < leastAcceptance:
		return nil
	default:
		g.Surrogate = next.Guidance.Surrogate
	}
	return g
}

// guided returns the point that follows p.
func (t *transition) guided(p point, g *guidance, withGradient bool) (_ point, err error) {
	for range g.Proposals {
		if p, err = t.propose(p, g.Surrogate, withGradient); err == nil && t.learning {
			err = t.scout(p, g.Surrogate)
		}
		if err != nil {
			return p, err
		}
	}
	return t.nutsByChance(p, g, maxTreeDepth)
}

func (t *transition) nutsByChance(p point, g *guidance, maxDepth int) (point, error) {
	chance := g.nutsChance(p, t.metric)
	if t.random.Float64() >= chance {
		return p, nil
	}
	// NUTS is reversible, so the ratio of the chances at its two ends keeps the target.
	next, err := t.nuts(p, maxDepth)
	if err == nil && t.random.Float64()*chance < g.nutsChance(next, t.metric) {
		return next, nil
	}
	return p, err
}

// nutsChance rises to 1 where the surrogate is far too low. Its proposals seldom
// lead there and are seldom accepted from there, so a chain would stick.
func (g *guidance) nutsChance(p point, metric matrix) float64 {
	s := g.Surrogate
	shortfall := p.LogDensity - newNetwork(len(s.Centre), s.Weights).at(s.whiten(p.Position, metric))
	return min(1, max(g.NUTSShare, shortfall-1))
}
