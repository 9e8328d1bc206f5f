package bids

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// wideTab is a table with a group of columns for each firm. It is turned into
// one with a row per firm, and then read like any other.
type wideTab struct {
	firms []firmColumns
	fixed []int // the columns that all firms share
}

// firmColumns are one firm's columns. Its name is in the header, or on each row in a column.
type firmColumns struct {
	name                  string
	nameAt, price, amount int
	void                  bool // the tab calls its bid withdrawn or the like
}

// The limits of a wide tab, all of whose columns are held, and held again for each firm. docs/data.md states them.
const (
	maxWideFirms = 1000
	maxWideCells = 20_000_000
)

// limit makes the reading of t stop as soon as it, or its long form, would pass a limit.
func (w *wideTab) limit(t *table.Table) error {
	if len(w.firms) > maxWideFirms {
		return &table.Error{Source: t.Source, Problem: fmt.Sprintf(
			"has columns for more than the limit of %d firms; save it with a row for each bidder", maxWideFirms)}
	}
	const added = 8 // columns of the long form, at most
	t.RowLimit = table.RowLimit{
		Most: maxWideCells / max(len(t.Header), len(w.firms)*(len(w.fixed)+added)),
		Refusal: fmt.Errorf("passes the limit of %d cells for a tab with columns for each firm; split it, or save it "+
			"with a row for each bidder", maxWideCells),
	}
	return nil
}

// findWide returns nil unless the header has a group of columns for each of several firms.
func findWide(t *table.Table) *wideTab {
	for _, find := range []func(*table.Table) ([]firmColumns, []int){firmsAbove, firmsByNumber, firmsInHeader} {
		firms, taken := find(t)
		if len(firms) < 2 {
			continue
		}
		w, seen := &wideTab{firms: firms}, map[string]bool{"": true}
		slices.Sort(taken)
		for position, name := range t.Header {
			if _, isTaken := slices.BinarySearch(taken, position); !isTaken && !seen[name] {
				w.fixed, seen[name] = append(w.fixed, position), true
			}
		}
		if !slices.ContainsFunc(w.fixed, func(position int) bool { return bidderRole.answersTo(t.Header[position]) }) {
			return w
		}
	}
	return nil
}

// moneyRole is unitPriceRole or bidRole for a name that either has in a wide tab, and otherwise absent.
func moneyRole(name string) role {
	switch folded := foldHeader(name); {
	case unitPriceRole.answersTo(name) || slices.Contains([]string{"price", "rate", "bidprice"}, folded):
		return unitPriceRole
	case extensionRole.answersTo(name) || bidRole.answersTo(name) ||
		slices.Contains([]string{"cost", "totalcost", "ext"}, folded):
		return bidRole
	}
	return absent
}

func (f *firmColumns) column(r role) *int {
	switch r {
	case unitPriceRole:
		return &f.price
	case bidRole:
		return &f.amount
	default:
		return &f.nameAt
	}
}

func noColumns() firmColumns { return firmColumns{nameAt: absent, price: absent, amount: absent} }

// firmsAbove reads a header that repeats "Unit price" and "Total", under the firms' names.
func firmsAbove(t *table.Table) (firms []firmColumns, taken []int) {
	var starts []int
	var roles []role
	lowest := t.HeaderRows[max(0, len(t.HeaderRows)-1):]
	for position, name := range t.Header {
		r := moneyRole(name)
		if r == absent && len(lowest) > 0 && position < len(lowest[0]) {
			r = moneyRole(lowest[0][position])
		}
		if r != absent {
			roles, taken = append(roles, r), append(taken, position)
		}
	}
	for k, r := range roles {
		// Where amounts close the groups, a price opens one, even after a firm that has only amounts.
		position, opens := taken[k], r == unitPriceRole && roles[len(roles)-1] == bidRole
		if len(firms) == 0 || opens || *firms[len(firms)-1].column(r) != absent {
			firms, starts = append(firms, noColumns()), append(starts, position)
		}
		*firms[len(firms)-1].column(r) = position
	}
	if len(firms) < 2 {
		return nil, nil
	}
	// A firm's name may start over a column of its own quantities.
	if first := starts[0] - 1; first >= 0 && t.Header[first] != "" && t.Header[first] == t.Header[starts[1]-1] {
		for k := range starts {
			starts[k]--
		}
	}
	starts = append(starts, taken[len(taken)-1]+1)
	named := 0
	for k, lines := range linesAbove(slices.Concat(t.Above, t.HeaderRows), starts) {
		if firms[k].name, firms[k].void = firmName(lines); firms[k].name != "" {
			named++
		}
	}
	if named < 2 {
		return nil, nil
	}
	return firms, taken
}

