package maths

import (
	"context"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// offerGroupOf is 0 for a sole source, and otherwise the offers, up to a limit.
func (d *design) offerGroupOf(g group) int {
	return int(numeric.Indicator(g.solicited)) * min(g.offers, d.OfferGroups)
}

// byOffers fills in the density of the share given a high-cost winner, and
// given either winner (equation 21). It returns the shapes less 1, and the log
// chance of a high-cost winner (equation 31).
func (d *design) byOffers(theta []float64, g group, givenHigh, givenEither []float64) (alpha, beta, logHighWins float64) {
	o, x := d.offerGroups[d.offerGroupOf(g)], d.cells[g.cell].x
	alpha, beta = math.Exp(o.alpha.value(theta, x)), math.Exp(o.beta.value(theta, x))
	return alpha, beta, d.betaWeights(givenHigh, 1+alpha, 1+beta) - d.betaWeights(givenEither, 1+alpha, 1+beta-float64(g.offers))
}

func (r *resample) byOffersLoss(offerGroup int) objective {
	o, rows := r.offerGroups[offerGroup], r.byNode(2)
	return func(theta []float64, l *loss) {
		for at, g := range r.groups {
			count := r.groupCounts[at]
			if count == 0 || r.offerGroupOf(g) != offerGroup {
				continue
			}
			alpha, beta, logHighWins := r.byOffers(theta, g, rows[0], rows[1])
			highLow, highHigh := r.logMeans(rows[0])
			eitherLow, eitherHigh := r.logMeans(rows[1])
			o.alpha.setRow(l.row, r.cells[g.cell].x, alpha*(highLow-eitherLow))
			o.beta.setRow(l.row, r.cells[g.cell].x, beta*(highHigh-eitherHigh))
			odds := 1 / math.Expm1(-logHighWins)
			if g.fixedPrice {
				l.value += count * math.Log1p(odds)
				l.add(count*odds, count*odds)
			} else {
				l.value -= count * logHighWins
				l.add(-count, count*odds)
			}
		}
	}
}

// fitSharesByOffers is step 2 as in section 5.2.2, from the contract types alone.
func (e *estimator) fitSharesByOffers(ctx context.Context) error {
	share := e.roughShare()
	for offers, o := range e.offerGroups {
		// The centres give every group the same density, before the winner's type is known.
		p := e.newPrior(span{o.alpha.at, o.beta.end})
		p.linear(o.alpha, math.Log(share/(1-share)), 1.5, 1)
		p.linear(o.beta, math.Log(float64(max(1, offers))), 1, 0)
		if err := e.minimise(ctx, p, e.byOffersLoss(offers)); err != nil {
			return err
		}
	}
	return nil
}

// fillSharesByOffers averages over each cell's contracts: equation (20) and
// Lemma 5.1. A cell that solicited nothing takes the intensity of all cells together.
func (r *resample) fillSharesByOffers(theta []float64, s *shares) {
	solicited, pooled, either := r.byNode(len(r.cells)), r.byNode(2), make([]float64, len(r.nodes))
	for at, g := range r.groups {
		posterior, count := s.posterior[at], r.groupCounts[at]
		r.byOffers(theta, g, posterior, either)
		if g.fixedPrice {
			for j, n := range r.nodes {
				posterior[j] = either[j] * (1 - numeric.Power(1-n.share, g.offers))
			}
			normalise(posterior)
		}
		if r.cellCounts[g.cell] == 0 { // a resample that lost the cell still has to price its contracts
			numeric.AddScaled(s.density[g.cell], 1/float64(len(r.cells[g.cell].groups)), posterior)
		}
		if count == 0 {
			continue
		}
		numeric.AddScaled(s.density[g.cell], count/r.cellCounts[g.cell], posterior)
		if g.solicited {
			numeric.AddScaled(solicited[g.cell], count, posterior)
			numeric.AddScaled(s.intensity[g.cell], count*float64(g.offers-1), posterior)
			numeric.AddScaled(pooled[0], count, posterior)
			numeric.AddScaled(pooled[1], count*float64(g.offers-1), posterior)
		}
	}
	for c, intensity := range s.intensity {
		for j, weight := range solicited[c] {
			if weight > 0 {
				intensity[j] /= weight
			} else if pooled[0][j] > 0 {
				intensity[j] = pooled[1][j] / pooled[0][j]
			}
		}
	}
}
