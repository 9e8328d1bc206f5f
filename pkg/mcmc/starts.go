package mcmc

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// starts come in opposite pairs, so that one of each lies on the side of any other mode.
func (s *survey) starts(home region) (positions [][]float64) {
	for pair := range (s.climbs + 1) / 2 {
		scale, z := s.reach.starts[pair%len(s.reach.starts)], standardNormal(s.random, len(s.start))
		if scale > 0 {
			positions = append(positions, home.at(scaled(scale, z)), home.at(scaled(-scale, z)))
		} else {
			positions = append(positions, plus(s.start, scale, z), plus(s.start, -scale, z))
		}
	}
	return positions
}

// A climb costs many evaluations, and a narrow or distant mode has a small share of all starts. So many
// more points are screened by one evaluation each, and climbs start where the density most exceeds the regions so far.
const (
	screenedPerClimb = 32
	// leastSurprise is the excess in log density from which a point is worth a climb.
	leastSurprise = 0.5
	// The far screen begins at nearestScreen deviations.
	nearestScreen = 8
)

// surprises returns the climbs that two screens suggest: one in and around each region, and one far from it.
func (s *survey) surprises() (requests []climbRequest, _ error) {
	regions, count := fold(s.mattering(s.regions)), 4*s.climbs
	if regions.folds() {
		count *= 2
	}
	var positions [][]float64
	for _, r := range regions {
		near, far := make([][]float64, count), make([][]float64, count)
		for i := range count {
			z, place := standardNormal(s.random, len(s.start)), float64(i)/float64(count)
			near[i] = r.at(scaled(0.5*math.Pow(5, place), z))
			far[i] = r.at(scaled((nearestScreen+place*(s.reach.screen-nearestScreen))/math.Sqrt(numeric.Dot(z, z)), z))
		}
		positions = slices.Concat(positions, near, far)
	}
	points, err := s.probe(s.reference, positions, false)
	if err != nil {
		return nil, err
	}
	for screen := range slices.Chunk(points, count) {
		// Far out, any misfit of a region's shape is a large excess. So it is ranked as a share of the fall expected there.
		var ranked []point
		for _, p := range screen {
			excess := p.LogDensity - logSum(regions.logDensities(p.Position))
			if home := regions[regions.owner(p.Position)]; excess > leastSurprise {
				p.LogDensity = excess / (float64(len(s.start)) + home.squaredDistance(p.Position))
				ranked = append(ranked, p)
			}
		}
		for _, p := range highestFirst(ranked)[:min(len(ranked), max(1, count/screenedPerClimb))] {
			home := regions[regions.owner(p.Position)]
			requests = append(requests, climbRequest{s.reference, p.Position, home, s.modes, s.hasGradient, s.budget})
		}
	}
	return requests, nil
}

func highestFirst(points []point) []point {
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(b.LogDensity, a.LogDensity) })
	return points
}
