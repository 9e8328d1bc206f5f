package equilibrium

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Award is one node of a quadrature over who wins, and with what cost and bid.
type Award struct {
	Type      int
	Cost, Bid float64
	// Probability is the node's weight. The weights add up to the chance of an award.
	Probability float64
	// Efficient is the part of Probability in which no rival has a lower cost.
	Efficient float64
}

// Awards calls visit for every node of the quadrature, so that the expectation
// of any smooth function of the award is a weighted sum.
func (s *Solution) Awards(visit func(Award)) {
	c := &s.curve
	for e, remaining := 0, 1.0; e < len(c.mesh) && remaining > 1e-12; e++ {
		// With many bidders the chance that nobody has bid yet falls faster than the mesh resolves.
		end := s.chanceAt(-1, place{e, 1})
		pieces := math.Ceil(min(math.Log(remaining/end), 24) / 1.5)
		for piece := range int(pieces) {
			s.visitPiece(e, float64(piece)/pieces, 1/pieces, visit)
		}
		remaining = end
	}
}

func (s *Solution) visitPiece(e int, from, width float64, visit func(Award)) {
	c, players := &s.curve, s.problem.players
	type standing struct{ cost, survival, density float64 }
	var room [8]standing
	types := numeric.Resize(room[:0], len(players))
	for stage, t := range node {
		rise, interpolate := integral(from+width*t), basis(from+width*t)
		for k := range players {
			cost := min(c.value(e, k, &rise), players[k].limit)
			survival, density := players[k].tail(cost)
			types[k] = standing{cost * players[k].scale, survival, density}
		}
		for k, own := range types {
			mass := width * weight[stage] * players[k].count * own.density * dot(&interpolate, &c.slope[e*c.size+k])
			if mass == 0 {
				continue
			}
			award := Award{Type: k, Cost: own.cost, Bid: c.value(e, c.score(), &rise) * players[k].scale, Probability: mass, Efficient: mass}
			for j, rival := range types {
				count := players[j].bidders
				if j == k {
					count--
				}
				above := numeric.Power(rival.survival, count)
				award.Probability *= above
				if rival.cost < own.cost && count > 0 {
					above = numeric.Power(players[j].survival(own.cost/players[j].scale), count)
				}
				award.Efficient *= above
			}
			visit(award)
		}
	}
}
