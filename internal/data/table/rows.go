package table

import (
	"bytes"
	"slices"
	"unicode"
	"unicode/utf8"
)

// cell is one value. A typed cell was stored as a number, and its text is in
// Go's syntax. quoted is known of a row's first cell only. A merged cell is a
// copy of the one above.
type cell struct {
	text                  []byte
	typed, quoted, merged bool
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

// isBlank includes invisible marks, padding zeros and the end-of-file mark of DOS.
func isBlank(r rune) bool {
	return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || r == 0 || r == 0x1a
}
