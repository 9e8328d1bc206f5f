package maths

import (
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Known gives the rows of summary.csv for auctions whose costs are known, by the fit's own definitions.
type Known struct {
	e      estimate
	totals totals
}

// NewKnown returns a tally of no auctions.
func NewKnown(types []string, m Method) *Known {
	l := blankLayout(m, types, false)
	return &Known{
		e:      estimate{layout: l, ranking: new(ranking), counts: []int{1}, participation: make([]float64, len(types))},
		totals: totals{kinds: make([]tally, len(types))},
	}
}

// AddBid adds to the open auction. In a sale the price and the cost are negated.
func (k *Known) AddBid(kind int, price, cost float64) {
	e := &k.e
	at := len(e.bids)
	price *= e.rankBy[kind]
	cost *= e.rankBy[kind]
	if at > 0 && price < e.prices[0] {
		at = 0 // the winner's bid comes first
	}
	e.bids = slices.Insert(e.bids, at, bid{kind: int32(kind), label: int32(kind)})
	e.prices, e.costs = slices.Insert(e.prices, at, price), slices.Insert(e.costs, at, cost)
}

// CloseAuction counts the open auction, if it has a bid, and opens another.
func (k *Known) CloseAuction() {
	e := &k.e
	if len(e.bids) > 0 {
		e.auctions, e.ranks = append(e.auctions[:0], auction{end: len(e.bids)}), numeric.Zeros(e.ranks, len(e.bids))
		k.totals.addAuction(e, 0)
	}
	e.bids, e.prices, e.costs = e.bids[:0], e.prices[:0], e.costs[:0]
}

// Rows passes each row's name and value to yield, as a range loop takes them.
func (k *Known) Rows(yield func(string, float64) bool) {
	for _, s := range k.totals.scalars(k.e.layout) {
		if !yield(s.name, s.value) {
			return
		}
	}
}
