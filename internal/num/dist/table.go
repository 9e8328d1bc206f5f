package dist

import (
	"sort"

	"gonum.org/v1/gonum/interp"
)

// Table interpolates a tabulated density or distribution function by monotone cubics.
type Table struct {
	knots []float64
	// density holds each cell's density in powers of the distance from its right
	// end, and above the mass beyond that end.
	density [][4]float64
	above   []float64
}

// NewDensityTable returns the distribution with these densities, up to a factor,
// at three or more ascending values.
func NewDensityTable(values, densities []float64) *Table {
	return newTable(values, densities, func(c [4]float64) [4]float64 { return c })
}

// NewCumulativeTable is NewDensityTable for a strictly rising distribution function.
func NewCumulativeTable(values, shares []float64) *Table {
	return newTable(values, shares, func(c [4]float64) [4]float64 { return [4]float64{-c[1], -2 * c[2], -3 * c[3]} })
}

func newTable(x, y []float64, density func(cubic [4]float64) [4]float64) *Table {
	var spline interp.FritschButland
	_ = spline.Fit(x, y) // it panics on bad input and returns no error
	n := len(x) - 1
	t := &Table{knots: x, density: make([][4]float64, n), above: make([]float64, n)}
	total := 0.0
	for i := n - 1; i >= 0; i-- {
		h, right, left := x[i+1]-x[i], -spline.PredictDerivative(x[i+1]), -spline.PredictDerivative(x[i])
		chord := (y[i] - y[i+1]) / h
		t.density[i] = density([4]float64{y[i+1], right, (3*chord - 2*right - left) / h, (right + left - 2*chord) / (h * h)})
		mass, _, _ := t.inCell(i, h)
		t.above[i], total = total, total+mass
	}
	for i := range t.density {
		t.above[i] /= total
		for j := range t.density[i] {
			t.density[i][j] /= total
		}
	}
	return t
}

// Support implements Distribution.
func (t *Table) Support() (low, high float64) { return t.knots[0], t.knots[len(t.knots)-1] }

// At implements Distribution.
func (t *Table) At(x float64) (survival, density, slope float64) {
	i := min(max(sort.SearchFloat64s(t.knots, x)-1, 0), len(t.density)-1)
	return t.inCell(i, t.knots[i+1]-x)
}

func (t *Table) inCell(i int, d float64) (survival, density, slope float64) {
	c := &t.density[i]
	return t.above[i] + d*(c[0]+d*(c[1]/2+d*(c[2]/3+d*c[3]/4))), c[0] + d*(c[1]+d*(c[2]+d*c[3])), -(c[1] + d*(2*c[2]+3*d*c[3]))
}
