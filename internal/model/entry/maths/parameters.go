package maths

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// The vector of parameters holds a block for each group, then the variance of
// log u, the slope of the spread of bids in rivalry, and the slopes of the scale
// regressors. A block starts with these, and goes on with the slopes of the mean,
// the spread and the rate.
const (
	atMean = iota
	atPerFirst
	atPerSecond
	atLogSpread
	atRate
	AtPrecision
	blockStart
)

const (
	// LeastPrecision bounds σ. Entry costs whose density falls more slowly than an exponential's would
	// send σ to infinity. It stops at the project's whole scale.
	LeastPrecision = 1
	mostPrecision  = 1e6
	leastVariance  = 1e-6
	mostVariance   = 4
)

// Parameters is a view of the vector.
type Parameters struct {
	D                 *Design
	group             [2]groupParameters
	sigmaU, byRivalry float64
	scaling           []float64
	lowest            float64
}

type groupParameters struct{ own, meanSlopes, spreadSlopes, rateSlopes []float64 }

// BlockSize counts one group's parameters.
func (d *Design) BlockSize() int { return blockStart + 2*len(d.Shaping) + len(d.Shifting) }

func (d *Design) atVariance() int { return 2 * d.BlockSize() }

// Dimension counts the parameters.
func (d *Design) Dimension() int { return d.atVariance() + 2 + len(d.Scaling) }

// View names the parts of a vector of parameters.
func (d *Design) View(theta []float64) *Parameters {
	p := &Parameters{D: d, sigmaU: math.Sqrt(theta[d.atVariance()]), byRivalry: theta[d.atVariance()+1],
		scaling: theta[d.atVariance()+2:]}
	p.lowest = mathext.NormalQuantile(d.Trim)
	for k := range p.group {
		block, shapes := theta[k*d.BlockSize():][:d.BlockSize()], len(d.Shaping)
		p.group[k] = groupParameters{block[:blockStart], block[blockStart:][:shapes], block[blockStart+shapes:][:shapes],
			block[blockStart+2*shapes:]}
	}
	return p
}

func (d *Design) bounds() (lower, upper []float64) {
	for range d.Dimension() {
		lower, upper = append(lower, math.Inf(-1)), append(upper, math.Inf(1))
	}
	for k := range 2 {
		lower[k*d.BlockSize()+AtPrecision], upper[k*d.BlockSize()+AtPrecision] = LeastPrecision, mostPrecision
	}
	lower[d.atVariance()], upper[d.atVariance()] = leastVariance, mostVariance
	return lower, upper
}

// bidLaw is the normal distribution of each group's log bids in one kind of
// auction, apart from the unobserved factor and the scale regressors.
type bidLaw struct {
	entrants     Counts
	mean, spread Pair
	// lowest is the standard score of the lower cut.
	lowest float64
}

func (p *Parameters) bidLaw(class int, n Counts) bidLaw {
	d, law := p.D, bidLaw{entrants: n, lowest: p.lowest}
	for k, g := range p.group {
		law.mean[k] = g.own[atMean] + numeric.Dot(g.meanSlopes, d.Classes[class]) +
			g.own[atPerFirst]*(float64(n[0])-d.MeanEntrants[0]) + g.own[atPerSecond]*(float64(n[1])-d.MeanEntrants[1])
		law.spread[k] = math.Exp(g.own[atLogSpread] + numeric.Dot(g.spreadSlopes, d.Classes[class]) +
			p.byRivalry*d.rivalry(n))
	}
	return law
}

// rivalry is the regressor of the spread of bids. It is bounded, as the spread must be.
func (d *Design) rivalry(n Counts) float64 { return d.MeanReciprocal - 1/float64(n[0]+n[1]) }

// EntryCost returns group k's entry costs at some regressors.
func (p *Parameters) EntryCost(k int, shifting []float64) TruncatedNormal {
	g := p.group[k]
	return NewTruncatedNormal(g.own[atRate]+numeric.Dot(g.rateSlopes, shifting), g.own[AtPrecision])
}

// TruncatedNormal is a normal distribution cut off below zero. Its density is
// proportional to exp(−rate·d − precision·d²/2), so μ = −rate/precision. In these
// terms its limit, the exponential distribution, is no distant point.
type TruncatedNormal struct {
	sigma float64
	// zero is the standard score of d = 0, and tail the normal's mass above it.
	zero, tail float64
}

// farTail is the standard score beyond which the normal's tail may underflow.
const farTail = 25

// NewTruncatedNormal takes the two coefficients of the log density.
func NewTruncatedNormal(rate, precision float64) TruncatedNormal {
	sigma := 1 / math.Sqrt(precision)
	return TruncatedNormal{sigma, rate * sigma, upperTail(rate * sigma)}
}

func upperTail(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }

// normalHazard returns the standard normal density over its upper tail.
func normalHazard(z float64) float64 {
	if z < farTail {
		return dist.NormalDensity(z) / upperTail(z)
	}
	r := 1 / (z * z)
	return z / (1 - r*(1-3*r*(1-5*r*(1-7*r*(1-9*r)))))
}

// Below implements EntryCost.
func (t *TruncatedNormal) Below(d float64) (chance, density float64) {
	z := t.zero + d/t.sigma
	switch {
	case d <= 0:
		return 0, 0
	case t.zero >= farTail:
		density = normalHazard(t.zero) * math.Exp(-(z-t.zero)*(z+t.zero)/2)
		return 1 - density/normalHazard(z), density / t.sigma
	case z < 0:
		chance = dist.NormalMass(t.zero, z) / t.tail
	default:
		chance = 1 - upperTail(z)/t.tail
	}
	return chance, dist.NormalDensity(z) / (t.sigma * t.tail)
}

// Spent returns the mean of the cost where it is below d, and of zero elsewhere.
func (t *TruncatedNormal) Spent(d float64) float64 {
	if d <= 0 {
		return 0
	}
	chance, density := t.Below(d)
	return t.sigma * (normalHazard(t.zero) - t.sigma*density - t.zero*chance)
}

// Mean returns the mean cost.
func (t *TruncatedNormal) Mean() float64 { return t.sigma * (normalHazard(t.zero) - t.zero) }
