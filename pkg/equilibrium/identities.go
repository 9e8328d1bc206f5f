package equilibrium

import (
	"errors"
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Identities says by how much a solution misses three things that hold in every equilibrium, and that the solver does
// not use. Regret looks at one cost at a time; these weigh all of them, as the outcomes of Awards do.
type Identities struct {
	// Chances is the chance of an award by Awards, less the chance that somebody bids.
	Chances float64
	// Envelope compares markups with those that the chances of winning imply: with W(c) that chance and
	// a = 1/(1 − η), markup·Wᵃ falls with the cost at the rate Wᵃ. It is the winners' mean distance between the
	// two, as a share of their mean markup. Types with a Utility of their own are left out.
	Envelope float64
	// Revenue is the expected payment less that of a second-price auction, as a share of the winners' expected markup.
	// It is 0 unless the bidders are risk-neutral and alike, since only then are the two equal.
	Revenue float64
}

// ErrNotCertified is wrapped by the error of Certify.
var ErrNotCertified = errors.New("the bids are not certified")

// maxMiss is the regret, or the miss of an identity, above which a solution is not to be trusted.
const maxMiss = 1e-4

// Certify returns an error that says what is wrong if the regret is above 1e-4, or an identity is missed by more than
// that or than 100 times the solver's tolerance. It takes several times as long as the solve.
func (s *Solution) Certify() error {
	if regret := s.Regret(); !(regret < maxMiss) {
		return fmt.Errorf("%w: a bidder would gain %.2g of its expected utility by another bid", ErrNotCertified, regret)
	}
	return s.checkIdentities()
}

func (s *Solution) checkIdentities() error {
	switch miss, allowed := s.Identities(), max(maxMiss, 100*s.tolerance); {
	case !(math.Abs(miss.Chances) < allowed):
		return fmt.Errorf("%w: the chances of winning are off by %.2g in all", ErrNotCertified, miss.Chances)
	case !(miss.Envelope < allowed):
		return fmt.Errorf("%w: markups miss the envelope condition by %.2g of their mean", ErrNotCertified, miss.Envelope)
	case !(math.Abs(miss.Revenue) < allowed):
		return fmt.Errorf("%w: the payment misses revenue equivalence by %.2g of the mean markup",
			ErrNotCertified, miss.Revenue)
	}
	return nil
}

// Identities measures the solution against them.
func (s *Solution) Identities() (miss Identities) {
	var chance, payment, markup float64
	s.Awards(func(a Award) {
		chance += a.Probability
		payment += a.Probability * a.Bid
		markup += a.Probability * (a.Bid - a.Cost)
	})
	miss.Chances = chance - (1 - s.chance(-1, func(int) float64 { return math.Inf(1) }))
	if chance == 0 {
		return miss
	}
	miss.Envelope = s.envelopeMiss()
	if p, bidders := s.problem.symmetric(); p != nil {
		miss.Revenue = (payment - p.secondPrice(bidders, payment/chance)) / markup
	}
	return miss
}

// envelopeMiss integrates each type's envelope condition down from its highest cost on the curve.
func (s *Solution) envelopeMiss() float64 {
	c := &s.curve
	var distance, total float64
	for k := range s.problem.players {
		p := &s.problem.players[k]
		if p.bidders == 0 || p.custom != nil {
			continue
		}
		markupAt := func(at place) float64 { return p.money(c.at(at, c.score())) - p.money(c.at(at, k)) }
		last := len(c.mesh)
		for last > 0 && c.knot[last*c.size+c.score()] > p.limit+1e-9*s.problem.span {
			last--
		}
		upper := c.knotPlace(last)
		implied, chanceAbove := markupAt(upper), s.chanceAt(k, upper)
		for e := last - 1; e >= 0; e-- {
			i := e*c.size + k
			fall := math.Log(s.chanceAt(k, place{e, 0})/chanceAbove) * p.inversePower
			pieces := 1 + s.warpedPieces(e)
			if fall > 0 {
				pieces += int(min(fall, 100))
			}
			for piece := pieces - 1; piece >= 0; piece-- {
				width := 1 / float64(pieces)
				lower := place{e, float64(piece) * width}
				chance := s.chanceAt(k, lower)
				if !(chance > 0) {
					implied = markupAt(lower)
					continue
				}
				implied *= math.Pow(chanceAbove/chance, p.inversePower)
				for stage, t := range node {
					at := place{e, lower.t + width*t}
					interpolate := basis(at.t)
					rise := width * weight[stage] * dot(&interpolate, &c.slope[i]) * p.stretch(c.at(at, k))
					implied += rise * math.Pow(s.chanceAt(k, at)/chance, p.inversePower)
				}
				wins := p.count * (chance + chanceAbove) / 2 * max(0, p.survival(c.at(lower, k))-p.survival(c.at(upper, k)))
				distance += wins * math.Abs(implied-markupAt(lower))
				total += wins * (markupAt(lower) + markupAt(upper)) / 2
				upper, chanceAbove = lower, chance
			}
		}
	}
	if total == 0 {
		return 0
	}
	return distance / math.Abs(total)
}

// symmetric returns one of the bidders and their number, if all are risk-neutral and alike.
func (p *problem) symmetric() (one *player, bidders int) {
	for k := range p.players {
		other := &p.players[k]
		if other.bidders == 0 {
			continue
		}
		if one == nil {
			one = other
		}
		if other.custom != nil || other.power != 1 || other.limit != one.limit || other.money(1) != one.money(1) ||
			other.low != one.low || other.high != one.high {
			return nil, 0
		}
		for i := 1.0; i < 32; i++ {
			if cost := one.low + (one.high-one.low)*i/32; other.survival(cost) != one.survival(cost) {
				return nil, 0
			}
		}
		bidders += other.bidders
	}
	return one, bidders
}

// secondPrice is the expected payment of a second-price auction among that many such bidders, from the distribution
// alone. It integrates the tails of the price on either side of a typical one, so that no large terms cancel.
func (p *player) secondPrice(bidders int, typical float64) float64 {
	top := min(p.high, p.limit)
	if bidders == 1 {
		return p.money(p.limit) * (1 - p.survival(top))
	}
	var counts []float64
	none, middle := numeric.Power(p.survival(top), bidders), min(max(p.coordinate(typical), p.low), top)
	below := numeric.Integrate(func(x float64) (sum float64) {
		counts = numeric.Binomial(counts, bidders, 1-p.survival(x))
		for _, chance := range counts[2:] {
			sum += chance
		}
		return sum * p.stretch(x)
	}, p.low, middle)
	above := numeric.Integrate(func(x float64) float64 {
		survival := p.survival(x)
		atMostOne := numeric.Power(survival, bidders-1) * (survival + float64(bidders)*(1-survival))
		return (atMostOne - none) * p.stretch(x)
	}, middle, top)
	return p.money(middle)*(1-none) - below + above
}
