// Package dist holds the bounded distributions of costs that specs name and that
// models estimate. Each gives its survival function, density and density slope.
package dist

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Distribution has the method set of equilibrium.Distribution.
type Distribution interface {
	Support() (low, high float64)
	At(x float64) (survival, density, slope float64)
}

// Interval is a support.
type Interval struct{ Low, High float64 }

// Support returns the ends.
func (i Interval) Support() (low, high float64) { return i.Low, i.High }

// Uniform is flat on its interval.
type Uniform struct{ Interval }

// At implements Distribution.
func (u Uniform) At(x float64) (survival, density, slope float64) {
	return (u.High - x) / (u.High - u.Low), 1 / (u.High - u.Low), 0
}

// Normal is a normal distribution cut to an interval, of x or of its logarithm.
type Normal struct {
	Interval
	mu, sigma float64
	log       bool
	top, mass float64
}

// NewNormal returns the normal distribution cut to support.
func NewNormal(mu, sigma float64, support Interval) *Normal {
	return newNormal(Normal{Interval: support, mu: mu, sigma: sigma})
}

// NewLogNormal returns the log-normal distribution cut to support.
func NewLogNormal(mu, sigma float64, support Interval) *Normal {
	return newNormal(Normal{Interval: support, mu: mu, sigma: sigma, log: true})
}

func newNormal(n Normal) *Normal {
	n.top = n.standard(n.High)
	n.mass = NormalMass(n.standard(n.Low), n.top)
	return &n
}

func (n *Normal) standard(x float64) float64 {
	if n.log {
		x = math.Log(max(x, 1e-300))
	}
	return (x - n.mu) / n.sigma
}

// NormalMass returns the standard normal probability between low and high, with
// full relative precision in either tail.
func NormalMass(low, high float64) float64 {
	if high < 0 {
		low, high = -high, -low
	}
	return (math.Erfc(low/math.Sqrt2) - math.Erfc(high/math.Sqrt2)) / 2
}

// NormalDensity returns the standard normal density.
func NormalDensity(z float64) float64 { return math.Exp(-z*z/2) / (math.Sqrt2 * math.SqrtPi) }

// At implements Distribution.
func (n *Normal) At(x float64) (survival, density, slope float64) {
	z := n.standard(x)
	survival, density = NormalMass(z, n.top)/n.mass, NormalDensity(z)/(n.sigma*n.mass)
	if !n.log {
		return survival, density, -density * z / n.sigma
	}
	x = max(x, 1e-300)
	return survival, density / x, -density / x * (1 + z/n.sigma) / x
}

// Stretched is a distribution on [0, 1] moved to another interval.
type Stretched struct {
	Interval
	Unit Distribution
}

// At implements Distribution.
func (s Stretched) At(x float64) (survival, density, slope float64) {
	width := s.High - s.Low
	survival, density, slope = s.Unit.At((x - s.Low) / width)
	return survival, density / width, slope / (width * width)
}

// Mirrored is the distribution of −x: a buyer's value as a seller's cost.
type Mirrored struct{ Of Distribution }

// Support implements Distribution.
func (m Mirrored) Support() (low, high float64) {
	low, high = m.Of.Support()
	return -high, -low
}

// At implements Distribution.
func (m Mirrored) At(x float64) (survival, density, slope float64) {
	survival, density, slope = m.Of.At(-x)
	if survival < 1-1e-6 {
		return 1 - survival, density, -slope
	}
	// The difference has lost its digits, so integrate the density instead.
	low, _ := m.Of.Support()
	return mass(m.Of, low, -x), density, -slope
}

// Below is a distribution given that x is below a ceiling.
type Below struct {
	of             Distribution
	ceiling        float64
	above, inverse float64
}

// Set makes b the distribution of x ≤ ceiling, and returns that event's chance.
// The ceiling must be above the bottom of the support.
func (b *Below) Set(of Distribution, ceiling float64) (chance float64) {
	_, high := of.Support()
	*b = Below{of: of, ceiling: min(ceiling, high)}
	if ceiling < high {
		b.above, _, _ = of.At(ceiling)
	}
	b.inverse = 1 / (1 - b.above)
	return 1 - b.above
}

// Support implements Distribution.
func (b *Below) Support() (low, high float64) {
	low, _ = b.of.Support()
	return low, b.ceiling
}

// At implements Distribution.
func (b *Below) At(x float64) (survival, density, slope float64) {
	survival, density, slope = b.of.At(x)
	if survival -= b.above; survival < 1e-7*b.above {
		room := b.ceiling - x
		survival = room * (density + slope*room/2)
	}
	return survival * b.inverse, density * b.inverse, slope * b.inverse
}

var gaussNodes, gaussWeights = numeric.Gauss(16)

func mass(d Distribution, low, high float64) float64 {
	sum := 0.0
	for i, t := range gaussNodes {
		_, density, _ := d.At(low + t*(high-low))
		sum += gaussWeights[i] * density
	}
	return sum * (high - low)
}

// Survival returns the chance of a value above x, for any x.
func Survival(d Distribution, x float64) float64 {
	switch low, high := d.Support(); {
	case x <= low:
		return 1
	case x >= high:
		return 0
	}
	survival, _, _ := d.At(x)
	return survival
}

// Quantile returns the value below which lies a share p of the distribution.
func Quantile(d Distribution, p float64) float64 {
	low, high := d.Support()
	miss := func(x float64) float64 { return 1 - p - Survival(d, x) }
	x := numeric.Root(miss, low, high, -p, 1-p, 1e-12*(high-low))
	// Under a heavy tail most quantiles lie in a sliver of the support, where that tolerance is coarse.
	if near := low + 1e-6*(high-low); x < near && miss(near) > 0 {
		return numeric.Root(miss, low, near, -p, miss(near), 1e-12*(near-low))
	}
	return x
}

// Moments returns the mean and the standard deviation.
func Moments(d Distribution) (mean, deviation float64) {
	const panels = 8
	low, high := d.Support()
	var first, second float64
	add := func(x, weight float64) {
		part := weight * Survival(d, low+x)
		first, second = first+part, second+2*x*part
	}
	if edges := gradedEdges(d, panels); edges != nil {
		for panel, to := range edges[1:] {
			width := to - edges[panel]
			for i, t := range gaussNodes {
				add(edges[panel]+t*width, gaussWeights[i]*width)
			}
		}
	} else {
		width := (high - low) / panels
		for panel := range panels {
			for i, t := range gaussNodes {
				add((float64(panel)+t)*width, gaussWeights[i]*width)
			}
		}
	}
	return low + first, math.Sqrt(max(0, second-first*first))
}

// gradedEdges returns the ends of panels, from the bottom of the support, where that many even ones would not do.
func gradedEdges(d Distribution, panels int) (edges []float64) {
	if tilted, ok := d.(*Tilted); ok && tilted.Peaked() {
		return tilted.Edges(panels, 1)
	}
	if normal, ok := d.(*Normal); !ok || !normal.log || normal.sigma < 0.5 {
		return nil
	}
	low, high := d.Support()
	for x := high - low; len(edges) == 0 || x > low/4 && len(edges) < 200; x /= 2 {
		edges = append(edges, x)
	}
	edges = append(edges, 0)
	slices.Reverse(edges)
	return edges
}
