package table

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
)

// sheetReader reads the rows of one worksheet of an .xlsx file.
type sheetReader struct {
	mergedRow
	book *book
	xml  xmlScanner
	line int
	done bool
	text []byte // of the row's cells; those from before it grew keep the old array
}

func (b *book) newSheetReader(data []byte) *sheetReader {
	s := &sheetReader{book: b, xml: xmlScanner{rest: data}}
	for x := (xmlScanner{rest: data[max(0, bytes.LastIndex(data, []byte("sheetData"))):]}); x.scan(); {
		if x.opens("mergeCell") {
			from, to, _ := bytes.Cut(x.attr("ref"), []byte(":"))
			column, first := parseReference(from)
			_, last := parseReference(to)
			s.addMerge(column, first, last)
		}
	}
	s.sortMerges()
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
			s.fillMerged(s.line)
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
		case x.opens("v") && len(s.text) == start:
			s.text, stored = x.appendText(s.text), true
		case x.opens("is"):
			s.text = x.appendRichText(s.text[:start], "is") // in place of any value before it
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
	case string(kind) == "d":
		value = isoDateCell(value.text)
	case string(kind) == "b":
		value.text = strconv.AppendBool(nil, string(value.text) == "1")
	case len(kind) == 0 || string(kind) == "n":
		value = s.book.number(value.text, s.book.style(style))
	}
	s.put(column, value)
	return nil
}

// number parses a stored number only if it may not be in its shortest form.
func (b *book) number(text []byte, style numberStyle) cell {
	fractional := bytes.IndexByte(text, '.') >= 0
	if !style.date && (!fractional || len(text) <= 15 && text[len(text)-1] != '0') && !bytes.ContainsAny(text, "eE") {
		return style.pad(text)
	}
	value, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return cell{text: text}
	}
	return b.numberCell(value, style)
}

// isoDateCell gives a date that is stored as text the form of one stored as a number.
func isoDateCell(text []byte) cell {
	if date, err := time.Parse("2006-01-02T15:04:05", strings.TrimSuffix(string(text), "Z")); err == nil {
		return timeCell(date)
	}
	return cell{text: text}
}
