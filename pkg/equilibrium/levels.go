package equilibrium

import (
	"fmt"
	"math"
	"slices"
)

// When a reserve binds under a preference, the favoured types reach their limit at a score that the others may
// exceed. The bids then fall in levels, one below each limit, with jumps between them. Each level is a curve of its
// own, whose costs start where those of the level below end. A type that may bid higher leaves a level at its exit,
// the cost that is indifferent between the two. So the unknowns beyond the curves are the exits' places, and
// Newton's method finds them from the conditions in indifference.go.

// level is the bids below one limit.
type level struct {
	problem problem
	curve   curve
	exits   []exit
	// absent holds the leaving types whose every cost bids higher up, and staying those that were wrongly taken for such.
	absent, staying typeSet
	// solved reports that curve can start a solve of a similar level.
	solved bool
}

// exit is where a type leaves a level. The place is the sum of the costs of the types that take part.
type exit struct {
	player int
	sum    float64
}

func (l *level) copyFrom(other *level) {
	l.problem.copyFrom(&other.problem)
	l.curve.copyFrom(&other.curve)
	l.exits = append(l.exits[:0], other.exits...)
	l.absent, l.staying, l.solved = other.absent, other.staying, other.solved
}

// copyLevels copies into the memory of to. The levels keep their addresses, which their solvers hold.
func copyLevels(to, from []*level) []*level {
	to = to[:0]
	for _, l := range from {
		to = extend(to)
		to[len(to)-1].copyFrom(l)
	}
	return to
}

// extend lengthens a list by one, and reuses what stood there before.
func extend[T any](list []*T) []*T {
	list = slices.Grow(list, 1)[:len(list)+1]
	if list[len(list)-1] == nil {
		list[len(list)-1] = new(T)
	}
	return list
}

var errNoExits = fmt.Errorf("%w: the costs at which bids jump past a favoured type's limit did not settle", ErrNotSolved)

// roughTolerance serves while the exits are still far from their places.
const roughTolerance = 1e-4

// solveLevels solves a split game, first from the levels in the solution if warm.
func (s *Solver) solveLevels(warm bool) error {
	solution, tolerance := &s.solution, s.tolerance()
	if warm && s.balance(tolerance) {
		solution.joinLevels()
		return nil
	}
	// A failure belongs to one path of meshes, as in a cold start, so each try tightens the tolerance in other steps.
	for _, path := range [...]struct{ first, ratio float64 }{{roughTolerance, 1e9}, {3e-5, 7}, {1e-3, 3}, {0, 1}} {
		solution.levels = solution.levels[:0]
		for now := max(path.first, tolerance); s.balance(now); now = max(now/path.ratio, tolerance) {
			if now == tolerance {
				solution.joinLevels()
				return nil
			}
		}
	}
	for _, shift := range [...]float64{0.02, -0.02, 0.07, -0.07} {
		if s.balanceFromNeighbour(shift, tolerance) {
			solution.joinLevels()
			return nil
		}
	}
	return errNoExits
}

// balanceFromNeighbour starts from the game whose limits are moved by a share of the span. A few games with several
// exits close together need it.
func (s *Solver) balanceFromNeighbour(shift, tolerance float64) bool {
	solution, p := &s.solution, &s.solution.problem
	var target problem
	target.copyFrom(p)
	for k := range p.players {
		p.players[k].limit += shift * target.span
	}
	p.findTop()
	solution.levels = solution.levels[:0]
	solved := p.split && s.balance(max(roughTolerance, tolerance))
	p.copyFrom(&target)
	if solved {
		solution.carryLevels(solution.levels)
	}
	return solved && s.balance(tolerance)
}

// carryLevels starts the solution's levels from those of a similar game, which may be its own.
func (s *Solution) carryLevels(near []*level) {
	s.levels = copyLevels(s.levels, near)
	p, first := &s.problem, slices.Clone(s.levels[0].problem.start)
	ratio := (p.top - p.start[p.pivot]) / (s.levels[0].problem.top - first[p.pivot])
	for _, l := range s.levels {
		l.staying = 0
		from, to := l.problem.sum(first), l.problem.sum(p.start)
		for i := range l.exits {
			l.exits[i].sum = to + (l.exits[i].sum-from)*ratio
		}
	}
}

// sum adds the costs of the types that take part.
func (p *problem) sum(costs []float64) (sum float64) {
	for k := range p.players {
		if !p.out.has(k) {
			sum += costs[k]
		}
	}
	return sum
}

