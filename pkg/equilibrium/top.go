package equilibrium

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// problem is one boundary-value problem: each type's cost runs from start to
// end while the score rises to top.
type problem struct {
	players    []player
	start, end []float64
	top        float64
	// out holds the types that have no costs to run through.
	out typeSet
	// leaving holds the types whose costs above an exit, which is at most end, bid on a higher level.
	leaving typeSet
	// lone is the one bidder whose highest cost bids above that cost, or -1.
	lone int
	// pivot is the type whose cost follows from z and the other costs.
	pivot int
	// span is the length by which errors are measured.
	span float64
	// split reports that the favoured types reach their limit at top while
	// others would bid higher, so that this is only the lowest level.
	split bool
}

func (p *problem) copyFrom(other *problem) {
	p.players = append(p.players[:0], other.players...)
	p.start = append(p.start[:0], other.start...)
	p.end = append(p.end[:0], other.end...)
	players, start, end := p.players, p.start, p.end
	*p = *other
	p.players, p.start, p.end = players, start, end
}

// bids reports whether type k has costs above its start that may bid.
func (p *problem) bids(k int) bool {
	player := &p.players[k]
	return player.bidders > 0 && p.start[k] < min(player.high, player.limit)
}

// sameLimit is the share of the range of costs within which limits count as one.
const sameLimit = 1e-8

// findTop sets the highest score that can win, and what follows from it.
func (p *problem) findTop() {
	// ceiling is the lowest top cost among the types that are sure to bid.
	ceiling, limit := math.Inf(1), math.Inf(1)
	for k := range p.players {
		if player := &p.players[k]; p.bids(k) {
			limit = min(limit, player.limit)
			if player.high <= player.limit {
				ceiling = min(ceiling, player.high)
			}
		}
	}
	sharing := 0
	for k := range p.players {
		player := &p.players[k]
		if p.bids(k) && player.high <= player.limit && player.high-ceiling <= 1e-9*(player.high-player.low) {
			sharing += player.bidders
			p.lone = k
		}
	}
	p.top = ceiling
	if sharing == 1 {
		p.top = p.bestReply(p.lone)
	}
	if sharing != 1 || min(p.top, limit) <= ceiling {
		p.lone = -1
	}
	p.split, p.leaving = false, 0
	if limit < p.top {
		p.top = limit
		for k := range p.players {
			if p.bids(k) && p.players[k].limit > limit+sameLimit*(limit-slices.Min(p.start)) {
				p.split, p.leaving, p.lone = true, p.leaving|only(k), -1
			}
		}
	}
	p.end = numeric.Resize(p.end, len(p.players))
	for k := range p.players {
		p.end[k] = p.start[k]
		if p.bids(k) {
			p.end[k] = max(p.start[k], min(p.top, p.players[k].high))
		}
	}
	p.measure()
}

// measure sets out, pivot and span from start and end.
func (p *problem) measure() {
	p.span, p.out, p.pivot = 0, 0, 0
	for k := range p.players {
		if length := p.end[k] - p.start[k]; length > p.span {
			p.span, p.pivot = length, k
		}
	}
	for k := range p.players {
		if p.end[k]-p.start[k] <= 1e-9*p.span {
			p.out |= only(k)
		}
	}
}

// rivalry counts the bidders who take part.
func (p *problem) rivalry() int {
	bidders := 0
	for k := range p.players {
		if !p.out.has(k) {
			bidders += p.players[k].bidders
		}
	}
	return bidders
}

// exiting holds the leaving types that take part.
func (p *problem) exiting() typeSet { return p.leaving &^ p.out }

// endsInAtom reports that the last exit leaves at most one bidder. The curve then ends at that exit, at the top, and
// that bidder's remaining costs all bid the top too.
func (p *problem) endsInAtom() bool {
	bidders := 0
	for k := range p.players {
		if !(p.out | p.leaving).has(k) {
			bidders += p.players[k].bidders
		}
	}
	return p.exiting() != 0 && bidders < 2
}

// bestReply returns the score with which the lone bidder's highest cost best
// meets rivals who bid their costs.
func (p *problem) bestReply(lone int) float64 {
	own := &p.players[lone]
	highest := own.limit
	for k := range p.players {
		if rival := &p.players[k]; k != lone && p.bids(k) && rival.high <= rival.limit {
			highest = min(highest, rival.high)
		}
	}
	if highest <= own.high {
		return highest
	}
	const steps = 32
	step := (highest - own.high) / steps
	best, bestUtility := highest, math.Inf(-1)
	consider := func(score float64) {
		if utility := p.logUtility(lone, score); utility > bestUtility {
			best, bestUtility = score, utility
		}
	}
	gain := func(score float64) float64 { return p.marginalGain(lone, score) }
	low, gainLow := own.high, own.power
	for i := 1; i <= steps; i++ {
		high := own.high + step*min(float64(i), steps-1e-6)
		gainHigh := gain(high)
		if gainLow > 0 && gainHigh <= 0 {
			consider(numeric.Root(gain, low, high, gainLow, gainHigh, 1e-12*step))
		}
		low, gainLow = high, gainHigh
	}
	consider(highest)
	return best
}

// logUtility is what the lone bidder's highest cost expects from a score.
func (p *problem) logUtility(lone int, score float64) float64 {
	own := &p.players[lone]
	sum := own.power * math.Log(own.markup(score, own.high))
	if own.custom != nil {
		sum = math.Log(own.custom.Of(own.money(score), own.money(own.high)))
	}
	for k := range p.players {
		if rival := &p.players[k]; k != lone && p.bids(k) {
			sum += rival.count * math.Log(rival.survival(max(p.start[k], min(score, rival.limit))))
		}
	}
	return sum
}

// marginalGain has the sign of logUtility's derivative.
func (p *problem) marginalGain(lone int, score float64) float64 {
	hazard := 0.0
	for k := range p.players {
		if rival := &p.players[k]; k != lone && p.bids(k) && score > p.start[k] && score < rival.limit {
			ratio, _, _ := rival.mills(score)
			hazard += rival.count / ratio
		}
	}
	if own := &p.players[lone]; own.curved() {
		margin, _, _ := own.margin(score, own.high)
		return 1 - margin*hazard
	}
	return p.players[lone].power - (score-p.players[lone].high)*hazard
}
