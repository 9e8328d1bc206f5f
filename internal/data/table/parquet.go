package table

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

func damagedParquet(cause any) error {
	return fmt.Errorf("the Parquet file is damaged, cut short or encrypted (%s); fetch it again, or export it as CSV", Quote(fmt.Sprint(cause)))
}

// guardParquet turns the library's errors, and its panics on malformed files, into the user's.
func guardParquet(call func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = damagedParquet(cause)
		}
	}()
	err = call()
	if err == nil || errors.Is(err, errPageTooLarge) || errors.Is(err, errParquetShape) ||
		errors.Is(err, errTooLarge) || errors.Is(err, errSpool) {
		return err
	}
	return damagedParquet(err)
}

type parquetReader struct {
	groups  []parquet.RowGroup
	rows    parquet.Rows
	convert []func(parquet.Value) cell // by leaf column
	buffer  []parquet.Row
	batch   []parquet.Row
	line    int
	cells   []cell
}

func (t *Table) readParquet(content *io.SectionReader, options Options) error {
	unpacked := new(spool)
	defer unpacked.close()
	file, err := openParquet(content, unpacked)
	reader := &parquetReader{buffer: make([]parquet.Row, 256)}
	if err == nil {
		err = guardParquet(func() error {
			isGroup := func(e format.SchemaElement) bool { return !e.Type.Valid || e.NumChildren.V > 0 }
			leaves := slices.DeleteFunc(slices.Clone(file.Metadata().Schema), isGroup)
			for i, path := range file.Schema().Columns() {
				leaf, _ := file.Schema().Lookup(path...)
				t.Header = append(t.Header, strings.Join(path, "."))
				reader.convert = append(reader.convert, parquetConverter(leaf, leaves[min(i, len(leaves)-1)]))
			}
			reader.groups = file.RowGroups()
			return nil
		})
	}
	if err != nil {
		return t.fault(0, err)
	}
	t.Format = "Parquet"
	reader.cells = make([]cell, len(t.Header))
	defer func() {
		if reader.rows != nil {
			_ = guardParquet(reader.rows.Close) // only read from
		}
	}()
	return t.fill(reader, options, false)
}

