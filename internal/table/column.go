package table

import (
	"slices"
	"strings"
)

const (
	chunkRows = 1024    // times maxCellBytes stays below typedBit
	typedBit  = 1 << 31 // on a cell's end: the file stored a number, not text
)

// Column holds cells back to back in chunks, which costs four bytes a cell and
// gives the garbage collector next to nothing to trace.
type Column struct {
	Name string

	table  *Table
	chunks []chunk
	text   []byte // of the chunk being filled
	ends   []uint32

	seen     mark // the decimal mark of the values parsed so far
	seenAt   int
	surveyed bool
	evidence mark
}

type chunk struct {
	text string
	ends []uint32
}

func (c *Column) add(value cell) {
	c.text = append(c.text, value.text...)
	end := uint32(len(c.text))
	if value.typed {
		end |= typedBit
	}
	if c.ends = append(c.ends, end); len(c.ends) == chunkRows {
		c.flush()
	}
}

func (c *Column) flush() {
	c.chunks = append(c.chunks, chunk{string(c.text), slices.Clone(c.ends)})
	c.text, c.ends = c.text[:0], c.ends[:0]
}

func (c *Column) cell(row int) (text string, typed bool) {
	part, i := &c.chunks[row/chunkRows], row%chunkRows
	var start uint32
	if i > 0 {
		start = part.ends[i-1] &^ typedBit
	}
	return part.text[start : part.ends[i]&^typedBit], part.ends[i]&typedBit != 0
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
	return slices.ContainsFunc(c.table.missing, same) ||
		len(text) <= len("no bid") && !isDigit(text[len(text)-1]) && slices.ContainsFunc(missingSpellings, same)
}

// Fault is an error about one cell. The problem follows the quoted value.
func (c *Column) Fault(row int, problem string) error {
	return &Error{c.table.Source, c.table.Line(row), c.Name, c.Text(row), problem}
}
