package numeric

import (
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
)

// Gauss returns the n-point Gauss–Legendre rule on [0, 1], nodes ascending.
func Gauss(n int) (nodes, weights []float64) {
	nodes, weights = make([]float64, n), make([]float64, n)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, 1)
	if nodes[0] > nodes[n-1] {
		slices.Reverse(nodes)
		slices.Reverse(weights)
	}
	return nodes, weights
}

// Power returns x to the power n ≥ 0, by squaring.
func Power(x float64, n int) float64 {
	result := 1.0
	for ; n > 0; n >>= 1 {
		if n&1 == 1 {
			result *= x
		}
		x *= x
	}
	return result
}
