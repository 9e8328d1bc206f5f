package negotiation

import (
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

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

func (f *fitted) writeCosts(row model.Row) error {
	margins := make([]bootstrap.Summary, len(f.groups))
	for g := range margins {
		margins[g] = f.outcome(len(f.names) + g)
	}
	row.CostsHeader("cost")
	for i, c := range f.contracts {
		margin, price, kind := margins[f.groupOf[i]], c.BasePrice, "high"
		if c.FixedPrice {
			kind = "low"
		}
		row(c.ID, c.Seller, kind, price, price-margin.Estimate, margin.Estimate, price-margin.Upper, price-margin.Lower, margin.Lower, margin.Upper)
	}
	return nil
}
