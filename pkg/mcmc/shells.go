package mcmc

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// A wide part of a density that lies under a narrow one has no mode of its own, so no climb
// finds it. But far from the narrow part it is all that there is. A shell is a set of points out
// there, from which that part's normal likeness can be read off.

// shell has the points Radius·(±axis) in a region's whitened coordinates, for orthonormal axes.
type shell struct {
	home   region
	axes   matrix
	radius float64
}

func newShell(home region, scale float64, random *rand.Rand) shell {
	axes := make(matrix, len(home.Centre))
	for i := range axes {
		axis := standardNormal(random, len(axes))
		for _, other := range axes[:i] {
			addScaled(axis, -numeric.Dot(axis, other), other)
		}
		axes[i] = scaled(1/math.Sqrt(numeric.Dot(axis, axis)), axis)
	}
	return shell{home, axes, scale * math.Sqrt(float64(len(axes)))}
}

func (s shell) positions() (positions [][]float64) {
	for _, axis := range s.axes {
		positions = append(positions, s.home.at(scaled(s.radius, axis)), s.home.at(scaled(-s.radius, axis)))
	}
	return positions
}

// fromSlopes returns the normal whose gradient, b − P z, best fits those at the shell's points.
func (s shell) fromSlopes(points []point) (region, bool) {
	if slices.ContainsFunc(points, func(p point) bool { return !p.possible() }) {
		return region{}, false
	}
	slopes := mapped(points, func(p point) []float64 { return s.home.Metric.transposeTimes(p.Gradient) })
	precision := newMatrix(len(s.axes))
	for k, axis := range s.axes {
		column := scaled(0.5/s.radius, plus(slopes[2*k+1], -1, slopes[2*k]))
		for i, row := range precision {
			addScaled(row, column[i]/2, axis)
			addScaled(row, axis[i]/2, column)
		}
	}
	factor, ok := precision.cholesky()
	if !ok {
		return region{}, false
	}
	covariance := identity(len(precision))
	for _, row := range covariance {
		numeric.SolveCholesky(factor, row)
	}
	metric, ok := covariance.cholesky()
	if !ok {
		return region{}, false
	}
	return s.fitHeight(region{Centre: covariance.times(centroid(slopes)), Metric: metric}, points), true
}

// fromValues returns the normal of the home region's shape that best fits the log density at
// the points of this shell and of the same shell at another radius. It needs no gradient.
func (s shell) fromValues(points, others []point, otherRadius float64) (region, bool) {
	var precisions []float64
	slope := make([]float64, len(s.axes))
	for k, axis := range s.axes {
		ahead, behind := points[2*k].LogDensity, points[2*k+1].LogDensity
		fall := ahead + behind - others[2*k].LogDensity - others[2*k+1].LogDensity
		if finite(fall) {
			precisions = append(precisions, fall/(otherRadius*otherRadius-s.radius*s.radius))
			addScaled(slope, (ahead-behind)/(2*s.radius), axis)
		}
	}
	precision := sample.Median(precisions)
	if !(precision > 0) {
		return region{}, false
	}
	unit, _ := identity(len(slope)).cholesky()
	whitened := region{Centre: scaled(1/precision, slope), Metric: unit}.widened(1 / math.Sqrt(precision))
	return s.fitHeight(whitened, points), true
}

// fitHeight places a region of whitened coordinates, and gives it the mass that the points imply.
func (s shell) fitHeight(whitened region, points []point) region {
	r := whitened.placedIn(s.home)
	var gaps []float64
	for _, p := range points {
		if p.possible() {
			gaps = append(gaps, p.LogDensity-r.logDensity(p.Position))
		}
	}
	r.LogMass = sample.Median(gaps)
	return r
}

// wideParts returns the regions that the shells around some homes suggest, the heaviest first.
func (s *survey) wideParts(homes []region) (parts []region, _ error) {
	// Without gradients each shell has a twin further out.
	const twinRatio = 1.25
	var shells []shell
	for _, home := range homes {
		for _, scale := range s.reach.shells {
			inner := newShell(home, scale, s.random)
			if shells = append(shells, inner); !s.hasGradient {
				shells = append(shells, shell{home, inner.axes, twinRatio * inner.radius})
			}
		}
	}
	points, err := s.probe(s.reference, slices.Concat(mapped(shells, shell.positions)...), s.hasGradient)
	if err != nil {
		return nil, err
	}
	byShell := slices.Collect(slices.Chunk(points, 2*len(s.reference)))
	for i, inner := range shells {
		var part region
		var ok bool
		if s.hasGradient {
			part, ok = inner.fromSlopes(byShell[i])
		} else if i%2 == 0 {
			part, ok = inner.fromValues(byShell[i], byShell[i+1], shells[i+1].radius)
		}
		if ok && finite(part.LogMass) && finite(part.Centre...) {
			parts = append(parts, part)
		}
	}
	return heaviestFirst(parts), nil
}

// isPlainlyWide reports whether two shells saw the same normal, and it is twice as wide as each region in
// some direction. In few dimensions no valley parts it from them, yet a tuning for one does not suit the
// other. Tails that merely fall slowly look wider from each shell than from the last.
func (s *survey) isPlainlyWide(parts []region, index int) bool {
	part := parts[index]
	confirmed := slices.ContainsFunc(slices.Delete(slices.Clone(parts), index, index+1), func(other region) bool {
		return math.Abs(other.LogMass-part.LogMass) < 0.5 && part.resembles(other)
	})
	return confirmed && !slices.ContainsFunc(s.regions, func(r region) bool {
		variances := mapped(part.seenFrom(r).Metric, func(row []float64) float64 { return numeric.Dot(row, row) })
		// A region that does not rise above the wide part is the same part, measured badly beside a wall.
		return slices.Max(variances) < 4 || r.peak() < part.logDensity(r.Centre)+0.5
	})
}
