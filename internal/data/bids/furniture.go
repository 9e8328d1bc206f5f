package bids

import (
	"regexp"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// sortOutRows tells data from a spreadsheet's furniture: totals, notes, and
// text that spilled from the row above. It reports which rows are data.
func (g *gatherer) sortOutRows() []bool {
	isData := make([]bool, g.table.Len())
	lastWithFigures := len(isData) - 1
	for lastWithFigures >= 0 && !g.hasFigures(lastWithFigures) {
		lastWithFigures--
	}
	above := absent // the data row whose text the present row could continue
	for i := range isData {
		adjoins := above != absent && g.table.Line(i) == g.table.Line(i-1)+1
		switch {
		case above != absent && g.isMergedFromAbove(i):
			g.spill(above, i)
		case g.isZeros(i) && !g.filled(bidderRole, i) && !g.filled(descriptionRole, i) && !g.filled(itemRole, i):
			g.drop(i, reasonNote) // text may still spill past it
		case i == 0 && g.isUnits(), namesAverage(g.role[bidderRole].Text(i)):
			g.drop(i, reasonNote)
		case g.isTotal(i, lastWithFigures):
			g.drop(i, reasonTotal)
			g.totals[i] = true
			above = absent
		case g.hasFigures(i) || g.isBidWithoutFigures(i):
			isData[i], above = true, i
		case adjoins && g.continuesText(i, lastWithFigures):
			g.spill(above, i)
		default:
			g.drop(i, reasonNote)
			above = absent
		}
	}
	return isData
}

func (g *gatherer) filled(r role, i int) bool { return g.role[r].Text(i) != "" }

func (g *gatherer) hasFigures(i int) bool {
	some := g.filled(bidRole, i) || g.filled(unitPriceRole, i) || g.filled(quantityRole, i)
	return some && (g.options.FillDown || !g.isZeros(i))
}

var figureRoles = []role{bidRole, unitPriceRole, quantityRole}

// isZeros recognises a row with no auction whose only figures are zeros, which exports write for empty cells.
func (g *gatherer) isZeros(i int) bool {
	if g.filled(auctionRole, i) {
		return false
	}
	figures := ""
	for _, r := range figureRoles {
		figures += g.role[r].Text(i)
	}
	return figures != "" && strings.Trim(figures, "0.,$") == ""
}

var averageName = regexp.MustCompile(`^(average|median|(avg|mean)(of|bid))(of|all|the|\d+|low|lowest|bid|bidder|s|price)*$`)

// namesAverage recognises a row of averages among the bidders. It is asked of every row, so most fail at once.
func namesAverage(bidder string) bool {
	return len(bidder) > 5 && (strings.EqualFold(bidder[:2], "av") || strings.EqualFold(bidder[:2], "me")) &&
		averageName.MatchString(table.Fold(bidder))
}

// isUnits recognises a first row that gives the columns' units, such as "$" and "tons".
func (g *gatherer) isUnits() bool {
	hasDigits := func(r role) bool { return strings.ContainsAny(g.role[r].Text(0), "123456789") }
	return !g.filled(auctionRole, 0) && !g.filled(bidderRole, 0) && !slices.ContainsFunc(figureRoles, hasDigits)
}

// isMergedFromAbove recognises the second row of an item or bid: its price is
// in a cell that spans both, and it has no figure or other bidder of its own.
func (g *gatherer) isMergedFromAbove(i int) bool {
	if !g.role[bidRole].Merged(i) && !g.role[unitPriceRole].Merged(i) {
		return false
	}
	hasOwn := func(r role) bool { return g.filled(r, i) && !g.role[r].Merged(i) }
	sameBidder := !hasOwn(bidderRole) || g.role[bidderRole].Text(i) == g.role[bidderRole].Text(i-1)
	return sameBidder && !slices.ContainsFunc(figureRoles, hasOwn)
}

// isBidWithoutFigures recognises a missing bid. An auction id that stands
// alone may be one too, but only if another row has that id, or it reads like one.
func (g *gatherer) isBidWithoutFigures(i int) bool {
	if !g.filled(auctionRole, i) {
		return g.options.FillDown && !g.layout.itemized && g.filled(bidderRole, i)
	}
	if g.fitted != nil && g.fitted.Scale == NoScale {
		return true // a letting may be no more than its id and covariates
	}
	if g.filled(bidderRole, i) || g.filled(typeRole, i) || g.filled(reserveRole, i) || g.filled(estimateRole, i) {
		return true
	}
	ids := g.role[auctionRole]
	return g.role[bidderRole] == nil && (ids.Numeric(i) ||
		i > 0 && ids.Text(i-1) == ids.Text(i) || i+1 < g.table.Len() && ids.Text(i+1) == ids.Text(i))
}

// continuesText takes text in the first column under the last row for a footnote.
func (g *gatherer) continuesText(i, lastWithFigures int) bool {
	if g.filled(auctionRole, i) || !g.filled(bidderRole, i) && !g.filled(descriptionRole, i) && !g.filled(itemRole, i) {
		return false
	}
	return i < lastWithFigures || g.column(0).Text(i) == ""
}

// isTotal recognises totals by their label and by what they lack. A bidder
// named "Total" in a complete row is judged later, by its amount.
func (g *gatherer) isTotal(i, lastWithFigures int) bool {
	noAuction := !g.filled(auctionRole, i)
	noBidder := g.role[bidderRole] != nil && !g.filled(bidderRole, i)
	if id := g.role[auctionRole].Text(i); table.IsTotal(id) || !g.filled(bidderRole, i) && table.MentionsTotal(id) {
		return true
	}
	label := g.table.Label(i)
	if noBidder && label != "" || noAuction && (table.IsTotal(label) || table.IsTotal(g.role[bidderRole].Text(i))) {
		return true
	}
	if !g.filled(bidRole, i) {
		return false
	}
	if noAuction && (noBidder || g.role[bidderRole] == nil && i == lastWithFigures && !g.options.FillDown) {
		return true
	}
	if !g.layout.itemized || g.filled(quantityRole, i) || g.filled(unitPriceRole, i) {
		return false
	}
	named := false
	for _, role := range []role{lineRole, itemRole, descriptionRole} {
		if table.IsTotal(g.role[role].Text(i)) {
			return true
		}
		named = named || g.filled(role, i)
	}
	return !named
}
