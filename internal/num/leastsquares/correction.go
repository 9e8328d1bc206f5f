package leastsquares

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// correction is what the curvature is thought to lack of the Hessian. The zero value adds nothing.
type correction struct {
	matrix [][]float64
	inUse  bool
}

func (c *correction) addedTo(curvature [][]float64) [][]float64 {
	if !c.inUse {
		return curvature
	}
	sum := numeric.Rows(slices.Concat(curvature...), len(curvature))
	for i, row := range sum {
		numeric.AddScaled(row, 1, c.matrix[i])
	}
	return sum
}

// judge uses the correction from now on if it foretold, or would have foretold, a move's gain better.
func (c *correction) judge(move []float64, promised, gain float64) {
	if c.matrix == nil {
		return
	}
	bend := numeric.Dot(move, times(c.matrix, move)) / 2
	plain := promised + numeric.Indicator(c.inUse)*bend
	c.inUse = math.Abs(plain-bend-gain) < math.Abs(plain-gain)
}

// update makes the least change after which (curvature + correction)·move = change, the change in gradient.
func (c *correction) update(move, change []float64, curvature [][]float64) {
	along := numeric.Dot(move, change)
	if !(along > 0) {
		return
	}
	if c.matrix == nil {
		c.matrix = numeric.Rows(make([]float64, len(move)*len(move)), len(move))
	}
	miss, present := difference(change, times(curvature, move)), times(c.matrix, move)
	shrink := 1.0
	if size := math.Abs(numeric.Dot(move, present)); size > 0 {
		shrink = min(1, math.Abs(numeric.Dot(move, miss))/size)
	}
	numeric.AddScaled(miss, -shrink, present)
	excess := numeric.Dot(miss, move) / along
	for i, row := range c.matrix {
		for k := range row {
			row[k] = shrink*row[k] + (miss[i]*change[k]+change[i]*miss[k]-excess*change[i]*change[k])/along
		}
	}
}
