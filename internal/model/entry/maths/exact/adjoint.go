package exact

import "github.com/lowbid-project/lowbid/internal/num/simd"

// others returns Q_k to the power of the group's firms less one, and to the power of all of them.
func (b *auctions) others(rival float64, k, l int) (others, all float64) {
	others = 1
	square := rival
	for place := range b.bits[k] {
		digit := b.bits[k][place][l]
		others *= digit*square + (1 - digit)
		// The floor keeps the arithmetic clear of subnormal numbers.
		square = simd.Max(square*square, 1e-30)
	}
	present := simd.Min(b.firms[k][l], 1)
	return others, others * (present*rival + (1 - present))
}

// profitSlopes returns a knot's part of group k's profit, which by the envelope theorem is scale·∫ earned dφ_k,
// and the derivatives in the knot's cost with Q held, in S_k with Q held, and in log Q_k and the other's log Q.
func (b *auctions) profitSlopes(i, k, l int) (part, byCost, bySurvival, byOwn, byOther float64) {
	below, at, above := &b.knots[i-1], &b.knots[i], &b.knots[i+1]
	width := b.scale[k] * (above.cost[k][l] - below.cost[k][l]) / 2
	part = width * at.earned[k][l]
	byCost = b.scale[k] * (below.earned[k][l] - above.earned[k][l]) / 2
	return part, byCost, -width * at.wins[k][l], part * simd.Max(b.firms[k][l]-1, 0), part * b.firms[1-k][l]
}

// findProfitsGo gives the profits at the end of the last step, to first order, and their slopes in the chances.
//
//simd:kernel
func findProfitsGo(b *auctions) {
	for l := range simd.Width {
		for i := range b.knots {
			at := &b.knots[i]
			firstOthers, firstAll := b.others(at.rival[0][l], 0, l)
			secondOthers, secondAll := b.others(at.rival[1][l], 1, l)
			at.wins[0][l], at.wins[1][l] = firstOthers*secondAll, secondOthers*firstAll
			for k := range 2 {
				at.earned[k][l] = (1 - at.survival[k][l]) * at.wins[k][l]
			}
		}
		var profit [2]float64
		var slope [2][2]float64
		for i := 1; i < len(b.knots)-1; i++ {
			at := &b.knots[i]
			var byChance, byGap [2]float64 // of log Q
			for k := range 2 {
				inverse := 1 / (at.rival[k][l] + tiny)
				byChance[k], byGap[k] = (at.survival[k][l]-1)*inverse, -side[k]*b.chance[k][l]*at.density[k][l]*inverse
			}
			for k := range 2 {
				part, byCost, bySurvival, byOwn, byOther := b.profitSlopes(i, k, l)
				along := side[k]*(byCost-bySurvival*at.density[k][l]) + byOwn*byGap[k] + byOther*byGap[1-k]
				profit[k] += part + along*at.gapStep[0][l]
				slope[k][k] += byOwn*byChance[k] + along*at.gapStep[1+k][l]
				slope[k][1-k] += byOther*byChance[1-k] + along*at.gapStep[2-k][l]
			}
		}
		for k := range 2 {
			b.profit[k][l] = simd.Max(profit[k], leastProfit)
			b.profitSlope[k][0][l], b.profitSlope[k][1][l] = slope[k][0], slope[k][1]
		}
	}
}

// leastProfit keeps the logarithm of a hopeless group's profit finite.
const leastProfit = 1e-30

func (b *auctions) clearSeeds() {
	for i := range b.knots {
		at := &b.knots[i]
		at.byScore, at.bySurvival = lanes{}, [2]lanes{}
	}
	b.byProfit, b.byLogTop = [2]lanes{}, lanes{}
}

// seedChancesGo sets byChance from the seeds of the scores and survivals.
//
//simd:kernel
func seedChancesGo(b *auctions) {
	for l := range simd.Width {
		var by [2]float64
		for i := range len(b.knots) - 2 {
			at := &b.knots[i]
			byGap := at.bySurvival[1][l]*at.density[1][l] - at.bySurvival[0][l]*at.density[0][l]
			for k := range 2 {
				by[k] += at.byScore[l]*at.scoreStep[1+k][l] + byGap*at.gapStep[1+k][l]
			}
		}
		b.byChance[0][l], b.byChance[1][l] = by[0], by[1]
	}
}

// reverse passes the seeds of the scores, survivals and profits through the equilibrium, with the chances held,
// to the costs' seeds and to the derivatives in the mesh.
func (b *auctions) reverse(byMesh []float64) {
	seedProfits(b)
	reverseCells(b)
	for i := 1; i < len(b.knots)-1; i++ {
		at := &b.knots[i]
		for k, cost := range b.costs {
			for l, by := range &at.bySurvival[k] {
				cost.seed(at.cost[k][l]*b.scale[k], by)
			}
		}
		byMesh[i] += at.byMiddle.Sum()
	}
}

// seedProfitsGo adds the profits' seeds to the survivals', and sets those of the gaps and the middles.
//
//simd:kernel
func seedProfitsGo(b *auctions) {
	for l := range simd.Width {
		b.knots[0].byGap[l] = 0
		for i := 1; i < len(b.knots)-1; i++ {
			at := &b.knots[i]
			var byLog, byCosts [2]float64
			for k := range 2 {
				_, byCost, bySurvival, byOwn, byOther := b.profitSlopes(i, k, l)
				by := b.byProfit[k][l]
				at.bySurvival[k][l] += by * bySurvival
				byCosts[k] = by * byCost
				byLog[k] += by * byOwn
				byLog[1-k] += by * byOther
			}
			byGap := 0.0
			for k := range 2 {
				at.bySurvival[k][l] += byLog[k] * b.chance[k][l] / (at.rival[k][l] + tiny)
				byGap += side[k] * (byCosts[k] - at.bySurvival[k][l]*at.density[k][l])
			}
			at.byGap[l], at.byMiddle[l] = byGap, byCosts[0]+byCosts[1]
		}
	}
}

