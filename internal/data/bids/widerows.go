package bids

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

// lengthener turns the rows of a wide tab into rows of one firm each.
type lengthener struct {
	*wideTab
	wide           *table.Table
	long           *table.Composer
	quantity, unit *table.Column
	labels         []*table.Column // the item's code and description
	itemized       bool
	// What the long table adds to the wide one's columns:
	id, date, section                 string
	addsSection, addsItem, addsStatus bool
}

func (w *wideTab) find(t *table.Table, r role, given string) int {
	k := slices.IndexFunc(w.fixed, func(position int) bool {
		first, _, _ := strings.Cut(given, "+")
		return r.answersTo(t.Header[position]) || given != "" && table.Fold(first) == table.Fold(t.Header[position])
	})
	if k < 0 {
		return absent
	}
	return w.fixed[k]
}

// lengthen returns the long form of a wide tab.
func (r *reader) lengthen(w *wideTab, t *table.Table) (*table.Table, error) {
	l := &lengthener{wideTab: w, wide: t}
	for _, role := range []role{lineRole, itemRole, descriptionRole} {
		if position := w.find(t, role, r.options.given(role)); position != absent {
			l.labels = append(l.labels, t.Column(position))
		}
	}
	if position := w.find(t, quantityRole, r.options.Quantity); position != absent {
		l.quantity = t.Column(position)
	}
	l.unit = l.column(w.find(t, unitRole, ""))
	if err := l.keepFirmsWithFigures(); err != nil {
		return nil, err
	}
	hasID := w.find(t, auctionRole, r.options.Auction) != absent
	l.itemized = l.quantity != nil || !hasID || w.find(t, itemRole, r.options.Item) != absent
	var header, names []string
	for _, f := range l.firms {
		names = append(names, table.Quote(f.name))
	}
	note := fmt.Sprintf("%s has columns for each of %s.", t.Source, usage.Abridge(names, 3))
	if !hasID {
		l.id, l.date = r.titleID(t, names), titleDate(t)
		header, note = append(header, "auction"), note+" It is the auction "+table.Quote(l.id)+"."
	}
	if l.date != "" {
		header = append(header, "date")
	}
	for _, position := range w.fixed {
		header = append(header, t.Header[position])
	}
	if l.addsSection = l.itemized && w.find(t, sectionRole, "") == absent; l.addsSection {
		header = append(header, "section")
	}
	if l.addsItem = l.itemized && l.quantity == nil && w.find(t, itemRole, r.options.Item) == absent; l.addsItem {
		header = append(header, "line")
	}
	if l.addsStatus = l.findVoidFirms() && w.find(t, statusRole, r.options.BidStatus) == absent; l.addsStatus {
		header = append(header, "bid status")
	}
	if header = append(header, "bidder", "bid"); l.itemized {
		header = append(header[:len(header)-1], "extension", "unit price")
	}
	l.long = t.Compose(header)
	skipped, err := l.addRows()
	long := l.long.Table()
	long.Skipped, long.Notes = append(long.Skipped, skipped...), append(long.Notes, note)
	return long, err
}

func (l *lengthener) column(position int) *table.Column {
	if position == absent {
		return nil
	}
	return l.wide.Column(position)
}

func (l *lengthener) hasFigures(f firmColumns, row int) bool {
	return l.column(f.price).Numeric(row) || l.column(f.amount).Numeric(row)
}

// keepFirmsWithFigures leaves out a form's spare columns, and columns of averages.
func (l *lengthener) keepFirmsWithFigures() error {
	var kept []firmColumns
	for _, f := range l.firms {
		bids := false
		for row := 0; row < l.wide.Len() && !bids; row++ {
			bids = l.hasFigures(f, row) && strings.Trim(l.column(f.price).Text(row)+l.column(f.amount).Text(row),
				"0.,$ -") != ""
		}
		switch {
		case !bids || summaryName.MatchString(table.Fold(f.name)):
		case f.name == "":
			return &table.Error{Source: l.wide.Source, Problem: fmt.Sprintf(
				"has prices in column %d with no firm's name above them; write it there", max(f.price, f.amount)+1)}
		case slices.ContainsFunc(kept, func(other firmColumns) bool { return other.name == f.name }):
			return &table.Error{Source: l.wide.Source,
				Problem: "has two groups of columns under the name " + table.Quote(f.name) + "; rename or remove one"}
		default:
			kept = append(kept, f)
		}
	}
	l.firms = kept
	return nil
}

// findVoidFirms reads the statuses in rows that are not items, and reports whether any bid is void.
func (l *lengthener) findVoidFirms() bool {
	for row := range l.wide.Len() {
		if !l.itemized || l.isItem(row) || l.wide.Column(0).Numeric(row) {
			continue
		}
		label := l.label(row)
		for k, f := range l.firms {
			for _, text := range []string{l.column(f.price).Text(row), l.column(f.amount).Text(row)} {
				if isVoidRemark(text) || statusRole.answersTo(label) && isVoid(label, text) {
					l.firms[k].void = true
				}
			}
		}
	}
	return slices.ContainsFunc(l.firms, func(f firmColumns) bool { return f.void })
}

