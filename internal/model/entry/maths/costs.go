package maths

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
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

// Winner returns the group of the bid with the lowest rank, or -1 if there is none. It is that group's first.
func (a *Auction) Winner(preference Pair) int {
	winner, lowest := -1, math.Inf(1)
	for k, logBids := range a.LogBids {
		if len(logBids) > 0 && logBids[0]-math.Log1p(preference[k]) < lowest {
			winner, lowest = k, logBids[0]-math.Log1p(preference[k])
		}
	}
	return winner
}

// WinnerMarkup is Markup for an auction's winner, and NaN for a lone bid.
func (p *Parameters) WinnerMarkup(a *Auction, deviations float64) float64 {
	if n := a.Entrants(); n[0]+n[1] < 2 {
		return math.NaN()
	}
	reading, k := p.Read(a), a.Winner(p.D.Preference)
	markup, _ := reading.Markup(k, a.LogBids[k][0], deviations)
	return markup
}

// Scattered returns term i of a sequence that fills the standard normal distribution evenly.
func Scattered(i int) float64 {
	_, share := math.Modf(0.5 + float64(i)*math.Phi)
	return mathext.NormalQuantile(share)
}

// MedianMarkup returns the median markup of the winners of contested auctions, as a share of the bid.
func (d *Design) MedianMarkup(theta []float64) float64 {
	p, markups := d.View(theta), make([]float64, len(d.Auctions))
	for j := range markups {
		markups[j] = p.WinnerMarkup(&d.Auctions[j], Scattered(j))
	}
	return sample.Median(sample.Known(markups))
}
