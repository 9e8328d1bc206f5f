package maths

import (
	"errors"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// group is some bidders whose risk aversion their rivals know, as in supplement D.2.
type group struct {
	population
	bidders int
}

// The tolerances of the first-price solver, for counterfactuals and for solve.
const (
	studyTolerance, fineTolerance = 1e-4, 1e-6
	chebyshevTerms                = 16
)

// seller presents a group to the first-price solver. A bidder's cost is its
// break-even score, and its efficiency a Chebyshev series in that cost.
type seller struct {
	population
	contract  *contract
	low, high float64
	series    [chebyshevTerms + 1]float64
}

func newSeller(c *contract, p population) (s *seller, err error) {
	s = &seller{population: p, contract: c}
	breakEven := func(efficiency float64) float64 {
		score, failure := c.breakEven(p.of(efficiency))
		if failure != nil {
			err = failure
		}
		return score
	}
	least, most := p.efficiency.Support()
	if s.low, s.high = breakEven(least), breakEven(most); errors.Is(err, floorBinds) {
		return nil, NotSolved // a cost below the lowest score is beyond this method, though not beyond the model
	}
	const n = chebyshevTerms
	for j := 0; j <= n && err == nil; j++ {
		efficiency, weight := most, 1.0/n
		if j == n {
			efficiency = least
		} else if j > 0 {
			cost := (s.high + s.low + (s.high-s.low)*math.Cos(math.Pi*float64(j)/n)) / 2
			miss := func(efficiency float64) float64 { return breakEven(efficiency) - cost }
			efficiency, weight = numeric.Root(miss, least, most, s.low-cost, s.high-cost, 1e-10), 2.0/n
		}
		for k := range s.series {
			s.series[k] += weight * efficiency * math.Cos(math.Pi*float64(j*k)/n)
		}
	}
	s.series[0] /= 2
	s.series[n] /= 2
	return s, err
}

// efficiencyAt returns the efficiency at a cost, and its first two derivatives.
func (s *seller) efficiencyAt(cost float64) (efficiency, slope, curvature float64) {
	scale := 2 / (s.high - s.low)
	x := (cost-s.low)*scale - 1
	before, now := [3]float64{1}, [3]float64{x, 1}
	efficiency = s.series[0]
	for _, a := range s.series[1:] {
		efficiency, slope, curvature = efficiency+a*now[0], slope+a*now[1], curvature+a*now[2]
		before, now = now, [3]float64{2*x*now[0] - before[0], 2*now[0] + 2*x*now[1] - before[1],
			4*now[1] + 2*x*now[2] - before[2]}
	}
	least, most := s.efficiency.Support()
	return min(max(efficiency, least), most), slope * scale, curvature * scale * scale
}

func (s *seller) Support() (low, high float64) { return s.low, s.high }

func (s *seller) At(cost float64) (survival, density, slope float64) {
	efficiency, rate, curvature := s.efficiencyAt(cost)
	survival, density, slope = s.efficiency.At(efficiency)
	return survival, density * rate, slope*rate*rate + density*curvature
}

// at returns the bidder of a cost, and the worth to it of any markup. That is
// measured from the worth at its cost, which the series leaves slightly off zero.
func (s *seller) at(cost float64) (b bidder, appraise func(markup float64) appraisal) {
	cost = min(max(cost, s.low), s.high)
	efficiency, _, _ := s.efficiencyAt(cost)
	b = s.of(efficiency)
	zero := s.contract.appraise(cost, b).worth
	return b, func(markup float64) appraisal {
		a := s.contract.appraise(cost+markup, b)
		a.worth -= zero
		return a
	}
}

func (s *seller) Of(bid, cost float64) float64 {
	b, appraise := s.at(cost)
	return max(0, b.gain(appraise(bid-cost).worth))
}

func (s *seller) Margin(bid, cost float64) (margin, byBid, byCost float64) {
	of := func(b bidder, a appraisal) float64 { return b.boldness(a.worth) / max(a.slope, 1e-6) }
	markup, step := bid-cost, 1e-7*(s.high-s.low)
	b, appraise := s.at(cost)
	margin = of(b, appraise(markup))
	byBid = (of(b, appraise(markup+step)) - margin) / step
	b, appraise = s.at(cost - step)
	return margin, byBid, (margin-of(b, appraise(markup)))/step - byBid
}

// groupStrategy is the equilibrium among groups.
type groupStrategy struct {
	sellers  []*seller
	solution *equilibrium.Solution
	outcome
}

func (c *contract) solveGroups(groups []group, tolerance float64) (*groupStrategy, error) {
	g := &groupStrategy{}
	var game equilibrium.Game
	for _, group := range groups {
		s, err := newSeller(c, group.population)
		if err != nil {
			return nil, err
		}
		g.sellers, game.Types = append(g.sellers, s),
			append(game.Types, equilibrium.Type{Bidders: group.bidders, Cost: s, Utility: s})
	}
	var err error
	if g.solution, err = (&equilibrium.Solver{Tolerance: tolerance}).Solve(game); err != nil {
		return nil, NotSolved
	}
	g.solution.Awards(func(award equilibrium.Award) {
		_, appraise := g.sellers[award.Type].at(award.Cost)
		a := appraise(award.Bid - award.Cost)
		g.add(award.Probability, outcome{payment: a.payment, score: award.Bid, worth: a.worth, premium: a.premium})
	})
	g.regret = g.solution.Regret()
	if !(g.regret <= maxRegret) || math.IsNaN(g.payment) {
		return nil, NotSolved
	}
	return g, nil
}

func (g *groupStrategy) scoreAt(k int, efficiency float64) float64 {
	s := g.sellers[k]
	cost, _ := s.contract.breakEven(s.of(efficiency)) // it exists at both ends of the support
	score, _ := g.solution.Bid(k, min(max(cost, s.low), s.high))
	return score
}
