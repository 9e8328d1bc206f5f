package maths

import (
	"errors"
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// impliedCost inverts the first-order condition, cost = bid − 1/(the rivals'
// hazard), for a bid of group k at the standard score z. A rival is beaten when
// its bid over 1 + its preference is higher. The slope is in z.
func (l *bidLaw) impliedCost(k int, z float64, preference Pair) (cost, slope float64) {
	logBid := l.mean[k] + l.spread[k]*z
	var hazard, hazardSlope float64 // in the log bid
	for r, rivals := range l.entrants {
		score, moves := z, 1.0
		if r == k {
			rivals--
		} else {
			score, moves = l.holdAtCut((logBid + math.Log((1+preference[r])/(1+preference[k])) - l.mean[r]) / l.spread[r])
		}
		if rivals > 0 {
			standard := normalHazard(score)
			part := float64(rivals) * standard / l.spread[r]
			hazard, hazardSlope = hazard+part, hazardSlope+moves*part*(standard-score)/l.spread[r]
		}
	}
	bid := math.Exp(logBid)
	cost = bid * (1 - 1/hazard)
	return cost, l.spread[k] * (cost + bid*hazardSlope/(hazard*hazard))
}

// holdAtCut keeps a score from falling far below the lower cut, smoothly, and gives
// the derivative. Out there the other group's hazard is an extrapolation that
// falls to zero, and one rare kind of auction would rule the pooled costs.
func (l *bidLaw) holdAtCut(score float64) (held, slope float64) {
	const margin, softness = 0.25, 0.125
	floor := l.lowest - margin
	if score > floor+36*softness {
		return score, 1
	}
	rise := math.Exp((score - floor) / softness)
	return floor + softness*math.Log1p(rise), rise / (1 + rise)
}

// pool is one group's costs in one class of project. Log-normal bids imply other
// costs for each number of bidders. The pool's quantiles are the mean of theirs,
// weighted by the bids seen.
type pool struct {
	group      int
	preference Pair
	laws       []bidLaw
	weights    []float64
	// from and to are the standard scores at which the bids are cut.
	from, to float64
}

func (p *Parameters) newPool(class, k int) (*pool, error) {
	d := p.D
	c := &pool{group: k, preference: d.Preference, from: p.lowest, to: -p.lowest}
	total := 0.0
	for _, t := range d.Turnouts {
		if t.Entrants[k] > 0 {
			weight := float64(t.Auctions * t.Entrants[k])
			c.laws, c.weights, total = append(c.laws, p.bidLaw(class, t.Entrants)), append(c.weights, weight), total+weight
		}
	}
	for i := range c.weights {
		c.weights[i] /= total
	}
	if !c.cutNegativeCosts() {
		return nil, fmt.Errorf("most bids of type %q imply negative costs: bids differ too much within auctions",
			d.Types[k])
	}
	return c, nil
}

// cutNegativeCosts raises the lower cut as far as they reach, and reports whether
// that leaves most bids. The corner is rounded, since a search would stall on it.
func (c *pool) cutNegativeCosts() bool {
	const rounding = 0.1
	quantile := func(z float64) float64 { cost, _ := c.quantile(z); return cost }
	lowest := quantile(c.from - rounding)
	if lowest >= 0 {
		return true
	}
	median := quantile(0)
	if !(median > 0) {
		return false
	}
	rise := numeric.Root(quantile, c.from-rounding, 0, lowest, median, 1e-13) - c.from
	if rise < rounding {
		rise = (rise + rounding) * (rise + rounding) / (4 * rounding)
	}
	c.from += rise
	return true
}

func (c *pool) quantile(z float64) (cost, slope float64) {
	for i := range c.laws {
		own, ownSlope := c.laws[i].impliedCost(c.group, z, c.preference)
		cost, slope = cost+c.weights[i]*own, slope+c.weights[i]*ownSlope
	}
	return cost, slope
}

const densityTerms = 10

var (
	poolNodes, poolWeights = numeric.Gauss(18)
	errRoughCosts          = errors.New("the bids imply costs that do not rise smoothly with them")
)

// distribution fits a polynomial to the pool's log density, which makes it quick
// and smooth for the bidding solver.
func (c *pool) distribution() (dist.Distribution, error) {
	const size = densityTerms + 1
	low, _ := c.quantile(c.from)
	high, _ := c.quantile(c.to)
	var normal [size * size]float64
	var fit [size]float64
	for i, t := range poolNodes {
		z := c.from + t*(c.to-c.from)
		cost, slope := c.quantile(z)
		if !(slope > 0 && low < high) {
			return nil, errRoughCosts
		}
		density := dist.NormalDensity(z) / dist.NormalMass(c.from, c.to) * (high - low) / slope
		// dist.Legendre adds a floor of 0.01, which this takes off where there is room.
		logDensity, weight := math.Log(density)-0.01/(density+0.005), poolWeights[i]*slope
		basis := legendreBasis((cost - low) / (high - low))
		numeric.AddScaled(fit[:], weight*logDensity, basis[:])
		for row, value := range basis {
			numeric.AddScaled(normal[row*size:][:size], weight*value, basis[:])
		}
	}
	var pivot [size]int
	unit := new(dist.Legendre)
	if !numeric.Factor(normal[:], pivot[:]) {
		return nil, errRoughCosts
	}
	if numeric.Solve(normal[:], pivot[:], fit[:]); !unit.Set(fit[1:]) {
		return nil, errRoughCosts
	}
	return dist.Stretched{Interval: dist.Interval{Low: low, High: high}, Unit: unit}, nil
}

// legendreBasis returns the orthonormal Legendre polynomials on [0, 1].
func legendreBasis(x float64) (basis [densityTerms + 1]float64) {
	lower, value := 0.0, 1.0
	for j := range basis {
		n := float64(j)
		basis[j] = math.Sqrt(2*n+1) * value
		lower, value = value, ((2*n+1)*(2*x-1)*value-n*lower)/(n+1)
	}
	return basis
}

// Cut returns the share of bids that the pool leaves out, below and above.
func (c *pool) Cut() (below, above float64) { return upperTail(-c.from), upperTail(c.to) }

// Disagreement is the root mean square gap between the quantiles of each number
// of bidders and the pool's. An exact equilibrium would leave none.
func (c *pool) Disagreement() float64 {
	sum := 0.0
	for i, t := range poolNodes {
		z := c.from + t*(c.to-c.from)
		pooled, _ := c.quantile(z)
		for j := range c.laws {
			own, _ := c.laws[j].impliedCost(c.group, z, c.preference)
			sum += poolWeights[i] * (c.to - c.from) * dist.NormalDensity(z) * c.weights[j] * (own - pooled) * (own - pooled)
		}
	}
	return math.Sqrt(sum / dist.NormalMass(c.from, c.to))
}

// NegativeShare returns the share of the uncut log-normal bids that imply a negative cost.
func (c *pool) NegativeShare() (share float64) {
	const reach = 6
	for i := range c.laws {
		cost := func(z float64) float64 { own, _ := c.laws[i].impliedCost(c.group, z, c.preference); return own }
		switch low, high := cost(-reach), cost(reach); {
		case !(high > 0):
			share += c.weights[i]
		case low < 0:
			share += c.weights[i] * upperTail(-numeric.Root(cost, -reach, reach, low, high, 1e-6))
		}
	}
	return share
}
