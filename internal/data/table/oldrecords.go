package table

import (
	"encoding/binary"
	"unicode/utf16"
)

// records reads the fields of an .xls stream. A long record goes on in records
// of the kind Continue. Once bytes are lacking, every field is zero and damaged is set.
type records struct {
	rest    []byte // after the present record
	body    []byte // what is left of it
	damaged bool
}

// next moves to the next record and returns its kind.
func (r *records) next() int {
	if len(r.rest) < 4 || len(r.rest)-4 < int(binary.LittleEndian.Uint16(r.rest[2:])) {
		r.rest, r.body, r.damaged = nil, nil, true
		return recordEnd
	}
	kind, end := int(binary.LittleEndian.Uint16(r.rest)), 4+int(binary.LittleEndian.Uint16(r.rest[2:]))
	r.body, r.rest = r.rest[4:end], r.rest[end:]
	return kind
}

// more reports whether the record has bytes left, and moves to its continuation if need be.
func (r *records) more() bool {
	for len(r.body) == 0 && len(r.rest) >= 2 && binary.LittleEndian.Uint16(r.rest) == recordContinue {
		r.next()
	}
	return len(r.body) > 0 && !r.damaged
}

// number reads an unsigned integer of up to eight bytes.
func (r *records) number(width int) (n uint64) {
	for i := range width {
		if !r.more() {
			r.damaged = true
			return 0
		}
		n, r.body = n|uint64(r.body[0])<<(8*i), r.body[1:]
	}
	return n
}

func (r *records) skip(length uint64) {
	for length > 0 && !r.damaged {
		r.damaged = !r.more()
		n := min(length, uint64(len(r.body)))
		r.body, length = r.body[n:], length-n
	}
}

// text reads a string of the given number of characters, which take one byte
// (Latin-1) or two (UTF-16). Each continuation says anew which.
func (r *records) text(length uint64) []byte {
	const wide, phonetic, rich = 1, 4, 8
	if length == 0 && len(r.body) == 0 {
		return nil // some writers leave out an empty string's flags
	}
	flags := r.number(1)
	var trailer uint64
	if flags&rich != 0 {
		trailer += 4 * r.number(2)
	}
	if flags&phonetic != 0 {
		trailer += r.number(4)
	}
	var units []uint16
	for range length {
		if len(r.body) == 0 {
			flags = r.number(1)
		}
		if units = append(units, uint16(r.number(1+int(flags&wide)))); r.damaged {
			return nil
		}
	}
	r.skip(trailer)
	return []byte(string(utf16.Decode(units)))
}
