package equilibrium

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// indifference is the small system that ties curves together where a type's bids jump. Its unknowns are the knots at
// which jumps start, and the costs at which upper levels start. Each has one condition: that the jumping cost gains
// nothing by it, or that the level starts where the one below ends. Newton's method places exits with it, and
// Gradient differentiates through it.
type indifference struct {
	solvers  []*Solver // of each level
	unknowns []*unknown
	// matrix holds the derivative of condition i in unknown j at i·n + j.
	matrix, steps []float64
	pivots        []int
	// base and saved are room for finding tangents.
	base, saved curve
}

// spot is a place on a level's curve.
type spot struct {
	level int
	place
}

type unknown struct {
	player, level int
	// knot is where the type's jump starts, or -1 if the unknown is its first cost on the level.
	knot int
	// tangent is the derivative of the level's curve in the unknown.
	tangent curve

	// The condition compares two spots. value is the type's gain in log utility from the lower to the upper, and
	// byLower and byUpper are its derivatives in the curves' components there.
	lower, upper     spot
	value            float64
	byLower, byUpper []float64
}

func (d *indifference) curve(level int) *curve     { return d.solvers[level].newton.curve }
func (d *indifference) problem(level int) *problem { return d.solvers[level].newton.problem }

// build linearises the system at the solvers' curves. The gaps within a level are left out unless withGaps is set.
func (d *indifference) build(solvers []*Solver, withGaps bool) {
	d.solvers, d.unknowns = solvers, d.unknowns[:0]
	for level, s := range solvers {
		first, c := len(d.unknowns), d.curve(level)
		for k := range c.score() {
			if level > 0 && d.problem(level-1).leaving.has(k) {
				below := d.curve(level - 1)
				u := d.add(k, level, -1, spot{level - 1, below.knotPlace(len(below.mesh))}, spot{level, place{}})
				u.byLower[k], u.byUpper[k] = -1, 1
			}
		}
		for _, g := range s.gaps {
			from := c.knotAfter(g.from)
			if g.isExit() {
				upper, _ := d.bestSpot(g.player, c.knot[from*c.size+g.player], level+1, len(solvers))
				d.addJump(g.player, level, from, upper)
			} else if to := c.resumption(g.player, from); withGaps && to > from {
				d.addJump(g.player, level, from, spot{level, c.knotPlace(to)})
			}
		}
		d.findTangents(&s.newton, d.unknowns[first:])
	}
	n := len(d.unknowns)
	d.matrix, d.steps, d.pivots = numeric.Zeros(d.matrix, n*n), numeric.Zeros(d.steps, n), numeric.Resize(d.pivots, n)
	for i, condition := range d.unknowns {
		for j, u := range d.unknowns {
			d.matrix[i*n+j] = u.moves(condition.lower, condition.byLower) + u.moves(condition.upper, condition.byUpper)
		}
	}
}

func (d *indifference) add(k, level, knot int, lower, upper spot) *unknown {
	d.unknowns = extend(d.unknowns)
	u, size := d.unknowns[len(d.unknowns)-1], d.curve(level).size
	u.player, u.level, u.knot, u.lower, u.upper, u.value = k, level, knot, lower, upper, 0
	u.byLower, u.byUpper = numeric.Zeros(u.byLower, size), numeric.Zeros(u.byUpper, size)
	return u
}

func (d *indifference) addJump(k, level, knot int, upper spot) {
	c := d.curve(level)
	u, cost := d.add(k, level, knot, spot{level, c.knotPlace(knot)}, upper), c.knot[knot*c.size+k]
	// The upper spot is the best for this cost, so that its own move changes nothing to first order.
	above, byCostAbove := d.logUtility(k, cost, u.upper, u.byUpper, 1)
	below, byCostBelow := d.logUtility(k, cost, u.lower, u.byLower, -1)
	u.value = above - below
	u.byLower[k] += byCostAbove - byCostBelow
}

