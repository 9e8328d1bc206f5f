package dist

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// Tilted is a Legendre distribution of G(x), where G is the distribution function
// of an exponential with the given rate, cut to [0, 1]. A positive rate lowers x,
// and a rate of zero changes nothing (Aryal, Charankevich, Jeong and Kim, section 6).
// After SetPeak, G(x) passes through a peak's distribution function too, before the Legendre.
type Tilted struct {
	Base *Legendre
	rate float64
	// start is G′(0), and reach is start over the rate.
	start, reach float64
	peak         peak
}

// SetRate sets the exponential's rate, which may be negative.
func (t *Tilted) SetRate(rate float64) {
	t.rate, t.start, t.reach = rate, 1, 0
	if rate != 0 {
		t.reach = -1 / simd.Expm1(-rate)
		t.start = rate * t.reach
	}
}

// SetPeak gives the distribution a peak and long tails: with a uniform Base, those of a Student t with two
// degrees of freedom whose quartiles lie 0.58 widths from the location. The Base then reshapes that.
func (t *Tilted) SetPeak(location, width float64) { t.peak = newPeak(location, width) }

// Peaked reports whether SetPeak was called.
func (t *Tilted) Peaked() bool { return t.peak.inverse != 0 }

// Mark returns the x below which lies a share of the distribution, were its Base uniform.
// Panels between evenly spaced marks are short where the density has detail.
func (t *Tilted) Mark(share float64) float64 {
	if t.Peaked() {
		share = t.peak.unwarp(share)
	}
	if t.rate != 0 {
		share = -math.Log1p(-min(share, 1)/t.reach) / t.rate
	}
	return min(max(share, 0), 1)
}

// Edges returns the ends of at most 2n panels from 0 to ceiling, of which none is longer than 1/n, nor holds
// much more than that share of the mass.
func (t *Tilted) Edges(n int, ceiling float64) []float64 {
	edges := []float64{0, ceiling}
	for i := 1; i < n; i++ {
		share := float64(i) / float64(n)
		edges = append(edges, min(share, ceiling), min(t.Mark(share), ceiling))
	}
	slices.Sort(edges)
	return slices.Compact(edges)
}

// Support implements Distribution.
func (*Tilted) Support() (low, high float64) { return 0, 1 }

// At implements Distribution.
func (t *Tilted) At(x float64) (survival, density, slope float64) {
	if t.rate == 0 {
		return t.peakedAt(x)
	}
	return t.warpedAt(x)
}

func (t *Tilted) peakedAt(x float64) (survival, density, slope float64) {
	warped, stretch, bend := x, 1.0, 0.0
	if t.peak.inverse != 0 {
		warped, stretch, bend = t.peak.warp(x)
	}
	survival, density, slope = t.Base.At(warped)
	return survival, density * stretch, slope*stretch*stretch + density*bend
}

func (t *Tilted) warpedAt(x float64) (survival, density, slope float64) {
	fall := simd.Expm1(-t.rate * x)
	stretch := (1 + fall) * t.start
	survival, density, slope = t.peakedAt(-fall * t.reach)
	return survival, density * stretch, (slope*stretch - density*t.rate) * stretch
}

// TiltedGradient holds a function's derivatives in a Tilted's own parameters.
type TiltedGradient struct{ Rate, Location, LogWidth float64 }

// Seed records a function's derivatives in the survival and the density at each
// X, which the points hold in place of those. It returns what they add to the
// derivatives in the peak and, if wanted, in the rate. It spoils the points.
func (t *Tilted) Seed(seeds *LegendreSeeds, points []Point, wantRate bool) TiltedGradient {
	var byRate, byLocation, byLogWidth simd.Lanes
	if t.rate != 0 || wantRate {
		unwarp(t, points, exponentialMean(t.rate, math.Expm1(-t.rate)), &byRate)
	}
	if t.Peaked() {
		unpeak(t, points, &byLocation, &byLogWidth)
	}
	for i := range points {
		p := &points[i]
		for l, x := range &p.X {
			seeds.add(x, p.Survival[l], p.Density[l])
		}
	}
	return TiltedGradient{byRate.Sum(), byLocation.Sum(), byLogWidth.Sum()}
}

// unwarpGo turns seeds of the tilted distribution into seeds of that with no tilt.
//
//simd:kernel
func unwarpGo(t *Tilted, points []Point, mean float64, byRate *simd.Lanes) {
	for i := range points {
		p := &points[i]
		for l := range simd.Width {
			x := p.X[l]
			fall, warped := simd.Expm1(-t.rate*x), x
			if t.rate != 0 {
				warped = -fall * t.reach
			}
			_, density, slope := t.peakedAt(warped)
			byDensity := p.Density[l] * (1 + fall) * t.start
			shift := warped * (mean - x*exponentialMean(t.rate*x, fall))
			byRate[l] += (byDensity*slope-p.Survival[l]*density)*shift + byDensity*density*(mean-x)
			p.X[l], p.Density[l] = warped, byDensity
		}
	}
}

// exponentialMean returns the mean of an exponential cut to [0, 1], given exp(−rate) − 1.
func exponentialMean(rate, fall float64) float64 {
	mean := 0.5 - rate/12
	if math.Abs(rate) >= 1e-3 {
		mean = 1/rate + (1+fall)/fall
	}
	return mean
}
