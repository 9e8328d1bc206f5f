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
			for i := k + 1; i < n; i++ {
				row := matrix[i*columns:]
				factor := row[k][l]
				for j := k + 1; j < columns; j++ {
					row[j][l] -= factor * top[j][l]
				}
			}
		}
		for k := n - 1; k > 0; k-- {
			for j := n; j < columns; j++ {
				known := matrix[k*columns+j][l]
				for i := range k {
					row := matrix[i*columns:]
					row[j][l] -= row[k][l] * known
				}
			}
		}
	}
}