// balance moves the exits until each is indifferent, and no absent type would rather take part.
func (s *Solver) balance(tolerance float64) bool {
	solution, system := &s.solution, &s.indifference
	if !s.climb(tolerance) {
		return false
	}
	for range 80 {
		system.build(s.levelSolvers[:len(solution.levels)], false)
		if !system.solve() {
			return false
		}
		size, share, changed := system.review(solution.levels, tolerance)
		if !changed && size < tolerance/10 {
			changed = system.admitAbsent(solution.levels, tolerance)
			if !changed {
				return true
			}
		}
		if changed {
			if !s.climb(tolerance) {
				return false
			}
			continue
		}
		s.savedLevels = copyLevels(s.savedLevels, solution.levels)
		for tries := 0; ; tries++ {
			system.move(solution.levels, share)
			if s.climb(tolerance) {
				break
			}
			if tries == 4 {
				return false
			}
			solution.levels, share = copyLevels(solution.levels, s.savedLevels), share/3
		}
	}
	return false
}

// climb solves the levels from the lowest up, with their exits held.
func (s *Solver) climb(tolerance float64) bool {
	solution, next := &s.solution, &s.easier
	next.copyFrom(&solution.problem)
	for i := 0; ; i++ {
		if i == len(solution.levels) {
			solution.levels = extend(solution.levels)
			l := solution.levels[i]
			l.absent, l.staying, l.solved = 0, 0, false
		}
		if i == len(s.levelSolvers) {
			s.levelSolvers = extend(s.levelSolvers)
		}
		l := solution.levels[i]
		l.solved = s.levelSolvers[i].solveLevel(l, next, tolerance)
		if !l.solved {
			return false
		}
		if !next.split {
			solution.levels = solution.levels[:i+1]
			return true
		}
		for k := range next.start {
			next.start[k] = l.problem.end[k]
			if l.problem.exiting().has(k) {
				next.start[k] = max(l.problem.start[k], l.curve.last()[k])
			}
		}
		next.findTop()
	}
}

// solveLevel makes target the level's problem, and solves it from the level's curve if that is of the same kind.
func (s *Solver) solveLevel(l *level, target *problem, tolerance float64) bool {
	p, c := &l.problem, &l.curve
	before := *p
	p.copyFrom(target)
	for k := range p.end {
		if (l.absent & p.leaving).has(k) {
			p.end[k] = p.start[k]
		}
	}
	p.measure()
	warm := l.solved && before.out == p.out && before.leaving == p.leaving
	s.newton.problem, s.newton.curve, s.newton.rules, s.gaps = p, c, stepRules{}, s.gaps[:0]
	switch {
	case p.rivalry() < 2:
		l.exits = l.exits[:0]
		unopposed(p, c)
		return true
	case p.exiting() == 0:
		l.exits = l.exits[:0]
		return warm && s.solveFrom(p, c, before.lone != p.lone, tolerance) || s.solveCold(p, c, tolerance) == nil
	case !warm:
		return s.openExits(l, tolerance)
	}
	s.moveExits(l, tolerance)
	return s.settle(tolerance, true)
}

// joinLevels writes the levels as one curve, with an element for each atom and for each jump.
func (s *Solution) joinLevels() {
	c := &s.curve
	c.copyFrom(&s.levels[0].curve)
	for i, upper := range s.levels[1:] {
		if lower := &s.levels[i].problem; lower.endsInAtom() {
			c.runTo(upper.curve.knot[:c.score()], lower.top)
		}
		c.join(&upper.curve)
	}
}

// offsetOf returns the element of the joined curve at which a level starts.
func (s *Solution) offsetOf(level int) (offset int) {
	for _, l := range s.levels[:level] {
		if offset += len(l.curve.mesh) + 1; l.problem.endsInAtom() {
			offset++
		}
	}
	return offset
}

// runTo adds an element that goes straight to some costs and a score.
func (c *curve) runTo(costs []float64, score float64) {
	from := len(c.knot) - c.size
	c.knot = append(append(c.knot, costs...), score)
	for i := from; i < from+c.size; i++ {
		rise := c.knot[i+c.size] - c.knot[i]
		c.slope = append(c.slope, stageVector{rise, rise, rise, rise})
	}
	c.mesh = append(c.mesh, element{})
}

// join adds a curve that starts at this one's last costs, at a higher score, after one element for the jump.
func (c *curve) join(upper *curve) {
	joint := len(c.knot) - c.size
	c.runTo(c.last()[:c.score()], math.Max(upper.knot[c.score()], c.last()[c.score()]))
	c.slope, c.mesh = append(c.slope, upper.slope...), append(c.mesh, upper.mesh...)
	for i, value := range upper.knot[c.size:] {
		// The two agree on the costs to within the tolerance; the jump must not carry the rest.
		if k := i % c.size; k < c.score() {
			value += c.knot[joint+k] - upper.knot[k]
		}
		c.knot = append(c.knot, value)
	}
}
