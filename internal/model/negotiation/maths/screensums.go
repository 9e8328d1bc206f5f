package maths

import (
	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

//go:generate go run ../../../num/simd/vectorize

// movingAtom is an atom, with what each kind's move adds to its high-cost probability.
type movingAtom struct {
	high, difference, gap float64
	added                 [contracts.Kinds]float64
}

// screenSums are the sums over outcomes behind seller.screenAt, for eight odds at once and per unit of tolerance. They
// are most of the time of a fit. An outcome is free if its reward is above the limit, and otherwise bound.
type screenSums struct {
	leastTilt, leastUtility    float64
	odds                       simd.Lanes
	freeValue, freeDeterrent   simd.Lanes
	boundHigh, boundDifference simd.Lanes
	valueSlope, deterrentSlope simd.Lanes
	// These are what each kind's move adds to the value and the deterrent, to first order.
	addedValue, addedDeterrent [contracts.Kinds]simd.Lanes
}

func (c *screenSums) screen(s seller, l int) screen {
	return screen{odds: c.odds[l]}.plus(s.tolerance, c.freeValue[l], c.freeDeterrent[l]).
		plus(s.limitUtility, c.boundHigh[l], c.boundDifference[l])
}

func (c *screenSums) slope(s seller, l int) screen {
	return screen{1, s.tolerance * c.valueSlope[l], s.tolerance * c.deterrentSlope[l]}
}

//simd:kernel
func sumScreensGo(c *screenSums, atoms []movingAtom) {
	for l := range simd.Width {
		var value, deterrent, valueSlope, deterrentSlope, high, difference float64
		for i := range atoms {
			a := &atoms[i]
			if tilt := c.odds[l] * a.gap; tilt > c.leastTilt {
				marginal := 1 / (1 + tilt)
				utility, rise := tilt*marginal, a.gap*marginal*marginal
				value, deterrent = value+utility*a.high, deterrent+utility*a.difference
				valueSlope, deterrentSlope = valueSlope+rise*a.high, deterrentSlope+rise*a.difference
			} else {
				high, difference = high+a.high, difference+a.difference
			}
		}
		c.freeValue[l], c.freeDeterrent[l] = value, deterrent
		c.valueSlope[l], c.deterrentSlope[l] = valueSlope, deterrentSlope
		c.boundHigh[l], c.boundDifference[l] = high, difference
	}
}

//simd:kernel
func sumMovesGo(c *screenSums, atoms []movingAtom) {
	for l := range simd.Width {
		var values, deterrents [contracts.Kinds]float64
		for i := range atoms {
			a := &atoms[i]
			value, deterrent := c.leastUtility, c.leastUtility // per unit of a.high added
			if tilt := c.odds[l] * a.gap; tilt > c.leastTilt {
				marginal := 1 / (1 + tilt)
				utility, shift := tilt*marginal, (c.odds[l]-tilt)*marginal*marginal
				value, deterrent = utility+shift, utility+shift*a.gap
			}
			for kind := range contracts.Kinds {
				values[kind] += a.added[kind] * value
				deterrents[kind] += a.added[kind] * deterrent
			}
		}
		for kind := range contracts.Kinds {
			c.addedValue[kind][l], c.addedDeterrent[kind][l] = values[kind], deterrents[kind]
		}
	}
}
