package table

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"
)

func stataFixture(t testing.TB, release int) string {
	t.Helper()
	data, err := os.ReadFile(fmt.Sprintf("testdata/haven-%d.dta", release))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

var stataReleases = []int{114, 115, 117, 118, 119}

func TestStataFilesFromHaven(t *testing.T) {
	for _, release := range stataReleases {
		want := []string{
			"auction|bidder|type|bid|days|opened", "007|Müller & Söhne|small|1.234|30|2020-01-31", "007||large|||", "A-9|Acme|3|1250000.75|-7|1959-12-31",
		}
		for i, remark := range []string{"remark", strings.TrimSpace(strings.Repeat("long ", 500)), "", "short"} {
			if release >= 117 {
				want[i] += "|" + remark
			}
		}
		data := stataFixture(t, release)
		table := mustRead(t, gzipped(data), Options{Decimal: "comma"})
		if bid, _ := table.Column(3).Number(0); grid(table) != strings.Join(want, "/") || bid != 1.234 || table.Format != fmt.Sprint("Stata format ", release) {
			t.Errorf("%d: got %s with bid %v: %s", release, table.Format, bid, grid(table))
		}
		for _, length := range []int{30, 700, len(data) - 20} {
			_, err := readAll(data[:length], Options{})
			wantError(t, err, "cut short")
		}
	}
}

// haven writes neither big-endian files, small types nor legacy text.
func TestStataSmallTypesAndMissingCodes(t *testing.T) {
	file := func(observations uint32) string {
		data := binary.BigEndian.AppendUint32([]byte{114, 1, 1, 0, 0, 4}, observations)
		data = append(append(data, make([]byte, 81+18)...), 251, 252, 254, 3)
		for _, name := range "bifs" {
			data = append(append(data, byte(name)), make([]byte, 32)...)
		}
		data = append(data, make([]byte, 2*5+4*(49+33+81)+5)...)
		return string(data) + "\x64\xff\xfe\x3d\xcc\xcc\xcd\xcc\xe8\xf0" + "\x65\x7f\xe5\x7f\x00\x00\x00a\x00z"
	}
	if got := grid(mustRead(t, file(2), Options{Encoding: "windows-1251"})); got != "b|i|f|s/100|-2|0.1|Мир/|||a" {
		t.Errorf("got %s", got)
	}
	_, err := readAll(file(2), Options{})
	wantError(t, err, "line 1", "--encoding")
	_, err = readAll(file(maxRows+1), Options{})
	wantError(t, err, "limit")
}

func TestParquet(t *testing.T) {
	type record struct {
		Auction uint64    `parquet:"auction"`
		Bidder  *string   `parquet:"bidder,optional,dict"`
		Bid     float64   `parquet:"bid"`
		Reserve int64     `parquet:"reserve,decimal(2:18)"`
		Credit  [2]byte   `parquet:"credit,decimal(1:4)"`
		Share   float32   `parquet:"share"`
		Won     bool      `parquet:"won"`
		Day     int32     `parquet:"day,date"`
		Opened  time.Time `parquet:"opened,timestamp(microsecond)"`
	}
	rows := make([]record, 700)
	rows[0] = record{1<<63 + 1, new("Müller"), 1.234, 200050, [2]byte{0xff, 0xf1}, 0.1, true, 18292, time.Unix(90, 0)}
	for i := 1; i < len(rows); i++ {
		rows[i] = record{Auction: uint64(i), Opened: time.Unix(0, 0)}
	}
	var out bytes.Buffer
	if err := parquet.Write(&out, rows, parquet.MaxRowsPerRowGroup(300), parquet.Compression(&parquet.Snappy)); err != nil {
		t.Fatal(err)
	}
	table := mustRead(t, out.String(), Options{Decimal: "comma"})
	lines := strings.Split(grid(table), "/")
	if bid, _ := table.Column(2).Number(0); len(lines) != 701 || bid != 1.234 ||
		lines[1] != "9223372036854775809|Müller|1.234|2000.5|-1.5|0.1|true|2020-01-31|1970-01-01 00:01:30" ||
		lines[700] != "699||0|0|0|0|false|1970-01-01|1970-01-01" {
		t.Errorf("got %d lines, bid %v: %s ... %s", len(lines), bid, lines[1], lines[len(lines)-1])
	}
}

func workbookOf(t testing.TB, fill func(f *excelize.File) error) string {
	t.Helper()
	f := excelize.NewFile()
	var out bytes.Buffer
	if err := errors.Join(fill(f), f.Write(&out), f.Close()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func putRows(f *excelize.File, sheet string, rows ...[]any) error {
	_, err := f.NewSheet(sheet)
	for i := range rows {
		err = errors.Join(err, f.SetSheetRow(sheet, fmt.Sprint("A", i+1), &rows[i]))
	}
	return err
}

func TestWorkbookCells(t *testing.T) {
	const sheet = "Sheet1"
	table := mustRead(t, workbookOf(t, func(f *excelize.File) error {
		padded, err := f.NewStyle(&excelize.Style{CustomNumFmt: new("000")})
		return errors.Join(err,
			putRows(f, sheet, []any{"Bid tabulation"}, nil, []any{"auction", "bidder", "bid", "other"},
				[]any{7, "A & <B>", 1.234, time.Date(2020, 1, 31, 0, 0, 0, 0, time.UTC)}, []any{nil, nil, 1e21, true}, []any{"x", "line\r\nbreak"}),
			f.SetCellStyle(sheet, "A4", "A4", padded), f.MergeCell(sheet, "A4", "A5"), f.MergeCell(sheet, "A1", "D1"),
			f.SetCellRichText(sheet, "B5", []excelize.RichTextRun{{Text: "Acme "}, {Text: "Paving", Font: &excelize.Font{Bold: true}}}),
			f.SetCellFormula(sheet, "C6", "C4*2"))
	}), Options{Decimal: "comma"})
	want := "auction|bidder|bid|other/007|A & <B>|1.234|2020-01-31/007|Acme Paving|1000000000000000000000|true/x|line\r\nbreak|=C4*2|"
	if bid, _ := table.Column(2).Number(0); grid(table) != want || bid != 1.234 || table.Line(0) != 4 {
		t.Errorf("got %q, with bid %v on line %d", grid(table), bid, table.Line(0))
	}
}

// unusualSheet is as other writers than Excel have it: prefixes, no references, inline strings.
const unusualSheet = `<?xml version="1.0"?><x:worksheet><!-- <row> --><x:sheetData><x:row>
<x:c t = 'inlineStr'><x:is><x:t>山田</x:t><x:rPh><x:t>ヤマダ</x:t></x:rPh></x:is></x:c><x:c/><x:c note="a>b"><x:v>1.50E2</x:v></x:c>
<x:c t="str"><x:f>A1</x:f><x:v><![CDATA[a<b]]>&#33;_x0041_</x:v></x:c><x:c t="e"><x:v>#REF!</x:v></x:c></x:row><x:row/></x:sheetData></x:worksheet>`

func TestUnusualSheet(t *testing.T) {
	cells, line, err := new(workbook).newSheetReader([]byte(unusualSheet)).next()
	if got := headerOf(cells); err != nil || line != 1 || !slices.Equal(got, []string{"山田", "", "150", "a<b!A", "#REF!"}) {
		t.Errorf("got %q on line %d, %v", got, line, err)
	}
}

func TestChoiceOfSheet(t *testing.T) {
	header := []any{"auction", "bid"}
	book := workbookOf(t, func(f *excelize.File) error {
		return errors.Join(putRows(f, "Notes", []any{"About", "these data"}), putRows(f, "2020", header, []any{1, 10}),
			putRows(f, "2021", header, []any{2, 20}), putRows(f, "Draft", header, []any{3, 30}), f.SetSheetVisible("Draft", false))
	})
	suits := func(t *Table) bool { return t.Header[0] == "auction" }
	for sheet, want := range map[string]string{"2021": "f[2021]", "3": "f[2020]", "draft": "f[Draft]", "*": "f[2020]f[2021]"} {
		tables, err := readAll(book, Options{Sheet: sheet, Suits: suits})
		got := ""
		for _, table := range tables {
			got += table.Source
		}
		if got != want {
			t.Errorf("--sheet %s: got %s, %v", sheet, got, err)
		}
	}
	_, err := readAll(book, Options{Suits: suits})
	wantError(t, err, `"2020", "2021" could each`, "--sheet")
	_, err = readAll(book, Options{Sheet: "2022"})
	wantError(t, err, `no sheet "2022"`, `"Notes"`)
	if notes := mustRead(t, book, Options{Suits: func(t *Table) bool { return t.Header[0] == "About" }}).Notes; len(notes) != 1 {
		t.Errorf("want a note on the sheets that were passed over, got %q", notes)
	}
}

func TestArchivesThatAreRefused(t *testing.T) {
	book := []byte(workbookOf(t, func(*excelize.File) error { return nil }))
	const part = "xl/workbook.xml"
	book[bytes.Index(book, []byte(part))+len(part)] = 0xff // no kind of deflate block
	_, err := readAll(string(book), Options{})
	wantError(t, err, "workbook is damaged")

	for size, want := range map[uint64]string{0: "not an .xlsx", maxUnpacked + 1: "limit of 4 GiB"} {
		var out bytes.Buffer
		archive := zip.NewWriter(&out)
		_, err := archive.CreateRaw(&zip.FileHeader{Name: "bids.csv", UncompressedSize64: size})
		if err = errors.Join(err, archive.Close()); err != nil {
			t.Fatal(err)
		}
		_, err = readAll(out.String(), Options{})
		wantError(t, err, want)
	}
}

func michiganWorkbook(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("..", "..", "..", "..", "shared", "data", "michigan", name))
	if err != nil {
		t.Skipf("the Michigan data are absent: %v", err)
	}
	return data
}

func readWithExcelize(t testing.TB, data []byte) [][]string {
	t.Helper()
	f, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{RawCellValue: true})
	if err != nil {
		t.Fatal(err)
	}
	rows, err := f.GetRows(f.GetSheetName(0), excelize.Options{RawCellValue: true})
	if err = errors.Join(err, f.Close()); err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestAgencyWorkbooksAgreeWithExcelize(t *testing.T) {
	for _, name := range []string{"2016-11-10.xlsx", "2022-11-18.xlsx"} {
		data := michiganWorkbook(t, name)
		table, rows := mustRead(t, string(data), Options{}), readWithExcelize(t, data)
		if rows := slices.DeleteFunc(slices.Clone(rows), func(row []string) bool { return len(row) == 0 }); table.Len() != len(rows)-1 {
			t.Fatalf("%s: %d rows against %d", name, table.Len(), len(rows)-1)
		}
		for i := range table.Len() {
			for j, want := range rows[table.Line(i)-1] {
				got, typed := table.Column(j).cell(i)
				if got != strings.TrimSpace(want) && (!typed || parseNumber(got).withPoint != parseNumber(want).withPoint) {
					t.Fatalf("%s, line %d: got %q, want %q", name, table.Line(i), got, want)
				}
			}
		}
	}
}

// BenchmarkWorkbook shows why sheets are not read with excelize.
func BenchmarkWorkbook(b *testing.B) {
	data := michiganWorkbook(b, "2016-01-08.xlsx")
	b.Run("lowbid", func(b *testing.B) {
		for b.Loop() {
			if err := read("f", io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), Options{}, func(*Table) error { return nil }); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("excelize", func(b *testing.B) {
		for b.Loop() {
			readWithExcelize(b, data)
		}
	})
}
