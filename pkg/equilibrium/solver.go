package equilibrium

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

const defaultTolerance = 1e-7

// Solver finds equilibria. It keeps its memory between solves, and allocates
// none for an ordinary game once that has grown. The zero value is ready; it serves one goroutine.
// A result depends on the arguments alone, never on earlier solves.
type Solver struct {
	// Tolerance bounds the estimated error of the bids, as a share of the range
	// of costs. Zero means 1e-7.
	Tolerance float64

	solution Solution
	newton   newton
	mesher   mesher
	gaps     []gap
	// easier is the game part of the way to the real one, and saved its last solution.
	easier problem
	saved  curve
	// levelSolvers has one for each level of a split game, and savedLevels those before the exits' last move.
	levelSolvers []*Solver
	savedLevels  []*level
	indifference indifference
	// linearized reports that newton, or each level's, holds the solution's factorisation.
	linearized bool
	adjoint    adjoint
}

// Solve returns the equilibrium of game. The result belongs to the solver and
// lasts until its next solve; Clone keeps it.
func (s *Solver) Solve(game Game) (*Solution, error) { return s.SolveNear(game, nil) }

// SolveNear is Solve, starting from the solution of a similar game with the
// same number of types. It falls back on a cold start, so near may be poor, or
// nil. It may be this solver's last result.
func (s *Solver) SolveNear(game Game, near *Solution) (*Solution, error) {
	if err := game.Validate(); err != nil {
		return nil, err
	}
	w := game.findWarp()
	if w.width == 0 {
		return s.solveIn(w, game, near)
	}
	// Tails are where a curve can be wrong unseen, so each try must also meet the identities.
	var err error
	for _, widen := range [...]float64{1, 30, 0.01, 0} {
		var solution *Solution
		if solution, err = s.solveIn(warp{w.anchor, w.width * widen}, game, near); err == nil {
			if err = solution.checkIdentities(); err == nil {
				return solution, nil
			}
			err = fmt.Errorf("%w: %w", ErrNotSolved, err)
		}
		near = nil
	}
	s.solution.forget()
	s.linearized = false
	return nil, err
}

// solveIn is SolveNear in a given coordinate.
func (s *Solver) solveIn(w warp, game Game, near *Solution) (*Solution, error) {
	solution := &s.solution
	p := &solution.problem
	var before problem
	var wasRegular, wasSplit bool
	if near != nil && len(near.problem.players) == len(game.Types) && near.warped == (w.width > 0) {
		before, wasRegular, wasSplit = near.problem, near.regular, len(near.levels) > 0
	}
	p.players = game.players(p.players, w)
	p.start = numeric.Resize(p.start, len(p.players))
	for k := range p.players {
		p.start[k] = p.players[k].low
	}
	p.findTop()
	s.adjoint.reset(len(p.players))
	solution.regular, solution.warped, solution.tolerance = !p.split && p.rivalry() > 1, w.width > 0, s.tolerance()
	s.linearized, s.newton.rules = false, stepRules{}
	var err error
	if p.split {
		warm := wasSplit && before.out == p.out && before.leaving == p.leaving
		if warm {
			solution.carryLevels(near.levels)
		}
		err = s.solveLevels(warm)
	} else {
		solution.levels = solution.levels[:0]
		warm := wasRegular && solution.regular && before.out == p.out
		if warm {
			solution.curve.copyFrom(&near.curve)
		}
		if !warm || !s.solveFrom(p, &solution.curve, before.lone != p.lone, s.tolerance()) {
			err = s.solveCold(p, &solution.curve, s.tolerance())
		}
	}
	if err != nil {
		solution.forget()
		return nil, err
	}
	s.linearized = solution.regular || p.split
	solution.entries = numeric.Zeros(solution.entries, len(p.players))
	for i, k := range s.mesher.kinks {
		first := slices.IndexFunc(s.mesher.kinks, func(other kink) bool { return other.player == k.player })
		if solution.regular && i == first && k.enters && solution.curve.at(solution.curve.placeOf(k.at), k.player) < p.start[k.player]+10*s.tolerance()*p.span {
			solution.entries[k.player] = k.at
		}
	}
	return solution, nil
}

func (s *Solver) tolerance() float64 {
	if s.Tolerance > 0 {
		return s.Tolerance
	}
	return defaultTolerance
}

// solveFrom solves p from the curve in c, which solved a similar problem.
func (s *Solver) solveFrom(p *problem, c *curve, resetLone bool, tolerance float64) bool {
	s.adopt(p, c, resetLone)
	return s.settle(tolerance, true)
}

