package table

import (
	"cmp"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
)

// oldSheet is one sheet of an .xls file. Its cells may be stored in any order,
// so they are all read first.
type oldSheet struct {
	mergedRow
	book   *book
	stored []storedCell
	texts  [][]byte
}

type storedCell struct {
	value              float64 // a number, or the index of a text
	row, column, style uint16
	kind               storedKind
}

type storedKind uint8

const (
	storedNumber storedKind = iota
	storedShared
	storedText
)

var excelErrors = map[uint64]string{
	0x00: "#NULL!", 0x07: "#DIV/0!", 0x0f: "#VALUE!", 0x17: "#REF!", 0x1d: "#NAME?", 0x24: "#NUM!", 0x2a: "#N/A",
}

func (b *book) readOldSheet(stream []byte) (rowReader, error) {
	s, r := &oldSheet{book: b}, &records{rest: stream}
	if r.next() != recordBegin {
		return nil, damagedWorkbook(errors.New("a sheet is lost"))
	}
	var formula storedCell // whose text comes in a later record
	for depth := 1; depth > 0 && !r.damaged; {
		switch kind := r.next(); {
		case len(s.stored) > maxOldCells || len(s.waiting) > maxOldCells/16:
			return nil, errTooManyCells
		case kind == recordBegin: // a chart on the sheet, whose figures are not cells
			depth++
		case kind == recordEnd:
			depth--
		case depth > 1:
		case kind == recordMerges:
			for count := r.number(2); count > 0 && !r.damaged; count-- {
				first, last, column := r.number(2), r.number(2), r.number(2)
				r.skip(2)
				s.addMerge(int(column), int(first)+1, int(last)+1)
			}
		case kind == recordFormulaText:
			s.addText(formula, r.text(r.number(2)))
		case kind == recordFormula:
			formula = placeOf(r)
			s.addResult(formula, r.number(8))
		default:
			s.readCell(kind, r)
		}
	}
	if r.damaged {
		return nil, damagedWorkbook(io.ErrUnexpectedEOF)
	}
	s.sortMerges()
	slices.SortStableFunc(s.stored, func(a, b storedCell) int { return cmp.Compare(a.row, b.row) })
	return s, nil
}

func placeOf(r *records) storedCell {
	return storedCell{row: uint16(r.number(2)), column: uint16(r.number(2)), style: uint16(r.number(2))}
}

func (s *oldSheet) readCell(kind int, r *records) {
	switch kind {
	case recordNumber:
		at := placeOf(r)
		s.add(at, storedNumber, math.Float64frombits(r.number(8)))
	case recordShortNumber, recordShortRun:
		at := placeOf(r)
		s.add(at, storedNumber, shortNumber(uint32(r.number(4))))
		for kind == recordShortRun && len(r.body) >= 6 {
			at.column, at.style = at.column+1, uint16(r.number(2))
			s.add(at, storedNumber, shortNumber(uint32(r.number(4))))
		}
	case recordSharedLabel:
		at := placeOf(r)
		s.add(at, storedShared, float64(r.number(4)))
	case recordLabel, recordRichLabel:
		at := placeOf(r)
		s.addText(at, r.text(r.number(2)))
	case recordBoolOrError:
		at, value := placeOf(r), r.number(1)
		s.addText(at, boolOrError(value, r.number(1) != 0))
	}
}

// shortNumber decodes 30 bits: an integer or the top of a double, perhaps in hundredths.
func shortNumber(bits uint32) float64 {
	value := math.Float64frombits(uint64(bits&^3) << 32)
	if bits&2 != 0 {
		value = float64(int32(bits) >> 2)
	}
	if bits&1 != 0 {
		return value / 100
	}
	return value
}

func boolOrError(value uint64, isError bool) []byte {
	if isError {
		return []byte(cmp.Or(excelErrors[value], "#VALUE!"))
	}
	return strconv.AppendBool(nil, value != 0)
}

// addResult adds a formula's saved value. What is not a number is coded as a NaN.
func (s *oldSheet) addResult(at storedCell, bits uint64) {
	const isBool, isError = 1, 2
	if kind := bits & 0xff; bits>>48 != 0xffff {
		s.add(at, storedNumber, math.Float64frombits(bits))
	} else if kind == isBool || kind == isError {
		s.addText(at, boolOrError(bits>>16&0xff, kind == isError))
	}
}

func (s *oldSheet) add(at storedCell, kind storedKind, value float64) {
	at.kind, at.value = kind, value
	s.stored = append(s.stored, at)
}

func (s *oldSheet) addText(at storedCell, text []byte) {
	s.add(at, storedText, float64(len(s.texts)))
	s.texts = append(s.texts, text)
}

func (s *oldSheet) next() ([]cell, int, error) {
	if len(s.stored) == 0 {
		return nil, 0, io.EOF
	}
	s.cells = s.cells[:0]
	row := s.stored[0].row
	line := int(row) + 1
	for ; len(s.stored) > 0 && s.stored[0].row == row; s.stored = s.stored[1:] {
		switch c := s.stored[0]; {
		case c.column > math.MaxUint8:
			return nil, line, damagedWorkbook(errors.New("a cell lies beyond the last column"))
		case c.kind == storedNumber:
			s.put(int(c.column), s.book.numberCell(c.value, s.book.style(int(c.style))))
		case c.kind == storedText:
			s.put(int(c.column), cell{text: s.texts[int(c.value)]})
		case c.value < float64(len(s.book.strings)):
			s.put(int(c.column), cell{text: s.book.strings[int(c.value)]})
		default:
			return nil, line, damagedWorkbook(errors.New("a cell's text is lost"))
		}
	}
	s.fillMerged(line)
	return s.cells, line, nil
}
