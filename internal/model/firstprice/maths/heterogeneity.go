package maths

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"

	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

const (
	// publishedReach cuts u off where 99% of a normal's mass is within reach.
	publishedReach = 2.5758293035489004
	// lowestFloor bounds u from below, and with it σ (equation 4).
	lowestFloor = 0.1
	// MaxSigma bounds the published law's σ.
	MaxSigma = (1 - lowestFloor) / publishedReach
	// tailReach is where a law's tail is left out of integrals, in deviations.
	tailReach = 5.5
)

// Law is the distribution of u, the factor that scales all costs of an auction.
// It is a normal in u, or a normal or a Student t in log u, with one spread below its centre and another
// above, cut to [floor, ceiling]. With no spread, it is the centre alone.
type Law struct {
	lawParameters
	ceiling float64
	log     bool
	// heavy makes it the Student t of sealed.HeavyDensity.
	heavy bool
	// norm makes the density integrate to one, and byNorm is the gradient of its logarithm.
	norm   float64
	byNorm lawParameters
}

// lawParameters are what a law estimates, or the derivatives in them.
type lawParameters struct{ centre, below, above, floor float64 }

func (p *lawParameters) add(factor float64, other lawParameters) {
	p.centre += factor * other.centre
	p.below += factor * other.below
	p.above += factor * other.above
	p.floor += factor * other.floor
}

// publishedLaw is equation (4).
func publishedLaw(sigma float64) Law {
	return newLaw(lawParameters{1, sigma, sigma, 1 - publishedReach*sigma}, 1, false)
}

func newLaw(p lawParameters, ceiling float64, log bool) Law {
	l := Law{lawParameters: p, ceiling: ceiling, log: log}
	l.normalise()
	return l
}

func newHeavyLaw(p lawParameters, ceiling float64) Law {
	l := Law{lawParameters: p, ceiling: ceiling, log: true, heavy: true}
	l.normalise()
	return l
}

// standard returns the density of the law's standardised variable.
func (l *Law) standard(z float64) float64 {
	if l.heavy {
		density, _ := sealed.HeavyDensity(z)
		return density
	}
	return dist.NormalDensity(z)
}

// mass integrates standard.
func (l *Law) mass(low, high float64) float64 {
	if l.heavy {
		return sealed.HeavyMass(low, high)
	}
	return dist.NormalMass(low, high)
}

func (l *Law) normalise() {
	if l.isPoint() {
		return
	}
	p, ceiling := l.lawParameters, l.ceiling
	// The mass is the integral up to the ceiling less that up to the floor.
	var by lawParameters
	mass := 0.0
	for side, spread := range [...]float64{p.below, p.above} {
		low, high := (p.floor-p.centre)/spread, (ceiling-p.centre)/spread
		bySpread := &by.above
		if side == 0 {
			high, bySpread = min(high, 0), &by.below
		} else {
			low = max(low, 0)
		}
		if low >= high {
			continue
		}
		part := l.mass(low, high)
		mass += spread * part
		*bySpread = part + l.edge(low) - l.edge(high)
		by.centre += l.standard(low) - l.standard(high)
	}
	by.floor = -l.standard((p.floor - p.centre) / p.below)
	l.norm = l.standard(0) / mass
	l.byNorm.add(-1/mass, by)
}

// edge is z times the standard density, which vanishes at infinity.
func (l *Law) edge(z float64) float64 {
	if math.IsInf(z, 0) {
		return 0
	}
	return z * l.standard(z)
}

func (l *Law) isPoint() bool { return l.below == 0 }

// logOf returns log u for a value on the law's own scale.
func (l *Law) logOf(value float64) float64 {
	if l.log {
		return value
	}
	return math.Log(value)
}

// density returns the density of t = log u, the derivative in t of its
// logarithm, the standardised distance z from the centre, and the pull: how fast the logarithm falls with z.
func (l *Law) density(t, u float64) (density, byT, z, pull float64) {
	value, stretch, byStretch := u, u, 1.0
	if l.log {
		value, stretch, byStretch = t, 1, 0
	}
	inverse := 1 / l.spread(value-l.centre)
	z = (value - l.centre) * inverse
	pull = z
	if l.heavy {
		fall := 4 / (4 + z*z)
		density, pull = l.norm*fall*fall*math.Sqrt(fall), 1.25*z*fall
	} else if math.Abs(z) < 37 {
		density = l.norm * stretch * simd.Exp(-z*z/2)
	}
	return density, byStretch - pull*inverse*stretch, z, pull
}

