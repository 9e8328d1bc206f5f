package equilibrium

import (
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/numeric"
)

// Sensitivity receives a function's derivatives in the primitives of a game.
// The calls for one type add up.
type Sensitivity interface {
	// RiskAversion takes a derivative in type k's risk aversion.
	RiskAversion(k int, derivative float64)
	// Distribution takes derivatives in type k's survival and density at one cost.
	Distribution(k int, cost, bySurvival, byDensity float64)
}

// grid remembers where on the curve Tabulate found its evenly spaced scores.
type grid struct {
	top    float64
	places []place
}

// adjoint holds what Gradient needs beyond Newton's factorisation.
type adjoint struct {
	// grids holds the distinct grids, and gridOf each type's, or -1.
	grids  []grid
	gridOf []int
	seeds  seeds
	work   []float64
}

func (a *adjoint) reset(types int) {
	a.grids, a.gridOf = a.grids[:0], numeric.Resize(a.gridOf, types)
	for k := range a.gridOf {
		a.gridOf[k] = -1
	}
}

// seeds are a function's derivatives in a curve's slopes and knots.
type seeds struct {
	slope []stageVector
	knot  []float64
}

func (s *seeds) reset(c *curve) {
	s.slope, s.knot = numeric.Zeros(s.slope, len(c.slope)), numeric.Zeros(s.knot, len(c.knot))
}

func (s *seeds) add(i int, rise *stageVector, derivative float64) {
	s.knot[i] += derivative
	for j, r := range rise {
		s.slope[i][j] += derivative * r
	}
}

// fold passes the knots' seeds to the slopes that sum to them.
func (s *seeds) fold(c *curve) {
	for component := range c.size {
		sum := 0.0
		for n := range c.mesh {
			i := (len(c.mesh)-1-n)*c.size + component
			if component == c.score() {
				i = n*c.size + component
				sum -= s.knot[i]
			} else {
				sum += s.knot[i+c.size]
			}
			for j, w := range weight {
				s.slope[i][j] += sum * w
			}
		}
	}
}

func (s *seeds) along(direction []stageVector) (sum float64) {
	for i := range direction {
		sum += dot(&s.slope[i], &direction[i])
	}
	return sum
}

// Tabulate writes type k's inverse bid function, in the last solution, at evenly
// spaced bids from LowestBid to top, ends included: the cost below which the type
// bids less. Gradient differentiates these values.
func (s *Solver) Tabulate(k int, top float64, costs []float64) {
	p, c, a := &s.solution.problem.players[k], &s.solution.curve, &s.adjoint
	top /= p.scale
	lowest := c.knot[c.score()]
	spacing := (top - lowest) / float64(len(costs)-1)
	a.gridOf[k] = slices.IndexFunc(a.grids, func(g grid) bool { return g.top == top && len(g.places) == len(costs) })
	if a.gridOf[k] < 0 {
		a.gridOf[k] = len(a.grids)
		a.grids = slices.Grow(a.grids, 1)[:len(a.grids)+1]
		g := &a.grids[a.gridOf[k]]
		g.top, g.places = top, numeric.Resize(g.places, len(costs))
		c.findScores(lowest, spacing, g.places)
	}
	for i, at := range a.grids[a.gridOf[k]].places {
		cost := lowest + spacing*float64(i)
		if at.element < len(c.mesh) {
			cost = c.at(at, k)
		}
		costs[i] = min(max(min(cost, p.limit), p.low), p.high) * p.scale
	}
}

