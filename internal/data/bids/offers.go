package bids

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// offer is all that one bidder wrote in one auction.
type offer struct {
	row              // the first
	rows     []int32 // without duplicates
	conflict bool
}

// withoutTotals drops a bidder named "Total" whose amount is the sum of the
// other rows. With any other amount it is a firm of that name.
func (b *builder) withoutTotals(rows []int32, read *Counts) []int32 {
	labelled := func(i int32) bool { return b.rows[i].bidder != absent && b.isTotalLabel[b.rows[i].bidder] }
	if !slices.ContainsFunc(rows, labelled) {
		return rows
	}
	var bids, all float64
	for _, i := range rows {
		if r := &b.rows[i]; !labelled(i) && !math.IsNaN(r.amount) {
			if all += r.amount; !b.byEngineer(r) {
				bids += r.amount
			}
		}
	}
	return slices.DeleteFunc(rows, func(i int32) bool {
		if !labelled(i) {
			return false
		}
		if amount := b.rows[i].amount; min(math.Abs(amount-bids), math.Abs(amount-all)) > 1e-4*all {
			b.warnAt("bidder_named_total", "Bids by a firm whose name reads like a total, but which do not equal the sum of the other rows", &b.rows[i])
			return false
		}
		b.dropRow(i, reasonTotal)
		read.Rows--
		return true
	})
}

func (b *builder) countBids(rows []int32) (n int) {
	for k, i := range rows {
		if r := &b.rows[i]; !b.byEngineer(r) && (b.itemRows == nil || k == 0 || b.rows[rows[k-1]].bidder != r.bidder) {
			n++
		}
	}
	return n
}

func (b *builder) withoutFiltered(rows []int32) []int32 {
	kept := slices.DeleteFunc(rows, func(i int32) bool {
		failed := b.rows[i].failed
		if failed != absent {
			b.dropRow(i, reasonFiltered+b.conditions[failed].Text)
		}
		return failed != absent
	})
	if len(kept) > 0 && len(kept) < len(rows) {
		b.warnAt("partly_filtered", "Auctions from which --where removed some rows but not all, which changes the bids or the number of bidders", &b.rows[kept[0]])
	}
	return kept
}

// sameSlot reports whether two rows are of one bidder and, in a bid tab, one item.
func (b *builder) sameSlot(i, j int32) bool {
	if b.rows[i].bidder != b.rows[j].bidder || b.rows[i].bidder == absent {
		return false
	}
	if b.itemRows == nil {
		return true
	}
	x, y := b.itemRows[i], b.itemRows[j]
	return x.item == y.item && x.item != absent && cmp.Compare(x.quantity, y.quantity) == 0
}

func (b *builder) collectOffers(rows []int32) {
	b.offers, b.engineer = b.offers[:0], nil
	for len(rows) > 0 {
		o := offer{row: b.rows[rows[0]]}
		n := 1
		for ; n < len(rows) && b.rows[rows[n]].bidder == o.bidder && o.bidder != absent; n++ {
			r := &b.rows[rows[n]]
			o.conflict = o.conflict || !b.sumsRepeats && b.sameSlot(rows[n-1], rows[n]) || r.bidderType != o.bidderType
			o.won = o.won || r.won
			if cmp.Or(r.file-o.file, r.line-o.line) < 0 {
				o.file, o.line = r.file, r.line
			}
		}
		o.rows, rows = rows[:n], rows[n:]
		if b.first.has(rankRole) && !b.first.has(winnerRole) {
			o.won = b.numberOf(rankRole, o.rows) == 1
		}
		if b.itemRows != nil && !b.totalsRepeat {
			o.amount = b.sumItems(o.rows)
		}
		if b.byEngineer(&o.row) {
			engineer := o
			engineer.conflict = o.conflict || b.engineer != nil
			b.engineer = &engineer
		} else {
			b.offers = append(b.offers, o)
		}
	}
	slices.SortFunc(b.offers, func(x, y offer) int {
		if order := cmp.Compare(x.amount, y.amount); order != 0 {
			return order
		}
		return cmp.Or(strings.Compare(b.nameOf(x.bidder), b.nameOf(y.bidder)), strings.Compare(b.typeKey(x.bidderType), b.typeKey(y.bidderType)))
	})
}

func (b *builder) typeKey(bidderType int32) string {
	if bidderType == absent || len(b.types.spellings) == 0 {
		return ""
	}
	return foldLabel(b.types.spellings[bidderType][0].text)
}
