package maths

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// CostFamily is the cost densities of some types of bidder, on [0, 1], with their prior. Its coordinates are
// unconstrained: each type's Legendre coefficients ψ, then the two of the peak that all types share.
type CostFamily struct {
	Types, Terms int
	// Peaked puts the series on a peak with long tails, as dist.Tilted.SetPeak does, and not on the uniform.
	Peaked bool
	// Capped means that the cost ceiling is known, as a reserve is. Otherwise the common factor has a free level.
	Capped bool
	// Pooled shrinks the types' coefficients towards their mean.
	Pooled bool
	// PriorScale multiplies the prior deviations of ψ. If it is 0, which needs Pooled, it is learned.
	PriorScale float64
}

// Dimension counts the coordinates.
func (f *CostFamily) Dimension() int {
	if f.Peaked {
		return f.Types*f.Terms + 2
	}
	return f.Types * f.Terms
}

// Psi returns type k's part of the coordinates, or of a gradient.
func (f *CostFamily) Psi(x []float64, k int) []float64 { return x[k*f.Terms:][:f.Terms] }

func (f *CostFamily) ofPeak(x []float64) []float64 { return x[f.Types*f.Terms:][:2] }

// maxReach bounds the ceiling, of which bids say little. Any further, and the peak would fall between the cells of
// a table of bids.
const maxReach = 12

// Peak returns the peak's location and width. Under a cap its coordinates are the log width and the location's probit:
// a peak beyond an end would show only its tail, which the series can mimic, and so make a second mode.
// Otherwise bids fix the width over the location far better than either, and the coordinates are the logarithm
// of that ratio and the logit of the ceiling's distance from the peak, as a share of maxReach widths.
func (f *CostFamily) Peak(x []float64) (location, width float64) {
	own := f.ofPeak(x)
	if f.Capped {
		return math.Erfc(-own[1]/math.Sqrt2) / 2, math.Exp(own[0])
	}
	location = 1 / (1 + math.Exp(own[0])*maxReach/(1+math.Exp(-own[1])))
	return location, location * math.Exp(own[0])
}

// SetPeak is the inverse of Peak, within maxReach. The location must lie between 0 and 1.
func (f *CostFamily) SetPeak(x []float64, location, width float64) {
	own := f.ofPeak(x)
	if f.Capped {
		own[0], own[1] = math.Log(width), mathext.NormalQuantile(location)
	} else {
		share := min((1-location)/width/maxReach, 0.95)
		own[0], own[1] = math.Log(width/location), math.Log(share/(1-share))
	}
}

// Lift is what to add to the coordinate of log u's centre. Without a cap it is −log(location), so that this
// coordinate is the level of the peak, which bids fix, and not that of the ceiling, which they do not.
func (f *CostFamily) Lift(x []float64) float64 {
	if !f.Peaked || f.Capped {
		return 0
	}
	location, _ := f.Peak(x)
	return -math.Log(location)
}

// AddLiftGradient reverses Lift.
func (f *CostFamily) AddLiftGradient(x []float64, byLift float64, grad []float64) {
	if f.Peaked && !f.Capped {
		location, _ := f.Peak(x)
		f.addPeakGradient(x, -byLift/location, 0, grad)
	}
}

func (f *CostFamily) addPeakGradient(x []float64, byLocation, byLogWidth float64, grad []float64) {
	out := f.ofPeak(grad)
	if f.Capped {
		out[0], out[1] = out[0]+byLogWidth, out[1]+byLocation*dist.NormalDensity(f.ofPeak(x)[1])
		return
	}
	location, _ := f.Peak(x)
	both := -(byLocation*location + byLogWidth) * (1 - location)
	out[0], out[1] = out[0]+both+byLogWidth, out[1]+both/(1+math.Exp(f.ofPeak(x)[1]))
}

// Costs holds a family's distributions at one point, and collects derivatives in them. It serves one goroutine.
type Costs struct {
	// Of has each type's distribution, as Set or Shape left it.
	Of []dist.Tilted

	family          *CostFamily
	x               []float64
	location, width float64
	bases           []dist.Legendre
	seeds           []dist.LegendreSeeds
	byPeak          dist.TiltedGradient
}

// NewCosts returns room for a family's distributions.
func NewCosts(family *CostFamily) *Costs {
	c := &Costs{family: family, Of: make([]dist.Tilted, family.Types), bases: make([]dist.Legendre, family.Types)}
	for k := range c.Of {
		c.Of[k].Base = &c.bases[k]
	}
	return c
}

// Set moves to the coordinates at the start of x. It reports whether their densities can be represented:
// those that cannot lie far out in the prior.
func (c *Costs) Set(x []float64) bool {
	c.x = x
	if c.family.Peaked {
		c.location, c.width = c.family.Peak(x)
	}
	for k := range c.bases {
		if !c.bases[k].Set(c.family.Psi(x, k)) || !c.Shape(k, 0, 0) {
			return false
		}
	}
	return true
}

// maxRate bounds the tilt by covariates, beyond which a density underflows.
const maxRate = 30

// Shape tilts type k's costs by a rate, and multiplies the width of its peak by exp(widening).
// It reports whether the result can be represented.
func (c *Costs) Shape(k int, rate, widening float64) bool {
	if !(math.Abs(rate) < maxRate) {
		return false
	}
	c.Of[k].SetRate(rate)
	if !c.family.Peaked {
		return true
	}
	width := c.width * math.Exp(widening)
	c.Of[k].SetPeak(c.location, width)
	return width > 1e-4 && width < 1e3
}

// ClearSeeds begins a gradient.
func (c *Costs) ClearSeeds() {
	c.seeds, c.byPeak = numeric.Zeros(c.seeds, len(c.bases)), dist.TiltedGradient{}
}

// Seed takes a function's derivatives in type k's survival and density, as dist.Tilted.Seed does, and returns
// what they add to its derivatives in the arguments of Shape.
func (c *Costs) Seed(k int, points []dist.Point, wantRate bool) (byRate, byWidening float64) {
	by := c.Of[k].Seed(&c.seeds[k], points, wantRate)
	c.byPeak.Location += by.Location
	c.byPeak.LogWidth += by.LogWidth
	return by.Rate, by.LogWidth
}

// AddGradient adds the derivatives in the coordinates, of all that was seeded, to the start of grad.
func (c *Costs) AddGradient(grad []float64) {
	for k := range c.bases {
		c.bases[k].AddGradient(&c.seeds[k], c.family.Psi(grad, k))
	}
	if c.family.Peaked {
		c.family.addPeakGradient(c.x, c.byPeak.Location, c.byPeak.LogWidth, grad)
	}
}
