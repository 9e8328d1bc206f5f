package maths

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

const (
	// publishedReach cuts u off where 99% of a normal's mass is within reach.
	publishedReach = 2.5758293035489004
	// lowestFloor bounds u from below, and with it σ (equation 4).
	lowestFloor = 0.1
	MaxSigma    = (1 - lowestFloor) / publishedReach
	// tailReach is where a law's tail is left out of integrals, in deviations.
	tailReach = 5.5
)

// law is the distribution of u, the factor that scales all costs of an auction.
// It is a normal, in u or in log u, with one spread below its centre and another
// above, cut to [floor, ceiling]. With no spread, it is the centre alone.
type law struct {
	lawParameters
	ceiling float64
	log     bool
	// norm makes the density integrate to one, and byNorm is the gradient of its logarithm.
	norm   float64
	byNorm lawParameters
}

// lawParameters are what a law estimates, or the derivatives in them.
type lawParameters struct{ centre, Below, above, floor float64 }

func (p *lawParameters) add(factor float64, other lawParameters) {
	p.centre += factor * other.centre
	p.Below += factor * other.Below
	p.above += factor * other.above
	p.floor += factor * other.floor
}

// PublishedLaw is equation (4).
func PublishedLaw(sigma float64) law {
	return newLaw(lawParameters{1, sigma, sigma, 1 - publishedReach*sigma}, 1, false)
}

func newLaw(p lawParameters, ceiling float64, log bool) law {
	l := law{lawParameters: p, ceiling: ceiling, log: log}
	if l.isPoint() {
		return l
	}
	// The mass is the integral up to the ceiling less that up to the floor.
	var by lawParameters
	mass := 0.0
	for side, spread := range [...]float64{p.Below, p.above} {
		low, high := (p.floor-p.centre)/spread, (ceiling-p.centre)/spread
		bySpread := &by.above
		if side == 0 {
			high, bySpread = min(high, 0), &by.Below
		} else {
			low = max(low, 0)
		}
		if low >= high {
			continue
		}
		part := dist.NormalMass(low, high)
		mass += spread * part
		*bySpread = part + edge(low) - edge(high)
		by.centre += dist.NormalDensity(low) - dist.NormalDensity(high)
	}
	by.floor = -dist.NormalDensity((p.floor - p.centre) / p.Below)
	l.norm = dist.NormalDensity(0) / mass
	l.byNorm.add(-1/mass, by)
	return l
}

// edge is z times the normal density, which vanishes at infinity.
func edge(z float64) float64 {
	if math.IsInf(z, 0) {
		return 0
	}
	return z * dist.NormalDensity(z)
}

func (l *law) isPoint() bool { return l.Below == 0 }

// logOf returns log u for a value on the law's own scale.
func (l *law) logOf(value float64) float64 {
	if l.log {
		return value
	}
	return math.Log(value)
}

// density returns the density of t = log u, the derivative in t of its
// logarithm, and the standardised distance from the centre.
func (l *law) density(t, u float64) (density, byT, z float64) {
	value, stretch, byStretch := u, u, 1.0
	if l.log {
		value, stretch, byStretch = t, 1, 0
	}
	inverse := 1 / l.spread(value-l.centre)
	z = (value - l.centre) * inverse
	if math.Abs(z) < 37 {
		density = l.norm * stretch * simd.Exp(-z*z/2)
	}
	return density, byStretch - z*inverse*stretch, z
}

// spread returns the spread on the side of the centre that a sign gives.
func (l *law) spread(side float64) float64 {
	spread := l.above
	if side < 0 {
		spread = l.Below
	}
	return spread
}

// limit is an end of the integral over log u, with its derivatives.
type limit struct {
	at float64
	by lawParameters
	// byLowest is its derivative in the upper limit that the lowest bid sets.
	byLowest float64
}

// limits narrows the interval that an auction's bids allow to where the law has
// mass. Bids far in a tail keep the stretch of it that is nearest to the centre.
func (l *law) limits(low, high float64) (from, to limit) {
	from, to = limit{at: low}, limit{at: high, byLowest: 1}
	if !l.log {
		if floor := math.Log(l.floor); floor > low {
			from = limit{at: floor, by: lawParameters{floor: 1 / l.floor}}
		}
		if high > 0 {
			to = limit{}
		}
		return from, to
	}
	if l.ceiling < high {
		to = limit{at: l.ceiling}
	}
	beyond := max(0, l.centre-to.at)
	if reach := math.Hypot(beyond, tailReach*l.Below); l.centre-reach > low {
		from = limit{l.centre - reach, lawParameters{centre: 1 - beyond/reach, Below: -tailReach * tailReach * l.Below / reach}, to.byLowest * beyond / reach}
	}
	beyond = max(0, low-l.centre)
	if reach := math.Hypot(beyond, tailReach*l.above); l.centre+reach < to.at {
		to = limit{at: l.centre + reach, by: lawParameters{centre: 1 - beyond/reach, above: tailReach * tailReach * l.above / reach}}
	}
	return from, to
}

// Draw returns a random u.
func (l *law) Draw(rng *rand.Rand) float64 {
	value := l.centre
	if !l.isPoint() {
		low, high := (l.floor-l.centre)/l.Below, (l.ceiling-l.centre)/l.above
		// The mass from the bottom up, on the lower half and then on the upper.
		mass := rng.Float64()*dist.NormalDensity(0)/l.norm + l.Below*dist.NormalMass(math.Inf(-1), low)
		if mass < l.Below/2 {
			value += l.Below * mathext.NormalQuantile(max(mass/l.Below, 1e-300))
		} else {
			value += l.above * min(high, mathext.NormalQuantile(min(1, 0.5+(mass-l.Below/2)/l.above)))
		}
	}
	return math.Exp(l.logOf(value))
}

// expect calls visit with a quadrature over u that has a panel's end at each of
// the ascending values of log u in breaks. The weights add up to one.
func (l *law) expect(breaks []float64, visit func(u, weight float64)) {
	if l.isPoint() {
		visit(math.Exp(l.logOf(l.centre)), 1)
		return
	}
	from, to := l.limits(math.Inf(-1), math.Inf(1))
	low := from.at
	for i := 0; low < to.at; i++ {
		high := to.at
		if i < len(breaks) {
			high = min(max(breaks[i], low), high)
		}
		panels := math.Ceil(4 * (high - low) / (to.at - from.at))
		for panel := range int(panels) {
			for q, node := range panelNodes {
				t := low + (high-low)*(float64(panel)+node)/panels
				u := math.Exp(t)
				density, _, _ := l.density(t, u)
				visit(u, density*panelWeights[q]*(high-low)/panels)
			}
		}
		low = high
	}
}

func (l *law) Mean() (mean float64) {
	l.expect(nil, func(u, weight float64) { mean += u * weight })
	return mean
}
