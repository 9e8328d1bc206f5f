package table

import (
	"hash/maphash"
	"slices"
)

// Composer makes a table from the cells of others, as in a join or in turning a wide table long.
type Composer struct {
	table *Table
	keys  []uint64
	cells []cell
}

// Compose starts a table that has t's source and a new header.
func (t *Table) Compose(header []string) *Composer {
	composed := &Table{
		Source: t.Source, Path: t.Path, Sheet: t.Sheet, Format: t.Format, Header: header,
		Skipped: slices.Clone(t.Skipped),
		Notes:   slices.Clone(t.Notes), decimal: t.decimal, usual: t.usual, missing: t.missing,
	}
	c := &Composer{table: composed}
	for _, name := range header {
		composed.columns = append(composed.columns, &Column{Name: name, table: composed})
		c.keys = append(c.keys, maphash.String(digestSeed, Fold(name))|1)
	}
	return c
}

// Copy gives the present row its next cell from a column. A nil column gives an empty cell.
func (c *Composer) Copy(from *Column, row int) {
	c.cells = append(c.cells, from.copy(row))
}

// Put gives the present row its next cell as text.
func (c *Composer) Put(text string) { c.cells = append(c.cells, cell{text: []byte(text)}) }

// EndRow closes a row, which messages place on the given line.
func (c *Composer) EndRow(line int) error {
	if c.table.Len() >= maxRows {
		return c.table.fault(line, errTooManyRows)
	}
	var digest uint64
	for i, value := range c.cells {
		if len(value.text) > 0 {
			digest += c.keys[i] * maphash.Bytes(digestSeed, value.text)
		}
	}
	c.table.addRow(c.cells, line, digest)
	c.cells = c.cells[:0]
	return nil
}

// Table returns the finished table.
func (c *Composer) Table() *Table {
	for _, column := range c.table.columns {
		column.flush()
	}
	return c.table
}

func (c *Column) copy(row int) cell {
	if c == nil {
		return cell{}
	}
	text, flags := c.stored(row)
	return cell{text: []byte(text), typed: flags&typedFlag != 0, merged: flags&mergedFlag != 0}
}

// Join adds a column of another table. rows has, for each row here, the row
// there or -1. Numbers are read, and faults placed, as in that table. If shares
// is not nil, each row's number is multiplied by its share.
func (t *Table) Join(name string, from *Column, rows []int32, shares []float64) {
	t.Header = append(slices.Clip(t.Header), name)
	t.columns = append(t.columns, &Column{Name: name, table: t, joined: &joinedColumn{from, rows, shares}})
}

type joinedColumn struct {
	from   *Column
	rows   []int32
	shares []float64
}
