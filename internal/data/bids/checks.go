package bids

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

// farFactor is how many times above or below the estimate a bid looks mistyped.
const farFactor = 3

// tally counts one kind of oddity and remembers the first case.
type tally struct {
	kind, what, example string
	count               int
	stops               bool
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
		warnings = append(warnings, Warning{Kind: t.kind, Count: t.count, Message: message, Stops: t.stops})
	}
	slices.SortStableFunc(warnings, func(a, b Warning) int { return compareNatural(a.Kind, b.Kind) })
	return warnings
}

// checkLosses warns when the cleaning rules take more auctions than they leave.
func (r *reader) checkLosses(d *Dataset) {
	_, reasons := d.Ledger.Totals()
	lost := 0
	for _, reason := range reasons {
		lost += reason.Entries
	}
	if lost > len(d.Auctions) {
		chief := slices.MaxFunc(reasons, func(a, b ledger.Total) int { return a.Entries - b.Entries }).Reason
		r.warn("most_dropped", fmt.Sprintf("Most auctions were dropped, chiefly for %q; %s", chief, remedyFor(chief)), "")
	}
}

// check looks for oddities in the present auction.
func (b *builder) check(a *Auction, rows []int32, dropReason string) {
	first := &b.rows[rows[0]]
	if slices.ContainsFunc(rows, func(i int32) bool { return b.paths[b.rows[i].file] != b.paths[first.file] }) {
		b.warnAt("split_auction", "Auction ids found in more than one file and taken as one auction (pass --ids-per-file if they are different ones)", first)
	}
	if b.itemRows != nil && !b.totalsRepeat {
		b.checkItems()
	}
	if b.countsFromOne() {
		b.counting++
	}
	if b.statesFigures && (dropReason == "" || dropReason == reasonSingleBid) {
		b.reconcile()
	}
	if dropReason != "" || b.awaitsBids() {
		return
	}
	best, worst := &b.offers[0], &b.offers[len(b.offers)-1]
	if b.rules.HighestWins {
		best, worst = worst, best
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
	if marked && len(b.offers) > 1 {
		b.agreed.winners.count(bestMarked)
	}
	if marked && !bestMarked && worst.won {
		b.worstWins++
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
