package equilibrium

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// quartic is a component in one element, in powers of t. The last is a spare.
type quartic [6]float64

func (c *curve) quartic(i int) quartic {
	p := c.polynomial(i)
	return quartic{c.knot[i], p[0], p[1] / 2, p[2] * (1.0 / 3), p[3] / 4}
}

func (q *quartic) at(t float64) (value, slope float64) {
	return q[0] + t*(q[1]+t*(q[2]+t*(q[3]+t*q[4]))), q[1] + t*(2*q[2]+t*(3*q[3]+t*(4*q[4])))
}

// grid remembers where on the curve Tabulate found its evenly spaced scores.
// Those at or above the curve's top lie on one more element, a straight line
// from the lowest score to the grid's top, where costs bid themselves.
type grid struct {
	top float64
	// warped, unless nil, is the coordinate of the type in whose money the scores are evenly spaced.
	warped *warped
	// ends holds the number of scores up to the end of each element.
	ends   []int
	places []gridPlace
}

type gridPlace struct {
	element, t, score, scoreSlope simd.Lanes
	// These are of the type that was read last.
	cost, costSlope simd.Lanes
}

func (g *grid) size() int { return g.ends[len(g.ends)-1] }

// quartics returns a component in every element of a grid.
func (s *Solver) quartics(g *grid, component int) []quartic {
	c, a := &s.solution.curve, &s.adjoint
	a.quartics = numeric.Resize(a.quartics, len(c.mesh)+1)
	for e := range c.mesh {
		a.quartics[e] = c.quartic(e*c.size + component)
	}
	a.quartics[len(c.mesh)] = quartic{c.knot[c.score()], g.top - c.knot[c.score()]}
	return a.quartics
}

func (s *Solver) place(g *grid, size int) {
	c := &s.solution.curve
	lowest := c.knot[c.score()]
	spacing := (g.top - lowest) / float64(size-1)
	// The top is left out: just below an atom there, rounding would decide the place.
	below := c.last()[c.score()] - 1e-7*spacing
	var lowestBid, bidSpacing float64
	if g.warped != nil {
		lowestBid = g.warped.money(lowest)
		bidSpacing = (g.warped.money(g.top) - lowestBid) / float64(size-1)
	}
	g.ends, g.places = numeric.Resize(g.ends, len(c.mesh)+1), numeric.Resize(g.places, simd.Blocks(size))
	i := 0
	for e := range g.ends {
		end, last := math.Inf(1), len(g.places)*simd.Width
		if e < len(c.mesh) {
			end, last = min(c.knot[(e+1)*c.size+c.score()], below), size
		}
		for ; i < last; i++ {
			score := lowest + spacing*float64(i)
			if g.warped != nil {
				score = g.warped.coordinate(lowestBid + bidSpacing*float64(i))
			}
			if score >= end {
				break
			}
			at := &g.places[uint(i)/simd.Width]
			at.element[uint(i)%simd.Width], at.score[uint(i)%simd.Width] = float64(e), score
		}
		g.ends[e] = min(i, size)
	}
	for ; i < len(g.places)*simd.Width; i++ {
		g.places[i/simd.Width].element[i%simd.Width] = 0
	}
	findScores(s.quartics(g, c.score()), g.places)
}

//simd:kernel
func findScoresGo(scores []quartic, places []gridPlace) {
	for i := range places {
		at := &places[i]
		for l := range simd.Width {
			q, score := &scores[int(at.element[l])], at.score[l]
			at.t[l] = q.solve(score, simd.Min(simd.Max((score-q[0])/(q[1]+q[2]+q[3]+q[4]), 0), 1))
			_, at.scoreSlope[l] = q.at(at.t[l])
		}
	}
}

// solve returns the t in [0, 1] at which q has a value, from a guess.
func (q *quartic) solve(value, t float64) float64 {
	low, high := 0.0, 1.0
	for tries := 60.0; tries > 0; tries-- {
		miss := q[0] - value + t*(q[1]+t*(q[2]+t*(q[3]+t*q[4])))
		if miss > 0 {
			high = t
		} else {
			low = t
		}
		_, slope := q.at(t)
		change := miss / slope
		if t -= change; !(t >= low && t <= high) {
			t, change = (low+high)/2, 1e6*(high-low)
		}
		if change*change < 1e-11 {
			tries = 0
		}
	}
	return t
}

//simd:kernel
func readCostsGo(costs []quartic, places []gridPlace) {
	for i := range places {
		at := &places[i]
		for l := range simd.Width {
			q := &costs[int(at.element[l])]
			at.cost[l], at.costSlope[l] = q.at(at.t[l])
		}
	}
}

// Tabulate writes type k's inverse bid function, in the last solution, at evenly
// spaced bids from LowestBid to top, ends included: the cost below which the type
// bids less. Gradient differentiates these values.
func (s *Solver) Tabulate(k int, top float64, costs []float64) {
	p, a := &s.solution.problem.players[k], &s.adjoint
	top = p.coordinate(top)
	a.gridOf[k] = slices.IndexFunc(a.grids, func(g grid) bool { return g.top == top && g.size() == len(costs) })
	if a.gridOf[k] < 0 {
		a.gridOf[k] = len(a.grids)
		a.grids = slices.Grow(a.grids, 1)[:len(a.grids)+1]
		a.grids[a.gridOf[k]].top, a.grids[a.gridOf[k]].warped = top, p.warped
		s.place(&a.grids[a.gridOf[k]], len(costs))
	}
	g := &a.grids[a.gridOf[k]]
	readCosts(s.quartics(g, k), g.places)
	low, high, scale := p.low, max(p.low, min(p.high, p.limit)), p.scale
	for i := range costs {
		costs[i] = simd.Min(simd.Max(g.places[uint(i)/simd.Width].cost[uint(i)%simd.Width], low), high) * scale
	}
	for i := 0; p.warped != nil && i < len(costs); i++ {
		costs[i] = p.money(costs[i])
	}
}

// seedCosts reverses Tabulate.
func (s *Solver) seedCosts(k int, g *grid, byCosts []float64) {
	p, c, seeds := &s.solution.problem.players[k], &s.solution.curve, &s.adjoint.seeds
	readCosts(s.quartics(g, k), g.places)
	low, high, spacing, byLowest := p.low, min(p.high, p.limit), 1/float64(g.size()-1), 0.0
	i := 1
	for e, end := range g.ends {
		var byCost, byScore quartic
		for ; i < end; i++ {
			at, l := &g.places[uint(i)/simd.Width], uint(i)%simd.Width
			if at.cost[l] <= low || at.cost[l] >= high {
				continue
			}
			seed := byCosts[i] * p.stretch(at.cost[l])
			byCost.seed(at.t[l], seed)
			if at.scoreSlope[l] > 0 {
				seed *= at.costSlope[l] / at.scoreSlope[l]
				byScore.seed(at.t[l], -seed)
				if p.warped != nil {
					seed *= p.stretch(c.knot[c.score()]) / p.stretch(at.score[l])
				}
				byLowest += seed * (1 - float64(i)*spacing)
			}
		}
		if e < len(c.mesh) {
			seeds.add(e*c.size+k, &byCost)
			seeds.add(e*c.size+c.score(), &byScore)
		}
	}
	seeds.knot[c.score()] += byLowest
}

// seed adds a derivative in the value at t to the derivatives in the coefficients.
func (q *quartic) seed(t, derivative float64) {
	second := t * t * derivative
	q[0], q[1], q[2], q[3], q[4] = q[0]+derivative, q[1]+t*derivative, q[2]+second, q[3]+t*second, q[4]+t*t*second
}
