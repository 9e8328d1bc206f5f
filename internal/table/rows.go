package table

import (
	"bytes"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// cell is one value. A typed cell was stored as a number, and its text is in
// Go's syntax.
type cell struct {
	text  []byte
	typed bool
}

// rowReader is what each format provides. The cells are valid until the next
// call. It returns io.EOF at the end, and with any other error the line.
type rowReader interface {
	next() (cells []cell, line int, err error)
}

// headerWindow is how many rows that are not empty may precede the header.
const headerWindow = 50

type heldRow struct {
	cells []cell
	line  int
}

// peeked is a reader whose first rows have been read ahead.
type peeked struct {
	held []heldRow
	rest rowReader
	end  error // what stopped the reading ahead, if anything did
	line int
}

func peek(rows rowReader) *peeked {
	p := &peeked{rest: rows}
	for len(p.held) <= headerWindow {
		var cells []cell
		if cells, p.line, p.end = rows.next(); p.end != nil {
			break
		}
		if trimCells(cells) > 0 {
			cells = slices.Clone(cells)
			for i := range cells {
				cells[i].text = bytes.Clone(cells[i].text)
			}
			p.held = append(p.held, heldRow{cells, p.line})
		}
	}
	return p
}

func (p *peeked) next() ([]cell, int, error) {
	if len(p.held) > 0 {
		row := p.held[0]
		p.held = p.held[1:]
		return row.cells, row.line, nil
	}
	if p.end != nil {
		return nil, p.line, p.end
	}
	return p.rest.next()
}

// findHeader returns the first of the rows with the most known names, and
// their number. With fewer than two, it is the first row that is nearly full.
func (p *peeked) findHeader(known func(string) bool) (index, score int) {
	widest := 0
	for i, row := range p.held {
		widest = max(widest, trimCells(row.cells))
		names := map[string]bool{}
		for _, c := range row.cells {
			if known != nil && len(c.text) > 0 && known(string(c.text)) {
				names[string(c.text)] = true
			}
		}
		if len(names) > score {
			index, score = i, len(names)
		}
	}
	if score < 2 {
		index = slices.IndexFunc(p.held, func(row heldRow) bool { return 3*trimCells(row.cells) >= 2*widest })
	}
	return index, score
}

// trimCells trims in place and counts the cells that are not empty.
func trimCells(cells []cell) (filled int) {
	for i := range cells {
		text := cells[i].text
		if n := len(text); n > 0 && (text[0] <= ' ' || text[0] >= utf8.RuneSelf || text[n-1] <= ' ' || text[n-1] >= utf8.RuneSelf) {
			text = bytes.TrimFunc(text, isBlank)
			cells[i].text = text
		}
		if len(text) > 0 {
			filled++
		}
	}
	return filled
}

// isBlank includes invisible marks and the end-of-file mark of DOS.
func isBlank(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || r == 0x1a }

// fillFromSheet fills the table from rows among which the header must be found.
func (t *Table) fillFromSheet(rows *peeked, options Options, strictWidth bool) error {
	index, _ := rows.findHeader(options.Known)
	if index < 0 {
		if !errors.Is(rows.end, io.EOF) {
			return t.fault(rows.line, rows.end)
		}
		return t.fault(0, errors.New("holds no rows"))
	}
	for _, title := range rows.held[:index] {
		t.Skipped = append(t.Skipped, Skipped{title.line, "above the header"})
	}
	t.Header = headerOf(rows.held[index].cells)
	rows.held = rows.held[index+1:]
	return t.fill(rows, options, strictWidth)
}

func headerOf(cells []cell) []string {
	header := make([]string, len(cells))
	for i, c := range cells {
		header[i] = strings.Join(strings.Fields(string(c.text)), " ")
	}
	return header
}

var digestSeed = maphash.MakeSeed()

// fill reads the rows under a known header. With strictWidth, text beyond the
// header is an error: in delimited text it means that the cells have shifted.
func (t *Table) fill(rows rowReader, options Options, strictWidth bool) error {
	if err := t.selectColumns(options); err != nil {
		return err
	}
	keys := make([]uint64, len(t.Header))
	var headerDigest uint64
	named := 0
	for i, name := range t.Header {
		if !isIndexName(name) {
			keys[i] = maphash.String(digestSeed, Fold(name)) | 1
			headerDigest += keys[i] * maphash.String(digestSeed, name)
			named++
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
		if err != nil {
			return t.fault(line, err)
		}
		filled := trimCells(cells)
		if filled == 0 {
			continue
		}
		if len(cells) > len(keys) {
			if strictWidth && trimCells(cells[len(keys):]) > 0 {
				return t.fault(line, fmt.Errorf("has %d cells where the header has %d; put quotes around a value that holds the separator, or pass --delimiter",
					len(cells), len(keys)))
			}
			cells = cells[:len(keys)]
		}
		var digest uint64
		for i, c := range cells {
			if len(c.text) > maxCellBytes {
				return t.fault(line, errCellTooLong)
			}
			if len(c.text) > 0 {
				digest += keys[i] * maphash.Bytes(digestSeed, c.text)
			}
		}
		if digest == headerDigest && named > 0 {
			t.Skipped = append(t.Skipped, Skipped{line, "repeats the header"})
			continue
		}
		if filled < named {
			t.noteLabel(cells)
		}
		t.addRow(cells, line, digest)
	}
	for _, column := range t.columns {
		if column != nil {
			column.flush()
		}
	}
	return nil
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
