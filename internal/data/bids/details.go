package bids

import (
	"cmp"
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// Detail asks for a further column of a table of items.
type Detail struct {
	// Flag is the setting that names the column, such as "final-quantity".
	Flag string
	// Column is that setting's value: None, or empty to look for Flag and then
	// Synonyms, which are spelt as table.Fold does.
	Column   string
	Synonyms []string
	Of       Owner
	// Text keeps labels in place of numbers.
	Text bool
	// Summed marks a quantity. Where a joined table has one row for an item that repeats in a bid, the
	// repeats share its value in proportion to their estimated quantities.
	Summed bool
}

// Owner is what a Detail describes.
type Owner int

// A detail may be left empty on all rows of its owner but one.
const (
	OfAuction Owner = iota
	OfBid
	OfItem
)

// Value is a detail of one auction, bid or item.
type Value struct {
	Given  bool    `json:"given,omitempty" cbor:",omitempty"`
	Number float64 `json:"number,omitempty" cbor:",omitempty"`
	Text   string  `json:"text,omitempty" cbor:",omitempty"`
}

// findDetails returns the position of each detail's column, or absent.
func (l *layout) findDetails(details []Detail) (positions []int, err error) {
	for _, d := range details {
		position := absent
		switch d.Column {
		case None:
		case "":
			found := l.candidates([]string{table.Fold(d.Flag)})
			if len(found) == 0 {
				found = l.candidates(d.Synonyms)
			}
			if len(found) > 1 {
				return nil, l.fault("columns %s could each be the %s; choose one with --%s", l.list(found, " and "), d.Flag, d.Flag)
			} else if len(found) == 1 {
				position = found[0]
			}
		default:
			if position, err = l.find(d.Column, "--"+d.Flag); err != nil {
				return nil, err
			}
		}
		positions = append(positions, position)
	}
	return positions, nil
}

// detailStore has, for each detail, a number or a label's index for each row up
// to the last that gives one. NaN is a missing value.
type detailStore struct {
	values [][]float64
	labels *names
}

func (g *gatherer) readDetails(i int) error {
	for k, position := range g.layout.details {
		column := g.column(position)
		if column.Missing(i) {
			continue
		}
		var value float64
		var err error
		if g.rules.Details[k].Text {
			value = float64(g.details.labels.number(column.ID(i)))
		} else if value, err = column.Number(i); err != nil {
			return err
		}
		for len(g.details.values[k]) < len(g.rows) {
			g.details.values[k] = append(g.details.values[k], math.NaN())
		}
		g.details.values[k] = append(g.details.values[k], value)
	}
	return nil
}

// noteDetails merges one row into the details of its auction, bid or item. Of
// two values it keeps the greater, so that the order of rows does not matter.
func (b *builder) noteDetails(into *[]Value, owner Owner, row int32) {
	for k, d := range b.rules.Details {
		if d.Of != owner || int(row) >= len(b.details.values[k]) || math.IsNaN(b.details.values[k][row]) {
			continue
		}
		value := Value{Given: true, Number: b.details.values[k][row]}
		if d.Text {
			value = Value{Given: true, Text: b.detailLabels[int(value.Number)]}
		}
		place := b.rules.placeOf(k)
		for len(*into) <= place {
			*into = append(*into, Value{})
		}
		held := &(*into)[place]
		if held.Given && *held != value {
			b.warnAt("detail_disagrees", fmt.Sprintf("Rows that disagree with others on the %s, of which the greatest value was kept", d.Flag), &b.rows[row])
		}
		if !held.Given || cmp.Or(cmp.Compare(value.Number, held.Number), cmp.Compare(value.Text, held.Text)) > 0 {
			*held = value
		}
	}
}

// placeOf counts the earlier details of the same owner.
func (r *Rules) placeOf(detail int) (place int) {
	for _, d := range r.Details[:detail] {
		if d.Of == r.Details[detail].Of {
			place++
		}
	}
	return place
}

// At returns one of an owner's details, counted among the Rules.Details of that owner.
func At(details []Value, place int) Value {
	if place < len(details) {
		return details[place]
	}
	return Value{}
}

// describeDetails fills in the details of the present auction and its bids.
func (b *builder) describeDetails(a *Auction, rows []int32) {
	for _, i := range rows {
		b.noteDetails(&a.Details, OfAuction, i)
	}
	for k := range b.offers {
		for _, i := range b.offers[k].rows {
			b.noteDetails(&a.Bids[k].Details, OfBid, i)
		}
	}
}

func (h hasher) details(values []Value) {
	for place, v := range values {
		if v.Given {
			h.count(place)
			h.numbers(v.Number)
			h.texts(v.Text)
		}
	}
}
