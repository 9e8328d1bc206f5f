package exact

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Bids say little of the lowest costs, since the bid function is flat there, yet profits and so entry costs rest on
// them. The cost family's peak is a Student t with two degrees of freedom, and its prior holds on to those tails: it
// would overstate a normal's spread by a tenth. So two coordinates move the tails, with s = 2G − 1 for the peak's
// distribution function G:
//
//   - a factor (1 − s²)^τ makes the peak a t with 2 + 2τ degrees of freedom, which must be wider by √(1 + τ);
//   - a factor exp(−λ·s⁴(1 − s)²/4) thins the lower tail alone, by exp(−λ) at a cost of nothing.
var (
	bothTails = legendreTerms(func(s float64) float64 { return -s * s * (1 + s*s*(1.0/2+s*s/3)) })
	lowerTail = legendreTerms(func(s float64) float64 { return -numeric.Power(s*s*(1-s), 2) / 4 })
)

// legendreTerms returns a polynomial's coefficients ψ.
func legendreTerms(f func(s float64) float64) []float64 {
	terms := make([]float64, dist.MaxTerms)
	nodes, weights := numeric.Gauss(dist.MaxTerms)
	for i, x := range nodes {
		s := 2*x - 1
		lower, value := 1.0, s
		for j := range terms {
			n := float64(j + 1)
			terms[j] += weights[i] * f(s) * math.Sqrt(2*n+1) * value
			lower, value = value, ((2*n+1)*s*value-n*lower)/(n+1)
		}
	}
	return terms
}

// shapeTails returns the family's coordinates with those factors, in the memory of x.
func (p *parameters) shapeTails(x []float64) []float64 {
	tails := p.tails.of(p.x)
	x = append(x[:0], p.x[:p.family.Dimension()]...)
	for k := range p.groups {
		numeric.AddScaled(p.family.Psi(x, k), math.Expm1(tails[0]), bothTails)
		numeric.AddScaled(p.family.Psi(x, k), tails[1], lowerTail)
	}
	location, width := p.peakAt(p.x)
	p.family.SetPeak(x, location, width*math.Exp(tails[0]/2))
	return x
}

func (p *parameters) reverseTails(byX, grad []float64) {
	numeric.AddScaled(grad[:p.peak.from], 1, byX)
	by := p.tails.of(grad)
	for k := range p.groups {
		by[0] += math.Exp(p.x[p.tails.from]) * numeric.Dot(p.family.Psi(byX, k), bothTails)
		by[1] += numeric.Dot(p.family.Psi(byX, k), lowerTail)
	}
	// The family has coordinates of its own for the peak. Differences follow whatever they are.
	const step = 1e-6
	moved, own := *p, make([]float64, len(byX))
	moved.x = slices.Clone(p.x)
	for _, i := range []int{p.peak.from, p.peak.from + 1, p.tails.from} {
		for _, sign := range side {
			moved.x[i] = p.x[i] + sign*step
			grad[i] += sign * numeric.Dot(p.peak.of(byX), p.peak.of(moved.shapeTails(own))) / (2 * step)
		}
		moved.x[i] = p.x[i]
	}
}
