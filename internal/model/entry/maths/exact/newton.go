package exact

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// hazard returns a_k over a cell, and its derivatives in Q_k at the two ends.
func (b *auctions) hazard(low, high *knot, k, l int) (a, byLow, byHigh float64) {
	inverse := 2 / (low.rival[k][l] + high.rival[k][l] + tiny)
	a = b.chance[k][l] * (low.survival[k][l] - high.survival[k][l]) * inverse
	return a, high.rival[k][l] * inverse * inverse, -low.rival[k][l] * inverse * inverse
}

// findScoresGo solves A at the present gaps. It is linear in the scores.
//
//simd:kernel
func findScoresGo(b *auctions) {
	for l := range simd.Width {
		for i := len(b.knots) - 3; i >= 0; i-- {
			low, high := &b.knots[i], &b.knots[i+1]
			var a [2]float64
			for k := range 2 {
				a[k], _, _ = b.hazard(low, high, k, l)
			}
			all := b.firms[0][l]*a[0] + b.firms[1][l]*a[1]
			var rivalry, pull float64
			for k := range 2 {
				own := b.share[k][l] * (all - a[k]) / 2
				rivalry, pull = rivalry+own, pull+own*(low.cost[k][l]+high.cost[k][l])
			}
			low.score[l] = (high.score[l]*(1-rivalry) + pull) / simd.Max(1+rivalry, 0.1)
		}
	}
}

// margins returns a cell's s − φ_k, as A takes it and as B does.
func margins(low, high *knot, k, l int) (ofA, ofB float64) {
	below, above := low.score[l]-low.cost[k][l], high.score[l]-high.cost[k][l]
	return (below + above) / 2, (below + above + low.upwind*(above-below)) / 2
}

// weights returns each group's hazard over a cell as a share of R, times the coupling, and 1/R. A cost that falls
// counts as still, or B would have false roots at which costs run backwards.
func (b *auctions) weights(first, second float64, l int) (ofFirst, ofSecond, inverse float64) {
	first, _ = b.positivePart(first)
	second, _ = b.positivePart(second)
	inverse = 1 / (b.firms[0][l]*first + b.firms[1][l]*second + tiny)
	return b.coupling[l] * first * inverse, b.coupling[l] * second * inverse, inverse
}

// slopeOfA returns A's derivative in a_k, given group k's margin and the other's.
func (b *auctions) slopeOfA(own, other float64, k, l int) float64 {
	return b.share[k][l]*own - b.firms[k][l]*(b.share[k][l]*own+b.share[1-k][l]*other)
}

// slopeOfB is the same for R·B, over R, given m₁ − m₂ and 1/R. At a root that is B's own, and away from one R·B is
// the nearer to a straight line.
func (b *auctions) slopeOfB(a, own, difference, inverse float64, k, l int) float64 {
	_, slope := b.positivePart(a)
	return slope * inverse * (b.coupling[l]*side[k]*own - b.firms[k][l]*difference)
}

// positivePart is max(a, 0) with its corner rounded, and its slope.
func (b *auctions) positivePart(a float64) (part, slope float64) {
	root := math.Sqrt(a*a + b.rounding*b.rounding)
	return (a + root) / 2, (a + root) / (2 * root)
}

