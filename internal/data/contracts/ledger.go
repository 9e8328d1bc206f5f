package contracts

import (
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/ledger"
)

// describing are the columns of a download that the ledger keeps, beside those in use.
var describing = strings.Fields(`actiondatefiscalyear awardingagencyname awardingsubagencyname awardingofficename
	fundingagencyname fundingsubagencyname naicscode naicsdescription productorservicecodedescription
	recipientstatecode recipientparentname primaryplaceofperformancestatename primaryplaceofperformancecountyname
	contractingofficersdeterminationofbusinesssize`)

// entry is a contract on its way into the ledger.
type entry struct {
	ledger.Entry
	seller string
	cells  int32
}

// enter records a contract by its row or its base award, unless --where leaves it out.
func (r *reader) enter(c *Contract, from *origin, leftOut string) {
	if !strings.HasPrefix(leftOut, "fails --where") {
		r.entries = append(r.entries, entry{ledger.Entry{ID: c.ID, LeftOut: leftOut,
			Best: max(0, orElse(c.BasePrice, 0))}, c.Seller, from.cells})
	}
}

// ledger gives each contract one bid: its seller's, at the base price.
func (r *reader) ledger() *ledger.Ledger {
	sellers := make([]string, len(r.entries))
	for i, e := range r.entries {
		sellers[i] = e.seller
	}
	b := ledger.NewBuilder(&r.cells, sellers, len(r.entries), len(r.entries))
	for i, e := range r.entries {
		b.AddBid(int32(i), e.Best, []int32{e.cells})
		b.AddEntry(e.Entry, nil)
	}
	return b.Finish(r.options.Decimal, map[string]ledger.Role{"contract": ledger.ID, "seller": ledger.Bidder,
		"base_price": ledger.Amount})
}
