package mcmc

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// fold lays separate regions of a density π on top of the first, so that a chain
// has no valley to cross (the Warp-U map of Wang, Jones and Meng 2022).
//
// A folded position y has an image xₖ in each region, at the same whitened place. With
// rₖ(x) the share of region k in the sum of the regions' densities at x, and Vₖ its volume,
//
//	folded(y) = Σₖ π(xₖ) rₖ(xₖ) Vₖ/V₀.
//
// Since Σₖ rₖ = 1 everywhere, a draw of y, and then of an image in proportion to its term, is an
// exact draw of π whatever the regions are. Poor regions only slow the chains. An evaluation
// costs one of π for each region. A fold of fewer than two regions changes nothing.
type fold []region

func (f fold) folds() bool { return len(f) > 1 }

func (f fold) images(position []float64) [][]float64 {
	z := f[0].whiten(position)
	return mapped(f, func(r region) []float64 { return r.at(z) })
}

func (f fold) logDensities(position []float64) []float64 {
	return mapped(f, func(r region) float64 { return r.logDensity(position) })
}

// owner returns the region whose density is highest at a position.
func (f fold) owner(position []float64) int {
	heights := f.logDensities(position)
	return max(0, slices.Index(heights, slices.Max(heights)))
}

// terms returns the logarithms of the terms of the sum, given log π at the images.
func (f fold) terms(images [][]float64, heights []float64) []float64 {
	terms := make([]float64, len(f))
	for k, r := range f {
		if terms[k] = heights[k]; finite(heights[k]) {
			all := f.logDensities(images[k])
			terms[k] += all[k] - logSum(all) + r.logVolume() - f[0].logVolume()
		}
	}
	return terms
}

// combine returns the folded point, given the density's at its images. An image that
// failed has no density, and the point keeps the cause so that it is counted.
func (f fold) combine(position []float64, images []point, withGradient bool) point {
	p := point{Position: position, Heights: heightsOf(images)}
	for _, image := range images {
		p.Failure = cmp.Or(p.Failure, image.Failure)
	}
	terms := f.terms(positionsOf(images), p.Heights)
	if p.LogDensity = logSum(terms); !finite(p.LogDensity) {
		p.LogDensity = math.Inf(-1)
	}
	if !withGradient || !p.possible() {
		return p
	}
	// ∇ log rₖ is region k's slope less the mean of all regions' slopes, weighted by r.
	whitened := make([]float64, len(position))
	for k, share := range shares(terms) {
		if share == 0 {
			continue
		}
		x := images[k].Position
		slope := plus(images[k].Gradient, 1, f[k].slope(x))
		for i, r := range shares(f.logDensities(x)) {
			addScaled(slope, -r, f[i].slope(x))
		}
		addScaled(whitened, share, f[k].Metric.transposeTimes(slope))
	}
	p.Gradient = f[0].Metric.solveTransposed(whitened)
	return p
}

// apply returns the folded density of many positions.
func (f fold) apply(evaluate batchDensity) batchDensity {
	if !f.folds() {
		return evaluate
	}
	return func(reference []float64, positions [][]float64, withGradient bool) ([]point, error) {
		images, err := evaluate(reference, slices.Concat(mapped(positions, f.images)...), withGradient)
		if err != nil {
			return nil, err
		}
		points := make([]point, len(positions))
		for i, position := range positions {
			points[i] = f.combine(position, images[i*len(f):(i+1)*len(f)], withGradient)
		}
		return points, nil
	}
}

// unfold draws one image of a folded point, and returns it with the log density there.
func (f fold) unfold(p point, random *rand.Rand) (position []float64, logDensity float64) {
	if !f.folds() {
		return p.Position, p.LogDensity
	}
	images := f.images(p.Position)
	chosen, left := 0, random.Float64()
	for k, share := range shares(f.terms(images, p.Heights)) {
		if share > 0 && left >= 0 {
			chosen, left = k, left-share
		}
	}
	return images[chosen], p.Heights[chosen]
}

// spread returns the images of a region of folded space, each with its own region's share of the mass.
func (f fold) spread(folded region) fold {
	if folded.LogMass = 0; !f.folds() {
		return fold{folded}
	}
	whitened, total := folded.seenFrom(f[0]), logSum(logMasses(f))
	return mapped(f, func(r region) region {
		whitened.LogMass = r.LogMass - total
		return whitened.placedIn(r)
	})
}