// findStepGo solves the linearised cells:
//
//	A = Δs − Σ share_k·m_k·(R − a_k),  B = m₂ − m₁ + coupling·(m₁a₁ − m₂a₂)/R,  m_k = s − φ_k.
//
// The last cell has A alone, since both costs end at the top.
//
//simd:kernel
func findStepGo(b *auctions) {
	for l := range simd.Width {
		b.knots[0].lean[l] = 0
		for right := range 3 {
			b.knots[0].gapStep[right][l] = 0
		}
		for i := range len(b.knots) - 2 {
			low, high := &b.knots[i], &b.knots[i+1]
			var margin, upper, a, byLow, byHigh, weight [2]float64
			var rightA, rightB [3]float64
			var lowA, lowB, highA, highB, perHazard float64
			for k := range 2 {
				margin[k], upper[k] = margins(low, high, k, l)
				a[k], byLow[k], byHigh[k] = b.hazard(low, high, k, l)
			}
			weight[0], weight[1], perHazard = b.weights(a[0], a[1], l)
			difference := upper[0]*weight[0] - upper[1]*weight[1]
			for k := range 2 {
				ofA, ofB := b.slopeOfA(margin[k], margin[1-k], k, l),
					b.slopeOfB(a[k], upper[k], upper[0]-upper[1], perHazard, k, l)
				fall := byLow[k]*(1-low.survival[k][l]) + byHigh[k]*(1-high.survival[k][l])
				rightA[k+1], rightB[k+1] = ofA*fall, ofB*fall
				byLowGap := -side[k] * b.chance[k][l] * low.density[k][l] * byLow[k]
				byHighGap := -side[k] * b.chance[k][l] * high.density[k][l] * byHigh[k]
				lowA, lowB, highA, highB = lowA+ofA*byLowGap, lowB+ofB*byLowGap, highA+ofA*byHighGap, highB+ofB*byHighGap
			}
			all := b.firms[0][l]*a[0] + b.firms[1][l]*a[1]
			first, second := b.share[0][l]*(all-a[0]), b.share[1][l]*(all-a[1])
			rightA[0] = low.score[l] - high.score[l] + first*margin[0] + second*margin[1]
			rightB[0] = upper[0] - upper[1] - difference
			gapB, scoreB := 1-(weight[0]+weight[1])/2, (weight[0]-weight[1])/2
			lowA, highA = lowA+(first-second)/2, highA+(first-second)/2
			lowB, highB = lowB+gapB*(1-low.upwind), highB+gapB*(1+low.upwind)
			lowScoreA, highScoreA := lowA*low.lean[l]-1-(first+second)/2, 1-(first+second)/2
			lowScoreB, highScoreB := lowB*low.lean[l]+scoreB*(1-low.upwind), scoreB*(1+low.upwind)
			var inverse [2][2]float64
			if i < len(b.knots)-3 {
				scale := 1 / (lowScoreA*highB - lowScoreB*highA)
				inverse[0][0], inverse[0][1] = highB*scale, -highA*scale
				inverse[1][0], inverse[1][1] = -lowScoreB*scale, lowScoreA*scale
			} else {
				inverse[0][0] = 1 / lowScoreA
			}
			low.back[l] = -inverse[0][0]*highScoreA - inverse[0][1]*highScoreB
			high.lean[l] = -inverse[1][0]*highScoreA - inverse[1][1]*highScoreB
			low.byLowGap[0][l], low.byLowGap[1][l] = lowA, lowB
			for row := range 2 {
				low.inverse[row][0][l], low.inverse[row][1][l] = inverse[row][0], inverse[row][1]
			}
			for right := range 3 {
				ofA, ofB := rightA[right]-lowA*low.gapStep[right][l], rightB[right]-lowB*low.gapStep[right][l]
				low.scoreStep[right][l] = inverse[0][0]*ofA + inverse[0][1]*ofB
				high.gapStep[right][l] = inverse[1][0]*ofA + inverse[1][1]*ofB
			}
		}
		b.substitute(l)
	}
}

func (b *auctions) substitute(l int) {
	var above [3]float64
	size := 0.0
	for right := range 3 {
		b.knots[len(b.knots)-2].scoreStep[right][l] = 0
	}
	for i := len(b.knots) - 3; i >= 0; i-- {
		at := &b.knots[i]
		for right := range 3 {
			above[right] = at.scoreStep[right][l] + at.back[l]*above[right]
			at.scoreStep[right][l] = above[right]
			at.gapStep[right][l] += at.lean[l] * above[right]
		}
		size += math.Abs(at.gapStep[0][l]) + math.Abs(above[0])
	}
	b.size[l] = size / 64
}

// takeStepGo moves the gaps by at most reach. B fixes them from the bottom up, so a wild step high up need not hold
// back those below: each is cut by itself, and then so that no cost falls by much. Unless bold, all are cut alike.
//
//simd:kernel
func takeStepGo(b *auctions) {
	for l := range simd.Width {
		longest := b.reach
		for i := 1; i < len(b.knots)-2; i++ {
			at := &b.knots[i]
			at.gapStep[0][l] += at.gapStep[1][l]*b.moved[0][l] + at.gapStep[2][l]*b.moved[1][l]
			longest = simd.Max(math.Abs(at.gapStep[0][l]), longest)
		}
		length := b.reach / longest
		for i := 1; i < len(b.knots)-2; i++ {
			below, at := &b.knots[i-1], &b.knots[i]
			step, past := at.gapStep[0][l]*length, 10.0
			if b.bold {
				centre, slack := below.gap[l]-at.gap[l], 1.3*(at.middle[l]-below.middle[l])
				step = simd.Min(simd.Max(at.gapStep[0][l], -b.reach), b.reach)
				step, past = simd.Min(simd.Max(step, centre-slack), centre+slack), b.top[l]*(1.02+0.08*(1-below.upwind))
			}
			// A cost goes only part of the way to where its group's survival would vanish, or to somewhat past the top.
			up, down := simd.Min(b.highest[0][l], past)-at.cost[0][l], simd.Min(b.highest[1][l], past)-at.cost[1][l]
			at.gap[l] += simd.Max(simd.Min(step, 0.8*up), -0.8*down)
		}
	}
}
