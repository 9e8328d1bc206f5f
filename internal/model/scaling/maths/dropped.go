package maths

import (
	"fmt"

	"github.com/lowbid-project/lowbid/internal/data/bids"
)

var (
	reasonFarBid  = fmt.Sprintf("left out of stage 2: bid beyond %d times above or below the estimate", FarFactor)
	reasonOutlier = fmt.Sprintf("left out of stage 2: unit bid over %d standard deviations from its prediction",
		OutlierDeviations)
)

// leftOut lists the rows that stage 2 does not use.
func (m *mode) leftOut() (rows []bids.Dropped) {
	for n := range m.tabs.Projects {
		p := &m.tabs.Projects[n]
		for k := range p.Bids {
			if p.isFar(k) {
				for _, row := range p.Bids[k].Rows {
					rows = append(rows, m.tabs.Dropped(row, p.ID, reasonFarBid))
				}
			}
		}
	}
	for _, o := range m.outliers {
		p := &m.tabs.Projects[m.Bids[o.bid].Project]
		rows = append(rows, m.tabs.Dropped(p.Bids[m.Bids[o.bid].Bid].Rows[o.item], p.ID, reasonOutlier))
	}
	return rows
}
