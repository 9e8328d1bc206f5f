package table

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
)

const chunkRows = 1024 // times maxCellBytes fits an offset

// Column holds its cells in chunks of text, which gives the garbage collector
// next to nothing to trace. A cell is a varint, of its length and its flags,
// and then its text. One that repeats the cell above is stored once.
type Column struct {
	Name string
	// Amounts, set by the caller, lets this column's decimal mark settle an
	// ambiguous number in another. A column of ids such as 1.2 must not.
	Amounts bool

	table   *Table
	chunks  []chunk
	size    int    // of the chunks, in bytes
	text    []byte // of the chunk being filled
	offsets []uint32

	seen     mark // the decimal mark of the values parsed so far
	seenAt   int
	surveyed bool
	evidence mark

	idsChecked, floatIDs bool
	joined               *joinedColumn // if its cells are another column's
	dateOrder            string        // "" until a date is read
}

const (
	typedFlag  = 1
	mergedFlag = 2
	flagBits   = 2
)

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
	prefix := uint64(len(value.text)) << flagBits
	if value.typed {
		prefix |= typedFlag
	}
	if value.merged {
		prefix |= mergedFlag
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
	c.size += len(c.text) + 4*len(c.offsets)
	c.chunks = append(c.chunks, chunk{string(c.text), slices.Clone(c.offsets)})
	c.text, c.offsets = c.text[:0], c.offsets[:0]
}

func (c *Column) cell(row int) (text string, typed bool) {
	text, flags := c.stored(row)
	return text, flags&typedFlag != 0
}

// Merged reports whether a cell is the lower part of one that spans rows.
func (c *Column) Merged(row int) bool {
	if c == nil || c.joined != nil {
		return false
	}
	_, flags := c.stored(row)
	return flags&mergedFlag != 0
}

func (c *Column) stored(row int) (text string, flags uint64) {
	if j := c.joined; j != nil {
		if j.rows[row] < 0 {
			return "", 0
		}
		return j.from.stored(int(j.rows[row]))
	}
	part := &c.chunks[row/chunkRows]
	rest := part.text[part.offsets[row%chunkRows]:]
	prefix, size := uint64(rest[0]), 1
	if prefix >= 0x80 {
		prefix, size = binary.Uvarint([]byte(rest[:binary.MaxVarintLen32]))
	}
	return rest[size:][:prefix>>flagBits], prefix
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
	"NA", "N/A", "N.A.", "#N/A", "<NA>", "NaN", "null", "None", `\N`, ".", "-", "--", "–", "—", "no bid", "not provided",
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
	if j := c.joined; j != nil && j.rows[row] >= 0 {
		return j.from.Fault(int(j.rows[row]), problem)
	}
	return &Error{c.table.Source, c.table.Line(row), c.Name, c.Text(row), problem}
}
