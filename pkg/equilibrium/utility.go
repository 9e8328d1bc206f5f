package equilibrium

import "math"

// Utility is what winning is worth to a type whose utility is no power of its
// profit. A bidder's cost is then the bid at which winning is worth nothing.
// Both methods are called only with a bid above the cost, which may lie outside
// the support.
type Utility interface {
	// Of returns the utility of winning, where that of losing is 0.
	Of(bid, cost float64) float64
	// Margin returns the utility over its derivative in the bid, and that ratio's
	// derivatives. It must rise with the bid, and near the cost equal bid − cost.
	Margin(bid, cost float64) (margin, byBid, byCost float64)
}

// curved reports that the margin is no fixed multiple of the score less the cost.
func (p *player) curved() bool { return p.custom != nil || p.warped != nil }

// utility is what winning with a score is worth to a cost.
func (p *player) utility(score, cost float64) float64 {
	if score <= cost || score > p.limit+1e-9*(p.high-p.low) {
		return 0
	}
	if p.custom != nil {
		return p.custom.Of(p.money(score), p.money(cost))
	}
	return math.Pow(p.markup(score, cost), p.power)
}

// logSlopes returns the derivatives of the log of utility.
func (p *player) logSlopes(score, cost float64) (byScore, byCost float64) {
	margin, _, _ := p.margin(score, cost)
	if p.custom != nil {
		step := 1e-5 * (score - cost)
		return 1 / margin, math.Log(p.utility(score, cost+step)/p.utility(score, cost-step)) / (2 * step)
	}
	return 1 / margin, -p.stretch(cost) / p.stretch(score) / margin
}

// margin is Utility.Margin for any player and score, in the curve's coordinate.
func (p *player) margin(score, cost float64) (margin, byScore, byCost float64) {
	if !p.curved() || p.markupShare == 0 || score <= cost {
		return (score - cost) * p.inversePower, p.inversePower, -p.inversePower
	}
	score = cost + p.markupShare*(score-cost)
	if p.custom != nil {
		margin, byScore, byCost = p.custom.Margin(p.money(score), p.money(cost))
	} else {
		margin, byScore, byCost = p.markup(score, cost)*p.inversePower, p.inversePower, -p.inversePower
	}
	if p.warped != nil {
		stretch := p.stretch(score)
		margin /= stretch
		byScore -= margin * math.Tanh(score)
		byCost *= p.stretch(cost) / stretch
	}
	return margin / p.markupShare, byScore, (byScore*(1-p.markupShare) + byCost) / p.markupShare
}
