package bids

import (
	"cmp"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// row is one data row, kept small because there may be millions.
type row struct {
	amount     float64 // NaN if missing
	digest     uint64
	auction    int32
	bidder     int32 // absent if not named
	bidderType int32
	file, line int32
	failed     int16 // the --where condition that it fails, or absent
	won        bool
	currency   uint8
}

type itemRow struct {
	item            int32
	quantity, price float64 // NaN if missing
}

// pending is an auction whose rows are being gathered.
type pending struct {
	id       string
	rows     int32
	disputed int32 // a value on which its rows disagree, or absent
}

// An auction's values are its reserve, its estimate, and then the covariates.
const (
	reserveValue = iota
	estimateValue
	firstCovariate
)

func (r *reader) valuesOf(auction int32) []float64 {
	n := firstCovariate + len(r.covariates)
	return r.values[int(auction)*n:][:n:n]
}

// gatherer reads the rows of one table.
type gatherer struct {
	*reader
	table       *table.Table
	layout      *layout
	role        [roleCount]*table.Column // nil where absent
	spilled     map[int]int              // for a row, how many after it continue its text
	totals      map[int]bool             // the rows that are totals
	wrapped     map[stub]string
	days        map[string]string // dates as written, and as days
	idPrefix    string
	lastContest contest
	lastDate    string
	lastID      string
	last        int32 // the auction of lastID
}

func (r *reader) gather(t *table.Table, l *layout) error {
	g := &gatherer{reader: r, table: t, layout: l, spilled: map[int]int{}, totals: map[int]bool{}, days: map[string]string{}}
	g.bindRoles()
	isData := g.sortOutRows()
	g.findWrapped()
	g.joinSides(isData)
	g.bindRoles()
	if r.options.IDsPerFile {
		g.idPrefix = filepath.Base(t.Source) + "/"
		if slices.ContainsFunc(r.files, func(f File) bool { return filepath.Base(f.Name) == filepath.Base(t.Source) }) {
			g.idPrefix = t.Source + "/"
		}
	}
	for i, c := range r.covariates {
		if l.covariates[i] == absent {
			c.role, c.kind = c.fromRole(), numeric
		} else {
			c.decideKind(g.column(l.covariates[i]), t.Len())
		}
	}
	r.notes = append(r.notes, t.Notes...)
	for _, note := range l.notes {
		if !slices.Contains(r.notes, note) {
			r.notes = append(r.notes, note)
		}
	}
	for _, skipped := range t.Skipped {
		r.dropped = append(r.dropped, Dropped{File: t.Source, Line: skipped.Line, Reason: skipped.Reason})
	}
	r.cells.Start(t, l.kept())
	r.texts = append(r.texts, g.findTexts())
	before := len(r.rows)
	r.rows = slices.Grow(r.rows, t.Len())
	if l.itemized {
		r.itemRows = slices.Grow(r.itemRows, t.Len())
	}
	for k, position := range l.details {
		if values := &r.details.values[k]; position != absent {
			*values = slices.Grow(*values, before+t.Len()-len(*values))
		}
	}
	for i, is := range isData {
		if is {
			if err := g.addRow(i); err != nil {
				return err
			}
		} else if g.totals[i] {
			g.noteTotal(i)
		}
	}
	r.files = append(r.files, File{Name: t.Source, Format: t.Format, Rows: len(r.rows) - before})
	r.cells.End()
	g.describeColumns()
	r.decimal = cmp.Or(r.decimal, t.DecimalMark())
	return nil
}

func (g *gatherer) bindRoles() {
	for r, position := range g.layout.roles {
		if g.role[r] = g.column(position); g.role[r] != nil && role(r).numeric() {
			g.role[r].Amounts = true
		}
	}
}

// column is nil for one that is absent, or not yet joined.
func (g *gatherer) column(position int) *table.Column {
	if position == absent || position >= len(g.table.Header) {
		return nil
	}
	return g.table.Column(position)
}

func (g *gatherer) label(r role, i int) string {
	if g.role[r].Missing(i) && (r != typeRole || !isCategoryNone(g.role[r].Text(i))) {
		return ""
	}
	return g.text(r, i)
}

func (g *gatherer) addRow(i int) (err error) {
	g.countStub(i)
	next := row{
		digest: g.table.Digest(i), file: int32(len(g.files)), line: int32(g.table.Line(i)),
		bidder: g.bidders.number(g.label(bidderRole, i)), auction: absent,
	}
	if next.failed, err = g.failedCondition(i); err != nil {
		return err
	}
	if next.auction, err = g.findAuction(i); err != nil {
		if next.failed == absent {
			return err
		}
		g.drop(i, reasonFiltered+g.conditions[next.failed].Text)
		return nil
	}
	var item itemRow
	if next.failed == absent {
		if item, err = g.readCells(i, &next); err != nil {
			return err
		}
	}
	g.auctions[next.auction].rows++
	g.rows = append(g.rows, next)
	g.cells.Add(i)
	if g.layout.itemized {
		g.itemRows = append(g.itemRows, item)
	}
	return nil
}

func (g *gatherer) failedCondition(i int) (int16, error) {
	for k := range g.conditions {
		if holds, err := g.conditions[k].Holds(g.column(g.layout.conditions[k]), i); err != nil || !holds {
			return int16(k), err
		}
	}
	return absent, nil
}

func (g *gatherer) findAuction(i int) (int32, error) {
	column := g.role[auctionRole]
	if column.Missing(i) {
		if g.options.FillDown && g.lastID != "" {
			return g.enterGroup(g.lastID, i), nil
		}
		return 0, column.Fault(i, "is no auction id; fill it in, pass --fill-down if it repeats the id above, or leave such rows out with --where '"+column.Name+"!='")
	}
	id := column.ID(i)
	for _, position := range g.layout.auction[1:] {
		id += "/" + g.column(position).ID(i)
	}
	return g.enterGroup(id, i), nil
}

func (g *gatherer) enterGroup(id string, i int) int32 {
	c := g.lastContest
	if g.role[dateRole] != nil || g.role[lotRole] != nil {
		c = g.contestOf(i, id == g.lastID)
	}
	if id != g.lastID || c != g.lastContest {
		g.lastID, g.lastContest, g.last = id, c, g.groupOf(g.idPrefix+id, c)
	}
	return g.last
}

func (g *gatherer) readCells(i int, next *row) (item itemRow, err error) {
	if g.role[typeRole] != nil {
		next.bidderType = g.types.number(g.label(typeRole, i))
	}
	next.won = g.markedWinner(i)
	if next.amount, err = g.role[bidRole].Number(i); err != nil {
		return item, err
	}
	if g.layout.itemized {
		if item, err = g.readItem(i); err != nil {
			return item, err
		}
		if err = g.readDetails(i); err != nil {
			return item, err
		}
		if math.IsNaN(next.amount) {
			next.amount = item.quantity * item.price
		}
	}
	values := g.valuesOf(next.auction)
	for k := range values {
		var value float64
		switch k {
		case reserveValue:
			value, err = g.role[reserveRole].Number(i)
		case estimateValue:
			value, err = g.role[estimateRole].Number(i)
		default:
			value, err = g.covariates[k-firstCovariate].value(g.column(g.layout.covariates[k-firstCovariate]), i)
		}
		if err != nil {
			return item, err
		}
		g.noteValue(next.auction, k, value)
	}
	next.currency = g.currencyOf(i)
	return item, nil
}

// noteValue merges what one row says of its auction.
func (r *reader) noteValue(auction int32, k int, value float64) {
	if held := &r.valuesOf(auction)[k]; math.IsNaN(*held) {
		*held = value + 0 // no negative zero
	} else if !math.IsNaN(value) && value != *held {
		r.auctions[auction].dispute(int32(k))
	}
}

func (p *pending) dispute(value int32) {
	if value != absent && (p.disputed == absent || value < p.disputed) {
		p.disputed = value
	}
}

func (g *gatherer) readItem(i int) (item itemRow, err error) {
	var parts []string
	for _, role := range []role{lineRole, sectionRole, itemRole, descriptionRole, alternateRole} {
		if text := g.text(role, i); text != "" {
			parts = append(parts, text)
		}
	}
	item.item = g.items.number(strings.Join(parts, " | "))
	if int(item.item) == len(g.kinds) {
		own := func(r role) string { return strings.Clone(tidy(g.text(r, i))) }
		g.kinds = append(g.kinds, itemKind{own(itemRole), own(descriptionRole), own(unitRole), own(sectionRole), own(alternateRole)})
	}
	if item.quantity, err = g.role[quantityRole].Number(i); err != nil {
		return item, err
	}
	item.price, err = g.role[unitPriceRole].Number(i)
	return item, err
}

func (g *gatherer) drop(i int, reason string) {
	g.dropped = append(g.dropped, Dropped{File: g.table.Source, Line: g.table.Line(i), Reason: reason})
}