// spread returns the spread on the side of the centre that a sign gives.
func (l *Law) spread(side float64) float64 {
	spread := l.above
	if side < 0 {
		spread = l.below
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
func (l *Law) limits(low, high float64) (from, to limit) {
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
	if l.heavy {
		if end := l.centre - sealed.HeavyReach*l.below; end > low {
			from = limit{at: end, by: lawParameters{centre: 1, below: -sealed.HeavyReach}}
		}
		if end := l.centre + sealed.HeavyReach*l.above; end < to.at {
			to = limit{at: end, by: lawParameters{centre: 1, above: sealed.HeavyReach}}
		}
		return from, to
	}
	beyond := max(0, l.centre-to.at)
	if reach := math.Hypot(beyond, tailReach*l.below); l.centre-reach > low {
		from = limit{l.centre - reach, lawParameters{centre: 1 - beyond/reach, below: -tailReach * tailReach * l.below / reach}, to.byLowest * beyond / reach}
	}
	beyond = max(0, low-l.centre)
	if reach := math.Hypot(beyond, tailReach*l.above); l.centre+reach < to.at {
		to = limit{at: l.centre + reach, by: lawParameters{centre: 1 - beyond/reach, above: tailReach * tailReach * l.above / reach}}
	}
	return from, to
}

// Draw returns a random u.
func (l *Law) Draw(rng *rand.Rand) float64 {
	value := l.centre
	if l.heavy && !l.isPoint() {
		// The mass from the centre, which is negative below it.
		mass := rng.Float64()*l.standard(0)/l.norm + l.below*l.mass(0, math.Inf(-1))
		value += l.spread(mass) * sealed.HeavyQuantile(mass/l.spread(mass))
	} else if !l.isPoint() {
		low, high := (l.floor-l.centre)/l.below, (l.ceiling-l.centre)/l.above
		// The mass from the bottom up, on the lower half and then on the upper.
		mass := rng.Float64()*dist.NormalDensity(0)/l.norm + l.below*dist.NormalMass(math.Inf(-1), low)
		if mass < l.below/2 {
			value += l.below * mathext.NormalQuantile(max(mass/l.below, 1e-300))
		} else {
			value += l.above * min(high, mathext.NormalQuantile(min(1, 0.5+(mass-l.below/2)/l.above)))
		}
	}
	return math.Exp(l.logOf(value))
}

// expect calls visit with a quadrature over u that has a panel's end at each of
// the ascending values of log u in breaks. The weights add up to one.
func (l *Law) expect(breaks []float64, visit func(u, weight float64)) {
	if l.isPoint() {
		visit(math.Exp(l.logOf(l.centre)), 1)
		return
	}
	from, to := l.limits(math.Inf(-1), math.Inf(1))
	low, all := from.at, 4.0
	if l.heavy {
		all = 10
	}
	for i := 0; low < to.at; i++ {
		high := to.at
		if i < len(breaks) {
			high = min(max(breaks[i], low), high)
		}
		panels := math.Ceil(all * (high - low) / (to.at - from.at))
		for panel := range int(panels) {
			for q, node := range panelNodes {
				t := low + (high-low)*(float64(panel)+node)/panels
				u := math.Exp(t)
				density, _, _, _ := l.density(t, u)
				visit(u, density*panelWeights[q]*(high-low)/panels)
			}
		}
		low = high
	}
}

// Mean returns the mean of u.
func (l *Law) Mean() (mean float64) {
	l.expect(nil, func(u, weight float64) { mean += u * weight })
	return mean
}

// Sigma returns the spread below the centre.
func (l *Law) Sigma() float64 { return l.below }

// NewPublishedLaw returns equation (4), with the probit of σ over its bound moved by shift.
func NewPublishedLaw(sigma, shift float64) Law {
	if shift != 0 && sigma > 0 {
		sigma = MaxSigma * Share(Probit(sigma/MaxSigma)+shift)
	}
	return publishedLaw(sigma)
}

// NewLogLaw returns the law of a log u with mean 0 and a standard deviation, which is normal unless heavy.
func NewLogLaw(deviation float64, heavy bool) Law {
	p := lawParameters{below: deviation, above: deviation, floor: math.Inf(-1)}
	if !heavy {
		return newLaw(p, math.Inf(1), true)
	}
	p.below, p.above = p.below/sealed.HeavyDeviation, p.above/sealed.HeavyDeviation
	return newHeavyLaw(p, math.Inf(1))
}
