package numeric

import "math"

var panelNodes, panelWeights = Gauss(8)

// Integrate returns the integral of a bounded f from low to high, to about nine digits of the integral of |f|. It
// halves each of 32 panels while that changes the panel's value, at most 12 times.
func Integrate(f func(float64) float64, low, high float64) (sum float64) {
	const panels = 32
	width := (high - low) / panels
	var values [panels]float64
	size := 0.0
	for i := range values {
		values[i] = panel(f, low+float64(i)*width, width)
		size += math.Abs(values[i])
	}
	for i, value := range values {
		sum += refine(f, low+float64(i)*width, width, value, 1e-10*size, 12)
	}
	return sum
}

func panel(f func(float64) float64, from, width float64) (sum float64) {
	for i, t := range panelNodes {
		sum += panelWeights[i] * f(from+t*width)
	}
	return sum * width
}

func refine(f func(float64) float64, from, width, whole, tolerance float64, depth int) float64 {
	half := width / 2
	left, right := panel(f, from, half), panel(f, from+half, half)
	if depth == 0 || !(math.Abs(left+right-whole) > tolerance) {
		return left + right
	}
	return refine(f, from, half, left, tolerance, depth-1) + refine(f, from+half, half, right, tolerance, depth-1)
}
