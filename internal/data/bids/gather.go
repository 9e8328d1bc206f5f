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
	table    *table.Table
	layout   *layout
	role     [roleCount]*table.Column // nil where absent
	spilled  map[int]int              // for a row, how many after it continue its text
	idPrefix string
	lastID   string
	last     int32 // the auction of lastID
}

func (r *reader) gather(t *table.Table, l *layout) error {
	g := &gatherer{reader: r, table: t, layout: l, spilled: map[int]int{}}
	for role, position := range l.roles {
		g.role[role] = g.column(position)
	}
	for role := range roleCount {
		if role.numeric() && l.has(role) {
			g.role[role].Amounts = true
		}
	}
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
	for _, skipped := range t.Skipped {
		r.dropped = append(r.dropped, Dropped{File: t.Source, Line: skipped.Line, Reason: skipped.Reason})
	}
	r.cells.Start(t, l.kept())
	before := len(r.rows)
	r.rows = slices.Grow(r.rows, t.Len())
	for i, isData := range g.sortOutRows() {
		if isData {
			if err := g.addRow(i); err != nil {
				return err
			}
		}
	}
	r.files = append(r.files, File{Name: t.Source, Format: t.Format, Rows: len(r.rows) - before})
	r.cells.End()
	g.describeColumns()
	r.decimal = cmp.Or(r.decimal, t.DecimalMark())
	return nil
}

func (g *gatherer) column(position int) *table.Column {
	if position == absent {
		return nil
	}
	return g.table.Column(position)
}

// text is a cell with whatever spilled from it onto the rows below.
func (g *gatherer) text(r role, i int) string {
	text := g.role[r].ID(i)
	if len(g.spilled) > 0 {
		for next := i + 1; next <= i+g.spilled[i]; next++ {
			text = strings.TrimSpace(text + " " + g.role[r].Text(next))
		}
	}
	return text
}

func (g *gatherer) label(r role, i int) string {
	if g.role[r].Missing(i) && (r != typeRole || !isCategoryNone(g.role[r].Text(i))) {
		return ""
	}
	return g.text(r, i)
}

func (g *gatherer) addRow(i int) (err error) {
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
			return g.last, nil
		}
		return 0, column.Fault(i, "is no auction id; fill it in, pass --fill-down if it repeats the id above, or leave such rows out with --where '"+column.Name+"!='")
	}
	id := column.ID(i)
	for _, position := range g.layout.auction[1:] {
		id += "/" + g.column(position).ID(i)
	}
	if id == g.lastID {
		return g.last, nil
	}
	g.lastID = id
	id = g.idPrefix + id
	number, known := g.auctionOf[id]
	if !known {
		number, id = int32(len(g.auctions)), strings.Clone(id)
		g.auctionOf[id] = number
		if len(g.auctions) == cap(g.auctions) { // doubling leaves less garbage than append's quarter steps
			g.auctions, g.values = slices.Grow(g.auctions, len(g.auctions)), slices.Grow(g.values, len(g.values))
		}
		g.auctions = append(g.auctions, pending{id: id, disputed: absent})
		for range firstCovariate + len(g.covariates) {
			g.values = append(g.values, math.NaN())
		}
	}
	g.last = number
	return number, nil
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
		if err = g.readDetails(i, item.item); err != nil {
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
		switch auction := &g.auctions[next.auction]; {
		case err != nil:
			return item, err
		case math.IsNaN(values[k]):
			values[k] = value + 0 // no negative zero
		case !math.IsNaN(value) && value != values[k] && (auction.disputed == absent || int32(k) < auction.disputed):
			auction.disputed = int32(k)
		}
	}
	return item, nil
}

func (g *gatherer) readItem(i int) (item itemRow, err error) {
	var parts []string
	for _, role := range []role{lineRole, sectionRole, itemRole, descriptionRole} {
		if text := g.text(role, i); text != "" {
			parts = append(parts, text)
		}
	}
	item.item = g.items.number(strings.Join(parts, " | "))
	if item.quantity, err = g.role[quantityRole].Number(i); err != nil {
		return item, err
	}
	item.price, err = g.role[unitPriceRole].Number(i)
	return item, err
}

// markedWinner understands a flag, a rank, and a column that names the winner.
func (g *gatherer) markedWinner(i int) bool {
	mark := g.role[winnerRole].Text(i) + g.role[rankRole].Text(i)
	if mark == "" || mark == "0" {
		return false
	}
	if g.role[bidderRole].Text(i) == mark && mark != "1" {
		return true
	}
	return slices.Contains([]string{"1", "1.0", "true", "yes", "y", "x", "*", "won", "win", "winner", "awarded"}, strings.ToLower(mark))
}

func (g *gatherer) drop(i int, reason string) {
	g.dropped = append(g.dropped, Dropped{File: g.table.Source, Line: g.table.Line(i), Reason: reason})
}
