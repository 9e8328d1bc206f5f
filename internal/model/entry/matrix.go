package entry

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// matrix is a list of rows. Its sums run in order, which gonum's do not promise.
type matrix [][]float64

func newMatrix(rows, columns int) matrix {
	m := make(matrix, rows)
	for i := range m {
		m[i] = make([]float64, columns)
	}
	return m
}

func (m matrix) times(x []float64) []float64 {
	product := make([]float64, len(m))
	for i, row := range m {
		product[i] = numeric.Dot(row, x)
	}
	return product
}

// gram returns the inner products of the rows.
func (m matrix) gram() (products matrix) {
	for _, row := range m {
		products = append(products, m.times(row))
	}
	return products
}

func (m matrix) diagonal() (values []float64) {
	for i, row := range m {
		values = append(values, row[i])
	}
	return values
}

// scatter sums the outer products of the rows about their mean. Row i counts
// counts[i] times, or once if counts is nil.
func (m matrix) scatter(counts []int) matrix {
	if counts == nil {
		counts = slices.Repeat([]int{1}, len(m))
	}
	size, total := len(m[0]), 0.0
	sum, centred, scatter := make([]float64, size), make([]float64, size), newMatrix(size, size)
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

// dependence is the share of a variable's variance below which the others are taken to explain it.
const dependence = 1e-8

// whiten returns combinations of variables with this covariance that are uncorrelated
// and have variance 1, by a pivoted Cholesky factorisation. Variances are measured
// against scale. tied marks the variables of any combination that has none.
func (m matrix) whiten(scale []float64) (white matrix, tied []bool) {
	size := len(m)
	rest, combination, done := newMatrix(size, size), newMatrix(size, size), make([]bool, size)
	for i := range m {
		copy(rest[i], m[i])
		combination[i][i] = 1
	}
	for {
		pivot, largest := -1, dependence
		for i := range rest {
			if share := rest[i][i] / scale[i]; !done[i] && share > largest {
				pivot, largest = i, share
			}
		}
		if pivot < 0 {
			break
		}
		done[pivot] = true
		for i := range rest {
			if factor := -rest[i][pivot] / rest[pivot][pivot]; !done[i] {
				numeric.AddScaled(combination[i], factor, combination[pivot])
				numeric.AddScaled(rest[i], factor, rest[pivot])
			}
		}
		row := make([]float64, size)
		numeric.AddScaled(row, 1/math.Sqrt(rest[pivot][pivot]), combination[pivot])
		white = append(white, row)
	}
	tied = make([]bool, size)
	for i := range combination {
		for j, weight := range combination[i] {
			tied[j] = tied[j] || !done[i] && (i == j || weight*weight*scale[j] > 1e-4*scale[i])
		}
	}
	return white, tied
}
