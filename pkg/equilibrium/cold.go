package equilibrium

import (
	"fmt"
	"math"
)

var errDiverged = fmt.Errorf("%w: Newton's method did not converge", ErrNotSolved)

// recipe is one way to a solution with no guess.
type recipe struct {
	name string
	// elements is the size of the first mesh, and tolerance the accuracy of the games on the way.
	elements  int
	tolerance float64
	rules     stepRules
	// tightenInSteps goes from that accuracy to the final one by factors of 5, and opens no gap before then.
	tightenInSteps bool
	// spare divides the final tolerance, so that the last meshes are not those on which another recipe failed.
	spare float64
}

// recipes are tried in turn. A failure belongs to one path of meshes more than to the game, so each takes another.
// Every one is needed by a game of `make study-equilibrium`, which TestHardGames keeps.
var recipes = []recipe{
	// This solves 99% of games, and is the fastest.
	{name: "quick", elements: 8, tolerance: 1e-3, spare: 1},
	// Nine tenths of the rest: thin tails or many bidders make corners, at which active sets take long to settle.
	{"cautious steps", 6, 3e-4, stepRules{moreIterations: true, keepScoreRising: true}, false, 1.25},
	// For corners that the coarse meshes on the way miss, and then cannot find.
	{"accurate path", 19, 1e-5, stepRules{moreIterations: true}, false, 1.75},
	// For games that are solved roughly, but lose the solution in the leap to the final mesh.
	{"gradual refinement", 14, 1e-4, stepRules{moreIterations: true, keepScoreRising: true}, true, 2},
}

// solveCold solves one level with no guess, by homotopy from the game with
// uniform costs and one risk aversion. It tries the whole way first.
func (s *Solver) solveCold(p *problem, c *curve, tolerance float64) error {
	if p.rivalry() < 2 {
		unopposed(p, c)
		return nil
	}
	for _, r := range recipes {
		s.newton.rules = r.rules
		reached := s.follow(p, c, r.elements, r.tolerance)
		for finer := r.tolerance / 5; reached && r.tightenInSteps && finer > tolerance; finer /= 5 {
			reached = s.settle(finer, false)
		}
		if reached && s.solveFrom(p, c, false, tolerance/r.spare) {
			return nil
		}
	}
	return errDiverged
}

// unopposed writes the curve of at most one bidder, who bids the top at any cost.
func unopposed(p *problem, c *curve) {
	c.resize(len(p.players)+1, 1)
	c.mesh[0] = element{}
	for k, end := range p.end {
		rise := end - p.start[k]
		c.slope[k] = stageVector{rise, rise, rise, rise}
	}
	c.slope[c.score()] = stageVector{}
	c.integrate(p.start, p.top)
}

// follow leaves in c a rough solution of p, and reports whether it got there.
func (s *Solver) follow(p *problem, c *curve, elements int, tolerance float64) bool {
	reached, step := math.NaN(), 1.0
	for range 80 {
		fresh := math.IsNaN(reached)
		share := step
		if !fresh {
			share = min(1, reached+step)
		}
		lone := s.easier.lone
		s.easier.ease(p, share)
		if fresh {
			straight(&s.easier, c, elements)
		} else {
			c.copyFrom(&s.saved)
		}
		s.adopt(&s.easier, c, fresh || lone != s.easier.lone)
		switch solved := s.settle(tolerance, false); {
		case solved && share == 1:
			return true
		case solved:
			s.saved.copyFrom(c)
			reached, step = share, 1.5*(share-reached)
			if fresh {
				step = 0.5
			}
		case fresh && share == 0, !fresh && share-reached < 1e-4:
			return false
		case fresh:
			step = 0
		default:
			step = (share - reached) / 3
		}
	}
	return false
}

// ease makes p the game that lies a share of the way to target.
func (p *problem) ease(target *problem, share float64) {
	p.copyFrom(target)
	if share == 1 {
		return
	}
	common, lowest := target.players[target.pivot].power, math.Inf(1)
	for k, start := range p.start {
		if !p.out.has(k) {
			lowest = min(lowest, start)
		}
	}
	for k := range p.players {
		if p.out.has(k) {
			continue
		}
		player, start := &p.players[k], lowest+share*(p.start[k]-lowest)
		// The square leaves more of the way for the thin tails, which change last.
		player.uniformWeight = (1 - share) * (1 - share)
		player.power = common + share*(player.power-common)
		player.inversePower, player.markupShare = 1/player.power, share*share
		player.supportRatio = (player.high - p.start[k]) / (player.high - start)
		player.low, p.start[k] = player.high-(player.high-player.low)/player.supportRatio, start
	}
	if p.lone >= 0 {
		// The lone bidder's best reply moves with the game. If that changes who
		// takes part, the real top is the better guide.
		p.findTop()
		if p.out != target.out || p.split {
			p.top, p.out = target.top, target.out
			p.lone, p.split, p.leaving = target.lone, target.split, target.leaving
			copy(p.end, target.end)
		}
	}
	p.measure()
}

// straight writes a first guess: every component rises evenly, on a mesh that
// is finer towards both ends.
func straight(p *problem, c *curve, elements int) {
	c.resize(len(p.players)+1, elements)
	lowest := math.Inf(-1)
	for k, start := range p.start {
		if !p.out.has(k) {
			lowest = max(lowest, start)
		}
	}
	power := p.players[p.pivot].power
	scoreRise := (p.top - lowest) * (1 - power/(float64(p.rivalry()-1)+power))
	grade := func(e int) float64 {
		x := float64(e) / float64(elements)
		return (x + x*x*(3-2*x)) / 2
	}
	for e := range c.mesh {
		share, all := grade(e+1)-grade(e), (only(c.score())-1)&^p.out
		c.mesh[e] = element{active: [stages]typeSet{all, all, all, all}}
		for component := range c.size {
			rise := share * scoreRise
			if component < c.score() {
				rise = share * (p.end[component] - p.start[component])
			}
			c.slope[e*c.size+component] = stageVector{rise, rise, rise, rise}
		}
	}
	c.integrate(p.start, p.top)
}