// linesAbove returns the text over each group of columns, from the first row that has some over two groups.
func linesAbove(rows [][]string, starts []int) [][]string {
	lines, begun := make([][]string, len(starts)-1), false
	for _, row := range rows {
		texts, filled := make([]string, len(lines)), 0
		for k := range texts {
			own := slices.Clone(row[min(starts[k], len(row)):min(starts[k+1], len(row))])
			own = slices.DeleteFunc(own, func(text string) bool {
				return text == "" || moneyRole(text) != absent || quantityRole.answersTo(text)
			})
			if texts[k] = strings.Join(slices.Compact(own), " "); texts[k] != "" {
				filled++
			}
		}
		if begun = begun || filled > 1; begun &&
			slices.ContainsFunc(texts, func(text string) bool { return text != texts[0] }) {
			for k, text := range texts {
				lines[k] = append(lines[k], strings.FieldsFunc(text, func(r rune) bool {
					return r == '\n' || r == '\r'
				})...)
			}
		}
	}
	return lines
}

var numberedName = regexp.MustCompile(`^(\pL*)(\d{1,3})(\pL*)$`)

// firmsByNumber reads a header such as "Bidder 1, Bid 1, Bidder 2, Bid 2".
func firmsByNumber(t *table.Table) (firms []firmColumns, taken []int) {
	index := map[string]int{}
	for position, name := range t.Header {
		parts := numberedName.FindStringSubmatch(foldHeader(name))
		if parts == nil {
			continue
		}
		r := moneyRole(parts[1] + parts[3])
		if bidderRole.answersTo(parts[1] + parts[3]) {
			r = bidderRole
		} else if bidderRole.answersTo(parts[1]) {
			r = moneyRole(parts[3])
		}
		if r == absent {
			continue
		}
		if _, known := index[parts[2]]; !known {
			index[parts[2]], firms = len(firms), append(firms, noColumns())
			firms[len(firms)-1].name = "Bidder " + parts[2]
		}
		*firms[index[parts[2]]].column(r), taken = position, append(taken, position)
	}
	// Unnamed, "Bid 1" and "Bid 2" could as well be one firm's rounds.
	if slices.ContainsFunc(firms, func(f firmColumns) bool {
		return f.price == absent &&
			(f.amount == absent || f.nameAt == absent)
	}) {
		return nil, nil
	}
	return firms, taken
}

var headerBreak = regexp.MustCompile(`[\s_:|–-]+`)

// firmsInHeader reads a header such as "Acme unit price, Acme total, Bell unit price, Bell total".
func firmsInHeader(t *table.Table) (firms []firmColumns, taken []int) {
	index := map[string]int{}
	for position, header := range t.Header {
		name, r := splitFirmHeader(header)
		if r == absent {
			continue
		}
		k, known := index[name]
		if !known {
			k, firms = len(firms), append(firms, noColumns())
			firms[k].name, index[name] = name, k
		}
		*firms[k].column(r), taken = position, append(taken, position)
	}
	// Without unit prices, "Low bid" and "Second bid" would pass for firms.
	return slices.DeleteFunc(firms, func(f firmColumns) bool { return f.price == absent }), taken
}

// splitFirmHeader parts a firm's name from the longest name of a price or amount, after it or before it.
func splitFirmHeader(header string) (string, role) {
	if moneyRole(header) != absent || len(header) > 200 {
		return "", absent
	}
	breaks := headerBreak.FindAllStringIndex(header, -1)
	for _, at := range breaks {
		if r := moneyRole(header[at[1]:]); r != absent {
			return header[:at[0]], r
		}
	}
	for _, at := range slices.Backward(breaks) {
		if r := moneyRole(header[:at[0]]); r != absent {
			return strings.Trim(header[at[1]:], "()"), r
		}
	}
	return "", absent
}
