package table

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"time"
)

// sheetReader reads the rows of one worksheet.
type sheetReader struct {
	book *workbook
	xml  xmlScanner
	line int
	done bool

	waiting, active []merge
	text            []byte // of the row's cells; those from before it grew keep the old array
	cells           []cell
}

// merge is a cell that spans rows, such as an id beside all its bids.
type merge struct {
	column, first, last int
	value               cell
}

func (w *workbook) rows(entry sheetEntry) (*sheetReader, error) {
	data, err := w.part(entry.part)
	return w.newSheetReader(data), err
}

func (w *workbook) newSheetReader(data []byte) *sheetReader {
	s := &sheetReader{book: w, xml: xmlScanner{rest: data}}
	for x := (xmlScanner{rest: data[max(0, bytes.LastIndex(data, []byte("sheetData"))):]}); x.scan(); {
		if x.opens("mergeCell") {
			from, to, _ := bytes.Cut(x.attr("ref"), []byte(":"))
			column, first := parseReference(from)
			if _, last := parseReference(to); last > first && column >= 0 && column < maxColumns {
				s.waiting = append(s.waiting, merge{column: column, first: first, last: last})
			}
		}
	}
	slices.SortFunc(s.waiting, func(a, b merge) int { return cmp.Compare(a.first, b.first) })
	return s
}

// parseReference turns "C7" into column 2 and row 7. What is lacking is -1 and 0.
func parseReference(reference []byte) (column, row int) {
	for _, b := range reference {
		if isDigit(b) {
			row = min(row*10+int(b-'0'), math.MaxInt32/16)
		} else if b >= 'A' && b <= 'Z' {
			column = min(column*26+int(b-'A')+1, maxColumns+1)
		}
	}
	return column - 1, row
}

func (s *sheetReader) next() ([]cell, int, error) {
	s.text, s.cells = s.text[:0], s.cells[:0]
	for x := &s.xml; !s.done; {
		if !x.scan() {
			return nil, s.line, damagedWorkbook(io.ErrUnexpectedEOF)
		}
		if x.opens("c") {
			if err := s.readCell(); err != nil {
				return nil, s.line, err
			}
			continue
		}
		if x.opens("row") {
			_, row := parseReference(x.attr("r"))
			s.line = cmp.Or(row, s.line+1)
		}
		if x.closes("row") {
			s.fillMerged()
			return s.cells, s.line, nil
		}
		s.done = x.closes("sheetData") || x.closes("worksheet")
	}
	return nil, s.line, io.EOF
}

func (s *sheetReader) readCell() error {
	x := &s.xml
	column, style := len(s.cells), 0
	var kind, formula []byte
	for name, value := range x.eachAttr {
		switch string(name) {
		case "r":
			column, _ = parseReference(value)
		case "s":
			_, style = parseReference(value)
		case "t":
			kind = value
		}
	}
	start, stored := len(s.text), false
	for !x.closes("c") && x.scan() {
		switch {
		case x.opens("v"):
			s.text, stored = x.appendText(s.text), true
		case x.opens("is"):
			s.text = x.appendRichText(s.text, "is")
		case x.opens("f"):
			formula = x.appendText([]byte("="))
		}
	}
	value := cell{text: s.text[start:]}
	switch {
	case column >= maxColumns:
		return errTooManyColumns
	case column < 0:
		return damagedWorkbook(errors.New("a cell has no column"))
	case len(value.text) == 0 && (!stored || string(kind) != "str"):
		value.text = formula // never calculated: not to be taken for a missing value
	case string(kind) == "s":
		index, err := strconv.Atoi(string(value.text))
		if err != nil || index < 0 || index >= len(s.book.strings) {
			return damagedWorkbook(errors.New("a cell's text is lost"))
		}
		value.text = s.book.strings[index]
	case string(kind) == "b":
		value.text = strconv.AppendBool(nil, string(value.text) == "1")
	case len(kind) == 0 || string(kind) == "n":
		value = s.book.number(value.text, style)
	}
	s.put(column, value)
	return nil
}

func (s *sheetReader) put(column int, value cell) {
	for len(s.cells) <= column {
		s.cells = append(s.cells, cell{})
	}
	s.cells[column] = value
}

// number writes a stored number in its shortest form, so that an id reads the
// same as in any other format.
func (w *workbook) number(text []byte, styleIndex int) cell {
	var style numberStyle
	if styleIndex < len(w.styles) {
		style = w.styles[styleIndex]
	}
	fractional := bytes.IndexByte(text, '.') >= 0
	if style.date || len(text) > 15 && fractional || fractional && text[len(text)-1] == '0' || bytes.ContainsAny(text, "eE") {
		value, err := strconv.ParseFloat(string(text), 64)
		if err != nil {
			return cell{text: text}
		}
		if style.date && value >= 0 && value < 3e6 {
			const unixDay = 25569 // 1970-01-01; Excel's false leap day of 1900 is ignored
			if value -= unixDay; w.from1904 {
				value += 1462
			}
			return timeCell(time.Unix(int64(math.Round(value*secondsPerDay)), 0))
		}
		text = floatCell(value, 64).text
	}
	if len(text) < style.width && !bytes.ContainsAny(text, "-.") {
		text = append(bytes.Repeat([]byte{'0'}, style.width-len(text)), text...)
	}
	return cell{text: text, typed: true}
}

// fillMerged repeats merged cells in each row that has something of its own.
func (s *sheetReader) fillMerged() {
	s.active = slices.DeleteFunc(s.active, func(m merge) bool { return m.last < s.line })
	if len(s.active) > 0 && trimCells(s.cells) > 0 {
		for _, m := range s.active {
			s.put(m.column, m.value)
		}
	}
	for ; len(s.waiting) > 0 && s.waiting[0].first <= s.line; s.waiting = s.waiting[1:] {
		if m := s.waiting[0]; m.first == s.line && m.column < len(s.cells) && len(s.active) < maxColumns {
			m.value = cell{text: bytes.Clone(s.cells[m.column].text), typed: s.cells[m.column].typed}
			s.active = append(s.active, m)
		}
	}
}
