package equilibrium

import (
	"errors"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// spreadSeeds passes the seeds of a split game's joined curve to the solvers of its levels.
func (s *Solver) spreadSeeds() []*Solver {
	solution, joined := &s.solution, &s.adjoint.seeds
	size := solution.curve.size
	for i, l := range solution.levels {
		own, first := &s.levelSolvers[i].adjoint.seeds, solution.offsetOf(i)*size
		own.reset(&l.curve)
		copy(own.slope, joined.slope[first:])
		copy(own.knot[:len(own.slope)], joined.knot[first:])
		if i > 0 {
			// The jump below has this level's first costs, and its score rises from a fixed limit to this level's first.
			numeric.AddScaled(own.knot[:size-1], 1, joined.knot[first-size:])
			own.knot[size-1] += dot(&joined.slope[first-1], &stageVector{1, 1, 1, 1})
		}
	}
	return s.levelSolvers[:len(solution.levels)]
}

// reverse adds to the levels' seeds the effect of the unknowns, which move with the primitives to keep their
// conditions. With J the conditions' Jacobian and f the function, it adds λ·conditions to f, where
// Jᵀλ = −∂f/∂unknowns.
func (d *indifference) reverse(out Sensitivity) error {
	n := len(d.unknowns)
	for i, u := range d.unknowns {
		d.steps[i] = -d.solvers[u.level].adjoint.seeds.along(&u.tangent)
		for j := range i {
			d.matrix[i*n+j], d.matrix[j*n+i] = d.matrix[j*n+i], d.matrix[i*n+j]
		}
	}
	if !numeric.Factor(d.matrix, d.pivots) {
		return errors.New("the start of a jump in the bids is not determined")
	}
	numeric.Solve(d.matrix, d.pivots, d.steps)
	for i, u := range d.unknowns {
		multiplier := d.steps[i]
		d.seedSpot(u.lower, u.byLower, multiplier)
		d.seedSpot(u.upper, u.byUpper, multiplier)
		if u.knot >= 0 {
			cost := d.curve(u.level).at(u.lower.place, u.player)
			d.reportUtility(u.player, cost, u.lower, -multiplier, out)
			d.reportUtility(u.player, cost, u.upper, multiplier, out)
		}
	}
	return nil
}

func (d *indifference) seedSpot(at spot, by []float64, factor float64) {
	seeds, rise := &d.solvers[at.level].adjoint.seeds, integral(at.t)
	for component, derivative := range by {
		i := at.element*len(by) + component
		seeds.knot[i] += factor * derivative
		numeric.AddScaled(seeds.slope[i][:], factor*derivative, rise[:])
	}
}

// reportUtility passes on factor times the derivatives of logUtility in the primitives, with the curve held.
func (d *indifference) reportUtility(k int, cost float64, at spot, factor float64, out Sensitivity) {
	c, players := d.curve(at.level), d.problem(at.level).players
	out.RiskAversion(k, -factor*math.Log(players[k].markup(c.at(at.place, c.score()), cost)))
	for j := range players {
		rival := &players[j]
		last := min(c.at(at.place, j), rival.limit)
		if survival, density := rival.tail(last); density > 0 && rival.rivalsOf(j == k) > 0 {
			out.Distribution(j, rival.money(last), factor*float64(rival.rivalsOf(j == k))/survival, 0)
		}
	}
}
