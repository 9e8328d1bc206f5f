package table

import (
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"slices"
	"strconv"
	"strings"
)

// fillFromSheet fills the table from rows among which the header must be found.
func (t *Table) fillFromSheet(rows *peeked, options Options, delimited bool) error {
	if t.takeHeader(rows, options.Known) < 0 {
		if !errors.Is(rows.end, io.EOF) {
			return t.fault(rows.line, rows.end)
		}
		return t.fault(0, errors.New("holds no rows"))
	}
	if delimited && haveRowNames(rows.held, len(t.Header), t.usual == point) {
		t.Header = slices.Insert(t.Header, 0, "")
		t.Notes = append(t.Notes, fmt.Sprintf("The rows of %s have one cell more than the header. Their first was taken for one of R's row names.", t.Source))
	}
	return t.fill(rows, options, delimited)
}

// haveRowNames recognises R's write.table, whose row names have no cell in the
// header. They all differ, and are quoted or whole numbers. Between commas, bare
// ones must count from 1, since 1,234 in every row would look the same.
func haveRowNames(rows []heldRow, width int, commas bool) bool {
	seen := map[string]bool{}
	for i, row := range rows {
		if len(row.cells) != width+1 || len(row.cells[width].text) == 0 && i == 0 {
			return false
		}
		name := string(row.cells[0].text)
		number, err := strconv.Atoi(name)
		if seen[name] || !row.cells[0].quoted && (err != nil || commas && number != i+1) {
			return false
		}
		seen[name] = true
	}
	return len(rows) > 1
}

var digestSeed = maphash.MakeSeed()

// filler adds rows under a known header.
type filler struct {
	*Table
	// In delimited text, a row of another width than the header may have shifted.
	delimited    bool
	keys         []uint64 // weights of the cells in a digest; 0 for unnamed columns
	headerDigest uint64
	named        int
	namedWidth   int // up to the last named column
	size         int64
	short        []int // lines
}

func (t *Table) fill(rows rowReader, options Options, delimited bool) error {
	if err := t.selectColumns(options); err != nil {
		return err
	}
	f := &filler{Table: t, delimited: delimited, keys: make([]uint64, len(t.Header))}
	for i, name := range t.Header {
		if !isIndexName(name) {
			f.keys[i] = maphash.String(digestSeed, Fold(name)) | 1
			f.headerDigest += f.keys[i] * maphash.String(digestSeed, name)
			f.named, f.namedWidth = f.named+1, i+1
		}
	}
	for count := 0; ; count++ {
		cells, line, err := rows.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil && count >= maxRows {
			err = errTooManyRows
		}
		if err == nil {
			err = f.add(cells, line)
		}
		if err == nil && t.Len() > t.RowLimit.Most {
			err = t.RowLimit.Refusal
		}
		if err != nil {
			return t.fault(line, err)
		}
	}
	for _, column := range t.columns {
		if column != nil {
			column.flush()
		}
	}
	if len(f.short) > 0 {
		t.Notes = append(t.Notes, fmt.Sprintf("Rows of %s with fewer cells than the header, whose last columns were taken as empty: %d, first on line %d.",
			t.Source, len(f.short), f.short[0]))
	}
	return nil
}

func (f *filler) add(cells []cell, line int) error {
	filled := trimCells(cells)
	switch width := len(f.keys); {
	case filled == 0:
		return nil
	case len(cells) > width && f.delimited && trimCells(cells[width:]) > 0:
		return fmt.Errorf("has %d cells where the header has %d; put quotes around a value that holds the separator, pass --delimiter or, in R, write with row.names = FALSE", len(cells), width)
	case len(cells) > width:
		cells = cells[:width]
	case len(cells) < f.namedWidth && f.delimited && filled > 1:
		f.short = append(f.short, line)
	}
	var digest uint64
	for i, c := range cells {
		if len(c.text) > maxCellBytes {
			return errCellTooLong
		}
		if len(c.text) > 0 {
			digest += f.keys[i] * maphash.Bytes(digestSeed, c.text)
			f.size += int64(len(c.text))
		}
	}
	switch {
	case f.size > maxUnpacked: // a small file can refer to one long text many times
		return errTooLarge
	case digest == f.headerDigest && f.named > 0:
		f.Skipped = append(f.Skipped, Skipped{line, "repeats the header"})
		return nil
	case filled < f.named:
		f.noteLabel(cells)
	}
	f.addRow(cells, line, digest)
	if f.Len()%chunkRows == 0 {
		f.limitIncidental()
	}
	return nil
}

// limitIncidental gives up the largest of the columns that nothing needs, once they take too much memory.
func (t *Table) limitIncidental() {
	total, largest := 0, -1
	for _, i := range t.Incidental {
		if i < len(t.columns) && t.columns[i] != nil {
			if total += t.columns[i].size; largest < 0 || t.columns[i].size > t.columns[largest].size {
				largest = i
			}
		}
	}
	if total > maxIncidental {
		t.columns[largest] = nil
		t.Notes = append(t.Notes, fmt.Sprintf("Column %s of %s is too large to be kept with the run.", Quote(t.Header[largest]), t.Source))
	}
}

func (t *Table) selectColumns(options Options) error {
	t.columns = make([]*Column, len(t.Header))
	var positions []int
	if options.Select == nil {
		for i := range t.Header {
			positions = append(positions, i)
		}
	} else {
		var err error
		if positions, err = options.Select(t); err != nil {
			return err
		}
	}
	for _, i := range positions {
		t.columns[i] = &Column{Name: t.Header[i], table: t}
	}
	return nil
}

func (t *Table) addRow(cells []cell, line int, digest uint64) {
	t.lines = append(t.lines, int32(line))
	t.digests = append(t.digests, digest)
	for i, column := range t.columns {
		switch {
		case column == nil:
		case i < len(cells):
			column.add(cells[i])
		default:
			column.add(cell{})
		}
	}
}

func (t *Table) noteLabel(cells []cell) {
	first := slices.IndexFunc(cells, func(c cell) bool { return len(c.text) > 0 })
	if first >= 0 && MentionsTotal(string(cells[first].text)) {
		if t.leads == nil {
			t.leads = map[int]string{}
		}
		t.leads[t.Len()] = string(cells[first].text)
	}
}

// isIndexName recognises the row numbers that R and pandas write.
func isIndexName(name string) bool {
	return name == "" || name == "...1" || name == "__index_level_0__" || strings.HasPrefix(name, "Unnamed: ")
}

func (t *Table) fault(line int, err error) error {
	return &Error{Source: t.Source, Line: line, Problem: err.Error()}
}
