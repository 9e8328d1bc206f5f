package dist

import "math"

// Tilted is a Legendre distribution of G(x), where G is the distribution function
// of an exponential with the given rate, cut to [0, 1]. A positive rate lowers x,
// and a rate of zero changes nothing (Aryal, Charankevich, Jeong and Kim, section 6).
type Tilted struct {
	Base *Legendre
	rate float64
	// peak is G′(0).
	peak float64
}

// SetRate sets the exponential's rate, which may be negative.
func (t *Tilted) SetRate(rate float64) {
	t.rate, t.peak = rate, 1
	if rate != 0 {
		t.peak = -rate / math.Expm1(-rate)
	}
}

// Support implements Distribution.
func (*Tilted) Support() (low, high float64) { return 0, 1 }

func (t *Tilted) warp(x float64) (value, slope float64) {
	fall := math.Expm1(-t.rate * x)
	return -fall * t.peak / t.rate, (1 + fall) * t.peak
}

// At implements Distribution.
func (t *Tilted) At(x float64) (survival, density, slope float64) {
	if t.rate == 0 {
		return t.Base.At(x)
	}
	warped, stretch := t.warp(x)
	survival, density, slope = t.Base.At(warped)
	return survival, density * stretch, (slope*stretch - density*t.rate) * stretch
}

// Seed records a function's derivatives in the survival and the density at x,
// and returns what they add to its derivative in the rate, if that is wanted.
func (t *Tilted) Seed(seeds *LegendreSeeds, x, bySurvival, byDensity float64, wantRate bool) (byRate float64) {
	warped, stretch := x, 1.0
	if t.rate != 0 {
		warped, stretch = t.warp(x)
	}
	seeds.Add(warped, bySurvival, byDensity*stretch)
	if !wantRate {
		return 0
	}
	_, density, slope := t.Base.At(warped)
	mean := exponentialMean(t.rate)
	shift := warped * (mean - x*exponentialMean(t.rate*x))
	return (byDensity*slope*stretch-bySurvival*density)*shift + byDensity*density*stretch*(mean-x)
}

// exponentialMean returns the mean of an exponential cut to [0, 1].
func exponentialMean(rate float64) float64 {
	if math.Abs(rate) < 1e-3 {
		return 0.5 - rate/12
	}
	return 1/rate - 1/math.Expm1(rate)
}
