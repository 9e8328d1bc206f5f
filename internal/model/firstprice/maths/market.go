package maths

import "slices"

// market is auctions that share their cost distributions.
type market struct {
	shape   shape
	lineups [][]int
	cases   []marketCase
}

// marketCase is the auctions of a market with one lineup and one law of u, which is the example's.
type marketCase struct {
	lineup  int
	example *Auction
	// weight is their share of all the auctions evaluated, and worth what a payment
	// of 1 in them adds to the mean payment. scale is the sum of their scales.
	weight, worth, scale float64
	members              []member
}

// member is an auction, by its place among those evaluated.
type member struct {
	place int
	scale float64
}

// markets sorts some auctions into markets. Amounts are shares of each auction's
// scale, times unit.
func (d *Design) markets(auctions []int, unit float64) (markets []market) {
	for place, index := range auctions {
		a := &d.Auctions[index]
		i := slices.IndexFunc(markets, func(m market) bool { return m.shape.compare(a.shape()) == 0 })
		if i < 0 {
			i, markets = len(markets), append(markets, market{shape: a.shape()})
		}
		m := &markets[i]
		lineup := slices.IndexFunc(m.lineups, func(other []int) bool { return slices.Equal(other, a.Lineup) })
		if lineup < 0 {
			lineup, m.lineups = len(m.lineups), append(m.lineups, a.Lineup)
		}
		j := slices.IndexFunc(m.cases, func(c marketCase) bool {
			return c.lineup == lineup && c.example.Size == a.Size && slices.Equal(c.example.Scaling, a.Scaling)
		})
		if j < 0 {
			j, m.cases = len(m.cases), append(m.cases, marketCase{lineup: lineup, example: a})
		}
		c := &m.cases[j]
		c.weight += 1 / float64(len(auctions))
		c.worth += unit / float64(len(auctions))
		c.scale += a.Scale
		c.members = append(c.members, member{place, a.Scale})
	}
	return markets
}

// ledger is where a rule's results add up: the mean outcomes and, if wanted, payments in the data's money.
type ledger struct {
	outcomes
	// total is empty or holds the sum over auctions, and each is empty or holds its parts.
	total, each []float64
	// fallback is the share of its scale that those count for an auction with no award.
	fallback float64
}

// addTotal counts auctions by the sums of their scales times their payments, and times their chances of no award.
func (l *ledger) addTotal(paid, unawarded float64) {
	if len(l.total) > 0 {
		l.total[0] += paid + l.fallback*unawarded
	}
}

func (l *ledger) addEach(c *marketCase, payment, awarded float64) {
	for i := 0; i < len(c.members) && len(l.each) > 0; i++ {
		l.each[c.members[i].place] = c.members[i].scale * (payment + l.fallback*(1-awarded))
	}
}

// addUnreserved adds a market's outcomes under a rule that sets no new reserve.
// They are then proportional to u, so one solve serves each lineup.
func (p *Primitives) addUnreserved(m *market, r *Rule, into *ledger) error {
	size := len(into.outcomes)
	values := make([]float64, size*len(m.lineups))
	for i, lineup := range m.lineups {
		if r.Extra != nil {
			lineup = slices.Clone(lineup)
			lineup[*r.Extra]++
		}
		if !p.field(lineup, m.shape) {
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
	u := p.MeanLaw(p.x)
	mean := u.Mean()
	for i := range m.cases {
		c := &m.cases[i]
		if c.example.ownLaw() {
			u = p.LawOf(p.x, c.example)
			mean = u.Mean()
		}
		own := values[c.lineup*size:]
		into.addScaled(c.weight, c.worth*mean, own)
		into.addTotal(c.scale*mean*own[Payment], 0)
		into.addEach(c, mean*own[Payment], 1)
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
