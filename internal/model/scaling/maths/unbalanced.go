package maths

import (
	"math"
	"slices"
)

// Unbalance applies the rule of supplement B to one bid: an item is over (under)
// if it is bid above (below) its unit cost, and more than 25% above (below) the
// mean of the four lowest other bidders. It also returns the item furthest off in money.
func (p *Project) Unbalance(k int) (over, under int, worst string) {
	others := slices.Delete(slices.Clone(p.Bids), k, k+1)
	others, furthest := others[:min(4, len(others))], 0.0
	for i, amount := range p.Bids[k].Amounts {
		mean := 0.0
		for _, other := range others {
			mean += other.Amounts[i] / float64(len(others))
		}
		switch value := p.Items[i].Value; {
		case amount > value && amount > 1.25*mean:
			over++
		case amount < value && amount < 0.75*mean:
			under++
		default:
			continue
		}
		if gap := math.Abs(amount - mean); gap > furthest {
			furthest, worst = gap, p.Items[i].Name
		}
	}
	return over, under, worst
}
