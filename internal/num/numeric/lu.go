// Package numeric holds the small numerical kernels that the solvers and models
// share. They add in a fixed order, so their bits do not depend on memory
// alignment. Those on hot paths work in memory that the caller owns.
package numeric

import "math"

// Factor overwrites the row-major n×n matrix a, n = len(pivot), with its LU
// factors under partial pivoting. It reports whether a is regular.
func Factor(a []float64, pivot []int) bool {
	n := len(pivot)
	for k := range n {
		best, size := k, math.Abs(a[k*n+k])
		for i := k + 1; i < n; i++ {
			if v := math.Abs(a[i*n+k]); v > size {
				best, size = i, v
			}
		}
		if !(size > 0) || math.IsInf(size, 0) {
			return false
		}
		pivot[k] = best
		top := a[k*n : k*n+n]
		if best != k {
			other := a[best*n:][:len(top)]
			for j := range top {
				top[j], other[j] = other[j], top[j]
			}
		}
		// The diagonal keeps the reciprocal, which spares the solves a division.
		inverse := 1 / top[k]
		top[k] = inverse
		rest := top[k+1:]
		for i := k + 1; i < n; i++ {
			factor := a[i*n+k] * inverse
			a[i*n+k] = factor
			row := a[i*n+k+1:][:len(rest)]
			for j, v := range rest {
				row[j] -= factor * v
			}
		}
	}
	return true
}

// Solve overwrites x with the solution of A y = x, given A's factors.
func Solve(lu []float64, pivot []int, x []float64) {
	n := len(pivot)
	x = x[:n]
	for i, p := range pivot {
		x[i], x[p] = x[p], x[i]
		x[i] -= Dot(lu[i*n:i*n+i], x)
	}
	for i := n - 1; i >= 0; i-- {
		x[i] = (x[i] - Dot(lu[i*n+i+1:i*n+n], x[i+1:])) * lu[i*n+i]
	}
}
