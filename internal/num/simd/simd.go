// Package simd runs numerical kernels on eight numbers at a time.
//
// A kernel is a plain Go function named like scaleGo, under a //simd:kernel line.
// `make generate` compiles it to AVX2 and to AVX-512, and writes a function scale
// that calls the best that the processor has. All three do the same operations
// in the same order, so they give the same bits. Command vectorize says what a
// kernel may hold.
//
// The vector code checks no bounds. Tests that use EachLevel do, since they also
// run the Go.
package simd

import "math"

// Width is the number of lanes. A kernel's `for l := range simd.Width` runs them at once.
const Width = 8

// Lanes holds one number for each lane.
type Lanes [Width]float64

// Blocks returns how many Lanes hold n numbers.
func Blocks(n int) int { return (n + Width - 1) / Width }

// Sum adds the lanes in a fixed order.
func (x *Lanes) Sum() float64 {
	return ((x[0] + x[1]) + (x[2] + x[3])) + ((x[4] + x[5]) + (x[6] + x[7]))
}

// Max returns the largest lane.
func (x *Lanes) Max() float64 {
	return Max(Max(Max(x[0], x[1]), Max(x[2], x[3])), Max(Max(x[4], x[5]), Max(x[6], x[7])))
}

// Min returns the smallest lane.
func (x *Lanes) Min() float64 {
	return Min(Min(Min(x[0], x[1]), Min(x[2], x[3])), Min(Min(x[4], x[5]), Min(x[6], x[7])))
}

// Max returns a if it is the greater and else b, as the instruction does. So
// Max(x, bound) turns NaN into the bound.
func Max(a, b float64) float64 {
	if a > b {
		return a
	}
	return b
}

// Min returns a if it is the lesser and else b.
func Min(a, b float64) float64 {
	if a < b {
		return a
	}
	return b
}

// Exp is math.Exp for kernels, to within two units in the last place. It takes x
// as within ±708, and NaN as −708.
func Exp(x float64) float64 {
	power, rest := splitExp(x)
	return power*rest + power
}

// Expm1 is Exp(x) − 1, accurate near zero too.
func Expm1(x float64) float64 {
	power, rest := splitExp(x)
	return power*rest + (power - 1)
}

// splitExp writes exp(x) as power·(1 + rest), with a power of two and Taylor's series.
func splitExp(x float64) (power, rest float64) {
	// The leading bits of log 2, whose products with n are exact.
	const leading = 0x1.62e42fep-1
	x = Min(Max(x, -708), 708)
	n := math.Floor(x*math.Log2E + 0.5)
	r := x - n*leading - n*(math.Ln2-leading)
	r2 := r * r
	r4 := r2 * r2
	low := 1.0/2 + r*(1.0/6) + r2*(1.0/24+r*(1.0/120))
	middle := 1.0/720 + r*(1.0/5040) + r2*(1.0/40320+r*(1.0/362880))
	high := 1.0/3628800 + r*(1.0/39916800) + r2*(1.0/479001600+r*(1.0/6227020800))
	return exponentFrom(n + (1<<52 + 1023)), r + r2*(low+r4*(middle+r4*high))
}

// exponentFrom moves the last bits of x into the exponent.
func exponentFrom(x float64) float64 { return math.Float64frombits(math.Float64bits(x) << 52) }
