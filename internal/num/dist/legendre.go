package dist

import (
	"math"
	"slices"
	"sync"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

const (
	// MaxTerms is the most Legendre terms that the spline's cells resolve.
	MaxTerms = 12
	// uniformFloor keeps the density away from zero.
	uniformFloor = 0.01
	cells        = 128
	cellWidth    = 1.0 / cells
)

// Legendre is the density 0.01 + 0.99·exp(Σ ψ_j P_j(x))/Z on [0, 1], where P_j are
// the orthonormal Legendre polynomials (Aryal, Charankevich, Jeong and Kim,
// equation 3). Its survival function is held as a quintic Hermite spline, so At
// calls no transcendental function and its three results agree exactly.
type Legendre struct {
	// psi is what Set was last given, and smooth what it returned.
	psi    []float64
	smooth bool
	// At the knots: the exponential part of the density, and the exponent's first
	// two derivatives, per cell.
	bump, rise, bend [cells + 1]float64
	// spline holds each cell's survival in powers of the distance from its right
	// end, which keeps relative precision at the top.
	spline [cells][6]float64
}

// legendreTable holds each polynomial's value and two derivatives, per cell, at the knots.
var legendreTable = sync.OnceValue(func() *[cells + 1][3][MaxTerms]float64 {
	var table [cells + 1][3][MaxTerms]float64
	for i := range table {
		x := 2*float64(i)*cellWidth - 1
		lower, p := [3]float64{1, 0, 0}, [3]float64{x, 1, 0}
		for j := range MaxTerms {
			n := float64(j + 1)
			norm := math.Sqrt(2*n + 1)
			table[i][0][j], table[i][1][j], table[i][2][j] = norm*p[0], norm*p[1]*2*cellWidth, norm*p[2]*4*cellWidth*cellWidth
			lower, p = p, [3]float64{
				((2*n+1)*x*p[0] - n*lower[0]) / (n + 1),
				lower[1] + (2*n+1)*p[0],
				lower[2] + (2*n+1)*p[1],
			}
		}
	}
	return &table
})

// Set makes l the distribution with at most MaxTerms coefficients psi. It reports
// false if they make the density too steep for the spline.
func (l *Legendre) Set(psi []float64) bool {
	if len(psi) > 0 && slices.Equal(psi, l.psi) {
		return l.smooth
	}
	table := legendreTable()
	l.psi = append(l.psi[:0], psi...)
	highest := math.Inf(-1)
	for i := range l.bump {
		row := &table[i]
		l.bump[i], l.rise[i], l.bend[i] = numeric.Dot(psi, row[0][:]), numeric.Dot(psi, row[1][:]), numeric.Dot(psi, row[2][:])
		highest = max(highest, l.bump[i])
	}
	total, smooth := 0.0, true
	for i, exponent := range l.bump {
		l.bump[i] = math.Exp(exponent - highest)
		if !(math.Abs(l.rise[i]) < 3 || l.bump[i] < 1e-12) {
			smooth = false
		}
		if i > 0 {
			total += l.cellMass(i - 1)
		}
	}
	scale := (1 - uniformFloor) / total
	for i := range l.bump {
		l.bump[i] *= scale
	}
	survival := 0.0
	for i := cells - 1; i >= 0; i-- {
		mass := l.cellMass(i) + uniformFloor*cellWidth
		right, left := l.bump[i+1]+uniformFloor*cellWidth, l.bump[i]+uniformFloor*cellWidth
		bendRight, bendLeft := -l.bump[i+1]*l.rise[i+1]/2, -l.bump[i]*l.rise[i]/2
		l.spline[i] = [6]float64{
			survival, right, bendRight,
			10*mass - 6*right - 4*left - 3*bendRight + bendLeft,
			-15*mass + 8*right + 7*left + 3*bendRight - 2*bendLeft,
			6*mass - 3*right - 3*left - bendRight + bendLeft,
		}
		survival += mass
	}
	l.smooth = smooth && total > 0
	return l.smooth
}

// cellMass integrates the exponential part over a cell by the two-point Hermite rule.
func (l *Legendre) cellMass(i int) float64 {
	return l.bump[i]*l.hermiteWeight(i, 1) + l.bump[i+1]*l.hermiteWeight(i+1, -1)
}

func (l *Legendre) hermiteWeight(i int, inward float64) float64 {
	return 0.5 + inward*l.rise[i]*0.1 + (l.rise[i]*l.rise[i]+l.bend[i])*(1.0/120)
}

// Support implements Distribution.
func (*Legendre) Support() (low, high float64) { return 0, 1 }

// locate returns the cell of any x, and the distance from its right end.
func locate(x float64) (cell, t float64) {
	cell = math.Floor(simd.Min(simd.Max(x*cells, 0), cells-1))
	return cell, cell + 1 - x*cells
}

// At implements Distribution.
func (l *Legendre) At(x float64) (survival, density, slope float64) {
	cell, t := locate(x)
	c := &l.spline[int(cell)]
	t2 := t * t
	survival = c[0] + t*c[1] + t2*(c[2]+t*c[3]+t2*(c[4]+t*c[5]))
	density = cells * (c[1] + 2*t*c[2] + t2*(3*c[3]+4*t*c[4]+5*t2*c[5]))
	slope = -cells * cells * (2*c[2] + 6*t*c[3] + t2*(12*c[4]+20*t*c[5]))
	return survival, density, slope
}

// LegendreSeeds collects a function's derivatives in a Legendre's spline.
type LegendreSeeds [cells][6]float64

// add records the function's derivatives in the survival and the density at x.
func (s *LegendreSeeds) add(x, bySurvival, byDensity float64) {
	cell, t := locate(x)
	c := &s[int(cell)]
	c[0] += bySurvival
	power, slope := t*bySurvival, cells*byDensity
	c[1] += power + slope
	c[2] += t * (power + 2*slope)
	t2 := t * t
	c[3] += t2 * (power + 3*slope)
	c[4] += t2 * t * (power + 4*slope)
	c[5] += t2 * t2 * (power + 5*slope)
}

// AddGradient adds to grad the function's derivatives in psi. It reverses Set.
func (l *Legendre) AddGradient(seeds *LegendreSeeds, grad []float64) {
	var byBump, byRise [cells + 1]float64
	var byMass [cells]float64
	bySurvival, byScale := 0.0, 0.0
	for i := range seeds {
		c := &seeds[i]
		byMass[i] = bySurvival + 10*c[3] - 15*c[4] + 6*c[5]
		bySurvival += c[0]
		right, left := c[1]-6*c[3]+8*c[4]-3*c[5], -4*c[3]+7*c[4]-3*c[5]
		bendRight, bendLeft := c[2]-3*c[3]+3*c[4]-c[5], c[3]-2*c[4]+c[5]
		byRight, byLeft := right-bendRight*l.rise[i+1]/2, left-bendLeft*l.rise[i]/2
		byBump[i+1] += byRight
		byBump[i] += byLeft
		byRise[i+1] -= bendRight / 2
		byRise[i] -= bendLeft / 2
		byScale += byMass[i]*l.cellMass(i) + byRight*l.bump[i+1] + byLeft*l.bump[i]
	}
	// Normalising takes the same amount from every cell's mass.
	shift := byScale / (1 - uniformFloor)
	table := legendreTable()
	grad = grad[:len(l.psi)]
	for i, bump := range l.bump {
		var above, below float64
		if i < cells {
			above = byMass[i] - shift
		}
		if i > 0 {
			below = byMass[i-1] - shift
		}
		numeric.AddScaled(grad, bump*(byBump[i]+above*l.hermiteWeight(i, 1)+below*l.hermiteWeight(i, -1)), table[i][0][:])
		numeric.AddScaled(grad, bump*(byRise[i]+(above-below)/10+(above+below)*l.rise[i]/60), table[i][1][:])
		numeric.AddScaled(grad, bump*(above+below)/120, table[i][2][:])
	}
}
