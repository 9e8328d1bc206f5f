package maths

import (
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// market is auctions that share their cost distributions.
type market struct {
	shaping []float64
	lineups [][]int
	cases   []marketCase
}

// marketCase is the auctions of a market with one lineup and one law of u.
type marketCase struct {
	lineup  int
	scaling []float64
	// weight is their share of all the auctions evaluated, and worth what a payment
	// of 1 in them adds to the mean payment.
	weight, worth float64
}

// markets sorts some auctions into markets. Amounts are shares of each auction's
// scale, times unit.
func (d *Design) markets(auctions []int, unit float64) (markets []market) {
	for _, index := range auctions {
		a := &d.Auctions[index]
		i := slices.IndexFunc(markets, func(m market) bool { return slices.Equal(m.shaping, a.Shaping) })
		if i < 0 {
			i, markets = len(markets), append(markets, market{shaping: a.Shaping})
		}
		m := &markets[i]
		lineup := slices.IndexFunc(m.lineups, func(other []int) bool { return slices.Equal(other, a.Lineup) })
		if lineup < 0 {
			lineup, m.lineups = len(m.lineups), append(m.lineups, a.Lineup)
		}
		j := slices.IndexFunc(m.cases, func(c marketCase) bool { return c.lineup == lineup && slices.Equal(c.scaling, a.Scaling) })
		if j < 0 {
			j, m.cases = len(m.cases), append(m.cases, marketCase{lineup: lineup, scaling: a.Scaling})
		}
		m.cases[j].weight += 1 / float64(len(auctions))
		m.cases[j].worth += unit / float64(len(auctions))
	}
	return markets
}

// addUnreserved adds a market's outcomes under a rule that sets no new reserve.
// They are then proportional to u, so one solve serves each lineup.
func (p *primitives) addUnreserved(m *market, r *Rule, total outcomes) error {
	size := len(total)
	values := make([]float64, size*len(m.lineups))
	for i, lineup := range m.lineups {
		if r.Extra != nil {
			lineup = slices.Clone(lineup)
			lineup[*r.Extra]++
		}
		if !p.field(lineup, m.shaping) {
			return errOutOfRange
		}
		out := outcomes(values[i*size:][:size])
		if r.SecondPrice {
			secondPrice(p.costs, lineup, 1, out)
			continue
		}
		for k, preference := range r.Preferences {
			p.game.Types[k].Preference = preference
		}
		solution, err := p.solver.SolveNear(p.game, nil)
		if err != nil {
			return err
		}
		solution.Awards(out.addAward)
		out.rescale(1)
	}
	u := p.LawOf(p.x, nil)
	mean := u.Mean()
	for _, c := range m.cases {
		if len(c.scaling) > 0 {
			u = p.LawOf(p.x, c.scaling)
			mean = u.Mean()
		}
		total.addScaled(c.weight, c.worth*mean, values[c.lineup*size:])
	}
	return nil
}

// addScaled adds outcomes at u = 1 with one weight on chances and another on money.
func (o outcomes) addScaled(weight, worth float64, values []float64) {
	for i := range o {
		if IsMoney(i) {
			o[i] += worth * values[i]
		} else {
			o[i] += weight * values[i]
		}
	}
}

// binomial writes the chances that 0 to n of n bidders enter.
func binomial(n int, chance float64, into []float64) []float64 {
	into = numeric.Resize(into, n+1)
	ways := 1.0
	for m := range into {
		into[m] = ways * numeric.Power(chance, m) * numeric.Power(1-chance, n-m)
		ways *= float64(n-m) / float64(m+1)
	}
	return into
}
