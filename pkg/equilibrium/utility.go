package equilibrium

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

// margin is Utility.Margin for any player and score.
func (p *player) margin(score, cost float64) (margin, byScore, byCost float64) {
	if p.own == nil || p.bend == 0 || score <= cost {
		return (score - cost) * p.boldness, p.boldness, -p.boldness
	}
	margin, byScore, byCost = p.own.Margin(cost+p.bend*(score-cost), cost)
	return margin / p.bend, byScore, (byScore*(1-p.bend) + byCost) / p.bend
}
