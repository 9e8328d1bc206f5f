package bids

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/report"
)

const (
	leftOutKind  = "left_out"
	leftOutStart = "Left out: "
	// muchLeftOut is the share of the money from which what was left out is a warning, and not a note.
	muchLeftOut = 0.1
)

// LeftOut sums the auctions that passed --where and are not fitted, and gives
// their share of the money. Money is the sum of the best bids.
func (d *Dataset) LeftOut() (total ledger.Total, share float64) {
	kept, reasons := d.Ledger.Totals()
	for _, reason := range reasons {
		total.Entries += reason.Entries
		total.Money += reason.Money
	}
	if total.Money > 0 {
		share = total.Money / (total.Money + kept.Money)
	}
	return total, share
}

// sayLeftOut replaces the note or warning on what was left out.
func (d *Dataset) sayLeftOut() {
	d.Notes = slices.DeleteFunc(d.Notes, func(note string) bool { return strings.HasPrefix(note, leftOutStart) })
	d.Warnings = slices.DeleteFunc(d.Warnings, func(w Warning) bool { return w.Kind == leftOutKind })
	total, share := d.LeftOut()
	if total.Money == 0 {
		return
	}
	_, reasons := d.Ledger.Totals()
	best, chiefly := "lowest", "chiefly"
	if d.HighestWins {
		best = "highest"
	}
	if len(reasons) == 1 {
		chiefly = "all"
	}
	text := fmt.Sprintf("%s%s whose %s bids sum to %s, or %s of the money, %s for %q.", leftOutStart,
		plural(total.Entries, "auction"), best, report.Money.Of(total.Money), report.Percent.Of(share), chiefly,
		reasons[0].Reason)
	if share < muchLeftOut {
		d.Notes = append(d.Notes, text)
	} else {
		d.Warnings = append(d.Warnings, Warning{Kind: leftOutKind, Count: total.Entries,
			Message: text + " The results do not describe them."})
	}
}
