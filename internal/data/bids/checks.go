package bids

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// farFactor is how many times above or below the estimate a bid looks mistyped.
const farFactor = 3

// tally counts one kind of oddity and remembers the first case.
type tally struct {
	kind, what, example string
	count               int
}

func (r *reader) warn(kind, what, example string) *tally {
	i := slices.IndexFunc(r.warnings, func(t *tally) bool { return t.kind == kind && t.what == what })
	if i < 0 {
		i, r.warnings = len(r.warnings), append(r.warnings, &tally{kind: kind, what: what, example: example})
	}
	r.warnings[i].count++
	return r.warnings[i]
}

func (b *builder) warnAt(kind, what string, at *row) {
	if t := b.warn(kind, what, ""); t.count == 1 {
		t.example = fmt.Sprintf("auction %s (%s, line %d)", table.Quote(b.id), b.files[at.file].Name, at.line)
	}
}

func (r *reader) finishWarnings() []Warning {
	warnings := []Warning{}
	for _, t := range r.warnings {
		message := t.what + "."
		if t.example != "" {
			message = fmt.Sprintf("%s: %d, first in %s.", t.what, t.count, t.example)
		}
		warnings = append(warnings, Warning{Kind: t.kind, Count: t.count, Message: message})
	}
	slices.SortStableFunc(warnings, func(a, b Warning) int { return compareNatural(a.Kind, b.Kind) })
	return warnings
}

// checkRowNumbers looks for a bid column that counts rows, through the file or
// within each auction.
func (r *reader) checkRowNumbers() {
	pairs, steps := 0, 0
	distinct := map[float64]bool{}
	largest, read := 0.0, 0
	for i := range r.rows {
		now := &r.rows[i]
		if now.failed != absent || math.IsNaN(now.amount) {
			continue
		}
		if now.amount != math.Trunc(now.amount) {
			return
		}
		if largest, read = max(largest, now.amount), read+1; largest <= float64(len(r.rows)) {
			distinct[now.amount] = true
		}
		if i > 0 && r.rows[i-1].auction == now.auction {
			if pairs++; now.amount == r.rows[i-1].amount+1 {
				steps++
			}
		}
	}
	shuffled := read >= 5 && len(distinct) == read && largest <= float64(len(r.rows))
	if r.first.has(bidRole) && (shuffled || pairs >= 3 && 10*steps >= 8*pairs) {
		r.warn("row_number", fmt.Sprintf("Column %s counts 1, 2, 3, so it looks like a row number or a rank, not money; name the bids with --bid",
			table.Quote(r.first.header[r.first.roles[bidRole]])), "")
	}
}

// checkLosses warns when the cleaning rules take more auctions than they leave.
func (r *reader) checkLosses(d *Dataset) {
	reasons := slices.DeleteFunc(d.DropReasons(), func(reason DropReason) bool {
		return strings.HasPrefix(reason.Reason, reasonFiltered) || reason.Reason == reasonDuplicate || reason.Reason == reasonTotal
	})
	lost := 0
	for _, reason := range reasons {
		lost += reason.Auctions
	}
	if lost > len(d.Auctions) {
		r.warn("most_dropped", fmt.Sprintf("Most auctions were dropped, chiefly for %q; %s", reasons[0].Reason, remedyFor(reasons[0].Reason)), "")
	}
}

// check looks for oddities in the present auction.
func (b *builder) check(a *Auction, rows []int32, dropReason string) {
	first := &b.rows[rows[0]]
	if slices.ContainsFunc(rows, func(i int32) bool { return b.rows[i].file != first.file }) {
		b.warnAt("split_auction", "Auction ids found in more than one file and taken as one auction (pass --ids-per-file if they are different ones)", first)
	}
	if b.itemRows != nil && !b.totalsRepeat {
		b.checkItems()
	}
	if dropReason != "" || b.awaitsBids() {
		return
	}
	best := &b.offers[0]
	if b.rules.HighestWins {
		best = &b.offers[len(b.offers)-1]
	}
	tied, marked, bestMarked := 0, false, false
	for i := range b.offers {
		o := &b.offers[i]
		marked = marked || o.won
		if o.amount == best.amount {
			tied, bestMarked = tied+1, bestMarked || o.won
		}
		b.checkSize(a, o)
	}
	if tied > 1 {
		b.warnAt("tie", "Auctions with a tie for the best bid", &best.row)
	}
	if marked && !bestMarked {
		b.warnAt("winner_not_best", "Auctions whose marked winner did not make the best bid", &best.row)
	}
}

func (b *builder) checkSize(a *Auction, o *offer) {
	switch median := b.offers[(len(b.offers)-1)/2].amount; {
	case a.Estimate > 0 && (o.amount > farFactor*a.Estimate || o.amount < a.Estimate/farFactor):
		b.warnAt("far_from_estimate", "Bids above three times or below a third of the estimate", &o.row)
	case a.Estimate == 0 && !b.rules.HighestWins && o.amount < a.Reserve/100:
		b.warnAt("far_from_reserve", "Bids below a hundredth of the reserve", &o.row)
	case b.scale == NoScale || b.rules.HighestWins:
		if o.amount > 100*median || o.amount < median/100 {
			b.warnAt("far_from_rivals", "Bids above a hundred times or below a hundredth of their auction's median", &o.row)
		}
	}
}

func (b *builder) checkItems() {
	check := func(o *offer) {
		var gap float64
		for _, i := range o.rows {
			if product := b.itemRows[i].quantity * b.itemRows[i].price; !math.IsNaN(product) {
				gap += product - b.rows[i].amount
			}
		}
		if math.Abs(gap) > 1 {
			b.warnAt("amount_mismatch", "Totals in which quantity × unit price is more than 1 off the stated amounts, which were used", &o.row)
		}
	}
	if b.engineer != nil {
		check(b.engineer)
	}
	for i := range b.offers {
		check(&b.offers[i])
	}
	if i := slices.IndexFunc(b.offers, func(o offer) bool { return len(o.rows) != len(b.offers[0].rows) }); i >= 0 {
		b.warnAt("item_lists_differ", "Auctions whose bidders priced different numbers of items, as with alternates", &b.offers[i].row)
	}
}
