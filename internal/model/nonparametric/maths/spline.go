package maths

import (
	"math"
	"slices"
	"sort"
)

// The private part's standardised log bid z lies within reach of 0. Knots are multiples of 1/knotsPerUnit.
const (
	reach        = 40
	knotsPerUnit = 4
)

// Knots are close where the data are, and far apart in the tails.
var (
	privateKnots = mirrored(0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 5, 6, 8, 12, 20, reach)
	factorKnots  = mirrored(0.5, 1, 1.5, 2, 2.5, 3, 4, 6, 10, reach)
	// segmentAt is the segment of privateKnots that holds each step from −reach on.
	segmentAt = func() (table [2 * reach * knotsPerUnit]uint8) {
		for i := range table {
			table[i] = uint8(segmentOf(privateKnots, (float64(i)+0.5)/knotsPerUnit-reach))
		}
		return table
	}()
)

func mirrored(positive ...float64) []float64 {
	knots := append([]float64{0}, positive...)
	for _, knot := range positive {
		knots = slices.Insert(knots, 0, -knot)
	}
	return knots
}

func segmentOf(knots []float64, z float64) int {
	return min(max(sort.SearchFloat64s(knots, z)-1, 0), len(knots)-2)
}

// within keeps z inside the knots, and returns its segment.
func within(z float64) (float64, uint8) {
	const edge = reach - 1e-9
	if !(z > -edge) {
		z = -edge
	} else if z > edge {
		z = edge
	}
	return z, segmentAt[int((z+reach)*knotsPerUnit)] % shapeRoom
}

// shapeRoom holds privateKnots. As a power of two, it spares the hot loops their checks of bounds.
const shapeRoom = 64

// shape is a density whose logarithm is linear between privateKnots.
type shape struct {
	// On segment j the log density is intercept[j] + slope[j]·z.
	intercept, slope [shapeRoom]float64
	// These are at the knots. hats are the means of the knots' tent functions.
	density, survival, hats [shapeRoom]float64
}

// set takes the log density at the knots, up to a constant.
func (s *shape) set(logs []float64) {
	top, last := slices.Max(logs), len(logs)-1
	for j, value := range logs {
		s.density[j], s.hats[j] = math.Exp(value-top), 0
	}
	s.survival[last] = 0
	for j := last - 1; j >= 0; j-- {
		width, rise := privateKnots[j+1]-privateKnots[j], logs[j+1]-logs[j]
		mass := width * (s.density[j] + s.density[j+1]) / 2
		right := mass * (0.5 + rise/12)
		if math.Abs(rise) > 1e-4 {
			mass = width * (s.density[j+1] - s.density[j]) / rise
			right = (width*s.density[j+1] - mass) / rise
		}
		s.survival[j], s.slope[j] = s.survival[j+1]+mass, rise/width
		s.hats[j] += mass - right
		s.hats[j+1] += right
	}
	total := s.survival[0]
	shift := top + math.Log(total)
	for j, value := range logs {
		s.intercept[j] = value - shift - s.slope[j]*privateKnots[j]
		s.density[j] /= total
		s.survival[j] /= total
		s.hats[j] /= total
	}
}

// hazard is the density over the survival function.
func (s *shape) hazard(z float64) float64 {
	z, j := within(z)
	density := math.Exp(s.intercept[j] + s.slope[j]*z)
	above := density * (privateKnots[j+1] - z)
	if math.Abs(s.slope[j]) > 1e-6 {
		above = (s.density[j+1] - density) / s.slope[j]
	}
	return density / (s.survival[j+1] + above)
}

func (s *shape) quantile(chance float64) float64 {
	j := sort.Search(len(privateKnots)-2, func(j int) bool { return s.survival[j+1] < 1-chance })
	mass, slope := s.survival[j]-(1-chance), s.slope[j]
	if math.Abs(slope) < 1e-6 {
		return privateKnots[j] + mass/s.density[j]
	}
	z := (math.Log(max(s.density[j]+slope*mass, 1e-300)) - s.intercept[j]) / slope
	return min(max(z, privateKnots[j]), privateKnots[j+1])
}

// The penalty on a change k in a log density's slope is kinkCost·(√(k² + kinkScale²) + convexity·k).
// It grows only linearly, and slowly where k is negative. So it smooths away wiggles, and yet allows
// the cliff that equilibrium bids have at their best end.
const (
	kinkCost  = 2.5
	kinkScale = 0.25
	convexity = 0.9
)

// penalizeKinks returns the penalty of a log density that begins at the parameter first. It adds to
// the gradient, and to the curvature unless that is nil. A last term fixes the free constant.
func penalizeKinks(knots, theta []float64, first int, gradient []float64, curvature [][]float64) (penalty float64) {
	for j := 1; j < len(knots)-1; j++ {
		left, right, at := 1/(knots[j]-knots[j-1]), 1/(knots[j+1]-knots[j]), first+j-1
		row := [3]float64{left, -left - right, right}
		kink := row[0]*theta[at] + row[1]*theta[at+1] + row[2]*theta[at+2]
		size := math.Sqrt(kink*kink + kinkScale*kinkScale)
		penalty += kinkCost * (size + convexity*kink)
		// Far from 0 the true curvature vanishes, and steps by it alone would overshoot.
		bend := kinkCost / size * (kinkScale*kinkScale/(size*size) + 1 - convexity)
		for a, weight := range row {
			gradient[at+a] += kinkCost * (kink/size + convexity) * weight
			for b := 0; curvature != nil && b <= a; b++ {
				curvature[at+a][at+b] += bend * weight * row[b]
			}
		}
	}
	return penalty + penalizeSize(theta, first+len(knots)/2, 1, gradient, curvature)
}

// penalizeSize is penalizeKinks for a normal prior on one parameter.
func penalizeSize(theta []float64, at int, deviation float64, gradient []float64, curvature [][]float64) float64 {
	precision := 1 / (deviation * deviation)
	gradient[at] += precision * theta[at]
	if curvature != nil {
		curvature[at][at] += precision
	}
	return precision * theta[at] * theta[at] / 2
}
