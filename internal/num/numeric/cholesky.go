package numeric

import (
	"math"
	"slices"
)

// Rows returns views of the rows of a row-major matrix with that many columns.
func Rows(flat []float64, columns int) [][]float64 {
	if columns == 0 {
		return nil
	}
	return slices.Collect(slices.Chunk(flat, columns))
}

// Cholesky returns the lower triangular L with L Lᵀ = a + ridge·I, and whether that matrix is positive definite.
// It reads only the lower triangle of a. Row i of L has i + 1 entries.
func Cholesky(a [][]float64, ridge float64) (lower [][]float64, ok bool) {
	lower = make([][]float64, len(a))
	free := make([]float64, len(a)*(len(a)+1)/2)
	for i := range a {
		row := free[: i+1 : i+1]
		free = free[i+1:]
		for j := range i {
			row[j] = (a[i][j] - Dot(row[:j], lower[j])) / lower[j][j]
		}
		row[i] = math.Sqrt(a[i][i] + ridge - Dot(row[:i], row))
		// An entry that is not finite reaches the diagonal through the sum of squares.
		if !(row[i] > 0) || math.IsInf(row[i], 1) {
			return nil, false
		}
		lower[i] = row
	}
	return lower, true
}

// SolveLower overwrites x with L⁻¹x.
func SolveLower(lower [][]float64, x []float64) {
	for i, row := range lower {
		x[i] = (x[i] - Dot(row[:i], x)) / row[i]
	}
}

// SolveLowerTransposed overwrites x with L⁻ᵀx.
func SolveLowerTransposed(lower [][]float64, x []float64) {
	for i, row := range slices.Backward(lower) {
		x[i] /= row[i]
		AddScaled(x[:i], -x[i], row)
	}
}

// SolveCholesky overwrites x with (L Lᵀ)⁻¹x.
func SolveCholesky(lower [][]float64, x []float64) {
	SolveLower(lower, x)
	SolveLowerTransposed(lower, x)
}
