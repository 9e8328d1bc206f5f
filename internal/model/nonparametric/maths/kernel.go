package maths

import (
	"math"
	"sort"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

func biweight(u float64) float64 {
	if math.Abs(u) >= 1 {
		return 0
	}
	return 15.0 / 16 * (1 - u*u) * (1 - u*u)
}

// smoother estimates a density at each of some sorted places, from their weights.
type smoother struct {
	bandwidth float64
	// corrected fits a line, not a constant, where the kernel overhangs the data.
	corrected bool
}

// moments are the sums of weight·v⁰ to weight·v⁵ over a window.
type moments [6]float64

func (m *moments) add(weight, v float64) {
	first := weight * v
	square := v * v
	m[0] += weight
	m[1] += first
	m[2] += weight * square
	m[3] += first * square
	m[4] += weight * square * square
	m[5] += first * square * square
}

// support returns the first and last places that have weight, and the total.
func support(places, weights []float64) (low, high, total float64) {
	for i, weight := range weights {
		if weight > 0 {
			if total == 0 {
				low = places[i]
			}
			high, total = places[i], total+weight
		}
	}
	return low, high, total
}

// densities writes the biweight estimate. The kernel is a polynomial, so moments
// of a sliding window give the plain sums exactly, in linear time. They are
// taken about an anchor that is never more than a bandwidth away, so little cancels.
// A place outside the data gets the estimate at their nearer end, if corrected.
func (s smoother) densities(places, weights, out []float64) {
	low, high, total := support(places, weights)
	scale := 15.0 / 16 * (1 / s.bandwidth) / total
	s.sweep(places, weights, low, high, func(i int, level, tilt, from, to float64) {
		if from > -1 || to < 1 {
			level = localLinear(level, tilt, from, to)
		}
		out[i] = max(0, level*scale)
	})
}

// leftOut is densities with each place's own weight left out, and corrected for its use in a markup.
//
// The lowest and the highest place mark the edges, and so are no evidence of the density there.
// Noise in a density raises its inverse: the mean by its relative variance, and the mean log by half
// that. Adding a share of variance/density, which does not depend on the density, undoes it. The
// share lies between those two, since means and medians are both reported.
// The noise of several rival types averages out, so parts gives this pool's part in each place's hazard.
// room is scratch space.
func (s smoother) leftOut(places, weights, parts, room, out []float64) {
	const noiseShare = 0.75
	low, high, total := support(places, weights)
	typical := numeric.Dot(weights, weights) / total
	inner := room[:0]
	inner = append(inner, weights...)
	if s.corrected && low < high {
		for _, edge := range []float64{low, high} {
			i := sort.SearchFloat64s(places, edge)
			for weights[i] == 0 {
				i++
			}
			inner[i] = 0
		}
	}
	s.sweep(places, inner, low, high, func(i int, level, tilt, from, to float64) {
		level -= inner[i]
		roughness := 5.0 / 7
		if from > -1 || to < 1 {
			level, roughness = localLinear(level, tilt, from, to), edgeRoughness(from, to)
		}
		others := total - weights[i]
		if !(others > 0) {
			others = total
		}
		out[i] = (max(0, 15.0/16*level) + noiseShare*parts[i]*typical*roughness) / (s.bandwidth * others)
	})
}

// sweep passes each place's kernel sums of 1 and of u to use, with the range of u that holds data,
// which is −1 to 1 unless the edges are corrected.
func (s smoother) sweep(places, weights []float64, low, high float64, use func(i int, level, tilt, from, to float64)) {
	per := 1 / s.bandwidth
	var m moments
	anchor, first, end := math.Inf(-1), 0, 0
	for i, at := range places {
		if s.corrected {
			at = min(max(at, low), high)
		}
		if at-anchor > s.bandwidth {
			for first < len(places) && places[first] <= at-s.bandwidth {
				first++
			}
			m, anchor, end = moments{}, at, first
		}
		for ; end < len(places) && places[end] < at+s.bandwidth; end++ {
			m.add(weights[end], (places[end]-anchor)*per)
		}
		for ; first < end && places[first] <= at-s.bandwidth; first++ {
			m.add(-weights[first], (places[first]-anchor)*per)
		}
		// The coefficients in v of (1 − (v − d)²)².
		d := (at - anchor) * per
		e := 1 - d*d
		c0, c1, c2, c3 := e*e, 4*d*e, 4*d*d-2*e, -4*d
		level := c0*m[0] + c1*m[1] + c2*m[2] + c3*m[3] + m[4]
		if below, above := (low-at)*per, (high-at)*per; s.corrected && (below > -1 || above < 1) && above-below > 1e-3 {
			tilt := c0*m[1] + c1*m[2] + c2*m[3] + c3*m[4] + m[5] - d*level
			use(i, level, tilt, max(below, -1), min(above, 1))
		} else {
			use(i, level, 0, -1, 1)
		}
	}
}

// kernelMoments integrates (1 − u²)² times 1, u and u².
func kernelMoments(from, to float64) (a0, a1, a2 float64) {
	integrals := func(u float64) (a0, a1, a2 float64) {
		s := u * u
		return u * (1 - s*(2.0/3-s/5)), s * (0.5 - s*(0.5-s/6)), u * s * (1.0/3 - s*(0.4-s/7))
	}
	a0, a1, a2 = integrals(to)
	b0, b1, b2 := integrals(from)
	return a0 - b0, a1 - b1, a2 - b2
}

// edgeRoughness is the integral of the square of localLinear's kernel. Away from the edges it is 5/7.
func edgeRoughness(from, to float64) float64 {
	a0, a1, a2 := kernelMoments(from, to)
	integral := func(u float64) float64 { // of (1 − u²)⁴·(a2 − a1·u)²
		s := u * u
		zeroth := u * (1 - s*(4.0/3-s*(6.0/5-s*(4.0/7-s/9))))
		first := s * (0.5 - s*(1-s*(1-s*(0.5-s/10))))
		second := u * s * (1.0/3 - s*(0.8-s*(6.0/7-s*(4.0/9-s/11))))
		return a2*a2*zeroth - 2*a1*a2*first + a1*a1*second
	}
	determinant := a0*a2 - a1*a1
	return (integral(to) - integral(from)) / (determinant * determinant)
}

// localLinear is the boundary kernel of Jones (1993), from the kernel's sums of
// 1 and u and the range of u that holds data. It is kept positive by a floor.
func localLinear(level, tilt, from, to float64) float64 {
	a0, a1, a2 := kernelMoments(from, to)
	return 16.0 / 15 * max((a2*level-a1*tilt)/(a0*a2-a1*a1), level/a0/4)
}