// isItem recognises a row with a quantity, or a lump sum that has none.
func (l *lengthener) isItem(row int) bool {
	return l.quantity.Numeric(row) ||
		slices.Contains([]string{"ls", "lsum", "lump", "lumpsum", "allow", "allowance"}, table.Fold(l.unit.Text(row)))
}

// label is the text of a row outside the firms' columns.
func (l *lengthener) label(row int) string {
	var texts []string
	for _, position := range l.fixed {
		if column := l.column(position); column.Text(row) != "" &&
			(slices.Contains(l.labels, column) || len(texts) == 0) {
			texts = append(texts, column.Text(row))
		}
	}
	return cmp.Or(strings.Join(texts, " "), l.wide.Label(row))
}

var totalLabel = regexp.MustCompile(`(?i)\b(sub-?)?totals?\b|^base bid:?$|^bid amount|^amount bid`)

// isTotal recognises a row with amounts, and neither a quantity nor, beside an amount, a unit price.
func (l *lengthener) isTotal(row int) bool {
	isPriced := func(f firmColumns) bool { return l.column(f.price).Numeric(row) && l.column(f.amount).Numeric(row) }
	if !l.itemized || l.isItem(row) || slices.ContainsFunc(l.firms, isPriced) {
		return false
	}
	label := l.label(row)
	return label == "" || totalLabel.MatchString(label) || table.MentionsTotal(label)
}

func (l *lengthener) addRows() (skipped []table.Skipped, err error) {
	lastItem, firstFooter := absent, l.wide.Len()
	for row := range l.wide.Len() {
		if l.isItem(row) {
			lastItem, firstFooter = row, l.wide.Len()
		} else if lastItem != absent && l.isTotal(row) {
			firstFooter = min(firstFooter, row)
		}
	}
	for row := range l.wide.Len() {
		figures := slices.ContainsFunc(l.firms, func(f firmColumns) bool { return l.hasFigures(f, row) })
		switch total := l.isTotal(row); {
		case !figures && !l.quantity.Numeric(row) && l.itemized:
			if l.isHeading(row) {
				l.section = l.label(row)
			}
			fallthrough
		case row > firstFooter && (!total || l.label(row) == ""): // a rank, or a difference from the estimate
			skipped = append(skipped, table.Skipped{Line: l.wide.Line(row), Reason: reasonNote})
		default:
			for _, f := range l.firms {
				if err := l.addRow(row, f, total); err != nil {
					return nil, err
				}
			}
		}
	}
	return skipped, nil
}

var headingWord = regexp.MustCompile(`(?i)\b(alt|alternate|alternative|option|schedule|section|base|part|division)\b`)

// isHeading tells the title of a group of items from the end of a description.
func (l *lengthener) isHeading(row int) bool {
	label := l.label(row)
	return headingWord.MatchString(label) && !strings.HasPrefix(label, "(")
}

func (l *lengthener) addRow(row int, f firmColumns, isTotal bool) error {
	price, amount, name := l.column(f.price), l.column(f.amount), l.column(f.nameAt)
	if (isTotal || !l.itemized) && amount.Missing(row) && !price.Missing(row) {
		price, amount = nil, price
	}
	if isTotal && isVoidRemark(amount.Text(row)) {
		return nil
	}
	if amount.Missing(row) && price.Missing(row) && (isTotal || name.Missing(row) && (name != nil || !l.itemized)) {
		return nil
	}
	for _, constant := range []string{l.id, l.date} {
		if constant != "" {
			l.long.Put(constant)
		}
	}
	for _, position := range l.fixed {
		// A row with no item is a total to the reader of long tables.
		if column := l.column(position); isTotal && (slices.Contains(l.labels, column) || column == l.quantity) {
			l.long.Put("")
		} else {
			l.long.Copy(column, row)
		}
	}
	if l.addsSection {
		l.long.Put(l.section)
	}
	if l.addsItem && isTotal {
		l.long.Put("")
	} else if l.addsItem {
		l.long.Put(strconv.Itoa(l.wide.Line(row)))
	}
	if l.addsStatus && f.void {
		l.long.Put("void")
	} else if l.addsStatus {
		l.long.Put("")
	}
	if name != nil {
		l.long.Copy(name, row)
	} else {
		l.long.Put(f.name)
	}
	if l.long.Copy(amount, row); l.itemized && isTotal {
		l.long.Put("")
	} else if l.itemized {
		l.long.Copy(price, row)
	}
	return l.long.EndRow(l.wide.Line(row))
}
