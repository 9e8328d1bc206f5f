package equilibrium

import (
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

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
	w.store()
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
	w.load()
	w.iterate(false)
	w.store()
	tangent := slices.Clone(c.slope)
	for i := range tangent {
		for s := range stages {
			tangent[i][s] = (tangent[i][s] - before.slope[i][s]) / shift
		}
	}
	c.copyFrom(&before)
	w.load()
	return tangent
}
