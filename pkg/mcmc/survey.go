package mcmc

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// survey looks for the parts of a density that chains at its first mode would seldom reach.
// Climbs from dispersed starts suggest other modes, and shells suggest wide parts. A suggestion is
// admitted if a valley parts it from each region so far, and it has mass. The search then goes on
// around the new regions.
type survey struct {
	// probe evaluates positions at which the model may fail or panic.
	probe batchDensity
	// climb runs climbs side by side, and returns their tops.
	climb       func([]climbRequest) ([]point, error)
	hasGradient bool
	// climbs is the number of starts around each region, and budget that of each one's points.
	climbs, budget int
	reach          reach
	random         *rand.Rand

	start, reference []float64
	// modes are all that were measured, whether they were admitted or not.
	modes []region
	// regions are those admitted, and samples the density at draws from each.
	regions []region
	samples [][]point
}

const (
	// maxRegions bounds the cost of an evaluation of the folded density.
	maxRegions = 12
	// A mode is measured only behind a dip of leastDip, and no more in a batch after maxRefusals are not admitted.
	leastDip    = 0.5
	maxRefusals = 3
	// At most maxFinishers climbs are taken to their end, with finishBudget points each.
	maxFinishers = 8
	finishBudget = 100
	// hopelessMass is how far a rough log mass may be below the total and still be checked.
	hopelessMass = 15
)

// run returns the regions that matter, the heaviest first. If there are more than
// maxRegions, the search was cut short.
func (s *survey) run(first region) ([]region, error) {
	s.modes, s.regions = []region{first}, []region{first}
	for searched := 0; searched < len(s.regions) && !s.crowded(); {
		homes := s.mattering(s.regions[searched:])
		if searched = len(s.regions); len(homes) == 0 {
			break
		}
		if err := s.findModes(homes); err != nil {
			return nil, err
		}
		parts, err := s.wideParts(homes)
		for i := 0; err == nil && i < len(parts); i++ {
			_, err = s.admit(parts[i], s.reference, s.isPlainlyWide(parts, i))
		}
		if err != nil {
			return nil, err
		}
	}
	return heaviestFirst(s.mattering(s.regions)), nil
}

func (s *survey) crowded() bool {
	return len(s.mattering(s.regions)) > maxRegions || len(s.regions) > 4*maxRegions
}

func heaviestFirst(regions []region) []region {
	slices.SortStableFunc(regions, func(a, b region) int { return cmp.Compare(b.LogMass, a.LogMass) })
	return regions
}

func (s *survey) findModes(homes []region) error {
	requests, err := s.surprises()
	if err != nil {
		return err
	}
	for _, home := range homes {
		for _, start := range s.starts(home) {
			requests = append(requests, climbRequest{s.reference, start, home, s.modes, s.hasGradient, s.budget})
		}
	}
	tops, err := s.climb(requests)
	if err == nil {
		tops, err = s.behindDips(tops, s.modes)
	}
	for err == nil && len(tops) > 0 && !s.crowded() {
		admitted, measured, batch := len(s.regions), len(s.modes), min(len(tops), maxFinishers)
		if err = s.finish(tops[:batch]); err != nil || len(s.regions) == admitted {
			break
		}
		tops, err = s.behindDips(tops[batch:], s.modes[measured:])
	}
	return err
}

// finish takes climbs to their ends, and measures and tries each new mode among those.
func (s *survey) finish(tops []point) error {
	tops, err := s.climb(mapped(tops, func(top point) climbRequest {
		return climbRequest{s.reference, top.Position, s.modes[0], s.modes, s.hasGradient, finishBudget}
	}))
	if err == nil {
		tops, err = s.behindDips(tops, s.modes)
	}
	for refusals := 0; err == nil && len(tops) > 0 && refusals < maxRefusals && !s.crowded(); {
		search := modeSearch{evaluate: s.probe, hasGradient: s.hasGradient, metric: s.modes[0].Metric.clone()}
		search.reference, search.reportHeight = s.reference, func(float64) {}
		if err = search.runFrom(tops[0].Position); err != nil {
			return err
		}
		mode := regionAt(search.best, search.metric)
		s.modes = append(s.modes, mode)
		var admitted bool
		if admitted, err = s.admit(mode, search.reference, false); err != nil {
			return err
		}
		if !admitted {
			refusals++
		}
		tops, err = s.behindDips(tops[1:], []region{mode})
	}
	return err
}

// behindDips returns the plausible tops, highest first, from which the density
// dips on the straight way to each of the modes.
func (s *survey) behindDips(tops []point, modes []region) (behind []point, _ error) {
	floor := slices.Min(mapped(s.mattering(s.regions), region.peak)) - plausibleDrop(len(s.start))
	tops = slices.DeleteFunc(slices.Clone(tops), func(top point) bool { return !(top.LogDensity > floor) })
	highestFirst(tops)
	fractions := []float64{0.15, 0.5, 0.85}
	var positions [][]float64
	for _, top := range tops {
		for _, mode := range modes {
			for _, fraction := range fractions {
				positions = append(positions, plus(top.Position, fraction, plus(mode.Centre, -1, top.Position)))
			}
		}
	}
	points, err := s.probe(s.reference, positions, false)
	if err != nil {
		return nil, err
	}
	for _, top := range tops {
		apart := true
		for _, mode := range modes {
			lowest := slices.Min(heightsOf(points[:len(fractions)]))
			apart = apart && lowest < min(top.LogDensity, mode.peak())-leastDip
			points = points[len(fractions):]
		}
		if apart {
			behind = append(behind, top)
		}
	}
	return behind, nil
}

// mattering returns those of the regions that would move a mean or a variance by
// about half a percent: a small share of the mass matters if it lies far out.
func (s *survey) mattering(regions []region) []region {
	total := logSum(logMasses(s.regions))
	heaviest := heaviestFirst(slices.Clone(s.regions))[0]
	return slices.DeleteFunc(slices.Clone(regions), func(r region) bool {
		seen, reach := r.seenFrom(heaviest), 0.0
		for i, row := range seen.Metric {
			reach = max(reach, math.Abs(seen.Centre[i]), largestMagnitude(row))
		}
		share := math.Exp(r.LogMass - total)
		return !(share > 1e-4 && share*max(1, reach*reach/20) > 0.005)
	})
}
