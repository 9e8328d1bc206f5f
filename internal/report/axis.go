package report

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// scale maps an axis's values to positions on the canvas.
type scale struct {
	low, high float64
	from, to  float64
	ticks     []tick
}

type tick struct {
	value float64
	label string
}

// at keeps far-off values finite; clipping hides them.
func (s *scale) at(value float64) float64 {
	share := max(-100, min(100, (value-s.low)/(s.high-s.low)))
	return s.from + share*(s.to-s.from)
}

func (s *scale) covers(value float64) bool { return value >= s.low && value <= s.high }

// newScale covers the values with a margin, a share of their range, that does not cross zero.
func newScale(axis Axis, values []float64, margin float64) *scale {
	if n := len(axis.Categories); n > 0 {
		s := &scale{low: -0.5, high: float64(n) - 0.5}
		for i, name := range axis.Categories {
			s.ticks = append(s.ticks, tick{float64(i), name})
		}
		return s
	}
	s := &scale{low: axis.Min, high: axis.Max}
	if !(s.low < s.high) || !finite(s.high-s.low) {
		values = slices.DeleteFunc(values, func(x float64) bool { return !(math.Abs(x) < 1e300) })
		if axis.Zero || len(values) == 0 {
			values = append(values, 0)
		}
		s.low, s.high = slices.Min(values), slices.Max(values)
		s.widen(margin)
	} else if s.tooNarrow() {
		s.widen(0)
	}
	s.ticks = roundTicks(s.low, s.high, axis.Format)
	return s
}

// tooNarrow is true of a range that rounding error could account for.
func (s *scale) tooNarrow() bool {
	return s.high-s.low <= 1e-9*max(math.Abs(s.low), math.Abs(s.high), 1e-200)
}

func (s *scale) widen(margin float64) {
	extra := margin * (s.high - s.low)
	if s.tooNarrow() {
		if extra = math.Abs(s.low) / 10; extra < 1e-200 {
			s.low, s.high = 0, 1
			return
		}
	}
	low, high := s.low-extra, s.high+extra
	if s.low >= 0 {
		low = max(low, 0)
	}
	if s.high <= 0 {
		high = min(high, 0)
	}
	s.low, s.high = low, high
}

// roundTicks returns at most seven multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64, format Format) (ticks []tick) {
	power := math.Pow10(int(math.Floor(math.Log10((high - low) / 6.5))))
	var step float64
	for _, multiple := range []float64{1, 2, 5, 10} {
		if step = multiple * power; (high-low)/step <= 6.5 {
			break
		}
	}
	if format == Integer {
		step = max(step, 1)
	}
	largest := max(math.Abs(low), math.Abs(high))
	for i := math.Ceil(low/step - 1e-9); i <= high/step+1e-9; i++ {
		ticks = append(ticks, tick{i * step, tickLabel(i*step, step, largest, format)})
	}
	return ticks
}

// tickLabel has just the digits that tell a tick from the next.
func tickLabel(value, step, largest float64, format Format) string {
	unit, suffix := 1.0, ""
	switch {
	case format == Percent:
		unit, suffix = 0.01, "%"
	case value == 0:
		return "0"
	case largest >= 1e15 || largest < 1e-5:
		return strconv.FormatFloat(value, 'g', 2+int(math.Log10(largest/step)), 64)
	case step >= 1e8 && largest >= 1e9:
		unit, suffix = 1e9, "bn"
	case step >= 1e5 && largest >= 1e6:
		unit, suffix = 1e6, "m"
	case step >= 1e3 && largest >= 1e4:
		unit, suffix = 1e3, "k"
	}
	label := fixed(value/unit, max(0, -int(math.Floor(math.Log10(step/unit)+1e-9))))
	if largest < 3000 {
		label = strings.Replace(label, ",", "", 1) // may be a year
	}
	return strings.Replace(label, "-", "−", 1) + suffix
}
