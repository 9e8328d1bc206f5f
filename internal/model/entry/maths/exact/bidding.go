package exact

import (
	"errors"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// auctions is eight first-price auctions between two groups of neutral firms, each of which takes part with some
// chance p. Amounts are scores, which are divided by 1 + preference. No score may pass top.
//
// A rival of group k bids above the score s with the chance Q_k = 1 − p_k + p_k·S_k(φ_k), where φ_k is the cost
// that bids s. With a_k = −d log Q_k and R = N₁a₁ + N₂a₂, the first-order conditions are
//
//	ds = (s − φ_k)(R − a_k).
//
// The unknowns are s and the gap (φ₁ − φ₂)/2, against the middle (φ₁ + φ₂)/2, which runs from 0 to top. Each cell
// has the conditions' mean over firms (A) and their difference (B), by the midpoint rule. Both groups' costs start
// at 0 and firms are neutral, so neither group starts late or skips bids, as types can in pkg/equilibrium.
type auctions struct {
	costs [2]*survival
	scale pair
	// reach limits a Newton step in the gap.
	reach float64
	// bold is for takeStep.
	bold bool
	// rounding is one cell's part of leastHazard.
	rounding float64
	// knots ends with a copy of the top, so that every knot has one above it.
	knots []knot

	firms, chance [2]lanes
	top           lanes
	// share is a group's part of the firms, and highest the cost that Newton's method must stay below.
	share, highest [2]lanes
	// coupling is 1, or less on the way from a game with no gap. It is 0 if a group has no firms.
	coupling lanes
	// bits holds the binary digits of each group's firms less one, lowest first.
	bits [2][]lanes

	// size is the length of the last Newton step, and moved the change in chance since that was found.
	size  lanes
	moved [2]lanes
	// profit is an entrant's, in money, and profitSlope[k][j] its derivative in chance[j] along the equilibrium.
	profit      [2]lanes
	profitSlope [2][2]lanes

	byProfit, byChance [2]lanes
	// byLogTop leaves out what the top does through the middles.
	byLogTop lanes
}

// knot is a point of the mesh, with the cell above it.
type knot struct {
	upwind             float64
	middle, gap, score lanes
	// cost is φ, density is −dS/dφ, and rival is Q.
	cost, survival, density, rival [2]lanes
	// wins is the chance of winning here, and earned that times the share of costs below.
	wins, earned [2]lanes

	// The elimination from below leaves, with three right sides (the residuals, and each chance's effect on them),
	//	δgap = lean·δscore + offset,  δscore = back·(δscore above) + rest.
	// Offsets and rests are kept in the steps, until substitution from the top completes those.
	lean, back         lanes
	gapStep, scoreStep [3]lanes
	// inverse maps the right sides of A and B to rest and the next offset. byLowGap is their slopes in this gap.
	inverse  [2][2]lanes
	byLowGap [2]lanes

	byGap, byScore, byMiddle lanes
	bySurvival               [2]lanes
}

// side is the sign of the gap in each group's cost.
var side = pair{1, -1}

// upwind returns how far, from 0 to 1, B's margins are moved from a cell's middle to its upper end, at some share of
// the way up the mesh. B is stiff where one group's bids are rare, and the midpoint rule would ring there. In the
// upper tail one group's margin may all but vanish, and only the upper end keeps it above zero.
func upwind(share float64) float64 { return min(max(0.1+3.6*(share-0.6), 0.1), 1) }

const (
	tiny = 1e-100
	// leastHazard, shared among the cells, keeps B regular and smooth where a group does not bid.
	leastHazard = 0.016
)

var errNoBids = errors.New("no equilibrium of the bids was found")

// open starts from the game with no gap. Set the costs, scale, reach, firms, chance and top first.
// mesh returns a lane's middles as shares of its top.
func (b *auctions) open(mesh func(lane int) []float64) {
	b.knots = numeric.Resize(b.knots, len(mesh(0))+1)
	b.rounding = leastHazard / float64(len(b.knots)-2)
	most := 0
	for l := range simd.Width {
		for i, share := range mesh(l) {
			b.knots[i].middle[l] = share * b.top[l]
		}
		for k := range b.firms {
			b.share[k][l], b.highest[k][l] = b.firms[k][l]/(b.firms[0][l]+b.firms[1][l]), 10
			if b.chance[k][l] == 1 && b.firms[k][l] > 0 {
				b.highest[k][l] = 1 / b.scale[k]
			}
			most = max(most, int(b.firms[k][l])-1)
		}
	}
	b.knots[len(b.knots)-1].middle = b.top
	for k := range b.bits {
		b.bits[k] = b.bits[k][:0]
		for place := 0; most>>place > 0; place++ {
			var digits lanes
			for l, firms := range b.firms[k] {
				digits[l] = float64(max(0, int(firms)-1) >> place & 1)
			}
			b.bits[k] = append(b.bits[k], digits)
		}
	}
	b.restart()
}

func (b *auctions) restart() {
	for i := range b.knots {
		at := &b.knots[i]
		at.upwind, at.gap, at.score = upwind(float64(i)/float64(len(b.knots)-2)), lanes{}, b.top
	}
	b.moved = [2]lanes{}
	readCosts(b)
	findScores(b)
	b.couple(1)
}

func (b *auctions) couple(strength float64) {
	for l := range b.coupling {
		b.coupling[l] = strength * numeric.Indicator(b.firms[0][l] > 0 && b.firms[1][l] > 0)
	}
}

// solve ends with a Newton step, found but not taken, that is shorter than tolerance.
func (b *auctions) solve(tolerance float64) error {
	b.bold = true
	if b.converge(tolerance, 20) {
		return nil
	}
	reach := b.reach
	defer func() { b.reach = reach }()
	// These paths from the game with no gap serve thin tails, and groups whose costs lie far apart.
	for _, path := range []struct {
		bold  bool
		reach float64
	}{{false, 0.25}, {true, 0.25}, {false, 1}, {true, 0.05}} {
		b.bold, b.reach = path.bold, path.reach*reach
		b.restart()
		for _, strength := range []float64{0.1, 0.25, 0.5, 0.75, 0.9, 0.97} {
			b.couple(strength)
			b.converge(1e-4, 15)
		}
		b.couple(1)
		if b.converge(tolerance, 60) {
			return nil
		}
	}
	return errNoBids
}

func (b *auctions) converge(tolerance float64, steps int) bool {
	for range steps {
		findStep(b)
		if b.size.Sum() < tolerance {
			return true
		}
		b.advance()
	}
	return false
}

// advance takes the last step, with the change that moved calls for.
func (b *auctions) advance() {
	takeStep(b)
	b.moved = [2]lanes{}
	readCosts(b)
	findScores(b)
}

//simd:kernel
func readCostsGo(b *auctions) {
	for l := range simd.Width {
		for i := range b.knots {
			at := &b.knots[i]
			for k := range 2 {
				cost := at.middle[l] + side[k]*at.gap[l]
				above, density := b.costs[k].at(cost * b.scale[k])
				at.cost[k][l], at.survival[k][l], at.density[k][l] = cost, above, density*b.scale[k]
				at.rival[k][l] = 1 - b.chance[k][l] + b.chance[k][l]*above
			}
		}
	}
}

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

// weights returns each group's hazard over a cell as a share of R, times the coupling, and 1/R. A cost that falls counts as still,
// or B would have false roots at which costs run backwards.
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
		for i := 0; i < len(b.knots)-2; i++ {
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
				ofA, ofB := b.slopeOfA(margin[k], margin[1-k], k, l), b.slopeOfB(a[k], upper[k], upper[0]-upper[1], perHazard, k, l)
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
