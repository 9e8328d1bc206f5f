package mcmc

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// region is a normal likeness of one part of the density: its points are
// Centre + Metric z for a standard normal z, and its integral is exp(LogMass).
type region struct {
	Centre  []float64
	Metric  matrix
	LogMass float64
}

// regionAt is Laplace's approximation: the region that is as high as the density at a mode.
func regionAt(mode point, metric matrix) region {
	r := region{Centre: mode.Position, Metric: metric}
	r.LogMass = mode.LogDensity - r.peak()
	return r
}

func (r region) at(z []float64) []float64 { return plus(r.Centre, 1, r.Metric.times(z)) }

func (r region) whiten(position []float64) []float64 {
	return r.Metric.solveLower(plus(position, -1, r.Centre))
}

func (r region) squaredDistance(position []float64) float64 {
	z := r.whiten(position)
	return numeric.Dot(z, z)
}

// logVolume is the log determinant of the metric.
func (r region) logVolume() (sum float64) {
	for i, row := range r.Metric {
		sum += math.Log(row[i])
	}
	return sum
}

// peak is the log density at the centre.
func (r region) peak() float64 {
	return r.LogMass - r.logVolume() - float64(len(r.Centre))/2*math.Log(2*math.Pi)
}

func (r region) logDensity(position []float64) float64 {
	return r.peak() - r.squaredDistance(position)/2
}

// slope is the gradient of logDensity.
func (r region) slope(position []float64) []float64 {
	return r.Metric.solveTransposed(scaled(-1, r.whiten(position)))
}

// widened returns the region with its deviations multiplied by scale.
func (r region) widened(scale float64) region {
	wide := make(matrix, len(r.Metric))
	for i, row := range r.Metric {
		wide[i] = scaled(scale, row)
	}
	return region{r.Centre, wide, r.LogMass}
}

// seenFrom returns the region in the coordinates that base whitens.
func (r region) seenFrom(base region) region {
	metric := make(matrix, len(r.Metric))
	for i, row := range r.Metric {
		rest := slices.Clone(row)
		for k := range i {
			addScaled(rest, -base.Metric[i][k], metric[k])
		}
		metric[i] = scaled(1/base.Metric[i][i], rest)
	}
	return region{base.whiten(r.Centre), metric, r.LogMass}
}

// placedIn reverses seenFrom.
func (r region) placedIn(base region) region {
	return region{base.at(r.Centre), base.Metric.product(r.Metric), r.LogMass}
}

// logSum returns log Σ exp(terms), which is minus infinity if they all are.
func logSum(terms []float64) float64 {
	top, sum := slices.Max(terms), 0.0
	if math.IsInf(top, -1) {
		return top
	}
	for _, term := range terms {
		sum += math.Exp(term - top)
	}
	return top + math.Log(sum)
}

// shares returns exp(terms) as fractions of their sum.
func shares(terms []float64) []float64 {
	total, fractions := logSum(terms), make([]float64, len(terms))
	for i, term := range terms {
		fractions[i] = math.Exp(term - total)
	}
	return fractions
}

func logMasses(regions []region) []float64 {
	return mapped(regions, func(r region) float64 { return r.LogMass })
}

func mapped[From, To any](values []From, f func(From) To) []To {
	images := make([]To, len(values))
	for i, value := range values {
		images[i] = f(value)
	}
	return images
}

// evenly returns at most limit of the values, evenly spaced.
func evenly[T any](values []T, limit int) []T {
	kept := make([]T, min(len(values), limit))
	for i := range kept {
		kept[i] = values[i*len(values)/len(kept)]
	}
	return kept
}
