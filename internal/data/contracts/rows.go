package contracts

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// contractRow is a row of a table with one row per contract.
type contractRow struct {
	origin
	Contract
	digest uint64
}

func (r *reader) rowReader(c *cursor, l layout) func(origin) {
	for _, name := range KindNames {
		for _, role := range []string{name + "_price_change", name + "_delay"} {
			if !l.has(role) {
				r.note("There is no column for %s, so it is taken to be 0.", role)
			}
		}
	}
	change := func(name string) float64 {
		if c.missing(name) {
			return 0
		}
		return c.number(name)
	}
	return func(from origin) {
		row := contractRow{origin: from, digest: c.table.Digest(c.row), Contract: Contract{
			ID: c.text("contract"), Seller: c.text("seller"), Solicited: c.solicited(), Offers: c.offers(), FixedPrice: c.fixedPrice(),
			BasePrice: c.number("base_price"), BaseDays: c.number("base_days"), Attributes: from.attributes,
		}}
		if row.ID == "" {
			row.ID = fmt.Sprintf("row %d", r.Rows)
		}
		for kind, name := range KindNames {
			row.PriceChange[kind], row.Delay[kind] = change(name+"_price_change"), change(name+"_delay")
		}
		for _, name := range []string{"solicited", "contract_type", "base_price", "base_days"} {
			if c.missing(name) {
				row.excluded = cmp.Or(row.excluded, "missing "+name)
			}
		}
		if math.Min(row.BasePrice, row.BaseDays) <= 0 {
			row.excluded = cmp.Or(row.excluded, "base price or duration is not positive")
		}
		r.rows = append(r.rows, row)
	}
}

func (c *cursor) solicited() bool {
	text := c.text("solicited")
	if value, ok := parseYesNo(text); ok || text == "" {
		return value
	}
	switch table.Fold(text) {
	case "competed", "competitive", "solicited":
		return true
	case "solesource", "noncompetitive", "notsolicited":
		return false
	}
	extent := extentCodes.decode(text)
	if extent == unknownCode {
		c.reject("solicited", "does not say whether offers were solicited; write 1 or 0, or yes or no")
	}
	return competed(extent)
}

func (c *cursor) fixedPrice() bool {
	text := c.text("contract_type")
	if value, ok := parseYesNo(text); text == "" || ok && (len(text) > 1 || text == "0" || text == "1") {
		return value
	}
	switch table.Fold(text) {
	case "fixed", "fixedprice", "ffp":
		return true
	case "variable", "cost", "cpff", "cpif", "cpaf", "tm":
		return false
	case "y", "t": // yes, or time and materials?
	default:
		if pricing := pricingCodes.decode(text); pricing != unknownCode {
			return pricing == "J"
		}
	}
	c.reject("contract_type", "is no clear contract type; write fixed or other, 1 or 0 for firm fixed price, or FPDS labels")
	return false
}

// keepRows admits the rows that are the only account of their contract.
func (r *reader) keepRows() {
	slices.SortStableFunc(r.rows, func(a, b contractRow) int { return cmp.Or(len(a.ID)-len(b.ID), strings.Compare(a.ID, b.ID)) })
	for rest := r.rows; len(rest) > 0; r.Awards++ {
		same := leading(rest, func(row *contractRow) string { return row.ID })
		rest = rest[len(same):]
		differ := slices.ContainsFunc(same, func(row contractRow) bool { return row.digest != same[0].digest })
		for i, row := range same {
			reason := row.excluded
			switch {
			case differ:
				reason = "two different rows for one contract"
			case i > 0:
				reason = reasonDuplicate
			case reason == "":
				reason = r.admit(row.Contract)
			}
			if i == 0 {
				r.enter(&row.Contract, &row.origin, reason)
			}
			if reason != "" {
				r.drop(&row.origin, row.ID, reason)
			}
		}
	}
}

const reasonDuplicate = "duplicate row"

// leading returns the first rows, as far as they share a key.
func leading[T any](rows []T, key func(*T) string) []T {
	n := 1
	for n < len(rows) && key(&rows[n]) == key(&rows[0]) {
		n++
	}
	return rows[:n]
}
