package equilibrium

import (
	"fmt"
	"math"
)

var errDiverged = fmt.Errorf("%w: Newton's method did not converge", ErrNotSolved)

// attempts are tried in turn. A failure belongs to one path of meshes more than
// to the game, so each takes another path, and ends at a slightly finer
// tolerance. The first serves nearly every game.
var attempts = [...]struct {
	elements int
	// tolerance is the accuracy of the games on the way.
	tolerance float64
	manner    manner
}{
	{8, 1e-3, manner{}},
	{6, 3e-4, manner{patient: true, guarded: true}},
	{11, 1e-3, manner{patient: true, coarsening: true, gradual: true}},
	{19, 1e-5, manner{patient: true}},
	{14, 1e-4, manner{patient: true, guarded: true, gradual: true}},
	{8, 1e-4, manner{patient: true, lenient: true, permissive: true, coarsening: true}},
	{29, 3e-3, manner{patient: true, permissive: true}},
	{13, 1e-2, manner{patient: true, lenient: true, coarsening: true}},
	{47, 3e-5, manner{patient: true, lenient: true, gradual: true}},
}

// solveCold solves one stretch with no guess, by homotopy from the game with
// uniform costs and one risk aversion. It tries the whole way first.
func (s *Solver) solveCold(p *problem, c *curve, tolerance float64) error {
	if p.rivalry() < 2 {
		unopposed(p, c)
		return nil
	}
	for i, attempt := range attempts {
		s.newton.manner = attempt.manner
		reached := s.follow(p, c, attempt.elements, attempt.tolerance)
		s.newton.manner.lenient = false
		for finer := attempt.tolerance / 5; reached && attempt.manner.gradual && finer > tolerance; finer /= 5 {
			reached = s.settle(finer, false)
		}
		if reached && s.solveFrom(p, c, false, tolerance/(1+float64(i)/4)) {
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
			if c.copyFrom(&s.saved); s.newton.manner.coarsening {
				s.mesher.coarsen(c, p.out)
			}
		}
		s.adopt(&s.easier, c, fresh || lone != s.easier.lone)
		switch solved := s.settle(tolerance, false); {
		case solved && share == 1:
			return true
		case solved:
			s.saved.copyFrom(c)
			if reached, step = share, 1.5*(share-reached); fresh {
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
		player.flatness = (1 - share) * (1 - share)
		player.power = common + share*(player.power-common)
		player.boldness, player.bend = 1/player.power, share*share
		player.squeeze = (player.high - p.start[k]) / (player.high - start)
		player.low, p.start[k] = player.high-(player.high-player.low)/player.squeeze, start
	}
	if p.lone >= 0 {
		// The lone bidder's best reply moves with the game. If that changes who
		// takes part, the real top is the better guide.
		if p.findTop(); p.out != target.out || p.split {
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
