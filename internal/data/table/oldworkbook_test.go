package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
)

// record writes uint16 for an int, and other fields as they are.
func record(kind int, fields ...any) []byte {
	var body []byte
	for _, field := range fields {
		switch field := field.(type) {
		case int:
			body = binary.LittleEndian.AppendUint16(body, uint16(field))
		case string:
			body = append(body, field...)
		default:
			body, _ = binary.Append(body, binary.LittleEndian, field)
		}
	}
	return append(binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(nil, uint16(kind)), uint16(len(body))), body...)
}

// unusualStream has each kind of cell, out of order, and a shared string that changes width where it is continued.
func unusualStream() []byte {
	globals := func(offset int) []byte {
		return slices.Concat(
			record(recordBegin, biff8), record(recordFormat, 164, 3, "\x00000"),
			record(recordCellFormat, 0, 0), record(recordCellFormat, 0, 14), record(recordCellFormat, 0, 164),
			record(recordSheet, uint32(offset), 0, "\x01\x00S"),
			record(recordStrings, uint64(0), 3, "\x08", 1, "bid", uint32(0), 4, "\x00M\xfc"), record(recordContinue, "\x01", 0x44f, 0x444),
			record(recordEnd))
	}
	return slices.Concat(globals(len(globals(0))), record(recordBegin, biff8),
		record(recordSharedLabel, 1, 0, 0, uint32(1)), record(recordLabel, 0, 0, 0, 6, "\x00bidder"), record(recordSharedLabel, 0, 1, 0, uint32(0)),
		record(recordLabel, 0, 2, 0, 1, "\x00x"), record(recordShortRun, 1, 1, 0, uint32(12345<<2|3), 1, uint32(43861<<2|2), 2),
		record(recordBegin, biff8), record(recordNumber, 1, 1, 0, 9.0), record(recordEnd),
		record(recordFormula, 2, 1, 0, 2.5), record(recordShortNumber, 2, 2, 2, uint32(math.Float64bits(7)>>32)),
		record(recordFormula, 3, 0, 0, uint64(0xffff<<48)), record(recordFormulaText, 2, "\x00ab"),
		record(recordBoolOrError, 3, 1, 0, "\x17\x01"), record(recordShortNumber, 3, 2, 0, int32(-3<<2|2)),
		record(recordMerges, 1, 1, 2, 0, 0), record(recordEnd))
}

func readOldStream(stream []byte) (*Table, error) {
	var found *Table
	open := func(*io.SectionReader) (*book, error) { return parseOldWorkbook(stream) }
	err := (&Table{Source: "f"}).readSheets(open, nil, Options{Sheet: "1"}, func(t *Table) error {
		found = t
		return nil
	})
	return found, err
}

func TestOldWorkbookCells(t *testing.T) {
	stream := unusualStream()
	table, err := readOldStream(stream)
	if err != nil {
		t.Fatal(err)
	}
	if got := grid(table); got != "bidder|bid|x/Müяф|123.45|2020-01-31/Müяф|2.5|007/ab|#REF!|-3" || !table.Column(0).Merged(1) {
		t.Errorf("got %s", got)
	}
	for length := range stream {
		_, err := readOldStream(stream[:length])
		wantError(t, err, "damaged")
	}
	_, err = readOldStream(slices.Concat(record(recordBegin, biff8), record(recordPassword, 1)))
	wantError(t, err, "password")
	_, err = readOldStream(record(recordBegin, 0x0500))
	wantError(t, err, "Excel 95")
	_, err = openOldWorkbook(io.NewSectionReader(nil, 0, maxOldWorkbook+1))
	wantError(t, err, "limit of 256 MiB")
}

func TestOldWorkbookDatesFrom1904(t *testing.T) {
	stream := unusualStream()
	// The record takes the place of the format of ids, which is as long.
	stream = bytes.Replace(stream, record(recordFormat, 164, 3, "\x00000"), record(recordDate1904, 1, 0, 0, 0), 1)
	table, err := readOldStream(stream)
	if err != nil || table.Column(2).Text(0) != "2024-02-01" {
		t.Errorf("got %s, %v", grid(table), err)
	}
}

func fitForTheUser(t *testing.T, err error) {
	t.Helper()
	if _, located := errors.AsType[*Error](err); err != nil && (!located || strings.ContainsAny(err.Error(), "\n\x1b")) {
		t.Fatalf("unfit for the user: %q", err)
	}
}

// FuzzOldWorkbook takes its bytes for the records, and for the compound file around them.
func FuzzOldWorkbook(f *testing.F) {
	f.Add(unusualStream())
	whole, err := os.ReadFile("../bids/testdata/old-excel.xls")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(whole)
	f.Fuzz(func(t *testing.T, data []byte) {
		_, err := readOldStream(data)
		fitForTheUser(t, err)
		_, err = readAll(string(data), Options{})
		fitForTheUser(t, err)
	})
}

// FuzzParquetPages starts from the files that lowbid unpacks itself.
func FuzzParquetPages(f *testing.F) {
	for _, codec := range oddCodecs {
		f.Add(parquetWith(f, codec, 2))
	}
	f.Fuzz(func(t *testing.T, data string) {
		_, err := readAll(data, Options{})
		fitForTheUser(t, err)
	})
}
