package table

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
)

const chunkRows = 1024 // times maxCellBytes fits an offset

// Column holds its cells in chunks of text, which gives the garbage collector
// next to nothing to trace. A cell is a varint, of its length and whether it is
// typed, and then its text. One that repeats the cell above is stored once.
type Column struct {
	Name string
	// Amounts, set by the caller, lets this column's decimal mark settle an
	// ambiguous number in another. A column of ids such as 1.2 must not.
	Amounts bool

	table   *Table
	chunks  []chunk
	text    []byte // of the chunk being filled
	offsets []uint32

	seen     mark // the decimal mark of the values parsed so far
	seenAt   int
	surveyed bool
	evidence mark

	idsChecked, floatIDs bool
	dateOrder            string // "" until a date is read
}

type chunk struct {
	text    string
	offsets []uint32
}

// NewColumn holds texts that were read earlier, from a table with the given DecimalMark.
func NewColumn(source, name string, texts []string, decimal string) *Column {
	t := &Table{Source: source, lines: make([]int32, len(texts)), usual: point}
	if decimal == "comma" {
		t.usual = comma
	}
	c := &Column{Name: name, table: t}
	for _, text := range texts {
		c.add(cell{text: []byte(text)})
	}
	c.flush()
	return c
}

func (c *Column) add(value cell) {
	start := len(c.text)
	prefix := uint64(len(value.text)) << 1
	if value.typed {
		prefix |= 1
	}
	c.text = append(binary.AppendUvarint(c.text, prefix), value.text...)
	offset := uint32(start)
	if n := len(c.offsets); n > 0 && bytes.Equal(c.text[c.offsets[n-1]:start], c.text[start:]) {
		c.text, offset = c.text[:start], c.offsets[n-1]
	}
	if c.offsets = append(c.offsets, offset); len(c.offsets) == chunkRows {
		c.flush()
	}
}

func (c *Column) flush() {
	c.chunks = append(c.chunks, chunk{string(c.text), slices.Clone(c.offsets)})
	c.text, c.offsets = c.text[:0], c.offsets[:0]
}

func (c *Column) cell(row int) (text string, typed bool) {
	part := &c.chunks[row/chunkRows]
	rest := part.text[part.offsets[row%chunkRows]:]
	prefix, size := uint64(rest[0]), 1
	if prefix >= 0x80 {
		prefix, size = binary.Uvarint([]byte(rest[:binary.MaxVarintLen32]))
	}
	return rest[size:][:prefix>>1], prefix&1 != 0
}

// Text is a cell without the space around it. A nil column has empty cells.
// The string shares memory with its neighbours: clone it to keep it.
func (c *Column) Text(row int) string {
	if c == nil {
		return ""
	}
	text, _ := c.cell(row)
	return text
}

// ID is Text, except in a column where every value is a whole number followed
// by ".0", as pandas writes ids that have a gap. There the ".0" is left off.
func (c *Column) ID(row int) string {
	if c == nil {
		return ""
	}
	if !c.idsChecked {
		c.idsChecked, c.floatIDs = true, true
		for i := 0; c.floatIDs && i < c.table.Len(); i++ {
			whole, found := strings.CutSuffix(c.Text(i), ".0")
			c.floatIDs = found && strings.Trim(whole, "-0123456789") == "" || c.Missing(i) || IsTotal(whole)
		}
	}
	if c.floatIDs {
		return strings.TrimSuffix(c.Text(row), ".0")
	}
	return c.Text(row)
}

var missingSpellings = []string{
	"NA", "N/A", "N.A.", "#N/A", "<NA>", "NaN", "null", "None", `\N`, ".", "-", "--", "–", "—", "no bid",
}

// Missing reports whether a cell is empty or spells a missing value.
func (c *Column) Missing(row int) bool {
	text := c.Text(row)
	if text == "" {
		return true
	}
	same := func(spelling string) bool { return strings.EqualFold(text, spelling) }
	for _, spelling := range missingSpellings {
		if len(spelling) == len(text) && same(spelling) {
			return true
		}
	}
	return slices.ContainsFunc(c.table.missing, same)
}

// Fault is an error about one cell. The problem follows the quoted value.
func (c *Column) Fault(row int, problem string) error {
	return &Error{c.table.Source, c.table.Line(row), c.Name, c.Text(row), problem}
}