// adopt stretches a curve to the ends of p and makes it Newton's guess.
func (s *Solver) adopt(p *problem, c *curve, resetLone bool) {
	s.newton.problem, s.newton.curve, s.gaps = p, c, s.gaps[:0]
	last, from := c.last(), 0.0
	for e := range c.mesh {
		slopes, width := c.slope[e*c.size:][:c.size], 0.0
		for component := range slopes {
			var stretch float64
			switch {
			case component == c.score():
				stretch = (p.top - p.start[p.pivot]) / (last[component] - c.knot[p.pivot])
			case !p.out.has(component):
				stretch = (p.end[component] - p.start[component]) / (last[component] - c.knot[component])
			}
			for i := range stages {
				slopes[component][i] *= stretch
			}
			if component < c.score() {
				width += dot(&weight, &slopes[component])
			}
		}
		// Unequal stretches leave the sum of the slopes uneven within the element.
		for i := range stages {
			rest := width
			for k := range c.score() {
				rest -= slopes[k][i]
			}
			slopes[p.pivot][i] += rest
		}
		c.mesh[e].from, c.mesh[e].width = from, width
		from += width
	}
	bar(c, p.out, nil)
	if resetLone && p.lone >= 0 && !p.out.has(p.lone) {
		s.newton.prepare()
		for e := range c.mesh {
			for i := range stages {
				ratio, _, _ := p.players[p.lone].mills(s.newton.cost(e, i, p.lone))
				c.mesh[e].loneRate[i] = max(0, c.slope[e*c.size+p.lone][i]) / max(ratio, 1e-9*p.span)
			}
		}
	}
}

// settle alternates Newton's method with moving the mesh until the error is
// below tolerance. A final solution also has its gaps in place.
func (s *Solver) settle(tolerance float64, final bool) bool {
	w := &s.newton
	// setbacks counts the new meshes in a row on which Newton's method failed.
	setbacks, previous := 0, math.Inf(1)
	for round := range 60 {
		worst, converged := s.convergeAndAssess(tolerance, previous)
		if !converged {
			if setbacks++; round == 0 || setbacks > 3 {
				return false
			}
			s.mesher.retry(w, s.gaps, tolerance, setbacks)
			continue
		}
		setbacks, previous = 0, worst
		settled := true
		if final {
			s.gaps, settled = w.placeGaps(s.gaps, tolerance, worst*tolerance*min(worst, 10))
		}
		if worst <= 1 && settled {
			return w.plausible(tolerance)
		}
		if !s.mesher.remesh(w, s.gaps, tolerance, round%8 < 3 && worst > 1) {
			return false
		}
	}
	return false
}

// convergeAndAssess returns the ratio of the solution's error to that allowed,
// which was previous on the last mesh.
func (s *Solver) convergeAndAssess(tolerance, previous float64) (worst float64, converged bool) {
	w := &s.newton
	w.prepare()
	before := w.iterations
	// A rough solution is enough to tell that a mesh will not do.
	if !w.converge(min(1e-3, math.Sqrt(tolerance)/3), true) {
		return 0, false
	}
	worst = s.mesher.assess(w, tolerance)
	// A single step has not looked at the active sets, and wrong ones stall the meshes.
	stalled := len(s.mesher.kinks) > 0 && worst > previous/2
	if (worst <= 1 || stalled || len(s.gaps) > 0) && (w.lastStep > tolerance/3 || w.iterations == before+1) {
		if !w.converge(tolerance/3, false) {
			return 0, false
		}
		worst = s.mesher.assess(w, tolerance)
	}
	return worst, true
}

// plausible rejects solutions of the equations that are no strategies: each type
// must end where it should and never bid below its cost, and the score must rise.
func (w *newton) plausible(tolerance float64) bool {
	p, c := w.problem, w.curve
	slack := max(100*tolerance, 1e-4) * p.span
	for k, end := range p.end {
		if early := p.leaving.has(k) || p.endsInAtom(); c.last()[k] > end+slack || !early && c.last()[k] < end-slack {
			return false
		}
	}
	for e := range c.mesh {
		left, right := c.knot[e*c.size:], c.knot[(e+1)*c.size:]
		if right[c.score()] < left[c.score()]-10*tolerance*p.span {
			return false
		}
		for k := range c.score() {
			if c.mesh[e].active[stages-1].has(k) && right[k] > right[c.score()]+slack {
				return false
			}
		}
	}
	return true
}

// Reference is SolveNear for a lasting solution that is meant to start others:
// its mesh has some accuracy to spare, so that similar games seldom need another.
func (s *Solver) Reference(game Game, near *Solution) (*Solution, error) {
	solution, err := s.SolveNear(game, near)
	if err != nil {
		return nil, err
	}
	reference := solution.Clone()
	if solution.regular && s.mesher.remesh(&s.newton, s.gaps, s.tolerance(), true) && s.settle(s.tolerance()/2, true) {
		reference = solution.Clone()
	}
	s.linearized = false
	return reference, nil
}
