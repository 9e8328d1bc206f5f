package maths

import (
	"errors"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// entryGame is Samuelson's: each potential bidder learns its efficiency, and then
// chooses whether to pay for entry. Entrants learn their number before they bid.
type entryGame struct {
	population
	potential int
	cost      float64
	// ceiling is the highest score accepted from a lone bidder.
	ceiling float64
}

// surplus has the sign of the marginal entrant's expected utility, if rivals
// enter with that chance. It wins only when alone, and then gets worth.
func (g *entryGame) surplus(b bidder, worth, chance float64) float64 {
	if g.cost == 0 {
		return worth
	}
	alone := numeric.Power(1-chance, g.potential-1)
	return alone*b.gain(worth-g.cost) + (1-alone)*b.gain(-g.cost)
}

// threshold returns the highest efficiency that enters.
func (g *entryGame) threshold(c *contract) (float64, error) {
	surplus := func(efficiency float64) float64 {
		b := g.of(efficiency)
		_, a := c.alone(b, g.ceiling)
		return g.surplus(b, a.worth, 1-dist.Survival(g.efficiency, efficiency))
	}
	low, high := g.efficiency.Support()
	atLow, atHigh := surplus(low), surplus(high)
	switch {
	case !(atLow > 0):
		return 0, NoEntrant
	case atHigh >= 0:
		return high, nil
	}
	threshold := numeric.Root(surplus, low, high, atLow, atHigh, 1e-10*(high-low))
	if 1-dist.Survival(g.efficiency, threshold) < 1e-8 {
		return 0, NoEntrant
	}
	return threshold, nil
}

// market is the outcome of an auction together with who takes part.
type market struct {
	outcome
	threshold, bidders, award float64
}

// negligible is the share of awards below which a number of entrants is left out.
const negligible = 1e-6

// solve solves the auction for every number of entrants.
func (g *entryGame) solve(c *contract, cells int) (result market, err error) {
	if result.threshold, err = g.threshold(c); err != nil {
		return result, err
	}
	chance := 1 - dist.Survival(g.efficiency, result.threshold)
	result.bidders, result.award = chance*float64(g.potential), 1-numeric.Power(1-chance, g.potential)
	entrants, counted := newMesh(g.below(result.threshold), cells), 0.0
	var sum outcome
	chances := numeric.Binomial(nil, g.potential, chance)
	for bidders := 1; bidders <= g.potential; bidders++ {
		weight := chances[bidders]
		if weight < negligible*result.award {
			continue
		}
		s, err := c.equilibrium(entrants, bidders, g.ceiling)
		if err != nil {
			return result, err
		}
		sum.add(weight, s.outcome)
		counted += weight
	}
	result.add(1/counted, sum)
	return result, nil
}

// solveFixed solves the auction among a given number of bidders. A lone one, who
// must bid, may ask what the least efficient needs, if that is above the ceiling.
func solveFixed(c *contract, entrants *mesh, bidders int, ceiling float64) (*strategy, error) {
	if bidders == 1 {
		needed, err := c.breakEven(entrants.bidders[len(entrants.bidders)-1])
		if errors.Is(err, noBreakEven) {
			return nil, err
		}
		ceiling = max(ceiling, c.lowest, needed)
	}
	return c.equilibrium(entrants, bidders, ceiling)
}

// unopposed returns the outcome of a strategy whose bidder finds that no rival came.
func (s *strategy) unopposed() outcome {
	o := outcome{regret: s.regret}
	for i, b := range s.bidders {
		a := s.contract.appraise(s.scores[i], b)
		weight := (s.survival[max(i-1, 0)] - s.survival[min(i+1, len(s.bidders)-1)]) / 2
		o.add(weight, outcome{payment: a.payment, score: s.scores[i], worth: a.worth, premium: a.premium})
	}
	return o
}
