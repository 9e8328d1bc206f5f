package table

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// The Parquet library allocates what a footer or a page header declares, and
// recurses as deep as they nest. So both are first walked here.

var (
	errParquetShape = fmt.Errorf("its metadata pass the limit of %d members in a list or of %d levels; fetch it "+
		"again, or export it as CSV", maxParquetList, maxParquetDepth)
	errFalseLength = errors.New("a length reaches beyond the data")
)

func readFooter(content *io.SectionReader, metadata *format.FileMetaData) error {
	var tail [8]byte
	if _, err := content.ReadAt(tail[:], content.Size()-8); err != nil || string(tail[4:]) != "PAR1" {
		return errors.New("no footer")
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	if size > content.Size()-8 {
		return errFalseLength
	}
	footer := make([]byte, size)
	if _, err := content.ReadAt(footer, content.Size()-8-size); err != nil {
		return err
	}
	if err := checkThrift(bufio.NewReader(bytes.NewReader(footer)), size); err != nil {
		return err
	}
	return thrift.NewDecoder(new(thrift.CompactProtocol).NewReaderFromBytes(footer)).Decode(metadata)
}

// schemaDepth takes the elements in the order of a depth-first walk.
func schemaDepth(schema []format.SchemaElement) (deepest int) {
	var awaited []int32 // children, for each open group
	for _, element := range schema {
		for len(awaited) > 0 && awaited[len(awaited)-1] <= 0 {
			awaited = awaited[:len(awaited)-1]
		}
		if len(awaited) > 0 {
			awaited[len(awaited)-1]--
		}
		if int(element.NumChildren.V) > len(schema) {
			return maxParquetDepth + 1
		}
		awaited = append(awaited, element.NumChildren.V)
		deepest = max(deepest, len(awaited))
	}
	return deepest
}

// checkThrift passes over one struct of Thrift's compact protocol, in data of the given size.
func checkThrift(in *bufio.Reader, size int64) error {
	w := &thriftWalk{in: in, size: uint64(size)}
	w.value(thrift.STRUCT, 0)
	return w.err
}

// thriftWalk reads only zeros after its first error.
type thriftWalk struct {
	in   *bufio.Reader
	size uint64
	err  error
}

func (w *thriftWalk) next() (b byte) {
	if w.err == nil {
		b, w.err = w.in.ReadByte()
	}
	return b
}

func (w *thriftWalk) number() (n uint64) {
	if w.err == nil {
		if n, w.err = binary.ReadUvarint(w.in); w.err != nil {
			return 0
		}
	}
	return n
}

func (w *thriftWalk) skip(length uint64) {
	if length > w.size {
		w.err = errFalseLength
	} else if w.err == nil {
		_, w.err = w.in.Discard(int(length))
	}
}

func (w *thriftWalk) value(kind thrift.Type, depth int) {
	if depth > maxParquetDepth {
		w.err = errParquetShape
	}
	if w.err != nil {
		return
	}
	switch kind {
	case thrift.TRUE, thrift.FALSE, thrift.I8:
		w.skip(1)
	case thrift.I16, thrift.I32, thrift.I64:
		w.number()
	case thrift.DOUBLE:
		w.skip(8)
	case thrift.BINARY:
		w.skip(w.number())
	case thrift.LIST, thrift.SET:
		head := w.next()
		count := uint64(head >> 4)
		if count == 15 {
			count = w.number()
		}
		w.members(count, depth, thrift.Type(head&15))
	case thrift.MAP:
		if count := w.number(); count > 0 {
			kinds := w.next()
			w.members(count, depth, thrift.Type(kinds>>4), thrift.Type(kinds&15))
		}
	case thrift.STRUCT:
		w.fields(depth)
	default:
		w.err = errors.New("a field of no known type")
	}
}

func (w *thriftWalk) fields(depth int) {
	for head := w.next(); head != 0; head = w.next() {
		if head>>4 == 0 {
			w.number() // the field's id
		}
		if kind := thrift.Type(head & 15); kind != thrift.TRUE && kind != thrift.FALSE { // which are their own value
			w.value(kind, depth+1)
		}
	}
}

func (w *thriftWalk) members(count uint64, depth int, kinds ...thrift.Type) {
	if count > maxParquetList {
		w.err = errParquetShape
	}
	for ; count > 0 && w.err == nil; count-- {
		for _, kind := range kinds {
			w.value(kind, depth+1)
		}
	}
}
