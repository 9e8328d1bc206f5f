package mcmc

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

const (
	// A valley is sounded along valleyPaths paths, at valleyStations points of each.
	valleyPaths, valleyStations = 8, 5
	// weighingDraws from a region give its mass, roughly: the chains find the exact shares.
	weighingDraws = 32
)

// admit adds a suggested region if it is apart from all others and matters.
// Blocks are prepared at reference to weigh it. One that is known to be apart needs no valley.
func (s *survey) admit(suggested region, reference []float64, apart bool) (bool, error) {
	if !(suggested.LogMass > logSum(logMasses(s.regions))-hopelessMass) {
		return false, nil
	}
	if slices.ContainsFunc(s.regions, suggested.resembles) {
		return false, nil
	}
	if !apart {
		if depth, err := s.shallowestValley(suggested); err != nil || !(depth > s.reach.leastDepth) {
			return false, err
		}
	}
	if s.samples == nil {
		first, err := s.sampleRegion(s.regions[0], s.reference)
		if err != nil {
			return false, err
		}
		s.samples = [][]point{first}
	}
	draws, err := s.sampleRegion(suggested, reference)
	if err != nil || !draws[0].possible() {
		return false, err
	}
	regions, samples := s.regions, s.samples
	s.samples = append(slices.Clone(samples), draws)
	s.regions = weigh(append(slices.Clone(regions), suggested), s.samples)
	if len(s.mattering(s.regions[len(regions):])) == 0 {
		s.regions, s.samples = regions, samples
		return false, nil
	}
	return true, nil
}

// resembles reports whether two regions are too much alike for a valley to lie between them.
func (r region) resembles(other region) bool {
	seen := r.seenFrom(other)
	gap := numeric.Dot(seen.Centre, seen.Centre)
	for i, row := range seen.Metric {
		row[i]--
		gap += numeric.Dot(row, row)
	}
	return gap < 1
}

// shallowestValley returns the least depth of the valleys between a region and those admitted.
//
// Moving the centre and the metric evenly from one region to the other carries a whitened point z along
// a path, on which h = log density + log volume measures the mass. The depth is how far h falls below its
// lower end, as a median over some z. It finds a valley between scales as well as one between modes. Where
// the density is log-concave so is exp(h), and the depth is exactly 0 (Challis and Barber 2013).
func (s *survey) shallowestValley(from region) (float64, error) {
	var positions [][]float64
	var volumes []float64
	for _, to := range s.regions {
		var z []float64
		for path := range valleyPaths {
			if path%2 == 0 {
				z = standardNormal(s.random, len(from.Centre))
				z = scaled(math.Sqrt(float64(len(z))/numeric.Dot(z, z)), z)
			}
			z = scaled(-1, z)
			begin, end := from.at(z), to.at(z)
			for station := range valleyStations {
				t, volume := float64(station)/(valleyStations-1), 0.0
				for i := range z {
					volume += math.Log((1-t)*from.Metric[i][i] + t*to.Metric[i][i])
				}
				positions, volumes = append(positions, plus(scaled(1-t, begin), t, end)), append(volumes, volume)
			}
		}
	}
	points, err := s.probe(s.reference, positions, false)
	if err != nil {
		return 0, err
	}
	shallowest := math.Inf(1)
	for valley := range slices.Chunk(plus(heightsOf(points), 1, volumes), valleyPaths*valleyStations) {
		var depths []float64
		for h := range slices.Chunk(valley, valleyStations) {
			if lowerEnd := min(h[0], h[valleyStations-1]); finite(lowerEnd) {
				depths = append(depths, min(lowerEnd-slices.Min(h), maxEnergyError))
			}
		}
		shallowest = min(shallowest, sample.Median(depths))
	}
	return shallowest, nil
}

// sampleRegion evaluates a region's centre, and then draws from it.
func (s *survey) sampleRegion(r region, reference []float64) ([]point, error) {
	positions := [][]float64{r.Centre}
	for range weighingDraws / 2 {
		z := standardNormal(s.random, len(r.Centre))
		positions = append(positions, r.at(z), r.at(scaled(-1, z)))
	}
	return s.probe(reference, positions, false)
}

// weigh sets the regions' masses by importance sampling. Each draw is weighed against all the
// regions together, so mass that two of them cover is counted once (Veach and Guibas 1995).
func weigh(regions fold, samples [][]point) []region {
	for k := range regions {
		regions[k].LogMass = 0
	}
	weighed := slices.Clone(regions)
	for k, points := range samples {
		weights := mapped(points[1:], func(p point) float64 {
			return p.LogDensity - logSum(regions.logDensities(p.Position))
		})
		weighed[k].LogMass = logSum(weights) - math.Log(weighingDraws)
	}
	return weighed
}
