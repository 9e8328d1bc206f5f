package table

import (
	"bufio"
	"errors"
	"io"
)

var errOpenQuote = errors.New("a quote opens a cell and is never closed; close or remove it")

// delimitedReader reads RFC 4180 and what programs write in its place: any
// line end, a bare quote inside a cell, spaces before an opening quote. Unlike
// encoding/csv with lazy quotes, it reports a quote that swallows later rows,
// and it stops at the size limits without reading further.
type delimitedReader struct {
	in        *bufio.Reader
	delimiter byte
	line      int // line ends passed
	afterCR   bool
	// escapes is set once \" is known to stand for a quote, as R writes it.
	escapes bool

	quotedFirst bool
	text        []byte
	ends        []int
	cells       []cell
}

func newDelimitedReader(in io.Reader, delimiter byte) *delimitedReader {
	return &delimitedReader{in: bufio.NewReaderSize(in, 64<<10), delimiter: delimiter}
}

type cellState uint8

const (
	atStart cellState = iota
	unquoted
	quoted
	afterQuote
)

func (d *delimitedReader) next() ([]cell, int, error) {
	d.text, d.ends, d.quotedFirst = d.text[:0], d.ends[:0], false
	first := d.line + 1
	state, start, openedOn := atStart, 0, 0
	for {
		if _, err := d.in.Peek(1); err != nil {
			switch {
			case !errors.Is(err, io.EOF):
				return nil, first, err
			case state == quoted:
				return nil, openedOn + 1, errOpenQuote
			case state == atStart && len(d.ends) == 0:
				return nil, first, io.EOF
			}
			return d.row(), first, nil
		}
		window, _ := d.in.Peek(d.in.Buffered())
		for i, b := range window {
			if d.afterCR {
				if d.afterCR = false; b == '\n' {
					continue
				}
			}
			switch {
			case b == '\n' || b == '\r':
				d.line++
				d.afterCR = b == '\r'
				if state != quoted {
					_, _ = d.in.Discard(i + 1) // buffered, so it cannot fail
					return d.row(), first, d.checkLimits(start)
				}
				d.text = append(d.text, '\n')
			case state == quoted:
				switch {
				case b != '"':
					d.text = append(d.text, b)
				case d.escapes && d.endsInBackslash(start):
					d.text[len(d.text)-1] = b
				default:
					state = afterQuote
				}
			case b == d.delimiter:
				state, start = atStart, len(d.text)
				d.ends = append(d.ends, start)
			case state == unquoted:
				d.text = append(d.text, b)
			case state == afterQuote && b != '"' && d.endsInBackslash(start): // so that quote closed nothing
				d.text[len(d.text)-1] = '"'
				d.text, d.escapes, state = append(d.text, b), true, quoted
			case b == ' ':
			case b == '"' && state == atStart:
				state, openedOn = quoted, d.line
				d.quotedFirst = d.quotedFirst || len(d.ends) == 0
			case b == '"':
				state = quoted
				d.text = append(d.text, b)
			case state == afterQuote && d.line > openedOn:
				return nil, openedOn + 1, errOpenQuote
			default:
				state = unquoted
				d.text = append(d.text, b)
			}
		}
		_, _ = d.in.Discard(len(window))
		if err := d.checkLimits(start); err != nil {
			return nil, first, err
		}
	}
}

func (d *delimitedReader) endsInBackslash(cellStart int) bool {
	return len(d.text) > cellStart && d.text[len(d.text)-1] == '\\'
}

func (d *delimitedReader) checkLimits(cellStart int) error {
	switch {
	case len(d.text)-cellStart > maxCellBytes:
		return errCellTooLong
	case len(d.text) > maxRowBytes:
		return errRowTooLong
	case len(d.ends) >= maxColumns:
		return errTooManyColumns
	}
	return nil
}

func (d *delimitedReader) row() []cell {
	d.cells = d.cells[:0]
	start := 0
	for _, end := range d.ends {
		d.cells = append(d.cells, cell{text: unwrapFormula(d.text[start:end])})
		start = end
	}
	d.cells = append(d.cells, cell{text: unwrapFormula(d.text[start:])})
	d.cells[0].quoted = d.quotedFirst
	return d.cells
}

// unwrapFormula undoes ="007", which exports write to keep leading zeros.
func unwrapFormula(text []byte) []byte {
	if n := len(text); n >= 3 && text[0] == '=' && text[1] == '"' && text[n-1] == '"' {
		return text[2 : n-1]
	}
	return text
}
