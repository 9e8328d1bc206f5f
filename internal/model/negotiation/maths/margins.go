package maths

import "github.com/lowbid-project/lowbid/internal/num/numeric"

// margins returns, for each group, by how much the base price is expected to exceed the winner's initial cost.
func (e *economy) margins() []float64 {
	margins := make([]float64, len(e.groups))
	for at, g := range e.groups {
		for j, weight := range e.posterior[at] {
			m := &e.menus[e.cells[g.cell].family][j]
			margin := -m.value
			if g.fixedPrice {
				margin = e.rentShares[g.offers][j] * m.rent
			}
			margins[at] += weight * (margin + m.reimbursement(numeric.Indicator(g.solicited)*e.intensity[g.cell][j]))
		}
	}
	return margins
}
