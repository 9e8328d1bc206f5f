package table

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

func TestLimitsOfOpenContracting(t *testing.T) {
	many := strings.Repeat("{},", maxFieldValues+10_000) + "{}]}"
	for text, want := range map[string]string{
		`{"ocid":"o","bids":[` + many:                                                "limit of 500000 values",
		`{"ocid":"o","parties":[` + many:                                             "limit of 500000 values",
		`{"ocid":"o","unused":[` + many:                                              "no Open Contracting release",
		`{"ocid":"o","tender":{"x":` + strings.Repeat("[", 20_000):                   "exceeded max depth",
		strings.Replace(bidsRelease, "Acme", strings.Repeat("x", maxCellBytes+1), 1): "limit of 1 MiB",
	} {
		_, err := readAll(text, Options{})
		wantError(t, err, want)
	}
	_, err := io.Copy(io.Discard, &lineCounter{in: bufio.NewReader(io.LimitReader(endless('x'), maxRelease+1))})
	wantError(t, err, "limit of 64 MiB")

	var r release // of six parts
	text := `{"ocid":"o","tender":{"lots":[{}]},"bids":[{"lotValues":[{},{}]}],"awards":[{}]}`
	if err := json.Unmarshal([]byte(text), &r); err != nil {
		t.Fatal(err)
	}
	if err := (&releaseScanner{index: map[string]int{}, parts: maxReleaseParts - 6}).add(&r); err != nil {
		t.Error(err)
	}
	wantError(t, (&releaseScanner{parts: maxReleaseParts - 5}).add(&r), "limit of 2000000 releases")
}

// nestedFolders is a compound file whose directory is one chain of folders.
func nestedFolders(count int) string {
	const none, endOfChain = 0xffffffff, 0xfffffffe
	words := func(to []byte, values ...uint32) []byte {
		to, _ = binary.Append(to, binary.LittleEndian, values)
		return to
	}
	sectors := uint32(count / 4)
	tables := sectors/127 + 1
	file := words(nil, 0xe011cfd0, 0xe11ab1a1, 0, 0, 0, 0, 0x3003e, 0x9fffe, 6, 0, 0, tables, tables, 0, 4096,
		endOfChain, 0, endOfChain, 0)
	for sector := range uint32(109) {
		file = words(file, sector)
	}
	for sector := range 128 * tables {
		file = words(file, map[bool]uint32{true: sector + 1, false: endOfChain}[sector+1 < tables+sectors])
	}
	for entry := range uint32(count) {
		child := map[bool]uint32{true: entry + 1, false: none}[int(entry)+1 < count]
		file = append(words(append(file, make([]byte, 64)...), 1<<16, none, none, child), make([]byte, 48)...)
	}
	return string(file)
}

func TestLimitsOfOldWorkbooks(t *testing.T) {
	begin, end := record(recordBegin, biff8), record(recordEnd)
	sheet := func(offset int) []byte { return record(recordSheet, uint32(offset), 0, "\x01\x00S") }
	book := func(sheets int, cells []byte) []byte {
		offset := len(begin) + sheets*len(sheet(0)) + len(end)
		return slices.Concat(begin, bytes.Repeat(sheet(offset), sheets), end, begin, cells, end)
	}
	const run = 8192
	for want, stream := range map[string][]byte{
		"limit of 1000 sheets":   book(maxSheets+1, nil),
		"a sheet is lost":        book(2, nil),
		"limit of 8388608 cells": book(1, bytes.Repeat(record(recordShortRun, 0, 0, make([]byte, 6*run), 0), maxOldCells/run+1)),
		"beyond the last column": book(1, record(recordNumber, 0, 256, 0, 1.0)),
	} {
		_, err := readOldStream(stream)
		wantError(t, err, want)
	}
	for count, want := range map[int]string{40: "not a workbook", 4100: "limit of 4096 embedded parts"} {
		_, err := readAll(nestedFolders(count), Options{})
		wantError(t, err, want)
	}
}

func TestLimitsOfParquet(t *testing.T) {
	const shape, huge = "limit of 262144 members in a list or of 64 levels", "\xff\xff\xff\xff\x07"
	for footer, want := range map[string]string{
		"\x15\x02\x19\xfc" + huge:                    shape,
		"\x15\x02\xfc" + strings.Repeat("\x1c", 100): shape,
		"\x15\x02\x58" + huge:                        "beyond the data",
	} {
		_, err := readAll("PAR1"+footer+string(binary.LittleEndian.AppendUint32(nil, uint32(len(footer))))+"PAR1", Options{})
		wantError(t, err, want)
	}
	file := []byte(parquetWith(t, oddCodecs["LZ4_RAW"], 1))
	group := format.SchemaElement{Name: "g", NumChildren: thrift.New[int32](1)}
	for want, change := range map[string]func(*format.FileMetaData){
		"limit of 50000000 rows": func(m *format.FileMetaData) { m.RowGroups[0].NumRows = maxRows },
		"limit of 4 GiB":         func(m *format.FileMetaData) { m.RowGroups[0].Columns[0].MetaData.TotalUncompressedSize = maxUnpacked },
		"limit of 32768 columns": func(m *format.FileMetaData) { m.Schema = slices.Repeat(m.Schema[1:2], maxColumns+1) },
		shape: func(m *format.FileMetaData) {
			m.Schema = append(slices.Repeat([]format.SchemaElement{group}, 64), m.Schema...)
		},
	} {
		_, err := readAll(withFooter(t, file, change), Options{})
		wantError(t, err, want)
	}
	page := func(header format.PageHeader) string {
		encoded, err := thrift.Marshal(new(thrift.CompactProtocol), &header)
		if err != nil {
			t.Fatal(err)
		}
		return string(encoded)
	}
	for header, want := range map[string]string{
		page(format.PageHeader{UncompressedPageSize: maxPage + 1}):                                           "limit of 512 MiB",
		page(format.PageHeader{DataPageHeader: thrift.New(format.DataPageHeader{NumValues: math.MaxInt32})}): "limit of 512 MiB",
		"\x5c\x5c\x18" + huge: "beyond the data",
	} {
		changed := slices.Clone(file)
		copy(changed[len("PAR1"):], header)
		_, err := readAll(string(changed), Options{})
		wantError(t, err, want)
	}
}

func TestAPackedStreamHasTheLimitOfAFile(t *testing.T) {
	held := &spool{size: maxUnpacked - 10}
	defer held.close()
	wantError(t, held.take(endless('x')), "limit of 4 GiB")
}
