package mcmc

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// cell is a part of one region, whose mass the draws and the probes each estimate.
type cell struct {
	kind  cellKind
	owner int
	// weight is 1 in the cell and 0 outside it, but for a spread.
	weight func(weighed) float64
}

type cellKind int

const (
	// tail is lower than 99% of the region's draws, and peak higher than 99%.
	tail cellKind = iota
	peak
	wholeRegion
	// spread weighs each point by its squared distance, as a variance does: little mass may be much spread.
	spread
)

const (
	// A cell's share of the draws is itself uncertain. At an ESS of 400, what is below 99%
	// of them has a mass above cellExcess + cellRatio × 1% once in 100,000 runs.
	cellExcess, cellRatio = 0.03, 1.5
	// A spread may exceed the draws' by spreadExcess of itself, and by three of their standard errors.
	spreadExcess = 0.05
	// furthest caps the squared distance per coordinate, so that every density has a spread.
	furthest = 25
)

func (a *auditor) cells() (cells []cell) {
	for k := range a.likeness {
		own := slices.DeleteFunc(slices.Concat(a.draws...), func(d weighed) bool { return d.owner != k })
		heights := sample.Sorted(mapped(own, func(d weighed) float64 { return d.LogDensity }))
		low, high := sample.Quantile(heights, 0.01), sample.Quantile(heights, 0.99)
		cells = append(cells,
			cell{tail, k, func(p weighed) float64 { return numeric.Indicator(p.LogDensity < low) }},
			cell{peak, k, func(p weighed) float64 { return numeric.Indicator(p.LogDensity > high) }},
			cell{wholeRegion, k, func(weighed) float64 { return 1 }},
			cell{spread, k, func(p weighed) float64 { return min(p.distance/float64(len(p.Position)), furthest) }},
		)
	}
	return cells
}

func (c cell) at(p weighed) float64 {
	if p.owner != c.owner || !p.possible() {
		return 0
	}
	return c.weight(p)
}

// finding compares the two estimates of a cell, both relative to the mass that the draws have seen.
type finding struct {
	// share is the draws' estimate, and allowed is the most that chance would put beside it.
	share, allowed float64
	// mass is the probes' unbiased estimate, and least is a bound that no few probes can raise.
	mass, least float64
}

func (a *auditor) measure(c cell, logEvidence float64) (f finding) {
	seen := mapped(a.draws, func(chain []weighed) []float64 { return mapped(chain, c.at) })
	pooled := slices.Concat(seen...)
	f.share = sample.Mean(pooled)
	if f.allowed = cellExcess + cellRatio*f.share; c.kind == spread {
		f.allowed = cellExcess + (1+spreadExcess)*f.share + 3*math.Sqrt(sample.Variance(pooled)/sample.EffectiveSize(seen))
	}
	weights := sample.Sorted(a.probeWeights(c, logEvidence))
	f.mass = sample.Mean(weights)
	// Importance weights are heavy-tailed. Leaving out the largest can only lower the estimate.
	weights = weights[:len(weights)-2]
	f.least = sample.Mean(weights) - 2*math.Sqrt(sample.Variance(weights)/float64(len(weights)))
	return f
}

func (a *auditor) probeWeights(c cell, logEvidence float64) []float64 {
	return mapped(a.probes, func(p weighed) float64 { return c.at(p) * math.Exp(min(p.logRatio-logEvidence, 100)) })
}

func (c cell) describe(f finding) string {
	if c.kind == spread {
		return fmt.Sprintf("the posterior's variances are about %.1f times those of the draws", f.mass/f.share)
	}
	place := [...]string{tail: "in its tails", peak: "in a narrow peak", wholeRegion: "around one of its modes"}[c.kind]
	return fmt.Sprintf("about %.0f%% of the posterior lies %s, where the chains have %.0f%% of their draws",
		100*f.mass/(f.mass+1-f.share), place, 100*f.share)
}

// remedy returns a fold that covers a cell's mass: the likeness, and one more region where that mass lies.
func (a *auditor) remedy(c cell, logEvidence float64) fold {
	regions, home := slices.Clone(a.likeness), a.likeness[c.owner]
	if c.kind == wholeRegion {
		return regions
	}
	if c.kind == spread {
		c = a.cells()[4*c.owner+int(tail)]
	}
	weights := a.probeWeights(c, logEvidence)
	mass := sample.Mean(weights)
	mean, meanSquare, noise := make([]float64, len(home.Centre)), 0.0, 0.0
	for i, p := range a.probes {
		if weight := weights[i] / mass / float64(len(weights)); weight > 0 {
			addScaled(mean, weight, home.whiten(p.Position))
			meanSquare, noise = meanSquare+weight*p.distance, noise+weight*weight
		}
	}
	if !(meanSquare > 0) {
		return regions
	}
	// A shift of the centre counts only if it stands out from the noise of so few probes.
	if numeric.Dot(mean, mean) < 3*noise*meanSquare {
		clear(mean)
	}
	added := home.widened(math.Sqrt(max(meanSquare-numeric.Dot(mean, mean), meanSquare/100) / float64(len(mean))))
	added.Centre, added.LogMass = home.at(mean), math.Log(mass)
	return heaviestFirst(append(regions, added))
}
