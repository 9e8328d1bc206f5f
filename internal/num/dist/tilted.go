package dist

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// Tilted is a Legendre distribution of G(x), where G is the distribution function
// of an exponential with the given rate, cut to [0, 1]. A positive rate lowers x,
// and a rate of zero changes nothing (Aryal, Charankevich, Jeong and Kim, section 6).
type Tilted struct {
	Base *Legendre
	rate float64
	// peak is G′(0), and reach is peak over the rate.
	peak, reach float64
}

// SetRate sets the exponential's rate, which may be negative.
func (t *Tilted) SetRate(rate float64) {
	t.rate, t.peak, t.reach = rate, 1, 0
	if rate != 0 {
		t.reach = -1 / simd.Expm1(-rate)
		t.peak = rate * t.reach
	}
}

// Support implements Distribution.
func (*Tilted) Support() (low, high float64) { return 0, 1 }

// At implements Distribution.
func (t *Tilted) At(x float64) (survival, density, slope float64) {
	if t.rate == 0 {
		return t.Base.At(x)
	}
	return t.warpedAt(x)
}

func (t *Tilted) warpedAt(x float64) (survival, density, slope float64) {
	fall := simd.Expm1(-t.rate * x)
	stretch := (1 + fall) * t.peak
	survival, density, slope = t.Base.At(-fall * t.reach)
	return survival, density * stretch, (slope*stretch - density*t.rate) * stretch
}

// Seed records a function's derivatives in the survival and the density at each
// X, which the points hold in place of those. If wanted, it returns what they add
// to the derivative in the rate. It spoils the points.
func (t *Tilted) Seed(seeds *LegendreSeeds, points []Point, wantRate bool) float64 {
	var byRate simd.Lanes
	if t.rate != 0 || wantRate {
		unwarp(t, points, exponentialMean(t.rate, math.Expm1(-t.rate)), &byRate)
	}
	for i := range points {
		p := &points[i]
		for l, x := range &p.X {
			seeds.add(x, p.Survival[l], p.Density[l])
		}
	}
	return byRate.Sum()
}

// unwarpGo turns seeds of the tilted distribution into seeds of its base.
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
			_, density, slope := t.Base.At(warped)
			byDensity := p.Density[l] * (1 + fall) * t.peak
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
