package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// auctionTypes is the fitted bidders of one auction (appendix A).
type auctionTypes struct {
	// Mean and SD are those of log efficiency among entrants, who are the most
	// efficient share Entry of the Potential bidders.
	Mean, SD, Entry float64
	Potential       int
	Attitude
	// Frequent counts the bids of frequent firms.
	Frequent int
	// Winner is the winner's efficiency.
	Winner float64
	// Top is nil unless the scores anchor costs. It is then where the entrants' log efficiency is cut, in
	// deviations, and Effect is the auction's log level of costs less that which its features predict.
	Top    *float64 `cbor:",omitempty"`
	Effect float64  `cbor:",omitempty"`
}

// ceiling returns the highest score accepted from a lone bidder. It moves with the estimate's error, if that is known.
func (a *auctionTypes) ceiling(share float64, c *contract) float64 {
	return share * c.value * math.Exp(a.Effect)
}

// entrantMoments are those of a standard normal between −typeReach and top.
func entrantMoments(top float64) (mean, deviation float64) {
	return dist.Moments(dist.NewNormal(0, 1, dist.Interval{Low: -typeReach, High: top}))
}

// potential returns the log-normal potential bidders whose entrants have the fitted moments, and the worst entrant.
func (a *auctionTypes) potential() (p population, threshold float64) {
	standard := dist.NewNormal(0, 1, dist.Interval{Low: -typeReach, High: typeReach})
	top := float64(typeReach)
	if a.Top != nil {
		top = *a.Top
	} else if a.Entry < 1 {
		top = dist.Quantile(standard, a.Entry)
	}
	mean, deviation := entrantMoments(top)
	sigma := a.SD / deviation
	mu := a.Mean - sigma*mean
	support := dist.Interval{Low: math.Exp(mu - typeReach*sigma), High: math.Exp(mu + typeReach*sigma)}
	threshold = math.Exp(mu + top*sigma)
	if a.Top == nil {
		return population{dist.NewLogNormal(mu, sigma, support), a.Attitude}, threshold
	}
	support.High = threshold
	p = population{dist.NewLogNormal(mu, sigma, support), a.Attitude}
	if a.Entry < 1 {
		p.efficiency = withOutsiders{p.efficiency, a.Entry, threshold * math.Exp(2*sigma)}
	}
	return p, threshold
}

func (a auctionTypes) under(d TypeDraw) auctionTypes {
	a.Mean, a.SD, a.Pivot = a.Mean+math.Log(d.Efficiency), a.SD*d.Spread, a.Pivot*d.Efficiency
	if a.Wealth > 0 {
		a.Wealth /= d.Aversion
	} else {
		a.Aversion *= d.Aversion
	}
	return a
}

// withOutsiders is some entrants, who make up a share of all, and others spread evenly above them up to high.
type withOutsiders struct {
	entrants    dist.Distribution
	share, high float64
}

func (d withOutsiders) Support() (low, high float64) {
	low, _ = d.entrants.Support()
	return low, d.high
}

func (d withOutsiders) At(x float64) (survival, density, slope float64) {
	if _, threshold := d.entrants.Support(); x > threshold {
		density = (1 - d.share) / (d.high - threshold)
		return max(d.high-x, 0) * density, density, 0
	}
	survival, density, slope = d.entrants.At(x)
	return 1 - d.share*(1-survival), d.share * density, d.share * slope
}
