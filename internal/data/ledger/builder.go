package ledger

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// Builder makes a ledger from rows of Cells: an entry's bids first, and then the entry.
type Builder struct {
	ledger Ledger
	drafts []draft
	first  int // the present entry's first bid
}

// draft is a column whose owner, the entry or the bid, is not yet known.
type draft struct {
	*Texts
	ofEntry []int32
	ofBid   []int32 // of the present entry alone, until its bids or an earlier one's differ
	byBid   bool
	// mixed counts the bids whose own rows differ, as an item's description does.
	mixed int
}

// NewBuilder expects about the given numbers of entries and bids. Bidders are indices into firms.
func NewBuilder(cells *Cells, firms []string, entries, bids int) *Builder {
	b := &Builder{ledger: Ledger{
		Firms: firms, Entries: make([]Entry, 0, entries), Amounts: make([]float64, 0, bids),
		Bidders: make([]int32, 0, bids),
	}}
	for _, t := range cells.columns {
		b.drafts = append(b.drafts, draft{Texts: t, ofEntry: make([]int32, 0, entries)})
	}
	return b
}

// common returns the level that the rows give. Of several it takes the least
// text, so that the order of rows does not matter.
func (t *Texts) common(rows []int32) (level int32, mixed bool) {
	for _, row := range rows {
		switch next := t.Level(row); {
		case next == 0 || next == level:
		case level == 0:
			level = next
		default:
			if mixed = true; t.Levels[next] < t.Levels[level] {
				level = next
			}
		}
	}
	return level, mixed
}

// AddBid adds a bid that was made of the given rows.
func (b *Builder) AddBid(bidder int32, amount float64, rows []int32) {
	if math.IsNaN(amount) || math.IsInf(amount, 0) {
		amount = 0
	}
	b.ledger.Bidders, b.ledger.Amounts = append(b.ledger.Bidders, bidder), append(b.ledger.Amounts, amount)
	for k := range b.drafts {
		d := &b.drafts[k]
		level, mixed := d.common(rows)
		if d.ofBid = append(d.ofBid, level); mixed {
			d.mixed++
		}
	}
}

// AddEntry closes an entry. Its other rows, such as the estimate's, serve where its bids say nothing.
func (b *Builder) AddEntry(e Entry, others []int32) {
	e.First, e.Bids = int32(b.first), int32(len(b.ledger.Amounts)-b.first)
	for k := range b.drafts {
		d := &b.drafts[k]
		own := d.ofBid[len(d.ofBid)-int(e.Bids):]
		var level int32
		if e.Bids > 0 {
			level = slices.Max(own)
		}
		if level == 0 {
			level, _ = d.common(others)
		}
		if !d.byBid && slices.ContainsFunc(own, func(other int32) bool { return other != 0 && other != level }) {
			earlier := b.ledger.bidLevels(&Column{OfEntry: d.ofEntry})
			d.byBid, d.ofEntry, d.ofBid = true, nil,
				append(slices.Grow(earlier, cap(b.ledger.Amounts)-len(earlier)), own...)
		}
		if !d.byBid {
			d.ofEntry, d.ofBid = append(d.ofEntry, level), d.ofBid[:0]
		}
	}
	b.ledger.Entries, b.first = append(b.ledger.Entries, e), len(b.ledger.Amounts)
}

// Finish returns the ledger. roles has the roles of the source's columns, by
// name, and the names under which the ledger's own fields are to be found.
func (b *Builder) Finish(decimal string, roles map[string]Role) *Ledger {
	l := &b.ledger
	l.Decimal = decimal
	for _, d := range b.drafts {
		if 2*d.mixed > len(l.Amounts) || len(l.Entries) == 0 || d.abandoned {
			continue
		}
		c := Column{Name: d.Name, Levels: d.Levels, OfEntry: d.ofEntry}
		if d.byBid {
			c.OfEntry, c.OfBid = nil, d.ofBid
		}
		if role := roles[d.Name]; role == Name || role == Type || role == Date {
			c.Role = role
		}
		c.keepUsedLevels()
		l.Columns = append(l.Columns, c)
	}
	for _, name := range slices.Sorted(maps.Keys(roles)) {
		if role := roles[name]; role != Name && role != Type && role != Date {
			l.Columns = append(l.Columns, Column{Name: name, Role: role})
		}
	}
	l.findDate()
	return l
}

// keepUsedLevels also sorts them, so that a ledger does not depend on the order of rows.
func (c *Column) keepUsedLevels() {
	cells := c.OfEntry
	if cells == nil {
		cells = c.OfBid
	}
	used := make([]bool, len(c.Levels))
	for _, level := range cells {
		used[level] = true
	}
	order := []int32{0}
	for level := 1; level < len(used); level++ {
		if used[level] {
			order = append(order, int32(level))
		}
	}
	slices.SortFunc(order, func(i, j int32) int { return strings.Compare(c.Levels[i], c.Levels[j]) })
	levels, renumber := make([]string, len(order)), make([]int32, len(used))
	for k, level := range order {
		levels[k], renumber[level] = c.Levels[level], int32(k)
	}
	for i, level := range cells {
		cells[i] = renumber[level]
	}
	c.Levels = levels
}

// findDate marks the first column of dates, if the reader named none.
func (l *Ledger) findDate() {
	if slices.ContainsFunc(l.Columns, func(c Column) bool { return c.Role == Date }) {
		return
	}
	for k, c := range l.Columns {
		if c.Role != "" || len(c.Levels) < 2 {
			continue
		}
		text := c.Levels[1]
		_, err := table.NewColumn("", c.Name, c.Levels, "").Year(1)
		// Bare digits are a date only under such a name.
		if err == nil && (strings.Trim(strings.TrimSuffix(text, ".0"), "0123456789") != "" ||
			strings.Contains(table.Fold(c.Name), "date")) {
			l.Columns[k].Role = Date
			return
		}
	}
}