// logUtility is what a cost of type k expects from the score at a spot, with its derivative in that cost. Unless by is
// nil, it adds factor times the derivatives in the curve's components to it.
func (d *indifference) logUtility(k int, cost float64, at spot, by []float64, factor float64) (value, byCost float64) {
	c, players := d.curve(at.level), d.problem(at.level).players
	rise := integral(at.t)
	score := min(c.value(at.element, c.score(), &rise), players[k].limit)
	value = math.Log(players[k].utility(score, cost))
	for j := range players {
		if count := players[j].rivalsOf(j == k); count > 0 {
			survival, density := players[j].tail(min(c.value(at.element, j, &rise), players[j].limit))
			value += float64(count) * math.Log(survival)
			if by != nil {
				by[j] -= factor * float64(count) * density / survival
			}
		}
	}
	if by != nil {
		var byScore float64
		byScore, byCost = players[k].logSlopes(score, cost)
		by[c.score()] += factor * byScore
	}
	return value, byCost
}

// bestSpot returns where a cost of type k does best on the levels from first up to end, and its log utility there.
// It is for the cost at which the type starts those levels.
func (d *indifference) bestSpot(k int, cost float64, first, end int) (best spot, most float64) {
	best, most = spot{level: first}, math.Inf(-1)
	for level := first; level < end; level++ {
		c := d.curve(level)
		utility := func(position float64) float64 {
			value, _ := d.logUtility(k, cost, spot{level, c.placeAt(position)}, nil, 0)
			return value
		}
		at, value := 0.0, utility(0)
		// A type that bids from the start of a level has its lowest cost there.
		if !c.mesh[0].active[0].has(k) {
			for knot := 1.0; knot <= float64(len(c.mesh)); knot++ {
				if here := utility(knot); here > value {
					at, value = knot, here
				}
			}
			if near, here := numeric.Maximum(utility, max(0, at-1), min(at+1, float64(len(c.mesh))), 30); here > value {
				at, value = near, here
			}
		}
		if value > most {
			best, most = spot{level, c.placeAt(at)}, value
		}
	}
	return best, most
}

// moves returns the derivative in the unknown of a weighted sum of the components at a spot.
func (u *unknown) moves(at spot, weights []float64) (sum float64) {
	if at.level != u.level {
		return 0
	}
	rise := integral(at.t)
	for component, w := range weights {
		sum += w * u.tangent.value(at.element, component, &rise)
	}
	return sum
}

// findTangents differentiates a level's curve in its unknowns. The end of a Newton step does not depend on its start,
// to first order, so each tangent is the difference of two such ends. No other knot moves in the sum of the costs.
func (d *indifference) findTangents(w *newton, unknowns []*unknown) {
	p, c := w.problem, w.curve
	stepped := false
	for _, u := range unknowns {
		k, tangent := u.player, &u.tangent
		if p.out.has(k) || p.rivalry() < 2 {
			tangent.resize(c.size, len(c.mesh))
			clear(tangent.slope)
			clear(tangent.knot)
			if !p.out.has(k) {
				tangent.slope[k], tangent.knot[k] = stageVector{-1, -1, -1, -1}, 1
			}
			for e := 0; p.out.has(k) && e <= len(c.mesh); e++ {
				tangent.knot[e*c.size+k] = 1
			}
			continue
		}
		if !stepped {
			d.saved.copyFrom(c)
			w.stepInto(&d.base)
			stepped = true
		}
		start, shift := p.start[k], 1e-8*p.span
		if u.knot < 0 {
			shift = min(shift, 1e-4*c.mesh[0].width)
			p.start[k] += shift
			c.mesh[0].width -= shift
			for s := range stages {
				c.slope[k][s] -= shift
			}
		} else {
			shift = c.moveKnot(u.knot, shift)
		}
		c.integrate(p.start, p.top)
		w.stepInto(tangent)
		for i := range tangent.slope {
			for s := range stages {
				tangent.slope[i][s] = (tangent.slope[i][s] - d.base.slope[i][s]) / shift
			}
		}
		for i := range tangent.knot {
			tangent.knot[i] = (tangent.knot[i] - d.base.knot[i]) / shift
		}
		p.start[k] = start
		c.copyFrom(&d.saved)
	}
	if stepped {
		w.load()
	}
}

// moveKnot moves a knot by at most shift, into the wider of its elements, and returns the move. The last knot has one.
func (c *curve) moveKnot(knot int, shift float64) float64 {
	left := c.mesh[knot-1]
	if knot < len(c.mesh) {
		right := c.mesh[knot]
		shift = math.Copysign(min(shift, max(left.width, right.width)/2), right.width-left.width)
		c.stretchElements(knot, knot+1, right.from+shift, 1-shift/right.width)
	}
	c.stretchElements(knot-1, knot, left.from, 1+shift/left.width)
	return shift
}
