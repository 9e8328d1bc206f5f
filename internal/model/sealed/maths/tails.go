package maths

import (
	"math"
	"math/rand/v2"
)

// A heavy-tailed common factor has log u = centre + spread × z, where z is a Student t with four degrees of
// freedom. That gives u no mean, so the model cuts z off, which takes 0.06% of its mass.
const (
	// HeavyReach is the cut-off.
	HeavyReach = 10
	// HeavyDeviation is the standard deviation of z.
	HeavyDeviation = 1.3736056
)

// HeavyDensity returns the density of z, before it is scaled up for the cut-off, and the slope of its logarithm.
func HeavyDensity(z float64) (density, slope float64) {
	if !(math.Abs(z) < HeavyReach) {
		return 0, 0
	}
	inverse := 4 / (4 + z*z)
	return 0.375 * inverse * inverse * math.Sqrt(inverse), -1.25 * z * inverse
}

// HeavyMass integrates HeavyDensity.
func HeavyMass(low, high float64) float64 { return heavyBelow(high) - heavyBelow(low) }

func heavyBelow(z float64) float64 {
	z = min(max(z, -HeavyReach), HeavyReach)
	s := z / math.Sqrt(4+z*z)
	return s * (3 - s*s) / 4
}

// HeavyQuantile returns the z with a given HeavyMass(0, z), which is negative below 0.
func HeavyQuantile(mass float64) float64 {
	s := 2 * math.Sin(math.Asin(2*mass)/3)
	return 2 * s / math.Sqrt(1-s*s)
}

// Strays are the bids that follow no equilibrium: slips, token bids, a firm that misread the plans. Rivals ignore
// them. Each bid is one with chance Share. Its log(bid/u) is then Centre + Width × z, where z has the density
// (1 + z²)^(−3/2)/2: a Student t with two degrees of freedom.
type Strays struct{ Share, Centre, Width float64 }

// StrayPriors are those of the coordinates of NewStrays. That of the centre is tight: were it free, narrow
// strays would take over the upper tail of the equilibrium bids.
var StrayPriors = [3]Normal{{-3, 1.25}, {math.Log(0.2), 0.6}, {0.5, 0.2}}

// NewStrays takes three coordinates: the logit of twice the share, the log width, and the centre's distance in
// widths from a level, which is the logarithm of the lowest equilibrium bid. The width grows by exp(widening).
func NewStrays(x []float64, level, widening float64) Strays {
	width := math.Exp(x[1] + widening)
	return Strays{Share: 0.5 / (1 + math.Exp(-x[0])), Centre: level + x[2]*width, Width: width}
}

// AddGradient reverses NewStrays, given a function's derivatives in the fields.
func (s Strays) AddGradient(x []float64, by Strays, grad []float64) (byLevel, byWidening float64) {
	byWidening = (by.Width + by.Centre*x[2]) * s.Width
	grad[0] += by.Share * s.Share * (1 - 2*s.Share)
	grad[1] += byWidening
	grad[2] += by.Centre * s.Width
	return by.Centre, byWidening
}

// Density returns the density of a stray's log(bid/u), and its derivatives in the centre and the width.
func (s Strays) Density(logBid float64) (density, byCentre, byWidth float64) {
	z := (logBid - s.Centre) / s.Width
	inverse := 1 / (1 + z*z)
	density = inverse * math.Sqrt(inverse) / (2 * s.Width)
	byCentre = 3 * z * inverse * density / s.Width
	return density, byCentre, byCentre*z - density/s.Width
}

// Draw returns a stray's bid/u, given that it is below a ceiling, which may be infinite.
func (s Strays) Draw(rng *rand.Rand, ceiling float64) float64 {
	top := 1.0
	if z := (math.Log(ceiling) - s.Centre) / s.Width; !math.IsInf(z, 1) {
		top = z / math.Sqrt(1+z*z)
	}
	v := (1+top)*rng.Float64() - 1
	return math.Exp(s.Centre + s.Width*v/math.Sqrt(1-v*v))
}
