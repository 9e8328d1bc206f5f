package numeric

import "math"

// Root returns a zero of f between low and high, where f takes the values fLow
// and fHigh of opposite signs, to within tolerance. It is regula falsi with the
// Illinois correction, and bisects when that stalls.
func Root(f func(float64) float64, low, high, fLow, fHigh, tolerance float64) float64 {
	side := 0
	for step := 0; high-low > tolerance && step < 200; step++ {
		x := low + (high-low)*fLow/(fLow-fHigh)
		if step%4 == 3 || !(x > low && x < high) {
			x = (low + high) / 2
		}
		switch value := f(x); {
		case value == 0 || math.IsNaN(value):
			return x
		case (value > 0) == (fLow > 0):
			low, fLow = x, value
			if side < 0 {
				fHigh /= 2
			}
			side = -1
		default:
			high, fHigh = x, value
			if side > 0 {
				fLow /= 2
			}
			side = 1
		}
	}
	return (low + high) / 2
}

// Maximum returns where f is largest between low and high, and its value there,
// by that many steps of golden-section search. It finds a local maximum.
func Maximum(f func(float64) float64, low, high float64, steps int) (at, value float64) {
	const ratio = math.Phi - 1
	left, right := high-ratio*(high-low), low+ratio*(high-low)
	fLeft, fRight := f(left), f(right)
	for range steps {
		if fLeft >= fRight {
			high, right, fRight = right, left, fLeft
			left = high - ratio*(high-low)
			fLeft = f(left)
		} else {
			low, left, fLeft = left, right, fRight
			right = low + ratio*(high-low)
			fRight = f(right)
		}
	}
	if fLeft >= fRight {
		return left, fLeft
	}
	return right, fRight
}
