package maths

import "github.com/lowbid-project/lowbid/internal/num/numeric"

// margin is by how much a group's base price exceeds the winner's initial cost, at a node.
func (e *economy) margin(g group, node int) float64 {
	m := &e.menus[e.cells[g.cell].family][node]
	margin := -m.value
	if g.fixedPrice {
		margin = e.rentShares[g.offers][node] * m.rent
	}
	return margin + m.reimbursement(numeric.Indicator(g.solicited)*e.intensity[g.cell][node])
}

// margins returns each group's expected margin.
func (e *economy) margins() []float64 {
	margins := make([]float64, len(e.groups))
	for at, g := range e.groups {
		for j, weight := range e.posterior[at] {
			margins[at] += weight * e.margin(g, j)
		}
	}
	return margins
}
