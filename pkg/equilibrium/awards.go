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
	c, negligible := &s.curve, 1e-12
	if s.warped {
		negligible = 0 // the amounts of money may grow as fast as the chances fall
	}
	for e, remaining := 0, 1.0; e < len(c.mesh) && remaining > negligible; e++ {
		// With many bidders the chance that nobody has bid yet falls faster than the mesh resolves.
		end := s.chanceAt(-1, place{e, 1})
		pieces := max(int(math.Ceil(min(math.Log(remaining/end), 24)/1.5)), s.warpedPieces(e))
		for piece, before := 0, remaining; piece < pieces; piece++ {
			before = s.visitResolved(e, float64(piece)/float64(pieces), 1/float64(pieces), before, 8, visit)
		}
		remaining = end
	}
}

// warpedPieces is into how many an element must be cut for money to be smooth in each, or 0 if it always is.
func (s *Solution) warpedPieces(e int) int {
	c, longest := &s.curve, 0.0
	for i := e * c.size; s.warped && i < (e+1)*c.size; i++ {
		longest = max(longest, c.knot[i+c.size]-c.knot[i])
	}
	return int(math.Ceil(2 * longest))
}

// visitResolved halves a piece until its nodes resolve the densities, which a straight curve need not. It takes the
// chance that nobody has bid before the piece, and returns that after it: the nodes must weigh the difference.
func (s *Solution) visitResolved(e int, from, width, before float64, halvings int, visit func(Award)) (after float64) {
	var room [4 * stages]Award
	awards, sum := s.appendPiece(room[:0], e, from, width), 0.0
	for _, a := range awards {
		sum += a.Probability
	}
	after = s.chanceAt(-1, place{e, from + width})
	if halvings > 0 && math.Abs(sum-(before-after)) > 10*s.tolerance {
		before = s.visitResolved(e, from, width/2, before, halvings-1, visit)
		return s.visitResolved(e, from+width/2, width/2, before, halvings-1, visit)
	}
	for _, a := range awards {
		visit(a)
	}
	return after
}

func (s *Solution) appendPiece(awards []Award, e int, from, width float64) []Award {
	c, players := &s.curve, s.problem.players
	type standing struct{ cost, survival, density float64 }
	var room [8]standing
	types := numeric.Resize(room[:0], len(players))
	for stage, t := range node {
		rise, interpolate := integral(from+width*t), basis(from+width*t)
		for k := range players {
			cost := min(c.value(e, k, &rise), players[k].limit)
			survival, density := players[k].tail(cost)
			types[k] = standing{players[k].money(cost), survival, density}
		}
		for k, own := range types {
			mass := width * weight[stage] * players[k].count * own.density * dot(&interpolate, &c.slope[e*c.size+k])
			if mass == 0 {
				continue
			}
			bid := players[k].money(c.value(e, c.score(), &rise))
			award := Award{Type: k, Cost: own.cost, Bid: bid, Probability: mass, Efficient: mass}
			for j, rival := range types {
				count := players[j].rivalsOf(j == k)
				above := numeric.Power(rival.survival, count)
				award.Probability *= above
				if rival.cost < own.cost && count > 0 {
					above = numeric.Power(players[j].survival(players[j].coordinate(own.cost)), count)
				}
				award.Efficient *= above
			}
			awards = append(awards, award)
		}
	}
	return awards
}
