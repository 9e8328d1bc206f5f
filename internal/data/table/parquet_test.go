package table

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// oddCodec writes what other libraries do, and this one does not.
type oddCodec struct {
	codec  format.CompressionCodec
	encode func([]byte) []byte
}

func (c oddCodec) String() string                            { return c.codec.String() }
func (c oddCodec) CompressionCodec() format.CompressionCodec { return c.codec }
func (c oddCodec) Encode(dst, src []byte) ([]byte, error) {
	return append(dst[:0], c.encode(src)...), nil
}
func (c oddCodec) Decode(_, _ []byte) ([]byte, error) { return nil, io.ErrUnexpectedEOF }

func lz4Block(data []byte) []byte {
	block, _ := parquet.Lz4Raw.Encode(nil, data)
	return block
}

var oddCodecs = map[string]oddCodec{
	"LZ4 in Hadoop's blocks": {format.Lz4, func(data []byte) []byte {
		out := binary.BigEndian.AppendUint32(nil, uint32(len(data)))
		for _, part := range [][]byte{data[:len(data)/2], data[len(data)/2:]} {
			if block := lz4Block(part); len(part) > 0 {
				out = append(binary.BigEndian.AppendUint32(out, uint32(len(block))), block...)
			}
		}
		return out
	}},
	"LZ4 in a frame": {format.Lz4, func(data []byte) []byte {
		var out bytes.Buffer
		w := lz4.NewWriter(&out)
		_, _ = w.Write(data)
		_ = w.Close()
		return out.Bytes()
	}},
	"LZ4 bare": {format.Lz4, lz4Block},
	"LZ4_RAW":  {format.Lz4Raw, lz4Block},
	"Snappy, with nothing for no values": {format.Snappy, func(data []byte) []byte {
		if len(data) == 0 {
			return nil
		}
		packed, _ := parquet.Snappy.Encode(nil, data)
		return packed
	}},
}

type sparseRecord struct {
	Bidder string   `parquet:"bidder,dict"`
	Bid    float64  `parquet:"bid"`
	Note   *float64 `parquet:"note,optional"`
}

func parquetWith(t testing.TB, codec oddCodec, version int) string {
	t.Helper()
	var out strings.Builder
	rows := []sparseRecord{{"Acme", 1.5, nil}, {"Bell", 2, nil}, {"Acme", 3, nil}}
	if err := parquet.Write(&out, rows, parquet.Compression(codec), parquet.DataPageVersion(version), parquet.MaxRowsPerRowGroup(2)); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestParquetFromOtherWriters(t *testing.T) {
	for name, codec := range oddCodecs {
		for version := 1; version <= 2; version++ {
			tables, err := readAll(parquetWith(t, codec, version), Options{})
			if err != nil || grid(tables[0]) != "bidder|bid|note/Acme|1.5|/Bell|2|/Acme|3|" {
				t.Errorf("%s, pages of version %d: %v", name, version, err)
			}
		}
	}
	_, err := readAll(parquetWith(t, oddCodec{format.Lz4Raw, func([]byte) []byte { return []byte{0x1f, 0, 0xff, 0xff} }}, 1), Options{})
	wantError(t, err, "damaged")
}

// withFooter rewrites a file's metadata.
func withFooter(t *testing.T, file []byte, change func(*format.FileMetaData)) string {
	t.Helper()
	start := len(file) - 8 - int(binary.LittleEndian.Uint32(file[len(file)-8:]))
	var metadata format.FileMetaData
	if err := thrift.Unmarshal(new(thrift.CompactProtocol), file[start:len(file)-8], &metadata); err != nil {
		t.Fatal(err)
	}
	change(&metadata)
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), &metadata)
	if err != nil {
		t.Fatal(err)
	}
	return string(file[:start]) + string(binary.LittleEndian.AppendUint32(footer, uint32(len(footer)))) + "PAR1"
}

// A page of nulls has no values. Some writers still mark it as compressed.
func TestParquetPageWithNothingToDecompress(t *testing.T) {
	var plain bytes.Buffer
	if err := parquet.Write(&plain, []sparseRecord{{"Acme", 1.5, nil}}, parquet.DataPageVersion(2)); err != nil {
		t.Fatal(err)
	}
	data := plain.Bytes()
	file := withFooter(t, data, func(metadata *format.FileMetaData) {
		chunk := &metadata.RowGroups[0].Columns[2].MetaData
		chunk.Codec = format.Snappy
		content := io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
		err := eachPage(content, chunk, func(header *format.PageHeader, _ io.Reader) error {
			header.DataPageHeaderV2.V.IsCompressed = thrift.New(true)
			encoded, err := thrift.Marshal(new(thrift.CompactProtocol), header)
			if int64(len(encoded))+int64(header.CompressedPageSize) != chunk.TotalCompressedSize {
				t.Fatal("the header's length changed")
			}
			copy(data[chunk.DataPageOffset:], encoded)
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	})
	if _, err := parquet.Read[sparseRecord](strings.NewReader(file), int64(len(file))); err == nil {
		t.Error("the library reads this file, so it tests nothing, and needsUnpacking may let it be")
	}
	if got := grid(mustRead(t, file, Options{})); got != "bidder|bid|note/Acme|1.5|" {
		t.Errorf("got %s", got)
	}
}

func TestHalfPrecision(t *testing.T) {
	type record struct {
		Bid [2]byte `parquet:"bid"`
	}
	var out bytes.Buffer
	if err := parquet.Write(&out, []record{{[2]byte{0x66, 0x2e}}, {[2]byte{0xff, 0x7b}}, {[2]byte{0x00, 0xbe}}}); err != nil {
		t.Fatal(err)
	}
	file := withFooter(t, out.Bytes(), func(metadata *format.FileMetaData) { metadata.Schema[1].LogicalType.Value = new(format.Float16Type) })
	if got := grid(mustRead(t, file, Options{})); got != "bid/0.1/65504/-1.5" {
		t.Errorf("got %s", got)
	}
	// Each number's text must be nearer to it than to its neighbours.
	exact := func(bits int) float64 {
		return math.Ldexp(float64(bits&0x3ff|min(bits>>10, 1)<<10), max(bits>>10, 1)-25)
	}
	for bits := 1; bits < 0x7c00; bits++ {
		value, _ := strconv.ParseFloat(string(halfCell(uint16(bits)).text), 64)
		if !(2*value > exact(bits-1)+exact(bits) && 2*value < exact(bits)+exact(bits+1)) {
			t.Fatalf("%#x is %v, and was read as %v", bits, exact(bits), value)
		}
	}
}
