package equilibrium

import (
	"math"
	"slices"
)

// gap is a stretch of scores that a type skips. Where the first-order conditions
// make a type pause, its utility rises through the pause, so the costs just
// below would rather jump it. The type must therefore stop earlier, at the place
// where its marginal cost is indifferent between the two ends.
type gap struct {
	player int
	// The type is barred from from to until, and re-enters by itself after that.
	from, until float64
	// gain is the rise in log utility across the gap when it started at tried,
	// and slope estimates the gain's derivative in from.
	tried, gain, slope float64
}

// bar marks the stages at which each type may not bid.
func bar(c *curve, out typeSet, gaps []gap) {
	for e := range c.mesh {
		element := &c.mesh[e]
		for s := range stages {
			barred := out
			for _, g := range gaps {
				if z := element.position(s); z > g.from && z <= g.until {
					barred |= only(g.player)
				}
			}
			element.barred[s] = barred
			if element.active[s] &^= barred; element.active[s] == 0 {
				element.active[s] = (only(c.score()) - 1) &^ barred
			}
		}
	}
}

// pause is a run of stages, first to last, at which a type does not bid.
type pause struct {
	first, last int
	from, to    float64
	// entry marks the wait before a type's first bid. That is measured from where
	// its lowest cost would first want to bid, and is opening until then.
	entry, opening bool
	gain           float64
	// peak is where the utility rises fastest, and rise how fast.
	peak, rise float64
	// byCost is the gain's derivative in the paused cost.
	byCost float64
}

// nextPause returns type k's first pause from stage i on that ends in more bidding.
func (w *newton) nextPause(k, i int) (p pause, found bool) {
	c := w.curve
	count := len(c.mesh) * stages
	for i < count && c.mesh[i/stages].active[i%stages].has(k) {
		i++
	}
	p.first, p.opening, p.entry = i, i == 0, i == 0
	for ; i < count; i++ {
		element, s := &c.mesh[i/stages], i%stages
		if element.active[s].has(k) {
			p.last, p.to = i-1, element.position(s)
			return p, true
		}
		if i == p.first {
			p.from = element.position(s)
		}
		at, l := w.localAt(i/stages, s, k)
		own := c.slope[(i/stages+1)*c.size-1][s] / at.margin[l]
		rise := (own - w.total(i/stages, s)) / element.width
		if at.margin[l] <= 0 || p.opening && rise > 0 {
			continue
		}
		if p.opening {
			p.opening, p.first, p.from = false, i, element.position(s)
		}
		p.gain += weight[s] * element.width * rise
		p.byCost -= weight[s] * own * at.byCost[l] / at.margin[l]
		if rise > p.rise || rise < 0 {
			p.peak, p.rise = element.position(s), max(rise, 0)
		}
	}
	// A favoured bidder's pause may end in its atom.
	p.last, p.to = count-1, c.length()
	return p, p.first < count && w.problem.endsInAtom() && !w.problem.leaving.has(k)
}

// placeGaps moves the gaps towards indifference, and opens one at each pause that
// is worth more than both tolerance and the current error. It reports whether all stood.
func (w *newton) placeGaps(gaps []gap, tolerance float64, current float64) (placed []gap, settled bool) {
	settled = true
	for k := range w.types() {
		if w.problem.out.has(k) {
			continue
		}
		for p, found := w.nextPause(k, 0); found; p, found = w.nextPause(k, p.last+1) {
			within := func(g gap) bool { return g.player == k && g.until >= p.from && g.until < p.to }
			i := slices.IndexFunc(gaps, within)
			switch {
			case i >= 0:
				// Gaps that have grown together go on as one.
				g := gaps[i]
				gaps = slices.DeleteFunc(gaps, within)
				settled = w.moveGap(&g, p, tolerance) && settled
				gaps = append(gaps, g)
			case !p.entry && p.gain > max(tolerance, current) && w.matters(k, p):
				// A cost lower by gain/byCost would gain nothing from the pause; stop short of that.
				c := w.curve
				at := c.find(k, c.at(c.placeOf(p.from), k)-0.7*p.gain/p.byCost, 0)
				from := min(max(c.position(at), p.from-0.25*(p.to-p.from)), p.from)
				gaps = append(gaps, gap{player: k, from: max(from, 0), until: p.peak, tried: p.from, gain: p.gain})
				settled = false
			}
		}
	}
	return gaps, settled
}

// matters tells a pause from the noise where a curve ends in an atom or a
// vanishing margin: the paused cost must have a margin to speak of.
func (w *newton) matters(k int, p pause) bool {
	for i := p.first; i <= p.last; i++ {
		if w.margin(i/stages, i%stages, k) < 1e-5*w.problem.span {
			return false
		}
	}
	return true
}

// moveGap takes a secant step on the gain, and reports whether none was needed.
func (w *newton) moveGap(g *gap, p pause, tolerance float64) bool {
	c, k := w.curve, g.player
	if p.rise > 0 {
		g.until = p.peak
	}
	if p.entry && p.gain >= 0 {
		// The type's lowest cost prefers the far end: it simply enters there.
		settled := g.from == 0
		g.from = 0
		return settled
	}
	// The direct effects of a later start: less of the loss, and a higher cost.
	e, s := p.first/stages, p.first%stages
	direct := (w.total(e, s) - c.slope[(e+1)*c.size-1][s]/w.margin(e, s, k)) / c.mesh[e].width
	if i := p.first - 1; i >= 0 {
		direct += p.byCost * c.slope[i/stages*c.size+k][i%stages] / c.mesh[i/stages].width
	}
	secant := (p.gain - g.gain) / (g.from - g.tried)
	switch {
	case secant > 0 && math.Abs(p.gain-g.gain) > tolerance:
		g.slope = secant
	case g.slope <= 0:
		g.slope = max(direct, 1e-9)
	}
	move := -p.gain / g.slope
	if math.Abs(p.gain) < 0.1*tolerance || math.Abs(move) < tolerance*w.problem.span {
		g.tried, g.gain = g.from, p.gain
		return true
	}
	g.tried, g.gain = g.from, p.gain
	if p.entry || move < 0 && p.from < g.from {
		g.from = p.from - c.mesh[e].width*node[0]
	}
	g.from = max(0, g.from+min(max(move, -0.3*(p.to-g.from)), 0.5*(g.until-g.from)))
	return false
}
