package numeric

import (
	"math"
	"slices"
)

// dependence is the share of a variable's variance below which the others are taken to explain it.
const dependence = 1e-8

// Whiten returns combinations of variables with this covariance that are uncorrelated and have variance 1. The
// covariance may be singular: it takes out one variable at a time, always that with the most variance left, measured
// against scale. tied marks the variables of any combination that has no variance.
func Whiten(covariance [][]float64, scale []float64) (white [][]float64, tied []bool) {
	size := len(covariance)
	rest, combination := Rows(slices.Concat(covariance...), size), Rows(make([]float64, size*size), size)
	for i := range combination {
		combination[i][i] = 1
	}
	done := make([]bool, size)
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
				AddScaled(combination[i], factor, combination[pivot])
				AddScaled(rest[i], factor, rest[pivot])
			}
		}
		row := make([]float64, size)
		AddScaled(row, 1/math.Sqrt(rest[pivot][pivot]), combination[pivot])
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
