package mcmc

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// climbRequest asks a worker to go uphill from Start, in the metric of the region Home.
type climbRequest struct {
	Reference, Start []float64
	Home             region
	// Known are the modes that need not be found again.
	Known       []region
	HasGradient bool
	// Budget is the most points at which the slope is taken.
	Budget int
}

// climbResult is the highest point of a climb. It has no density if the climb
// could not start, or led to a known mode.
type climbResult struct {
	Top    point
	Counts Counts
}

var errBudgetSpent = errors.New("the climb has spent its budget")

func (e *evaluator) runClimb(ctx context.Context, c climbRequest) (climbResult, error) {
	result := climbResult{Top: point{LogDensity: math.Inf(-1)}}
	if !c.HasGradient {
		c.Budget *= 1 + 2*len(c.Start)
	}
	local := e.density(ctx, true)
	s := modeSearch{hasGradient: c.HasGradient, reference: c.Reference, metric: c.Home.Metric}
	s.evaluate = func(reference []float64, positions [][]float64, withGradient bool) ([]point, error) {
		if result.Counts.Evaluations >= c.Budget {
			return nil, errBudgetSpent
		}
		points, err := local(reference, positions, withGradient)
		for _, p := range points {
			result.Counts.count(p)
		}
		return points, err
	}
	arrived, err := c.climb(&s)
	if errors.Is(err, errBudgetSpent) {
		err = nil
	}
	if !arrived && s.best.Position != nil {
		result.Top = point{Position: s.best.Position, LogDensity: s.best.LogDensity}
	}
	return result, err
}

// climb is L-BFGS, whose first step would reach the top of any normal shaped like Home.
func (c climbRequest) climb(s *modeSearch) (arrived bool, _ error) {
	for start := c.Home.whiten(c.Start); s.best.Position == nil; start = scaled(0.5, start) {
		p, err := s.slopeAt(c.Home.at(start))
		if err != nil {
			return false, err
		}
		if p.possible() {
			s.best = p
		}
	}
	var memory []secant
	reach := 1 + math.Sqrt(c.Home.squaredDistance(s.best.Position))
	for !slices.ContainsFunc(c.Known, func(mode region) bool { return leadsTo(s.best, mode) }) {
		direction := s.ascent(memory)
		whitened := s.metric.solveLower(direction)
		next, err := s.lineSearch(direction, min(1, reach/math.Sqrt(numeric.Dot(whitened, whitened))))
		if !(next.LogDensity > s.best.LogDensity+1e-3) {
			return false, err
		}
		memory = remember(memory, s.best, next)
		if s.best = next; err != nil {
			return false, err
		}
	}
	return true, nil
}

// leadsTo reports whether p is well inside a mode's bulk, on a slope that rises towards the mode.
func leadsTo(p point, mode region) bool {
	distance := mode.squaredDistance(p.Position)
	inward := numeric.Dot(p.Gradient, plus(mode.Centre, -1, p.Position))
	return distance < 0.1 || distance < max(1, float64(len(p.Position))/2) && inward > distance/4
}
