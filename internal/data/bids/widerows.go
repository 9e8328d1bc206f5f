package bids

import (
	"cmp"
	"fmt"
	"path/filepath"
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
	wide     *table.Table
	long     *table.Composer
	quantity *table.Column
	labels   []*table.Column // the item's code and description
	itemized bool
	// What the long table adds to the wide one's columns:
	id, date, section     string
	addsSection, addsItem bool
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
	if !l.itemized || l.quantity.Numeric(row) || slices.ContainsFunc(l.firms, isPriced) {
		return false
	}
	label := l.label(row)
	return label == "" || totalLabel.MatchString(label) || table.MentionsTotal(label)
}

func (l *lengthener) addRows() (skipped []table.Skipped, err error) {
	lastItem, firstFooter := absent, l.wide.Len()
	for row := range l.wide.Len() {
		if l.quantity.Numeric(row) {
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

var (
	idInTitle = regexp.MustCompile(`(?i)\b(?:solicitation|contract|proposal|tender|project|job|bid|itb|ifb|rfb)` +
		`(?: ?(?:number|no\b|id\b|#)[\s.:#]*|:\s*)(\S*\d\S*)`)
	dateInTitle = regexp.MustCompile(`\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{4}|[A-Z][a-z]+ \d\d?, \d{4}`)
)

// titleID names a tab's auction by the number in its titles, or else by its file.
// Sheets that give no number are one auction if they have the same titles and firms.
func (r *reader) titleID(t *table.Table, firms []string) string {
	var titles []string
	for _, row := range t.Above {
		if parts := idInTitle.FindStringSubmatch(tidy(strings.Join(row, " "))); parts != nil {
			return strings.TrimRight(parts[1], ".,;")
		}
		if len(row) > 0 && !headingWord.MatchString(row[0]) {
			titles = append(titles, row[0])
		}
	}
	id := strings.TrimSuffix(filepath.Base(cmp.Or(t.Path, "1")), ".gz")
	id = strings.TrimSuffix(id, filepath.Ext(id))
	content := strings.Join(append(titles, slices.Sorted(slices.Values(firms))...), "\n")
	if first, known := r.wideSheets[t.Path]; known && first != content {
		return id + "/" + t.Sheet
	}
	r.wideSheets[t.Path] = content
	return id
}

func titleDate(t *table.Table) string {
	for _, row := range t.Above {
		if date := dateInTitle.FindString(strings.Join(row, " ")); date != "" {
			return date
		}
	}
	return ""
}