// openParquet opens the content or, if the library could not read its pages, a copy in unpacked.
func openParquet(content *io.SectionReader, unpacked *spool) (file *parquet.File, err error) {
	open := func(content *io.SectionReader) (err error) {
		file, err = parquet.OpenFile(content, content.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
		return err
	}
	var metadata format.FileMetaData
	if err := guardParquet(func() error { return readFooter(content, &metadata) }); err != nil {
		return nil, err
	}
	if err := checkParquetSize(&metadata); err != nil {
		return nil, err
	}
	if err := guardParquet(func() error { return open(content) }); err != nil {
		return nil, err
	}
	err = guardParquet(func() error {
		if needs, err := needsUnpacking(content, file.Metadata()); !needs {
			return err
		}
		if err := unpackParquet(content, file.Metadata(), unpacked); err != nil {
			return err
		}
		return open(unpacked.content())
	})
	return file, err
}

func checkParquetSize(metadata *format.FileMetaData) error {
	var rows, size float64
	for _, group := range metadata.RowGroups {
		rows += float64(group.NumRows)
		for _, column := range group.Columns {
			size += float64(column.MetaData.TotalUncompressedSize)
			if column.MetaData.Codec == format.LZO {
				return errors.New("is packed with LZO, which lowbid does not read; write it with Snappy or Zstandard")
			}
		}
	}
	switch {
	case rows > maxRows:
		return errTooManyRows
	case size > maxUnpacked:
		return errTooLarge
	case len(metadata.Schema) > maxColumns:
		return errTooManyColumns
	case schemaDepth(metadata.Schema) > maxParquetDepth:
		return errParquetShape
	}
	return nil
}

func (p *parquetReader) next() ([]cell, int, error) {
	for len(p.batch) == 0 {
		if len(p.groups) == 0 {
			return nil, p.line, io.EOF
		}
		if err := guardParquet(p.readBatch); err != nil {
			return nil, p.line + 1, err
		}
	}
	p.line++
	clear(p.cells)
	err := guardParquet(func() error {
		for _, value := range p.batch[0] {
			if !value.IsNull() {
				p.cells[value.Column()] = p.convert[value.Column()](value)
			}
		}
		return nil
	})
	p.batch = p.batch[1:]
	return p.cells, p.line, err
}

// readBatch closes a group only once its last rows, which point into its pages, are used.
func (p *parquetReader) readBatch() error {
	if p.rows == nil {
		p.rows = p.groups[0].Rows()
	}
	n, err := p.rows.ReadRows(p.buffer)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if p.batch = p.buffer[:n]; n > 0 {
		return nil
	}
	finished := p.rows
	p.rows, p.groups = nil, p.groups[1:]
	return finished.Close()
}

func parquetConverter(leaf parquet.LeafColumn, element format.SchemaElement) func(parquet.Value) cell {
	if leaf.MaxRepetitionLevel > 0 {
		return func(parquet.Value) cell { return cell{text: []byte("(a list)")} }
	}
	if _, isHalf := element.LogicalType.Value.(*format.Float16Type); isHalf { // the library's types lack it
		return func(v parquet.Value) cell { return halfCell(binary.LittleEndian.Uint16(v.ByteArray())) }
	}
	var logical any
	if annotation := leaf.Node.Type().LogicalType(); annotation != nil {
		logical = annotation.Value
	}
	switch logical := logical.(type) {
	case *format.DecimalType:
		return func(v parquet.Value) cell { return decimalCell(v, int(logical.Scale)) }
	case *format.DateType:
		return func(v parquet.Value) cell { return timeCell(time.Unix(int64(v.Int32())*secondsPerDay, 0)) }
	case *format.TimestampType:
		perSecond := int64(time.Second / logical.Unit.Value.Duration())
		return func(v parquet.Value) cell { return timeCell(time.Unix(v.Int64()/perSecond, 0)) }
	case *format.UUIDType:
		return func(v parquet.Value) cell { return cell{text: fmt.Appendf(nil, "%x", v.ByteArray())} }
	case *format.IntType:
		if !logical.IsSigned {
			return unsignedCell
		}
	}
	return physicalCell
}

func unsignedCell(v parquet.Value) cell {
	if v.Kind() == parquet.Int32 {
		return intCell(int64(v.Uint32()))
	}
	return cell{text: strconv.AppendUint(nil, v.Uint64(), 10), typed: true}
}

func physicalCell(v parquet.Value) cell {
	switch v.Kind() {
	case parquet.Boolean:
		return cell{text: strconv.AppendBool(nil, v.Boolean())}
	case parquet.Int32:
		return intCell(int64(v.Int32()))
	case parquet.Int64:
		return intCell(v.Int64())
	case parquet.Int96: // Spark's timestamp: nanoseconds, then the Julian day
		const unixDay = 2440588
		parts := v.Int96()
		return timeCell(time.Unix((int64(parts[2])-unixDay)*secondsPerDay, int64(parts[1])<<32|int64(parts[0])))
	case parquet.Float:
		return floatCell(float64(v.Float()), 32)
	case parquet.Double:
		return floatCell(v.Double(), 64)
	default:
		return cell{text: v.ByteArray()}
	}
}

// decimalCell is exact, so that a long id stored as a decimal keeps its digits.
func decimalCell(v parquet.Value, scale int) cell {
	unscaled := new(big.Int)
	switch v.Kind() {
	case parquet.Int32:
		unscaled.SetInt64(int64(v.Int32()))
	case parquet.Int64:
		unscaled.SetInt64(v.Int64())
	default: // two's complement, most significant byte first
		raw := v.ByteArray()
		if unscaled.SetBytes(raw); slices.IndexFunc(raw, func(b byte) bool { return b >= 0x80 }) == 0 {
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
		}
	}
	if scale < 0 || scale > 100 {
		return cell{text: fmt.Appendf(nil, "%de%d", unscaled, -scale), typed: true}
	}
	text := new(big.Rat).SetFrac(unscaled, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)).FloatString(scale)
	if scale > 0 {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return cell{text: []byte(text), typed: true}
}
