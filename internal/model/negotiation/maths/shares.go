package maths

import (
	"context"
	"math"

	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// shares is what step 2 yields, at each node.
type shares struct {
	// density and intensity are by cell.
	density, intensity [][]float64
	// posterior is by group: the density given its competition and contract type.
	posterior [][]float64
}

func (r *resample) shares(theta []float64) *shares {
	s := &shares{r.byNode(len(r.cells)), r.byNode(len(r.cells)), r.byNode(len(r.groups))}
	if r.ShareModel == ByOffers {
		r.fillSharesByOffers(theta, s)
		return s
	}
	joint := r.newJointModel()
	joint.at(theta)
	for c := range r.cells {
		joint.enter(theta, r.cells[c].x)
		copy(s.density[c], joint.density)
		copy(s.intensity[c], joint.intensities)
		for _, g := range r.cells[c].groups {
			joint.condition(s.posterior[g], r.groups[g])
		}
	}
	return s
}

func (r *resample) meanShare(s *shares) (mean float64) {
	for c, count := range r.cellCounts {
		for j, n := range r.nodes {
			mean += count * s.density[c][j] * n.share
		}
	}
	return mean / r.size
}

// roughShare is the one share that would give as many high-cost winners as there are.
func (r *resample) roughShare() float64 {
	excess := func(share float64) float64 {
		return r.mean(func(c *contracts.Contract) float64 {
			return numeric.Power(1-share, c.Offers) - numeric.Indicator(!c.FixedPrice)
		})
	}
	const low, high = 0.05, 0.98
	if excess(high) >= 0 {
		return high
	} else if excess(low) <= 0 {
		return low
	}
	return numeric.Root(excess, low, high, excess(low), excess(high), 1e-4)
}

// mostIntensity bounds the search intensity smoothly, so that shares too rare
// for the data to discipline cannot sway its mean.
const mostIntensity = 100

func boundedIntensity(unbounded float64) float64 { return 1 / (1/unbounded + 1.0/mostIntensity) }

// jointModel is the likelihood of soliciting, the offers and the contract type.
// The share is Beta, further offers are Poisson given the share, and a
// high-cost seller wins only if all are high-cost. Soliciting is a logit in the
// share and the intensity: its true form is known only after step 5.
type jointModel struct {
	*design
	byShare                                []float64 // the intensity's factor for each node
	density, intensities, noOthers, chance []float64 // of the present cell
	alphaNow, betaNow                      float64
}

func (d *design) newJointModel() *jointModel {
	rows := d.byNode(5)
	return &jointModel{design: d, byShare: rows[0], density: rows[1], intensities: rows[2], noOthers: rows[3], chance: rows[4]}
}

func (m *jointModel) at(theta []float64) {
	m.betaNow = math.Exp(theta[m.beta.at])
	for j, n := range m.nodes {
		m.byShare[j] = math.Exp(m.intensity.withShare(theta, 0, n.highShare))
	}
}

func (m *jointModel) enter(theta, x []float64) {
	m.alphaNow = math.Exp(m.alpha.value(theta, x))
	m.betaWeights(m.density, m.alphaNow, m.betaNow)
	scale, base, own := math.Exp(m.intensity.value(theta, x)), m.solicits.value(theta, x), m.solicits.own(theta)
	for j, n := range m.nodes {
		if m.intensities[j] = boundedIntensity(scale * m.byShare[j]); m.density[j] > 0 {
			m.noOthers[j] = math.Exp(-m.intensities[j])
			m.chance[j] = 1 / (1 + math.Exp(-base-own[0]*n.highShare-own[1]*m.intensities[j]))
		}
	}
}

// weighOffers multiplies a density by the chance of a group's offers and
// contract type, given its solicitation. noOthers is exp(−intensity).
func (d *design) weighOffers(weights, density, intensity, noOthers []float64, g group) {
	perOffer := 1.0 // spreads the factorial over the power, which then cannot overflow
	if g.offers > 2 {
		logFactorial, _ := math.Lgamma(float64(g.offers))
		perOffer = math.Exp(-logFactorial / float64(g.offers-1))
	}
	for j, f := range density {
		chance := numeric.Power(1-d.nodes[j].share, g.offers)
		if g.fixedPrice {
			chance = 1 - chance
		}
		if g.solicited {
			chance *= noOthers[j] * numeric.Power(perOffer*intensity[j], g.offers-1)
		}
		weights[j] = f * chance
	}
}

// condition fills in the density of the share in a group, and returns the group's likelihood.
func (m *jointModel) condition(posterior []float64, g group) float64 {
	m.weighOffers(posterior, m.density, m.intensities, m.noOthers, g)
	for j, chance := range m.chance {
		if !g.solicited {
			chance = 1 - chance
		}
		posterior[j] *= chance + leastChance
	}
	return normalise(posterior)
}

// leastChance keeps a likelihood positive where a probability rounds to 0.
const leastChance = 1e-12

func (r *resample) jointLoss() objective {
	m, posterior := r.newJointModel(), make([]float64, len(r.nodes))
	return func(theta []float64, l *loss) {
		m.at(theta)
		pull := r.solicits.own(theta)[1]
		for c, cell := range r.cells {
			if r.cellCounts[c] == 0 {
				continue
			}
			m.enter(theta, cell.x)
			logLow, logHigh := r.logMeans(m.density)
			for _, at := range cell.groups {
				g, count := r.groups[at], r.groupCounts[at]
				if count == 0 {
					continue
				}
				l.value -= count * math.Log(m.condition(posterior, g))
				var search, solicit [3]float64
				solicited, others := numeric.Indicator(g.solicited), float64(g.offers-1)
				for j, p := range posterior {
					intensity, t, surprise := m.intensities[j], r.nodes[j].highShare, p*(solicited-m.chance[j])
					slope := (p*solicited*(others-intensity) + surprise*pull*intensity) * (1 - intensity*(1.0/mostIntensity))
					search[0], search[1], search[2] = search[0]+slope, search[1]+slope*t, search[2]+slope*t*t
					solicit[0], solicit[1], solicit[2] = solicit[0]+surprise, solicit[1]+surprise*t, solicit[2]+surprise*intensity
				}
				givenLow, givenHigh := r.logMeans(posterior)
				r.alpha.setRow(l.row, cell.x, m.alphaNow*(givenLow-logLow))
				r.beta.setRow(l.row, cell.x, m.betaNow*(givenHigh-logHigh))
				r.intensity.setRow(l.row, cell.x, search[0], search[1:]...)
				r.solicits.setRow(l.row, cell.x, solicit[0], solicit[1:]...)
				l.add(-count, count)
			}
		}
	}
}

// fitJointShares is step 2 by the joint likelihood.
func (e *estimator) fitJointShares(ctx context.Context) error {
	share := e.roughShare()
	others := e.mean(func(c *contracts.Contract) float64 { return float64(c.Offers - 1) })
	p := e.newPrior(span{e.alpha.at, e.solicits.end})
	p.linear(e.alpha, math.Log(share/(1-share)), 2, 1)
	p.linear(e.beta, 0, 1, 0)
	p.linear(e.intensity, math.Log(others+0.01), 2, 1)
	p.quadratic(e.intensity, highShare(share), 2, 0.5)
	p.linear(e.solicits, 0, 3, 1)
	p.single(e.solicits.end-2, 0, 1)
	p.single(e.solicits.end-1, 0, 5)
	// With no slope the likelihood is at a saddle. Theory has more search where more sellers are high-cost.
	p.start[e.intensity.end-2-p.free.at] = 0.5 / e.PriorScale
	return e.minimise(ctx, p, e.jointLoss())
}
