package equilibrium

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// At a stage, let type k have Mills ratio R, margin m = (score − cost)/(1 − η)
// and hazard u in t, let U = Σ n u, and let β be the score's slope. Then
//
//	cost slope = R u,  Σ cost slopes = element width,
//	u ≥ 0,  β ≥ m (U − u),  one of the two with equality.
//
// Newton's method takes the first-order condition as m = β/(U − u). That is linear
// in the costs and the score, while the form solved for u has a pole at m = 0,
// and margins are far smaller than the first steps when bidders are many.

// local is one type's state at one stage.
type local struct {
	// active is 1 where the type bids.
	active                            simd.Lanes
	mills, millsSlope, inverseDensity simd.Lanes
	margin                            simd.Lanes
	byScore, byCost                   simd.Lanes // the margin's derivatives
	rate                              simd.Lanes // u
	// weight is one over the margin that the rates imply, and pull is u's derivative in the margin.
	weight, pull simd.Lanes
}

// evaluate fills a batch's locals and totals.
func (w *newton) evaluate(b *batch) {
	placePoints(b)
	for j := range b.strands {
		dist.AtPoints(b.strands[j].player.cost, b.strands[j].points[:], b.elements)
	}
	findRates(b)
	for j := range b.strands {
		if s := &b.strands[j]; s.player.curved() {
			for i := range stages * b.elements {
				stage, l := i%stages, i/stages
				at := &s.locals[stage]
				at.margin[l], at.byScore[l], at.byCost[l] = s.player.margin(b.score[now].value[stage][l], s.track[now].value[stage][l])
			}
		}
	}
	reviewMargins(b, 1e-15*w.problem.span)
}

//simd:kernel
func placePointsGo(b *batch) {
	for j := range b.strands {
		strand := &b.strands[j]
		p := strand.player
		for s := range stages {
			for l := range simd.Width {
				strand.points[s].X[l] = p.realCost(p.inside(strand.track[now].value[s][l]))
			}
		}
	}
}

//simd:kernel
func findRatesGo(b *batch) {
	for s := range stages {
		for l := range simd.Width {
			total := 0.0
			for j := range b.strands {
				strand := &b.strands[j]
				p, point, at, cost := strand.player, &strand.points[s], &strand.locals[s], strand.track[now].value[s][l]
				at.margin[l], at.byScore[l], at.byCost[l] = (b.score[now].value[s][l]-cost)*p.inversePower, p.inversePower, -p.inversePower
				survival, density, slope := p.eased(p.inside(cost), point.Survival[l], point.Density[l], point.Slope[l])
				mills, millsSlope, inverse := p.millsFrom(cost, survival, density, slope)
				rate := strand.track[now].slope[s][l] / mills
				if strand.lone {
					if rate = b.loneRate[s][l]; mills < 0 {
						mills, millsSlope = 0, 0
					}
				}
				if at.active[l] == 0 {
					rate = 0
				}
				at.mills[l], at.millsSlope[l], at.inverseDensity[l], at.rate[l] = mills, millsSlope, inverse, rate
				total += p.count * rate
			}
			b.total[s][l] = total
		}
	}
}

// reviewMarginsGo keeps the margins from zero, and marks the elements that chooseActive must see.
//
//simd:kernel
func reviewMarginsGo(b *batch, tiny float64) {
	for l := range simd.Width {
		mayFlip := 0.0
		for j := range b.strands {
			strand := &b.strands[j]
			for s := range stages {
				at := &strand.locals[s]
				if math.Abs(at.margin[l]) < tiny {
					at.margin[l] = tiny
				}
				stops := at.active[l] != 0 && !(strand.track[now].slope[s][l] > 0)
				starts := at.active[l] == 0 && at.margin[l]*b.total[s][l] > b.score[now].slope[s][l]
				if stops || starts {
					mayFlip = 1
				}
				if strand.lone {
					mayFlip = simd.Max(mayFlip, 1-at.active[l])
				}
			}
		}
		b.mayFlip[l] = mayFlip
	}
}

// chooseActive updates which types bid at a stage, as a primal-dual active-set
// step, and reports whether that changed.
func (w *newton) chooseActive(e, stage int) bool {
	p, element := w.problem, &w.curve.mesh[e]
	b, l := w.lane(e)
	was, chosen := element.active[stage], typeSet(0)
	for j, k := range w.typeOf {
		cost, margin := &b.strands[j].track[now], b.strands[j].locals[stage].margin[l]
		var bids bool
		switch {
		case k == p.lone && cost.value[stage][l] > p.end[k]-tailShare*p.span:
			bids = true
		case was.has(k):
			// One bidder alone also solves the conditions, with level bids, but is no equilibrium.
			bids = cost.slope[stage][l] > 0 || p.lastRival(k, was)
		default:
			bids = margin > 0 && margin*b.total[stage][l] > b.score[now].slope[stage][l]
		}
		if bids {
			chosen |= only(k)
		}
	}
	if chosen &^= element.barred[stage]; chosen == was || chosen == 0 {
		return false
	}
	element.active[stage], b.total[stage][l] = chosen, 0
	for j, k := range w.typeOf {
		at := &b.strands[j].locals[stage]
		if at.active[l] = numeric.Indicator(chosen.has(k)); !chosen.has(k) {
			at.rate[l] = 0
		}
		b.total[stage][l] += p.players[k].count * at.rate[l]
	}
	return true
}

