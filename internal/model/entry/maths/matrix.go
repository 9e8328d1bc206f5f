package maths

import (
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Matrix is a list of rows. Its sums run in order, which gonum's do not promise.
type Matrix [][]float64

// NewMatrix returns a matrix of zeros.
func NewMatrix(rows, columns int) Matrix {
	m := make(Matrix, rows)
	for i := range m {
		m[i] = make([]float64, columns)
	}
	return m
}

func (m Matrix) times(x []float64) []float64 {
	product := make([]float64, len(m))
	for i, row := range m {
		product[i] = numeric.Dot(row, x)
	}
	return product
}

// gram returns the inner products of the rows.
func (m Matrix) gram() (products Matrix) {
	for _, row := range m {
		products = append(products, m.times(row))
	}
	return products
}

func (m Matrix) diagonal() (values []float64) {
	for i, row := range m {
		values = append(values, row[i])
	}
	return values
}

// scatter sums the outer products of the rows about their mean. Row i counts
// counts[i] times, or once if counts is nil.
func (m Matrix) scatter(counts []int) Matrix {
	if counts == nil {
		counts = slices.Repeat([]int{1}, len(m))
	}
	size, total := len(m[0]), 0.0
	sum, centred, scatter := make([]float64, size), make([]float64, size), NewMatrix(size, size)
	for i, row := range m {
		numeric.AddScaled(sum, float64(counts[i]), row)
		total += float64(counts[i])
	}
	for i, row := range m {
		if counts[i] == 0 {
			continue
		}
		copy(centred, row)
		numeric.AddScaled(centred, -1/total, sum)
		for j, value := range centred {
			numeric.AddScaled(scatter[j][:j+1], float64(counts[i])*value, centred)
		}
	}
	for j, row := range scatter {
		for k := range j {
			scatter[k][j] = row[k]
		}
	}
	return scatter
}

// whiten is numeric.Whiten.
func (m Matrix) whiten(scale []float64) (white Matrix, tied []bool) { return numeric.Whiten(m, scale) }
