package equilibrium

import "github.com/lowbid-project/lowbid/internal/num/numeric"

const (
	// contenderChance is the chance of winning below which regret is not measured.
	contenderChance = 0.001
	// samples is the number of scores tried in each element, and above the curve.
	samples = 8
)

// Regret returns the largest share of expected utility that any type, at any cost
// with a chance of winning above 0.001, gains by another bid. It searches the
// bids directly, from the strategies and the cost distributions alone, so it
// certifies a solution without trusting the equations that gave it.
func (s *Solution) Regret() float64 {
	c, table := &s.curve, s.tabulate()
	worst := 0.0
	for k := range s.problem.players {
		p := &s.problem.players[k]
		if p.bidders == 0 {
			continue
		}
		try := func(cost float64, at place) {
			score, chance := min(c.at(at, c.score()), p.limit), s.chanceAt(k, at)
			// A margin of rounding size, at the reserve, has no utility to compare.
			if chance <= contenderChance || cost > min(p.limit, c.last()[c.score()])-1e-4*s.problem.span {
				return
			}
			best := max(s.bestUtility(table, k, cost, 0, len(c.mesh)), s.bestAbove(k, cost))
			worst = max(worst, 1-p.utility(score, cost)*chance/best)
		}
		for e := range c.mesh {
			low, high := c.knot[e*c.size+k], c.knot[(e+1)*c.size+k]
			if high-low > 1e-9*s.problem.span {
				for _, share := range [...]float64{1e-3, 0.3, 0.7, 1 - 1e-3} {
					cost := low + share*(high-low)
					try(cost, s.placeOfCost(k, cost))
				}
			}
		}
	}
	return worst
}

// chance returns the chance that all rivals of a type-k bidder have costs above
// those given.
func (s *Solution) chance(k int, cost func(rival int) float64) float64 {
	product := 1.0
	for j := range s.problem.players {
		rival := &s.problem.players[j]
		if count := rival.rivalsOf(j == k); count > 0 {
			product *= numeric.Power(rival.survival(min(cost(j), rival.limit)), count)
		}
	}
	return product
}

// chanceAt returns the chance that a type-k bidder wins with the score at a place.
func (s *Solution) chanceAt(k int, at place) float64 {
	rise := integral(at.t)
	return s.chance(k, func(j int) float64 { return s.curve.value(at.element, j, &rise) })
}

func sampled(position float64, elements int) place {
	e := min(int(position/samples), elements-1)
	return place{e, position/samples - float64(e)}
}

// tabulate returns, at evenly spaced places, each type's chance and then the score.
func (s *Solution) tabulate() []float64 {
	c := &s.curve
	table := make([]float64, 0, (len(c.mesh)*samples+1)*c.size)
	for i := range len(c.mesh)*samples + 1 {
		at := sampled(float64(i), len(c.mesh))
		for k := range c.score() {
			table = append(table, s.chanceAt(k, at))
		}
		table = append(table, c.at(at, c.score()))
	}
	return table
}

// bestUtility returns the most that a cost can expect from the scores of the
// elements from first up to end.
func (s *Solution) bestUtility(table []float64, k int, cost float64, first, end int) float64 {
	p, c := &s.problem.players[k], &s.curve
	best, bestAt := 0.0, first*samples
	for i := first * samples; i <= end*samples; i++ {
		row := table[i*c.size:]
		if utility := p.utility(row[c.score()], cost) * row[k]; utility > best {
			best, bestAt = utility, i
		}
	}
	low, high := max(bestAt-1, first*samples), min(bestAt+1, end*samples)
	_, refined := numeric.Maximum(func(position float64) float64 {
		at := sampled(position, end)
		return p.utility(c.at(at, c.score()), cost) * s.chanceAt(k, at)
	}, float64(low), float64(high), 20)
	return max(best, refined)
}

// bestAbove is bestUtility for the scores above the curve, where rivals bid their costs.
func (s *Solution) bestAbove(k int, cost float64) float64 {
	p, top := &s.problem.players[k], s.curve.last()[s.curve.score()]
	highest := top
	for j := range s.problem.players {
		highest = max(highest, s.problem.players[j].high)
	}
	if finite(p.limit) {
		highest = p.limit
	}
	best := 0.0
	for i := 1; i <= 4*samples && highest > top; i++ {
		score := top + (highest-top)*float64(i)/(4*samples)
		best = max(best, p.utility(score, cost)*s.chance(k, func(int) float64 { return score }))
	}
	return best
}
