package scaling

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/bids"
)

// The reasons in dropped.csv that are this model's own.
const (
	reasonNoQuantity  = "item without a positive quantity"
	reasonNoCost      = "item without a positive unit cost"
	reasonNoPrice     = "item without a price from every bidder"
	reasonNoFreePrice = "no item with a free price in the auction"
)

var (
	reasonFarBid  = fmt.Sprintf("left out of stage 2: bid beyond %d times above or below the estimate", farFactor)
	reasonOutlier = fmt.Sprintf("left out of stage 2: unit bid over %d standard deviations from its prediction", outlierDeviations)
)

func unitCost(row *bids.Item) float64 {
	if cost := number(row.Details, unitCostDetail); !math.IsNaN(cost) {
		return cost
	}
	return row.Estimate.Unit
}

// whyUnusable returns the reason for which an item is set aside, or "".
func whyUnusable(row *bids.Item) string {
	switch {
	case !positive(row.Quantity):
		return reasonNoQuantity
	case !positive(row.Quantity * unitCost(row)):
		return reasonNoCost
	case slices.ContainsFunc(row.Prices, func(p bids.Price) bool { return !p.Given || p.Unit < 0 }):
		return reasonNoPrice
	}
	return ""
}

func (t *tabs) dropped(row bids.Place, auction, reason string) bids.Dropped {
	return bids.Dropped{File: t.Files[row.File], Line: int(row.Line), Reason: reason, Auction: auction}
}

// droppedItems lists the rows of an auction's unusable items, and of all others unless it is kept.
func (t *tabs) droppedItems(a *bids.Auction, kept bool) (rows []bids.Dropped) {
	for i := range a.Items {
		reason := whyUnusable(&a.Items[i])
		if reason == "" {
			if kept {
				continue
			}
			reason = reasonNoFreePrice
		}
		for _, price := range append([]bids.Price{a.Items[i].Estimate}, a.Items[i].Prices...) {
			if price.Row.Line > 0 {
				rows = append(rows, t.dropped(price.Row, a.ID, reason))
			}
		}
	}
	return rows
}

// leftOut lists the rows that stage 2 does not use.
func (m *mode) leftOut() (rows []bids.Dropped) {
	for n := range m.tabs.Projects {
		p := &m.tabs.Projects[n]
		for k := range p.Bids {
			if p.isFar(k) {
				for _, row := range p.Bids[k].Rows {
					rows = append(rows, m.tabs.dropped(row, p.ID, reasonFarBid))
				}
			}
		}
	}
	for _, o := range m.outliers {
		p := &m.tabs.Projects[m.Bids[o.bid].Project]
		rows = append(rows, m.tabs.dropped(p.Bids[m.Bids[o.bid].Bid].Rows[o.item], p.ID, reasonOutlier))
	}
	return rows
}
