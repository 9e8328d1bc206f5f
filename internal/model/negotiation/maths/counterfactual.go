package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Rule is a departure from the status quo.
type Rule struct {
	// FirstPrice allows only fully insured contracts, and Mandate forbids a sole source.
	FirstPrice, Mandate bool
	LeastIntensity      float64
	// Share, if positive, is every project's share of low-cost sellers. With MeanShare, the average is.
	Share     float64
	MeanShare bool
	// These multiply c₀ − c₁, κ and η.
	CostDifference, SearchCost, SolicitationCost float64
}

// StatusQuo is the rule that changes nothing.
func StatusQuo() Rule { return Rule{CostDifference: 1, SearchCost: 1, SolicitationCost: 1} }

// What a rule leads to, per contract.
const (
	OutPayment = iota
	OutBids
	OutSolicited
	OutSearchCost
	OutSolicitationCost
	OutTotal
	OutCount
)

// menusUnder holds each project's costs at those of its own share, whatever share the rule gives it.
func (e *economy) menusUnder(r Rule) [][]menu {
	if r.MeanShare {
		r.Share = e.meanShare(e.shares)
	}
	menus := make([][]menu, len(e.menus))
	for f, family := range e.menus {
		for _, m := range family {
			if r.Share > 0 || r.CostDifference != 1 {
				share, entryCost := m.share, m.entryCost
				if r.Share > 0 {
					share = r.Share
				}
				extra := max(1e-9*m.extraCost, m.extraCost+(r.CostDifference-1)*max(0, m.highCost-m.lowCost))
				m = e.supplies[f].menu(share, m.initialCost, extra, 0, m.odds)
				m.entryCost = entryCost
			}
			if r.FirstPrice {
				m.rent, m.premium = m.extraCost, 0
			}
			menus[f] = append(menus[f], m)
		}
	}
	return menus
}

// respond is the buyer's best reply to a rule and the menu that it gives.
func (b buyer) respond(r Rule, m *menu) (out [OutCount]float64) {
	least := r.LeastIntensity
	if b.unexplained {
		least = max(least, b.intensity)
	}
	b.menu, b.intensity, b.searchCost = m, least, b.searchCost*r.SearchCost
	if b.searchCost+b.entryCost > 0 {
		b.intensity = max(least, b.bestIntensity(b.searchCost))
	}
	b.solicitationMean, b.solicitationSD = b.solicitationMean*r.SolicitationCost, b.solicitationSD*r.SolicitationCost
	chance, paid := 1.0, b.solicitationMean
	if !r.Mandate {
		chance, paid = b.soliciting()
	}
	payment, search := chance*b.searchPayment(b.intensity)+(1-chance)*b.searchPayment(0), chance*b.searchCost*b.intensity
	out = [OutCount]float64{payment, 1 + chance*b.intensity, chance, search, paid, payment + search}
	if !math.IsNaN(paid) {
		out[OutTotal] += paid
	}
	return out
}

// outcomesByCell returns the mean outcomes under a rule, and each cell's expected payment.
func (e *economy) outcomesByCell(r Rule) (mean [OutCount]float64, payments []float64) {
	menus, payments := e.menusUnder(r), make([]float64, len(e.cells))
	for c, count := range e.cellCounts {
		e.eachBuyer(c, func(j int, density float64, b *buyer) {
			if density > 0 {
				out := b.respond(r, &menus[e.cells[c].family][j])
				numeric.AddScaled(mean[:], count/e.size*density, out[:])
				payments[c] += density * out[OutPayment]
			}
		})
	}
	return mean, payments
}
