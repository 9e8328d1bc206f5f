package simd

import "math"

//go:generate go run ./vectorize

// Solve solves one linear system in each lane. The matrix has n rows of the given
// number of columns, and those after the first n are right-hand sides, which it
// overwrites with the solutions. A singular lane's are not finite.
func Solve(matrix []Lanes, n, columns int) { eliminate(matrix[:n*columns], n, columns) }

// eliminateGo exchanges rows only for a pivot four times as large, which bounds
// the multipliers and seldom happens in any lane.
//
//simd:kernel
func eliminateGo(matrix []Lanes, n, columns int) {
	for l := range Width {
		for k := range n {
			top := matrix[k*columns:]
			for i := k + 1; i < n; i++ {
				row := matrix[i*columns:]
				if math.Abs(row[k][l]) > 4*math.Abs(top[k][l]) {
					for j := k; j < columns; j++ {
						top[j][l], row[j][l] = row[j][l], top[j][l]
					}
				}
			}
			inverse := 1 / top[k][l]
			for j := k + 1; j < columns; j++ {
				top[j][l] *= inverse
			}
			// Two rows at a time share the loads and the counting.
			i := k + 1
			for ; i+1 < n; i += 2 {
				row, next := matrix[i*columns:], matrix[(i+1)*columns:]
				factor, nextFactor := row[k][l], next[k][l]
				for j := k + 1; j < columns; j++ {
					above := top[j][l]
					row[j][l] -= factor * above
					next[j][l] -= nextFactor * above
				}
			}
			if i < n {
				row := matrix[i*columns:]
				factor := row[k][l]
				for j := k + 1; j < columns; j++ {
					row[j][l] -= factor * top[j][l]
				}
			}
		}
		for i := n - 2; i >= 0; i-- {
			row := matrix[i*columns:]
			for j := n; j < columns; j++ {
				x, known := row[j][l], matrix[j:]
				for k := n - 1; k > i; k-- {
					x -= row[k][l] * known[k*columns][l]
				}
				row[j][l] = x
			}
		}
	}
}