// Gradient passes to out the derivatives of a function of the last solution, at
// the price of about one Newton step whatever the number of parameters. The
// function is given by its derivatives: byCosts[k] in what Tabulate wrote for
// type k, if anything, and byLowestBid[k] in LowestBid(k) with those values held.
func (s *Solver) Gradient(byCosts [][]float64, byLowestBid []float64, out Sensitivity) error {
	if !s.linearized {
		return errors.New("gradients need a solved game with rivals, in which no reserve binds under a preference")
	}
	for k := range s.solution.problem.players {
		if s.solution.problem.players[k].own != nil {
			return errors.New("a game in which a type has its own utility has no gradient")
		}
	}
	c, a := &s.solution.curve, &s.adjoint
	a.seeds.reset(c)
	for k := range s.solution.problem.players {
		a.seeds.knot[c.score()] += byLowestBid[k] * s.solution.problem.players[k].scale
		if a.gridOf[k] >= 0 {
			s.seedCosts(k, &a.grids[a.gridOf[k]], byCosts[k])
		}
	}
	a.seeds.fold(c)
	if len(s.gaps) > 0 {
		if err := s.seedGaps(out); err != nil {
			return err
		}
	}
	a.work = s.newton.sweep.solveTransposed(a.seeds.slope, a.work)
	for e := range c.mesh {
		for stage := range stages {
			s.newton.reverseStage(e, stage, a.seeds.slope[e*c.size:], out)
		}
	}
	return nil
}

// seedCosts reverses Tabulate.
func (s *Solver) seedCosts(k int, g *grid, byCosts []float64) {
	p, c, seeds := &s.solution.problem.players[k], &s.solution.curve, &s.adjoint.seeds
	lowest, last := c.knot[c.score()], float64(len(g.places)-1)
	for i, at := range g.places {
		if i == 0 || byCosts[i] == 0 {
			continue
		}
		byCost, rest := byCosts[i]*p.scale, 1-float64(i)/last
		if at.element == len(c.mesh) {
			if cost := g.top + rest*(lowest-g.top); cost > p.low && cost < min(p.high, p.limit) {
				seeds.knot[c.score()] += byCost * rest
			}
			continue
		}
		first, rise, interpolate := at.element*c.size, integral(at.t), basis(at.t)
		if cost := c.value(at.element, k, &rise); cost <= p.low || cost >= min(p.high, p.limit) {
			continue
		}
		seeds.add(first+k, &rise, byCost)
		if scoreSlope := dot(&interpolate, &c.slope[first+c.score()]); scoreSlope > 0 {
			byScore := byCost * dot(&interpolate, &c.slope[first+k]) / scoreSlope
			seeds.add(first+c.score(), &rise, -byScore)
			seeds.knot[c.score()] += byScore * rest
		}
	}
}

// reverseStage passes the derivatives in one stage's slopes to the primitives.
func (w *newton) reverseStage(e, stage int, bySlope []stageVector, out Sensitivity) {
	p, c := w.problem, w.curve
	locals, active := w.localsAt(e, stage), c.mesh[e].active[stage]
	system := p.couple(locals, active)
	byTotal, byScoreSlope := 0.0, bySlope[c.score()][stage]
	for k := range locals {
		if l := &locals[k]; active.has(k) {
			byTotal += bySlope[k][stage] * l.mills
			byScoreSlope -= bySlope[k][stage] * l.mills / l.implied
		}
	}
	// The multipliers of U = Σ n u and of Σ R u = width.
	first := (system.millsWeights*byTotal + system.mills*byScoreSlope) * system.inverse
	second := -(system.weights*byTotal + system.rivals*byScoreSlope) * system.inverse
	for k := range locals {
		if !active.has(k) {
			continue
		}
		l, player := &locals[k], &p.players[k]
		byCostSlope := bySlope[k][stage] + second
		byRate := byCostSlope*l.mills + first*player.count
		out.RiskAversion(k, byRate*(w.totals[e*stages+stage]-l.rate)*l.margin/l.implied*player.boldness)
		if cost := max(w.values[e*c.size+k][stage], player.low); cost < player.high && l.inverseDensity > 0 {
			bySurvival := byCostSlope * l.rate * l.inverseDensity
			out.Distribution(k, cost*player.scale, bySurvival, -bySurvival*l.mills*player.scale)
		}
	}
}

