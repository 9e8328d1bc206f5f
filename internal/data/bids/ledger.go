package bids

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/ledger"
)

// mostKept leaves room in the ledger for the columns that have a role.
const mostKept = ledger.MostColumns - int(roleCount)

// kept returns the columns whose texts go to the ledger: all but those that it
// holds as numbers, and those that describe an item.
func (l *layout) kept() (positions []int) {
	for position, name := range l.header {
		r := role(slices.Index(l.roles[:], position))
		isPartOfID := len(l.auction) > 1 && slices.Contains(l.auction, position)
		if name != "" && (r == absent && len(positions) < mostKept && !slices.Contains(l.ofItems, position) ||
			r.inLedger() || isPartOfID) {
			positions = append(positions, position)
		}
	}
	return positions
}

func (r role) inLedger() bool {
	return r == typeRole || r == winnerRole || r == rankRole || r >= nameRole
}

// enter adds the present auction to the ledger.
func (b *builder) enter(a *Auction, rows []int32, leftOut string) {
	e := ledger.Entry{ID: a.ID, LeftOut: leftOut, Reserve: a.Reserve}
	if !math.IsInf(a.Estimate, 0) {
		e.Estimate = a.Estimate
	}
	for _, o := range b.offers {
		if b.awaitsBids() && !b.isPlanHolder(o) {
			continue
		}
		b.ledger.AddBid(o.bidder, o.amount, o.rows)
		if o.amount > 0 && !math.IsInf(o.amount, 0) && (e.Best == 0 || b.rules.HighestWins) {
			e.Best = o.amount
		}
	}
	b.ledger.AddEntry(e, rows)
}

func (b *builder) finishLedger(d *Dataset) *ledger.Ledger {
	roles := map[string]ledger.Role{"bids": ledger.Count}
	for r, as := range map[role]ledger.Role{
		auctionRole: ledger.ID, bidderRole: ledger.Bidder, bidRole: ledger.Amount, estimateRole: ledger.Estimate,
		reserveRole: ledger.Reserve, nameRole: ledger.Name, typeRole: ledger.Type, dateRole: ledger.Date,
	} {
		if b.first.has(r) && (r != auctionRole || len(b.first.auction) == 1) && (r != bidRole || !b.first.itemized) {
			roles[b.first.header[b.first.roles[r]]] = as
		} else if r == auctionRole || r == bidRole || r == estimateRole && b.hasEstimate {
			roles[string(as)] = as
		}
	}
	l := b.ledger.Finish(b.decimal, roles)
	l.HighestWins = d.HighestWins
	if !b.first.has(typeRole) && b.first.has(bidderRole) && len(d.Types) > 1 {
		l.Columns = append(l.Columns, d.typeColumn(l))
	}
	return l
}

// typeColumn gives each bid its firm's type, where types come from participation.
func (d *Dataset) typeColumn(l *ledger.Ledger) ledger.Column {
	c := ledger.Column{Name: string(ledger.Type), Role: ledger.Type, Levels: append([]string{""}, d.Types...)}
	types := d.typesOfFirms()
	levels := make([]int32, len(l.Firms)+1)
	for firm, name := range l.Firms {
		if k, known := types[name]; known {
			levels[firm+1] = int32(k + 1)
		}
	}
	c.OfBid = make([]int32, len(l.Bidders))
	for bid, firm := range l.Bidders {
		c.OfBid[bid] = levels[firm+1]
	}
	return c
}

// typesOfFirms gives each firm the type of its last bid.
func (d *Dataset) typesOfFirms() map[string]int {
	types := map[string]int{}
	for i := range d.Auctions {
		for _, b := range d.Auctions[i].Bids {
			types[b.Bidder] = b.Type
		}
	}
	return types
}
