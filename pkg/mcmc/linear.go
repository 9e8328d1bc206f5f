package mcmc

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// The linear algebra is written out here because gonum's sums depend on memory
// alignment, and draws must not.

// addScaled adds scale·b to the start of a.
func addScaled(a []float64, scale float64, b []float64) { numeric.AddScaled(a[:len(b)], scale, b) }

// plus returns a + scale·b.
func plus(a []float64, scale float64, b []float64) []float64 {
	sum := slices.Clone(a)
	addScaled(sum, scale, b)
	return sum
}

func scaled(scale float64, a []float64) []float64 { return plus(make([]float64, len(a)), scale, a) }

func largestMagnitude(a []float64) float64 {
	largest := 0.0
	for _, v := range a {
		largest = max(largest, math.Abs(v))
	}
	return largest
}

func finite(values ...float64) bool { return largestMagnitude(values) <= math.MaxFloat64 }

func centroid(points [][]float64) []float64 {
	centre := make([]float64, len(points[0]))
	for _, p := range points {
		addScaled(centre, 1/float64(len(points)), p)
	}
	return centre
}

// matrix is square and stored by rows. A triangular one has short rows.
type matrix [][]float64

func newMatrix(n int) matrix {
	m := make(matrix, n)
	for i := range m {
		m[i] = make([]float64, n)
	}
	return m
}

func identity(n int) matrix {
	m := newMatrix(n)
	for i := range m {
		m[i][i] = 1
	}
	return m
}

func (m matrix) times(v []float64) []float64 {
	product := make([]float64, len(m))
	for i, row := range m {
		product[i] = numeric.Dot(row, v)
	}
	return product
}

func (m matrix) transposeTimes(v []float64) []float64 {
	product := make([]float64, len(m))
	for i, row := range m {
		addScaled(product, v[i], row)
	}
	return product
}

func (m matrix) product(right matrix) matrix {
	product := make(matrix, len(m))
	for i, row := range m {
		product[i] = make([]float64, len(right[len(row)-1]))
		for k, v := range row {
			addScaled(product[i], v, right[k])
		}
	}
	return product
}

// solveLower returns m⁻¹v for a lower triangular m.
func (m matrix) solveLower(v []float64) []float64 {
	solution := slices.Clone(v)
	numeric.SolveLower(m, solution)
	return solution
}

// solveTransposed returns m⁻ᵀv for a lower triangular m.
func (m matrix) solveTransposed(v []float64) []float64 {
	solution := slices.Clone(v)
	numeric.SolveLowerTransposed(m, solution)
	return solution
}

func (m matrix) clone() matrix { return mapped(m, slices.Clone) }

// cholesky returns the lower triangular factor of a symmetric matrix, and
// whether the matrix is positive definite.
func (m matrix) cholesky() (matrix, bool) { return numeric.Cholesky(m, 0) }

// spectrum holds a symmetric matrix's eigenvalues, and its eigenvectors as rows.
type spectrum struct {
	values  []float64
	vectors matrix
}

// eigen decomposes the symmetric part of m by cyclic Jacobi rotations.
func (m matrix) eigen() spectrum {
	n := len(m)
	a, vectors := newMatrix(n), identity(n)
	for i := range n {
		for j := range n {
			a[i][j] = (m[i][j] + m[j][i]) / 2
		}
	}
	for sweep, rotated := 0, true; rotated && sweep < 50; sweep++ {
		rotated = false
		for p := range n {
			for q := range p {
				if math.Abs(a[p][q]) <= 1e-12*math.Sqrt(math.Abs(a[p][p]*a[q][q])) {
					continue
				}
				rotated = true
				sin, cos := math.Sincos(math.Atan(2*a[p][q]/(a[q][q]-a[p][p])) / 2)
				rotate(a[p], a[q], sin, cos)
				rotate(vectors[p], vectors[q], sin, cos)
				for _, row := range a {
					row[p], row[q] = cos*row[p]-sin*row[q], sin*row[p]+cos*row[q]
				}
			}
		}
	}
	values := make([]float64, n)
	for i := range values {
		values[i] = a[i][i]
	}
	return spectrum{values, vectors}
}

func rotate(a, b []float64, sin, cos float64) {
	for k := range a {
		a[k], b[k] = cos*a[k]-sin*b[k], sin*a[k]+cos*b[k]
	}
}

// apply returns the matrix whose eigenvalues are f of these.
func (s spectrum) apply(f func(float64) float64) matrix {
	m := newMatrix(len(s.values))
	for k, vector := range s.vectors {
		value := f(s.values[k])
		for i, row := range m {
			addScaled(row, value*vector[i], vector)
		}
	}
	return m
}
