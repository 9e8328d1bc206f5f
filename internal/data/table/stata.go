package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// Storage types, as formats 117 and later number them. Below stataLongString
// the type is the width of a string.
const (
	stataLongString = 32768
	stataDouble     = 65526
	stataFloat      = 65527
	stataLong       = 65528
	stataInt        = 65529
	stataByte       = 65530
)

// stataFile is a .dta file, after StataCorp's "help dta".
type stataFile struct {
	release      int
	order        binary.ByteOrder
	variables    []stataVariable
	observations uint64
	data         []byte // the observations that are yet to be read
	longStrings  map[[2]uint64][]byte
	splits       []int // where a reference to a long string may divide
	damaged      bool
	labels       map[string]map[int32][]byte

	recode func(column int, text []byte) ([]byte, error) // for text that is not UTF-8
	line   int
	cells  []cell
}

type stataVariable struct {
	name, format, labels string
	storage              int
}

func isStata(head string) bool {
	return strings.HasPrefix(head, "<stata_dta>") ||
		len(head) > 3 && head[0] >= 102 && head[0] <= 115 && (head[1] == 1 || head[1] == 2) && head[2] == 1
}

func (t *Table) readStata(content *io.SectionReader, options Options) error {
	data := make([]byte, content.Size())
	if _, err := io.ReadFull(content, data); err != nil {
		return t.fault(0, err)
	}
	f, err := parseStata(data)
	if err != nil {
		return t.fault(0, err)
	}
	f.recode = func(column int, text []byte) ([]byte, error) {
		if whole := withoutCutCharacter(text); utf8.Valid(whole) && (f.release >= 118 || utf8.RuneCount(whole) < len(whole)) && options.Encoding == "" {
			return whole, nil
		}
		var found census
		found.add(text)
		legacy, _, err := t.legacyEncoding(found, options.Encoding)
		if err != nil && (t.columns[column] == nil || slices.Contains(t.Incidental, column)) {
			return bytes.ToValidUTF8(text, []byte("\uFFFD")), nil
		}
		if err != nil {
			return nil, errors.New("holds text that is not UTF-8; " + encodingRemedy)
		}
		return legacy.NewDecoder().Bytes(text)
	}
	t.Format = fmt.Sprintf("Stata format %d", f.release)
	for _, v := range f.variables {
		t.Header = append(t.Header, v.name)
	}
	return t.fill(f, options, false)
}

// withoutCutCharacter mends a string that Stata shortened to a number of bytes.
func withoutCutCharacter(text []byte) []byte {
	for cut := len(text) - 1; cut >= max(0, len(text)-utf8.UTFMax); cut-- {
		if utf8.RuneStart(text[cut]) && !utf8.FullRune(text[cut:]) {
			return text[:cut]
		}
	}
	return text
}

func (v *stataVariable) width() int {
	switch v.storage {
	case stataLongString, stataDouble:
		return 8
	case stataFloat, stataLong:
		return 4
	case stataInt:
		return 2
	case stataByte:
		return 1
	}
	return v.storage
}

func (f *stataFile) next() ([]cell, int, error) {
	if uint64(f.line) == f.observations {
		return nil, f.line, io.EOF
	}
	f.line++
	f.cells = f.cells[:0]
	for i := range f.variables {
		v := &f.variables[i]
		value := f.cell(v, f.data[:v.width()])
		if f.data = f.data[v.width():]; !value.typed && !utf8.Valid(value.text) {
			var err error
			if value.text, err = f.recode(i, value.text); err != nil {
				return nil, f.line, err
			}
		}
		f.cells = append(f.cells, value)
	}
	if f.damaged {
		return nil, f.line, errDamagedStata
	}
	return f.cells, f.line, nil
}

// cell is empty for the missing codes . and .a to .z, which lie above each type's largest value.
func (f *stataFile) cell(v *stataVariable, raw []byte) cell {
	var value, largest float64
	bits := 64
	switch v.storage {
	case stataByte:
		value, largest = float64(int8(raw[0])), 100
	case stataInt:
		value, largest = float64(int16(f.order.Uint16(raw))), 32740
	case stataLong:
		value, largest = float64(int32(f.order.Uint32(raw))), 2147483620
	case stataFloat:
		value, largest, bits = float64(math.Float32frombits(f.order.Uint32(raw))), 0x1.fffffep126, 32
	case stataDouble:
		value, largest = math.Float64frombits(f.order.Uint64(raw)), 0x1.fffffffffffffp1022
	case stataLongString:
		return cell{text: f.longString(raw)}
	default:
		return cell{text: untilZero(raw)}
	}
	if !(value <= largest) {
		return cell{}
	}
	if label := f.labels[v.labels][int32(value)]; len(label) > 0 && float64(int32(value)) == value {
		return cell{text: label}
	}
	const epoch = -3653 * secondsPerDay // 1960-01-01
	switch format := strings.TrimLeft(v.format, "%-"); {
	case (strings.HasPrefix(format, "td") || strings.HasPrefix(format, "d")) && math.Abs(value) < 3e6:
		return timeCell(time.Unix(epoch+int64(value)*secondsPerDay, 0))
	case strings.HasPrefix(strings.ToLower(format), "tc") && math.Abs(value) < 3e14:
		return timeCell(time.Unix(epoch+int64(value/1000), 0))
	}
	return floatCell(value, bits)
}

// longString follows a reference, which is a variable's number and then an observation's.
func (f *stataFile) longString(reference []byte) []byte {
	if f.unsigned(reference) == 0 {
		return nil
	}
	// haven splits the references of format 119 as in 118. The first one tells.
	for _, split := range f.splits {
		if text, found := f.longStrings[[2]uint64{f.unsigned(reference[:split]), f.unsigned(reference[split:])}]; found {
			f.splits = []int{split}
			return text
		}
	}
	f.damaged = true
	return nil
}

// unsigned reads an integer of up to eight bytes.
func (f *stataFile) unsigned(raw []byte) (n uint64) {
	for i, b := range raw {
		if f.order == binary.BigEndian {
			n = n<<8 | uint64(b)
		} else {
			n |= uint64(b) << (8 * i)
		}
	}
	return n
}
