package bids

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

// A row's currency is an index into reader.currencies, where 0 is none, or else this.
const severalCurrencies = math.MaxUint8

// currencyOf goes by the row's column of currencies and the signs on its amounts.
func (g *gatherer) currencyOf(i int) uint8 {
	if g.options.BidCurrency == None {
		return 0
	}
	var index uint8
	for _, r := range [...]role{currencyRole, bidRole, unitPriceRole, estimateRole, reserveRole} {
		if g.role[r] == nil {
			continue
		}
		code := g.role[r].Currency(i)
		if code == "" || code == g.currencies[index] {
			continue
		}
		k := slices.Index(g.currencies, code)
		if k < 0 && len(g.currencies) < severalCurrencies {
			k, g.currencies = len(g.currencies), append(g.currencies, strings.Clone(code))
		}
		if k < 0 || !table.SameCurrency(code, g.currencies[index]) {
			return severalCurrencies
		}
		index = cmp.Or(index, uint8(k))
	}
	return index
}

// findCurrency sets the currency that most rows have.
func (b *builder) findCurrency() {
	if len(b.currencies) <= 2 {
		return
	}
	var uses [severalCurrencies + 1]int
	for i := range b.rows {
		uses[b.rows[i].currency]++
	}
	most := 0
	for k, code := range b.currencies[1:] {
		if n := uses[k+1]; n > most || n == most && code < b.currency {
			most, b.currency = n, code
		}
	}
}

// reasonInCurrencies drops an auction whose amounts cannot be compared with
// each other, or added to those of the rest.
func (b *builder) reasonInCurrencies(rows []int32) string {
	if len(b.currencies) <= 2 {
		return ""
	}
	reason, own := "", ""
	for _, i := range rows {
		k := b.rows[i].currency
		if k == severalCurrencies || !table.SameCurrency(own, b.currencies[k]) {
			reason = reasonMixedCurrencies
			break
		}
		if own = cmp.Or(own, b.currencies[k]); !table.SameCurrency(b.currencies[k], b.currency) {
			reason = reasonOtherCurrency
		}
	}
	if reason != "" {
		b.warnAt("currencies", fmt.Sprintf("Amounts are in %s. Auctions that are not wholly in %s, and were "+
			"dropped (convert them, or choose with --where)",
			usage.Abridge(slices.Sorted(slices.Values(b.currencies[1:])), 8), b.currency), &b.rows[rows[0]])
	}
	return reason
}
