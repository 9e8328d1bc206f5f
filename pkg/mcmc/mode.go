package mcmc

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// modeSearch finds a place to start the chains and the shape of the density
// there. It needs to come near the mode, not to hit it.
type modeSearch struct {
	evaluate     batchDensity
	hasGradient  bool
	reference    []float64
	best         point
	metric       matrix
	reportHeight func(logDensity float64)
}

const (
	maxClimbIterations = 500
	climbMemory        = 40
	// A climb ends when this many iterations together gain less than negligibleGain.
	stallIterations = 10
	negligibleGain  = 0.02
	// Preparing blocks costs several evaluations, so the reference lags.
	referenceInterval = 10
)

func (s *modeSearch) run(start []float64) error {
	s.reference = start
	s.metric, _ = identity(len(start)).cholesky()
	return s.runFrom(start)
}

func unusableStart(p point) error {
	return fmt.Errorf("cannot start from the model's starting point: %s", cmp.Or(p.Failure, "its density is zero"))
}

// runFrom searches with the reference and the metric that it has.
func (s *modeSearch) runFrom(start []float64) error {
	var err error
	if s.best, err = s.slopeAt(start); err != nil {
		return err
	}
	if !s.best.possible() {
		return unusableStart(s.best)
	}
	// Bad scaling can stall a climb early. The curvature shows that, and cures it.
	for round := range 4 {
		before := s.best.LogDensity
		if err := s.climb(); err != nil {
			return err
		}
		if round > 0 && s.best.LogDensity-before < 1 {
			break
		}
		if err := s.measureCurvature(); err != nil {
			return err
		}
		if slope := s.metric.transposeTimes(s.best.Gradient); numeric.Dot(slope, slope) < 1 {
			break
		}
	}
	if !s.hasGradient {
		s.best.Gradient = nil
	}
	return nil
}

// secant is a step and the fall in the gradient along it.
type secant struct{ step, fall []float64 }

// remember adds the secant of a step, unless it shows no downward curve.
func remember(memory []secant, from, to point) []secant {
	last := secant{plus(to.Position, -1, from.Position), plus(from.Gradient, -1, to.Gradient)}
	if numeric.Dot(last.step, last.fall) > 0 {
		return append(memory[max(0, len(memory)+1-climbMemory):], last)
	}
	return memory
}

// climb runs L-BFGS from the best point, preconditioned by the metric.
func (s *modeSearch) climb() error {
	var memory []secant
	heights := []float64{s.best.LogDensity}
	reach := 1.0
	for iteration := 1; iteration <= maxClimbIterations; iteration++ {
		s.reportHeight(s.best.LogDensity)
		direction := s.ascent(memory)
		next, err := s.lineSearch(direction, min(1, reach/largestMagnitude(direction)))
		if err != nil {
			return err
		}
		stuck := !(next.LogDensity > s.best.LogDensity)
		if stuck && len(memory) == 0 {
			break
		}
		if memory = remember(memory, s.best, next); stuck {
			memory = nil
		}
		s.best, reach = next, max(1, 2*largestMagnitude(plus(next.Position, -1, s.best.Position)))
		heights = append(heights, next.LogDensity)
		if iteration >= stallIterations && next.LogDensity-heights[iteration-stallIterations] < negligibleGain {
			break
		}
		if stuck || iteration == 3 || iteration%referenceInterval == 0 {
			if err := s.moveReference(); err != nil {
				return err
			}
		}
	}
	return s.moveReference()
}

// ascent is the two-loop recursion (Nocedal and Wright 2006, algorithm 7.4).
func (s *modeSearch) ascent(memory []secant) []float64 {
	direction := slices.Clone(s.best.Gradient)
	weights := make([]float64, len(memory))
	for i, m := range slices.Backward(memory) {
		weights[i] = numeric.Dot(m.step, direction) / numeric.Dot(m.step, m.fall)
		addScaled(direction, -weights[i], m.fall)
	}
	direction = s.metric.times(s.metric.transposeTimes(direction))
	if len(memory) > 0 {
		last := memory[len(memory)-1]
		fall := s.metric.transposeTimes(last.fall)
		direction = scaled(numeric.Dot(last.step, last.fall)/numeric.Dot(fall, fall), direction)
	}
	for i, m := range memory {
		addScaled(direction, weights[i]-numeric.Dot(m.fall, direction)/numeric.Dot(m.step, m.fall), m.step)
	}
	return direction
}

// lineSearch brackets a step that meets the weak Wolfe conditions, which suits
// kinks and walls (Lewis and Overton 2013). Failing that, it returns the
// furthest good point that it saw, or the best point itself.
func (s *modeSearch) lineSearch(direction []float64, length float64) (point, error) {
	found, slope := s.best, numeric.Dot(s.best.Gradient, direction)
	short, long := 0.0, math.Inf(1)
	for trial := 0; trial < 20 && slope*length > 1e-9; trial++ {
		p, err := s.slopeAt(plus(s.best.Position, length, direction))
		switch {
		case err != nil:
			return found, err
		case p.LogDensity < s.best.LogDensity+1e-4*length*slope:
			long = length
		case numeric.Dot(p.Gradient, direction) > 0.9*slope && (trial < 4 || math.IsInf(long, 1)):
			found, short = p, length
		default:
			return p, nil
		}
		length = min(3*length, short+0.3*(long-short))
	}
	return found, nil
}

// moveReference prepares the blocks at the best point, unless that fails.
func (s *modeSearch) moveReference() error {
	previous := s.reference
	s.reference = s.best.Position
	p, err := s.slopeAt(s.best.Position)
	if err != nil || !p.possible() {
		s.reference = previous
		return err
	}
	s.best = p
	return nil
}

func (s *modeSearch) slopeAt(position []float64) (point, error) {
	points, err := s.slopesAt([][]float64{position})
	if err != nil {
		return point{}, err
	}
	return points[0], nil
}

// slopesAt evaluates positions with the model's gradient, or else with differences.
func (s *modeSearch) slopesAt(positions [][]float64) ([]point, error) {
	points, err := s.evaluate(s.reference, positions, s.hasGradient)
	if err != nil || s.hasGradient {
		return points, err
	}
	var shifted [][]float64
	for _, p := range points {
		for i := 0; p.possible() && i < len(p.Position); i++ {
			for _, sign := range []float64{1, -1} {
				position := slices.Clone(p.Position)
				position[i] += sign * 1e-5 * max(1, math.Abs(position[i]))
				shifted = append(shifted, position)
			}
		}
	}
	around, err := s.evaluate(s.reference, shifted, false)
	for k := 0; err == nil && k < len(points); k++ {
		if points[k].possible() {
			points[k].Gradient = differences(points[k], around)
			around = around[2*len(points[k].Position):]
		}
	}
	return points, err
}

// differences returns the gradient at a point from those ahead of it and behind it on each axis.
func differences(at point, around []point) []float64 {
	gradient := make([]float64, len(at.Position))
	for i := range gradient {
		if ahead, behind, sides := possibleSides(around[2*i], around[2*i+1], at); sides > 0 {
			gradient[i] = (ahead.LogDensity - behind.LogDensity) / (ahead.Position[i] - behind.Position[i])
		}
	}
	return gradient
}

// possibleSides puts centre in place of a side of zero density, and counts the others.
func possibleSides(ahead, behind, centre point) (_, _ point, sides float64) {
	sides = 2
	if !ahead.possible() {
		ahead, sides = centre, sides-1
	}
	if !behind.possible() {
		behind, sides = centre, sides-1
	}
	return ahead, behind, sides
}
