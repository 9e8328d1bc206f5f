package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// BidReading is one contested auction under one vector of parameters.
type BidReading struct {
	law        bidLaw
	preference Pair
	// The log of the project's size, observed and not, is normal given the bids.
	logSize, deviation float64
}

func (p *Parameters) Read(a *Auction) BidReading {
	m := &p.D.Markets[a.Market]
	law, shift := p.bidLaw(m.Class, a.Entrants()), numeric.Dot(p.scaling, m.Scaling)
	precision, sum := 1/(p.sigmaU*p.sigmaU), 0.0
	for k, logBids := range a.LogBids {
		for _, logBid := range logBids {
			weight := 1 / (law.spread[k] * law.spread[k])
			precision, sum = precision+weight, sum+weight*(logBid-shift-law.mean[k])
		}
	}
	return BidReading{law, p.D.Preference, shift + sum/precision, 1 / math.Sqrt(precision)}
}

// Markup returns (bid − cost)/bid when the project's size is so many deviations
// from its mean. A bid below the lower cut gets the markup at the cut.
func (r *BidReading) Markup(k int, logBid, deviations float64) (markup float64, cut bool) {
	z := (logBid - r.logSize - deviations*r.deviation - r.law.mean[k]) / r.law.spread[k]
	held := max(z, r.law.lowest)
	cost, _ := r.law.impliedCost(k, held, r.preference)
	return 1 - cost/math.Exp(r.law.mean[k]+r.law.spread[k]*held), z < held
}
