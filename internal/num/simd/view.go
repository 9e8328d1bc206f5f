package simd

import "unsafe"

// View returns count whole Lanes in the memory of values, from an index on. Kernels need no alignment.
func View(values []float64, from, count int) []Lanes {
	return unsafe.Slice((*Lanes)(values[from:from+count*Width]), count)
}
