package bids

import (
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
}

// findWide returns nil unless the header has a group of columns for each of several firms.
func findWide(t *table.Table) *wideTab {
	for _, find := range []func(*table.Table) ([]firmColumns, []int){firmsAbove, firmsByNumber, firmsInHeader} {
		firms, taken := find(t)
		if len(firms) < 2 {
			continue
		}
		w, seen := &wideTab{firms: firms}, map[string]bool{"": true}
		for position, name := range t.Header {
			if !slices.Contains(taken, position) && !seen[name] {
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
	lowest := t.HeaderRows[max(0, len(t.HeaderRows)-1):]
	for position, name := range t.Header {
		r := moneyRole(name)
		if r == absent && len(lowest) > 0 && position < len(lowest[0]) {
			r = moneyRole(lowest[0][position])
		}
		if r == absent {
			continue
		}
		if len(firms) == 0 || *firms[len(firms)-1].column(r) != absent {
			firms, starts = append(firms, noColumns()), append(starts, position)
		}
		*firms[len(firms)-1].column(r), taken = position, append(taken, position)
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
		if firms[k].name = firmName(lines); firms[k].name != "" {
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

var (
	placeLabel = regexp.MustCompile(`(?i)^\(?(apparent )?(low(est)?|second|third|\d+(st|nd|rd|th))? ?(low )?` +
		`(bidder|bid|contractor|vendor|rank)? ?(no\.?|#)? ?\d{0,2}[):.]?$`)
	addressLine = regexp.MustCompile(`(?i)^(\d+ \S+ |p\.? ?o\.? box|\(?\d{3}[-.) ]|tel\b|phone)|@|` +
		`, [a-z]{2}\.?( \d{5}|$)`)
	legalForm   = regexp.MustCompile(`(?i), (co|lp|sa|ag|jv)\.?$`)
	summaryName = regexp.MustCompile(`^(average|avg|mean|median|low|lowest|high|highest|min|minimum|max|maximum|` +
		`difference|variance)` +
		`(of|all|bids?|bidders|unit|prices?)*$`)
)

// firmName joins the lines of a name, without a label such as "Bidder 2" or an address.
func firmName(lines []string) string {
	var name []string
	label := ""
	for _, line := range lines {
		switch line = tidy(line); {
		case line == "":
		case placeLabel.MatchString(line):
			label = line
		case len(name) > 0 && addressLine.MatchString(line) && !legalForm.MatchString(line):
			return strings.Join(name, " ")
		default:
			name = append(name, line)
		}
	}
	if len(name) == 0 {
		return label
	}
	return strings.Join(name, " ")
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
	for position, header := range t.Header {
		name, r := splitFirmHeader(header)
		if r == absent {
			continue
		}
		k := slices.IndexFunc(firms, func(f firmColumns) bool { return f.name == name })
		if k < 0 {
			k, firms = len(firms), append(firms, noColumns())
			firms[k].name = name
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
