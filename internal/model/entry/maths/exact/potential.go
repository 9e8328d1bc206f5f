package exact

import (
	"cmp"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// potentialRivals gives the profits of entrants who know only who holds plans. Bids then depend on the chances of
// entry, so each game has an auction of its own, and Newton's method takes the two stages together.
type potentialRivals struct {
	auctions
	of         *costs
	preference pair
	limited    bool
	opened     bool
}

// roughly is the step below which profits, taken to first order, are good enough to move the chances.
const roughly = 0.02

// prepare sets the caps of e's games, with no score above limit. A bidder may turn out to be alone, so the cap
// binds. It is on the score, and such that the firms' mean cap on what is paid is the lone price.
func (p *potentialRivals) prepare(c *costs, e *entry, preference pair, limit *lanes) {
	p.of, p.preference, p.limited, p.opened, p.firms = c, preference, limit != nil, false, e.firms
	for l := range simd.Width {
		first, second := e.firms[0][l], e.firms[1][l]
		p.top[l] = c.lonePrice * (first + second) / (first*(1+preference[0]) + second*(1+preference[1]))
		if limit != nil {
			p.top[l] = min(p.top[l], limit[l])
		}
	}
}

// solveAt finds the bids at given chances.
func (p *potentialRivals) solveAt(chance *[2]lanes, tolerance float64) error {
	if p.opened {
		for k := range chance {
			p.moved[k] = chance[k]
			numeric.AddScaled(p.moved[k][:], -1, p.chance[k][:])
		}
		p.chance = *chance
		p.advance()
	} else {
		p.chance = *chance
		p.of.open(&p.auctions, p.preference, p.limited)
	}
	err := p.solve(tolerance)
	p.opened = err == nil
	findProfits(&p.auctions)
	return err
}

func (p *potentialRivals) expect(e *entry, tolerance float64) (float64, error) {
	err := p.solveAt(&e.chance, cmp.Or(tolerance, roughly*p.reach))
	e.profit = p.profit
	for k := range e.elasticity {
		for j := range e.elasticity[k] {
			for l, slope := range &p.profitSlope[k][j] {
				e.elasticity[k][j][l] = slope * e.chance[j][l] * e.absent[j][l] / p.profit[k][l]
			}
		}
	}
	return p.size.Sum(), err
}

// reverse passes the seeds of the bids and of entry to the costs and the law, and returns those of the shifts.
func (p *potentialRivals) reverse(e *entry, byLaw *entryLaw) (byShift [2]lanes) {
	seedChances(&p.auctions)
	for k := range e.byLogit {
		for l, by := range &p.byChance[k] {
			e.byLogit[k][l] += by * e.chance[k][l] * e.absent[k][l]
		}
	}
	byShift = e.reverse(byLaw)
	for k := range byShift {
		for l, by := range &byShift[k] {
			p.byProfit[k][l] = by / p.profit[k][l]
		}
	}
	p.auctions.reverse(p.of.byMesh)
	p.of.byLonePrice += p.byLogTop.Sum() / p.of.lonePrice
	return byShift
}
