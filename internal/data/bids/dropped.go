package bids

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const (
	reasonFiltered      = "fails --where "
	reasonTotal         = "totals row"
	reasonNote          = "note or heading"
	reasonDuplicate     = "duplicate row"
	reasonTwoBids       = "a bidder has two different rows in the auction"
	reasonMissingBid    = "missing bid in the auction"
	reasonNotPositive   = "zero or negative bid in the auction"
	reasonMissingBidder = "missing bidder in the auction"
	reasonMissingType   = "missing type in the auction"
	reasonAboveReserve  = "bid above the reserve in the auction"
	reasonBelowReserve  = "bid below the reserve in the auction"
	reasonSingleBid     = "single bid"
	reasonNoBid         = "an estimate but no bid"

	reasonUnpaid          = "item that the stated totals leave out"
	reasonUnchosen        = "item or alternate that is not part of the bid"
	reasonVoid            = "withdrawn or disqualified bid"
	reasonMixedCurrencies = "several currencies in the auction"
	reasonOtherCurrency   = "another currency than most auctions have"
	reasonUnmatched       = "joined row that matches no bid"
)

// remedyFor says what to try when a reason claims most of the data.
func remedyFor(reason string) string {
	switch reason {
	case reasonTwoBids:
		return "if rows are items, name their column with --item; if ids repeat, join columns as in --auction year+id, or pass --ids-per-file"
	case reasonSingleBid:
		return "check that the data hold the losing bids too, and that --auction names the right column"
	case "the auction's rows disagree on the estimate":
		return "if that column has each item's estimate, name the auction's with --estimate, or pass --estimate none"
	case reasonMissingBid:
		return "if the blank items are alternates, give each its section, or add a column of each bidder's total"
	case reasonAboveReserve:
		return "check that the reserve is a ceiling in the bids' units; if it is only a guide, pass it as --estimate"
	}
	return "lowbid inspect --dropped shows how the columns were read and lists the rows"
}

// DropReason counts what was dropped for one reason.
type DropReason struct {
	Reason   string `json:"reason"`
	Rows     int    `json:"rows"`
	Auctions int    `json:"auctions"` // that those rows belong to
	// Money is the sum of the best bids of the auctions that were left out whole for this reason.
	Money float64 `json:"money"`
}

// DropReasons sums up Dropped, the commonest reason first.
func (d *Dataset) DropReasons() []DropReason {
	reasons := []DropReason{}
	seen := map[[2]string]bool{}
	for _, row := range d.Dropped {
		i := slices.IndexFunc(reasons, func(r DropReason) bool { return r.Reason == row.Reason })
		if i < 0 {
			i, reasons = len(reasons), append(reasons, DropReason{Reason: row.Reason})
		}
		reasons[i].Rows++
		if key := [2]string{row.Reason, row.Auction}; row.Auction != "" && !seen[key] {
			seen[key] = true
			reasons[i].Auctions++
		}
	}
	_, leftOut := d.Ledger.Totals()
	for _, total := range leftOut {
		if i := slices.IndexFunc(reasons, func(r DropReason) bool { return r.Reason == total.Reason }); i >= 0 {
			reasons[i].Money = total.Money
		}
	}
	slices.SortFunc(reasons, func(a, b DropReason) int { return cmp.Or(b.Rows-a.Rows, strings.Compare(a.Reason, b.Reason)) })
	return reasons
}

func (d *Dataset) listDropped() string {
	var reasons []string
	for _, reason := range d.DropReasons() {
		reasons = append(reasons, fmt.Sprintf("%d for %q", reason.Rows, reason.Reason))
	}
	return strings.Join(reasons, ", ")
}

// SortDropped puts rows in the order of their files and lines.
func SortDropped(rows []Dropped) {
	slices.SortStableFunc(rows, func(a, b Dropped) int { return cmp.Or(strings.Compare(a.File, b.File), a.Line-b.Line) })
}

// Drop applies a model's own rule: it moves the auctions that unfit reports to
// Dropped, each bid by its first row, and forgets the types that have no bids left.
func (d *Dataset) Drop(reason string, unfit func(*Auction) bool) {
	used := make([]bool, len(d.Types))
	var dropped []string
	d.Auctions = slices.DeleteFunc(d.Auctions, func(a Auction) bool {
		drop := unfit(&a)
		if drop {
			dropped = append(dropped, a.ID)
		}
		for _, b := range a.Bids {
			if used[b.Type] = used[b.Type] || !drop; drop {
				d.Dropped = append(d.Dropped, Dropped{d.Files[b.File].Name, int(b.Line), reason, a.ID})
			}
		}
		return drop
	})
	var kept []string
	renumber := make([]int, len(d.Types))
	for k, name := range d.Types {
		if renumber[k] = len(kept); used[k] {
			kept = append(kept, name)
		}
	}
	for _, a := range d.Auctions {
		for i := range a.Bids {
			a.Bids[i].Type = renumber[a.Bids[i].Type]
		}
	}
	SortDropped(d.Dropped)
	if d.Ledger != nil {
		d.Ledger.LeaveOut(reason, dropped...)
		d.sayLeftOut()
	}
	d.Types, d.Hash = kept, d.contentHash()
}
