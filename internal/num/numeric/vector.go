package numeric

import "slices"

// Dot returns the inner product of a with the first len(a) values of b.
func Dot(a, b []float64) float64 {
	b = b[:len(a)]
	sum := 0.0
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

// AddScaled adds factor times the first len(to) values of from to to.
func AddScaled(to []float64, factor float64, from []float64) {
	from = from[:len(to)]
	for i, v := range from {
		to[i] += factor * v
	}
}

// Resize returns s with length n, reusing its memory. The contents are unspecified.
func Resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// Zeros returns n zero values in the memory of s.
func Zeros[T any](s []T, n int) []T {
	s = Resize(s, n)
	clear(s)
	return s
}
