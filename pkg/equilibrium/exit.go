package equilibrium

import (
	"math"
	"math/bits"
	"slices"
)

// On the lower stretch of a split game, a leaving type stops at its end cost
// while the favoured types go on. Its exit is a gap that never closes.

func (g *gap) isExit() bool { return math.IsInf(g.until, 1) }

// solveLower solves a lower stretch. It starts from the game in which every
// type stays to the top, and draws the exits down.
func (s *Solver) solveLower(p *problem, c *curve) error {
	var partial problem
	partial.copyFrom(p)
	exitAt := func(share float64) {
		for k := range p.end {
			if p.leaving.has(k) && !p.out.has(k) {
				partial.end[k] = p.end[k] + (1-share)*(p.top-p.end[k])
			}
		}
		partial.measure()
	}
	exitAt(0)
	if err := s.solveCold(&partial, c, 1e-4); err != nil || partial.rivalry() < 2 {
		return err
	}
	s.newton.manner = manner{}
	var saved curve
	var savedGaps []gap
	reached, step := 0.0, 1.0
	for solved := true; step > 1e-3; {
		if solved {
			saved.copyFrom(c)
			savedGaps = slices.Clone(s.gaps)
		}
		share := min(1, reached+step)
		exitAt(share)
		c.copyFrom(&saved)
		s.gaps = append(s.gaps[:0], savedGaps...)
		s.cutExits()
		if solved = s.settle(1e-4, false); !solved {
			step /= 3
			continue
		}
		if reached, step = share, 2*step; reached == 1 {
			if s.settle(s.tolerance(), true) {
				return nil
			}
			break
		}
	}
	return errDiverged
}

// cutExits bars each leaving type from where the curve reaches its end cost.
func (s *Solver) cutExits() {
	w := &s.newton
	p, c := w.problem, w.curve
	s.gaps = s.gaps[:0]
	for k, end := range p.end {
		if p.leaving.has(k) && !p.out.has(k) {
			from := c.position(c.find(k, end, 0))
			s.gaps = append(s.gaps, gap{player: k, from: min(from, (1-1e-6)*c.length()), until: math.Inf(1)})
		}
	}
	s.mesher.pinOnly(w, s.gaps)
}

// placeExits moves each exit to its type's end cost, and reports whether all stood.
func (w *newton) placeExits(gaps []gap, tolerance float64) (settled bool) {
	p, c := w.problem, w.curve
	settled = true
	for i := range gaps {
		g := &gaps[i]
		short := p.end[g.player] - c.last()[g.player]
		if !g.isExit() || math.Abs(short) < tolerance*p.span {
			continue
		}
		e := max(0, slices.IndexFunc(c.mesh, func(e element) bool { return e.position(0) > g.from })-1)
		speed := max(c.slope[e*c.size+g.player][stages-1]/c.mesh[e].width, 0.02)
		if secant := (g.gain - short) / (g.from - g.tried); secant > speed/3 && secant < 3*speed {
			speed = secant
		}
		g.tried, g.gain = g.from, short
		g.from += min(max(short/speed, -g.from/2), (c.length()-g.from)/2)
		settled = false
	}
	return settled
}

// fitLastSegment stretches the elements after the last exit so that the favoured
// types end at the top. Their length depends on the costs at that exit.
func (w *newton) fitLastSegment() {
	p, c := w.problem, w.curve
	leaving := p.leaving &^ p.out
	first := len(c.mesh)
	for first > 0 && c.mesh[first-1].barred[0]&leaving == leaving {
		first--
	}
	if leaving == 0 || first == len(c.mesh) {
		return
	}
	c.integrate(p.start, p.top)
	from, remaining := c.mesh[first].from, 0.0
	for k, end := range p.end {
		if !leaving.has(k) {
			remaining += end - c.knot[first*c.size+k]
		}
	}
	stretch := max(0.1, remaining/(c.length()-from))
	for e := first; e < len(c.mesh); e++ {
		element, slopes := &c.mesh[e], c.slope[e*c.size:][:c.size]
		element.from, element.width = from, stretch*element.width
		from += element.width
		for s := range stages {
			sum := 0.0
			for k := range c.score() {
				if leaving.has(k) {
					slopes[k][s] = 0
				}
				slopes[k][s] = max(0, slopes[k][s])
				sum += slopes[k][s]
			}
			if sum == 0 {
				k := bits.TrailingZeros64(uint64(^(p.leaving | p.out)))
				slopes[k][s], sum, element.active[s] = element.width, element.width, only(k)
			}
			for component := range slopes {
				slopes[component][s] *= element.width / sum
			}
		}
	}
	c.integrate(p.start, p.top)
}