// seedGaps adds the effect of the gaps' starts, which move with the primitives to
// keep their marginal costs indifferent.
func (s *Solver) seedGaps(out Sensitivity) error {
	w, c, total := &s.newton, &s.solution.curve, &s.adjoint.seeds
	type condition struct {
		player, from, to int
		seeds            seeds
		tangent          []stageVector
	}
	var conditions []condition
	w.iterate(false)
	for _, g := range s.gaps {
		from := slices.IndexFunc(c.mesh, func(e element) bool { return e.position(0) > g.from })
		if from <= 0 || !c.mesh[from-1].active[stages-1].has(g.player) {
			continue
		}
		across := slices.IndexFunc(c.mesh[from:], func(e element) bool { return e.active[stages/2].has(g.player) })
		if across <= 0 {
			continue
		}
		one := condition{player: g.player, from: from, to: from + across, tangent: w.knotTangent(from)}
		one.seeds.reset(c)
		s.seedGain(one.player, one.from, one.to, 1, &one.seeds, nil)
		one.seeds.fold(c)
		conditions = append(conditions, one)
	}
	n := len(conditions)
	matrix, pivots, multipliers := make([]float64, n*n), make([]int, n), make([]float64, n)
	for i, moved := range conditions {
		multipliers[i] = -total.along(moved.tangent)
		for j := range conditions {
			matrix[i*n+j] = conditions[j].seeds.along(moved.tangent)
		}
	}
	if !numeric.Factor(matrix, pivots) {
		return errors.New("the start of a gap in the bids is not determined")
	}
	numeric.Solve(matrix, pivots, multipliers)
	for i, one := range conditions {
		for j := range total.slope {
			numeric.AddScaled(total.slope[j][:], multipliers[i], one.seeds.slope[j][:])
		}
		s.seedGain(one.player, one.from, one.to, multipliers[i], nil, out)
	}
	return nil
}

// seedGain differentiates factor times type k's gain in log utility between two
// knots: in the curve if seeds is given, and else directly in the primitives.
func (s *Solver) seedGain(k, from, to int, factor float64, seeds *seeds, out Sensitivity) {
	c, players := &s.solution.curve, s.solution.problem.players
	for _, knot := range [...]int{to, from} {
		at := c.knot[knot*c.size:]
		markup := at[c.score()] - at[k]
		if seeds != nil {
			seeds.knot[knot*c.size+c.score()] += factor * players[k].power / markup
			seeds.knot[knot*c.size+k] -= factor * players[k].power / markup
		} else {
			out.RiskAversion(k, -factor*math.Log(markup))
		}
		for j := range players {
			if j == k || s.solution.problem.out.has(j) {
				continue
			}
			survival, density := players[j].tail(at[j])
			if bySurvival := factor * players[j].count / survival; seeds != nil {
				seeds.knot[knot*c.size+j] -= bySurvival * density
			} else if density > 0 {
				out.Distribution(j, at[j]*players[j].scale, bySurvival, 0)
			}
		}
		factor = -factor
	}
}

// knotTangent returns the derivative of the slopes in the position of a knot, by
// one Newton step on a mesh in which it has moved a little.
func (w *newton) knotTangent(knot int) []stageVector {
	c := w.curve
	var before curve
	before.copyFrom(c)
	shift := 1e-5 * min(c.mesh[knot-1].width, c.mesh[knot].width)
	for e, change := knot-1, shift; e <= knot; e, change = e+1, -change {
		c.mesh[e].width += change
		for s := range stages {
			c.slope[e*c.size+w.problem.pivot][s] += change
		}
	}
	c.integrate(w.problem.start, w.problem.top)
	c.stageValues(w.tilt, w.values)
	w.iterate(false)
	tangent := slices.Clone(c.slope)
	for i := range tangent {
		for s := range stages {
			tangent[i][s] = (tangent[i][s] - before.slope[i][s]) / shift
		}
	}
	c.copyFrom(&before)
	c.stageValues(w.tilt, w.values)
	return tangent
}
