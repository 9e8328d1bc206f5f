package exact

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// buildTables tabulates the bids of the groups that entered: those of one lane, or a lone bidder's if bids is nil.
func (e *evaluator) buildTables(tables *[2]*bidTable, entrants counts, bids *auctions, lane int) {
	e.logScores = e.logScores[:0]
	for i := 0; bids != nil && i < len(bids.knots)-1; i++ {
		e.logScores = append(e.logScores, math.Log(max(bids.knots[i].score[lane], 1e-6)))
	}
	for k, t := range tables {
		switch {
		case entrants[k] == 0:
			continue
		case bids == nil:
			t.setLone(&e.costs.of[k], e.costs.lonePrice)
		default:
			t.setContested(bids, e.logScores, k, lane)
		}
		t.build(e.Step, 1-e.costs.stray.Share)
	}
}

func (e *evaluator) reverseTables(tables *[2]*bidTable, entrants counts, bids *auctions, lane int) {
	for k, t := range tables {
		if entrants[k] == 0 {
			continue
		}
		e.byLogWeight += t.reverse(e.Step, 1-e.costs.stray.Share, &e.strayTable)
		if bids == nil {
			e.costs.byLonePrice += t.reverseLone(&e.costs.of[k])
		} else {
			t.reverseContested(bids, k, lane)
		}
	}
}

func (e *evaluator) nodes() *factorNodes {
	if e.Potential {
		return potentialNodes
	}
	return observedNodes
}

// integrate returns a project's log likelihood, given that it drew a bid. Its games start at lane first.
// With a gradient it seeds the tables and the games, and returns the derivatives in the project's law.
func (e *evaluator) integrate(p *project, u factor, game *entry, first int, bids *auctions, lane int) (_ float64,
	by factor) {
	nodes, count := e.nodes(), len(e.nodes().at)
	var chances, nobody, byChances, integrals lanes
	var anyBid, several, total float64
	for i := range count {
		chances[i], nobody[i] = 1, 1
		for k, n := range p.entrants {
			absent := numeric.Power(game.absent[k][first+i], p.potential[k]-n)
			chances[i] *= pascal[p.potential[k]][n] * numeric.Power(game.chance[k][first+i], n) * absent
			nobody[i] *= absent * numeric.Power(game.absent[k][first+i], n)
		}
		anyBid += nodes.mass(i, u.heavyShare) * (1 - nobody[i])
		several += nodes.mass(i, u.heavyShare) * game.several[first+i]
	}
	parts := 1
	if e.Potential {
		parts = count
	}
	for i := range parts {
		own, low, high := chances, -factorEnd, factorEnd
		if e.Potential { // each node has its own bids, and counts as far as its neighbours
			own = lanes{}
			own[i] = chances[i]
			if i > 0 {
				low = nodes.at[i-1]
			}
			if i+1 < count {
				high = nodes.at[i+1]
			}
		}
		integrals[i] = e.quadratures[i].integrate(p, u, e.Step, &e.tables[i], &e.strayTable, nodes.at, own[:], low, high)
		total += integrals[i]
	}
	value := math.Log(total / anyBid)
	if e.visit != nil {
		e.visit(&evaluated{p, value, several, slices.Clone(integrals[:parts]), bids, lane})
	}
	if e.grad == nil {
		return value, by
	}
	for i := range parts {
		var own lanes
		e.quadratures[i].reverse(1/total, u, own[:], &by)
		if e.Potential {
			byChances[i] = own[i]
		} else {
			byChances = own
		}
	}
	for i := range count {
		by.heavyShare -= (nodes.heavy[i] - nodes.light[i]) * (1 - nobody[i]) / anyBid
		for k, n := range p.entrants {
			expected := float64(p.potential[k]) * game.chance[k][first+i]
			game.byLogit[k][first+i] = byChances[i]*chances[i]*(float64(n)-expected) - nodes.mass(i,
				u.heavyShare)*nobody[i]*expected/anyBid
		}
	}
	return value, by
}
