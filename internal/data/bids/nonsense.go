package bids

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/table"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Some readings cannot be what the user meant. Survey warns of them, and Read
// refuses them. It takes several auctions to tell.
const fewestToJudge = 5

func (r *reader) stop(kind, what string) {
	r.warn(kind, what, "").stops = true
}

// checkRowNumbers looks for a bid column that counts rows, through the file or
// within each auction, or that ranks the bids.
func (b *builder) checkRowNumbers() {
	if !b.first.has(bidRole) {
		return
	}
	pairs, steps := 0, 0
	distinct := map[float64]bool{}
	largest, read := 0.0, 0
	for i := range b.rows {
		now := &b.rows[i]
		if now.failed != absent || math.IsNaN(now.amount) {
			continue
		}
		if now.amount != math.Trunc(now.amount) {
			return
		}
		if largest, read = max(largest, now.amount), read+1; largest <= float64(len(b.rows)) {
			distinct[now.amount] = true
		}
		if i > 0 && b.rows[i-1].auction == now.auction {
			if pairs++; now.amount == b.rows[i-1].amount+1 {
				steps++
			}
		}
	}
	shuffled := read >= 5 && len(distinct) == read && largest <= float64(len(b.rows))
	ranks := b.counting >= fewestToJudge && 10*b.counting >= 8*len(b.auctions)
	if !shuffled && !ranks && (pairs < 3 || 10*steps < 8*pairs) {
		return
	}
	remedy := "name the bids with --bid"
	if others := b.first.candidatesFor(bidRole); len(others) > 0 {
		remedy = fmt.Sprintf("if the bids are in %s, pass --bid '%s'", b.first.list(others, " or "),
			b.first.header[others[0]])
	}
	b.warn("row_number", fmt.Sprintf("Column %s counts 1, 2, 3, so it looks like a row number or a rank, not money; %s",
		table.Quote(b.first.header[b.first.roles[bidRole]]), remedy), "").stops = len(b.auctions) >= fewestToJudge
}

// countsFromOne reports whether the present auction's bids are 1, 2, 3 in some order.
func (b *builder) countsFromOne() bool {
	for k := range b.offers {
		if b.offers[k].amount != float64(k+1) {
			return false
		}
	}
	return len(b.offers) > 0
}

// checkUnits refuses bids that are, as a rule, in other units than their scale.
// A sale's reserve may be nominal, and its estimate far below the bids.
func (r *reader) checkUnits(d *Dataset) {
	if d.Scale == NoScale || len(d.Auctions) < fewestToJudge || d.HighestWins && d.Scale == ReserveScale {
		return
	}
	var ratios []float64
	for i := range d.Auctions {
		if a := &d.Auctions[i]; a.HasAmounts() {
			ratios = append(ratios, a.Bids[(len(a.Bids)-1)/2].Amount/d.ScaleOf(a))
		}
	}
	limit := 10.0
	if d.HighestWins || d.Scale == ReserveScale {
		limit = 50
	}
	if len(ratios) == 0 {
		return
	}
	if usual := sample.Median(ratios); usual > limit || usual < 1/limit {
		column := "the bidder that stands for it"
		if k := slices.IndexFunc(d.Columns, func(c ColumnUse) bool { return c.Role == string(d.Scale) }); k >= 0 {
			column = "column " + table.Quote(d.Columns[k].Column)
		}
		r.stop("other_units", fmt.Sprintf("The usual bid is %.3g times the %s (%s), so they are not in the same "+
			"units; "+
			"correct one of them, name the right columns with --bid and --%[2]s, or pass --%[2]s none", usual, d.Scale,
			column))
	}
}

// checkWinners refuses auctions that the best bid mostly loses, which no model here describes.
func (b *builder) checkWinners() {
	w := b.agreed.winners
	lost := w.Stated - w.Agree
	if w.Stated < fewestToJudge || 2*lost <= w.Stated {
		return
	}
	column := b.first.roles[winnerRole]
	if column == absent {
		column = b.first.roles[rankRole]
	}
	best, cause := "lowest", "as under an average-bid or scoring rule"
	if b.rules.HighestWins {
		best = "highest"
	}
	if 2*b.worstWins > w.Stated && b.rules.HighestWins {
		cause = "and the lowest mostly is, so leave out --highest-wins"
	} else if 2*b.worstWins > w.Stated {
		cause = "and the highest mostly is, so these may be sales, for fit nonparametric --highest-wins"
	}
	name := "the winner's column"
	if column != absent {
		name = "column " + table.Quote(b.first.header[column])
	}
	b.stop("best_loses", fmt.Sprintf("By %s, the %s bid is not the winner in %d of %d auctions, %s; "+
		"the models assume that it wins, so if the column means something else, pass --winner none", name, best, lost,
		w.Stated, cause))
}