// lastRival reports whether at most one bidder would be left without type k.
func (p *problem) lastRival(k int, active typeSet) bool {
	bidders := 0
	for j := range p.players {
		if j != k && active.has(j) {
			bidders += p.players[j].bidders
		}
	}
	return bidders < 2
}

// couple inverts the 2×2 system that gives U and β once each active u is replaced
// by U − β/m. Its two equations are U = Σ n u and Σ R u = width.
func couple(b *batch, s, l int) (totalByFirst, totalBySecond, slopeByFirst, slopeBySecond float64) {
	rivals, weights, mills, millsWeights := -1.0, 0.0, 0.0, 0.0
	for j := range b.strands {
		count, at := b.strands[j].player.count, &b.strands[j].locals[s]
		if at.active[l] != 0 {
			rivals, weights = rivals+count, weights+count*at.weight[l]
			mills, millsWeights = mills+at.mills[l], millsWeights+at.mills[l]*at.weight[l]
		}
	}
	inverse := 1 / (weights*mills - rivals*millsWeights)
	return -millsWeights * inverse, weights * inverse, -mills * inverse, rivals * inverse
}

// direct returns how a type's cost moves the two equations, U and β being held.
func (t *strand) direct(s, l int) (first, second float64) {
	at := &t.locals[s]
	byCost := at.pull[l] * at.byCost[l]
	return -t.player.count * byCost, -at.mills[l]*byCost - at.millsSlope[l]*at.rate[l]
}

// hold is the part of a type's new rate that U, β and the changes do not give.
func (at *local) hold(total float64, l int) float64 {
	return at.pull[l]*at.margin[l] - at.active[l]*(total-at.rate[l])
}

// linearizeGo writes the couplings and totals.
//
//simd:kernel
func linearizeGo(b *batch) {
	n := len(b.strands)
	for s := range stages {
		rows, totals := b.couplings[s*n*(n+1):], b.totals[s*(n+1):]
		scoreRow := rows[(n-1)*(n+1):]
		for l := range simd.Width {
			total, scoreSlope := b.total[s][l], b.score[now].slope[s][l]
			byScoreFirst, byScoreSecond, holdFirst, holdSecond := 0.0, 0.0, 0.0, b.width[l]
			for j := range b.strands {
				count, at := b.strands[j].player.count, &b.strands[j].locals[s]
				rest := total - at.rate[l]
				above, below := at.active[l], at.margin[l]
				if scoreSlope > 0 && rest > 0 {
					above, below = above*rest, scoreSlope
				}
				at.weight[l] = above / below
				at.pull[l] = rest * at.weight[l]
				byScore, hold := at.pull[l]*at.byScore[l], at.hold(total, l)
				byScoreFirst, byScoreSecond = byScoreFirst-count*byScore, byScoreSecond-at.mills[l]*byScore
				holdFirst, holdSecond = holdFirst-count*hold, holdSecond-at.mills[l]*hold
			}
			totalByFirst, totalBySecond, slopeByFirst, slopeBySecond := couple(b, s, l)
			pivotFirst, pivotSecond := b.strands[n-1].direct(s, l)
			for g := range n - 1 {
				first, second := b.strands[g].direct(s, l)
				first, second = first-pivotFirst, second-pivotSecond
				totals[g][l], scoreRow[g][l] = totalByFirst*first+totalBySecond*second, slopeByFirst*first+slopeBySecond*second
			}
			totals[n-1][l], scoreRow[n-1][l] = totalByFirst*byScoreFirst+totalBySecond*byScoreSecond, slopeByFirst*byScoreFirst+slopeBySecond*byScoreSecond
			totals[n][l], scoreRow[n][l] = totalByFirst*holdFirst+totalBySecond*holdSecond, slopeByFirst*holdFirst+slopeBySecond*holdSecond
			for f := range n - 1 {
				strand, row := &b.strands[f], rows[f*(n+1):]
				at := &strand.locals[s]
				mills := at.active[l] * at.mills[l]
				for g := range n + 1 {
					row[g][l] = mills * (totals[g][l] - scoreRow[g][l]*at.weight[l])
				}
				row[f][l] += mills*at.pull[l]*at.byCost[l] + at.millsSlope[l]*at.rate[l]
				row[n-1][l] += mills * at.pull[l] * at.byScore[l]
				row[n][l] += mills*at.hold(total, l) - strand.track[now].slope[s][l]
			}
			scoreRow[n][l] -= scoreSlope
		}
	}
}
