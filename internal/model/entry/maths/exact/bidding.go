package exact

import (
	"errors"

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
