package maths

import (
	"context"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// solicitationLoss is step 5's likelihood, with the mean cost in units of its
// standard deviation. It also returns the mean gain from soliciting.
func (w *economy) solicitationLoss() (_ objective, meanGain float64) {
	gains, weights, rows := w.byNode(len(w.cells)), w.byNode(len(w.groups)), w.byNode(3)
	for c, cell := range w.cells {
		w.eachBuyer(c, func(j int, density float64, b *buyer) {
			gains[c][j], rows[0][j] = b.gain(), math.Exp(-b.intensity)
			meanGain += w.cellCounts[c] / w.size * density * math.Abs(gains[c][j])
		})
		for _, g := range cell.groups {
			// Equation (33) has the density alone. The joint model knows what the offers add to it.
			if copy(weights[g], w.density[c]); w.ShareModel == Joint {
				w.weighOffers(weights[g], w.density[c], w.intensity[c], rows[0], w.groups[g])
			}
		}
	}
	chance, slope, scaled := rows[0], rows[1], rows[2]
	return func(theta []float64, l *loss) {
		perSD := 1 / w.solicitationSD(theta)
		for c, cell := range w.cells {
			if w.cellCounts[c] == 0 {
				continue
			}
			base := w.solicitation.value(theta, cell.x)
			for j, n := range w.nodes {
				scaled[j] = gains[c][j] * perSD
				z := scaled[j] - w.solicitation.withShare(theta, base, n.share)
				if chance[j], slope[j] = numeric.Indicator(z > 0), 0; !(math.Abs(z) > 8) {
					chance[j], slope[j] = normalCDF(z), dist.NormalDensity(z)
				}
			}
			for _, g := range cell.groups {
				count, solicited := w.groupCounts[g], numeric.Indicator(w.groups[g].solicited)
				if count == 0 {
					continue
				}
				var likelihood float64
				var by [4]float64
				for j, weight := range weights[g] {
					likelihood += weight * (math.Abs(1-solicited-chance[j]) + leastChance)
					d, share := weight*slope[j], w.nodes[j].share
					by[0], by[1], by[2], by[3] = by[0]+d, by[1]+d*share, by[2]+d*share*share, by[3]+d*scaled[j]
				}
				l.value -= count * math.Log(likelihood)
				sign := (2*solicited - 1) / likelihood
				w.solicitation.setRow(l.row, cell.x, sign*by[0], sign*by[1], sign*by[2], sign*by[3])
				l.add(count, count)
			}
		}
	}, meanGain
}

// fitSolicitation is step 5.
func (e *estimator) fitSolicitation(ctx context.Context, w *economy) error {
	parameters := e.solicitation.of(e.theta)
	if e.alwaysSolicited {
		for i := range parameters {
			parameters[i] = math.NaN()
		}
		return nil
	}
	f, meanGain := w.solicitationLoss()
	p := e.newPrior(e.solicitation.span)
	p.linear(e.solicitation, 0, 3, 1)
	p.quadratic(e.solicitation, e.meanShare(w.shares), 10, 10)
	p.single(e.solicitation.end-1, math.Log(meanGain+1e-9*w.menus[0][0].initialCost)-1, 3)
	if err := e.minimise(ctx, p, f); err != nil {
		return err
	}
	for i := range len(parameters) - 1 {
		parameters[i] *= e.solicitationSD(e.theta)
	}
	return nil
}