// reverseCellsGo solves findStep's system transposed. That gives each cell's A and B a multiplier, and a change in
// the primitives changes the function by minus the multipliers times the changes in A and B.
//
//simd:kernel
func reverseCellsGo(b *auctions) {
	for l := range simd.Width {
		carried := 0.0
		for i := range len(b.knots) - 2 {
			at := &b.knots[i]
			at.byScore[l] += at.lean[l]*at.byGap[l] + carried
			carried = at.back[l] * at.byScore[l]
		}
		last := &b.knots[len(b.knots)-2]
		earned := b.byProfit[0][l]*b.scale[0]*last.earned[0][l] + b.byProfit[1][l]*b.scale[1]*last.earned[1][l]
		b.byLogTop[l] += b.top[l] * (last.byScore[l] + carried + earned)
		byOffset := 0.0
		for i := len(b.knots) - 3; i >= 0; i-- {
			low, high := &b.knots[i], &b.knots[i+1]
			forA := low.inverse[0][0][l]*low.byScore[l] + low.inverse[1][0][l]*byOffset
			forB := low.inverse[0][1][l]*low.byScore[l] + low.inverse[1][1][l]*byOffset
			byOffset = low.byGap[l] - low.byLowGap[0][l]*forA - low.byLowGap[1][l]*forB
			var margin, upper, a, byLow, byHigh, weight [2]float64
			var viaA, viaB, perHazard float64
			for k := range 2 {
				margin[k], upper[k] = margins(low, high, k, l)
				a[k], byLow[k], byHigh[k] = b.hazard(low, high, k, l)
			}
			weight[0], weight[1], perHazard = b.weights(a[0], a[1], l)
			for k := range 2 {
				ofA, ofB := b.slopeOfA(margin[k], margin[1-k], k, l),
					b.slopeOfB(a[k], upper[k], upper[0]-upper[1], perHazard, k, l)
				by := -(forA*ofA + forB*ofB) * b.chance[k][l]
				low.bySurvival[k][l] += by * byLow[k]
				high.bySurvival[k][l] += by * byHigh[k]
				viaA -= forA * (b.firms[k][l] - b.share[k][l]) * a[k] / 2
				viaB += forB * side[k] * weight[k] / 2
			}
			low.byMiddle[l] += viaA + viaB*(1-low.upwind)
			moved := high.bySurvival[0][l]*high.density[0][l] + high.bySurvival[1][l]*high.density[1][l]
			high.byMiddle[l] = (high.byMiddle[l] + viaA + viaB*(1+low.upwind) - moved) * b.top[l]
		}
	}
}

// awards is what eight auctions are expected to bring, in money.
type awards struct {
	wins [2]lanes
	// loss is the winner's cost less the lowest cost among those who bid.
	payment, loss lanes
}

// findAwardsGo needs findProfits. A cell's fall in the chance that nobody has bid is shared by the groups' masses.
//
//simd:kernel
func findAwardsGo(b *auctions, out *awards) {
	for l := range simd.Width {
		var wins [2]float64
		var payment, loss float64
		nobody, nobodyCheaper, widest := 1.0, 1.0, simd.Max(b.scale[0], b.scale[1])
		for i := range len(b.knots) - 2 {
			low, high := &b.knots[i], &b.knots[i+1]
			var mass [2]float64
			left, cheaperLeft := 1.0, 1.0
			for k := range 2 {
				fall := b.chance[k][l] * (low.survival[k][l] - high.survival[k][l])
				mass[k] = b.firms[k][l] * simd.Max(fall, 0) * (low.wins[k][l] + high.wins[k][l])
				_, all := b.others(high.rival[k][l], k, l)
				above, _ := b.costs[k].at(simd.Min(high.middle[l]*widest, b.top[l]*b.scale[k]))
				_, dearer := b.others(1-b.chance[k][l]+b.chance[k][l]*above, k, l)
				left, cheaperLeft = left*all, cheaperLeft*dearer
			}
			each := (nobody - left) / (mass[0] + mass[1] + tiny)
			for k := range 2 {
				won := mass[k] * each
				wins[k] += won
				payment += won * b.scale[k] * (low.score[l] + high.score[l]) / 2
				loss += won * b.scale[k] * (low.cost[k][l] + high.cost[k][l]) / 2
			}
			loss -= (nobodyCheaper - cheaperLeft) * widest * (low.middle[l] + high.middle[l]) / 2
			nobody, nobodyCheaper = left, cheaperLeft
		}
		out.wins[0][l], out.wins[1][l], out.payment[l] = wins[0], wins[1], payment
		out.loss[l] = simd.Max(loss, 0) * b.coupling[l]
	}
}

// regret returns the largest share of its expected profit that a cost at a knot gains by another knot's score,
// among costs with a chance of winning above 0.001. It needs findProfits.
func (b *auctions) regret() (worst float64) {
	for l := range simd.Width {
		for k := range b.firms {
			for i := 0; i < len(b.knots)-2 && b.firms[k][l] > 0; i++ {
				at := &b.knots[i]
				cost := at.cost[k][l]
				own := (at.score[l] - cost) * at.wins[k][l]
				if at.wins[k][l] < 0.001 || own < 0.001*b.profit[k][l] {
					break
				}
				for j := range b.knots {
					worst = max(worst, (b.knots[j].score[l]-cost)*b.knots[j].wins[k][l]/own-1)
				}
			}
		}
	}
	return worst
}
