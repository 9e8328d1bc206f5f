package table

import (
	"encoding/csv"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"
)

// FuzzRead wants of any bytes a table or an error that names the file.
func FuzzRead(f *testing.F) {
	f.Add(cleanText)
	f.Add(gzipped("sep=;\r\na;b\r\n1,5;\"x\"\"\"\r\n"))
	f.Add(workbookOf(f, func(book *excelize.File) error { return putRows(book, "Sheet1", []any{"bid"}, []any{1.5}) }))
	var columnar strings.Builder
	if err := parquet.Write(&columnar, []struct {
		Bidder string `parquet:"bidder,dict"`
		Bid    int32  `parquet:"bid,decimal(2:9)"`
	}{{"a", 150}, {"b", 275}}); err != nil {
		f.Fatal(err)
	}
	f.Add(columnar.String())
	for _, release := range stataReleases {
		f.Add(stataFixture(f, release))
	}
	f.Fuzz(func(t *testing.T, data string) {
		tables, err := readAll(data, Options{})
		fitForTheUser(t, err)
		for _, table := range tables {
			for j := range table.Header {
				for i := range table.Len() {
					if value, err := table.Column(j).Number(i); err == nil && math.IsInf(value, 0) {
						t.Fatalf("%q is infinite", table.Column(j).Text(i))
					}
				}
			}
		}
	})
}

// FuzzSheet reaches the XML, which in FuzzRead hides behind checksums.
func FuzzSheet(f *testing.F) {
	f.Add(unusualSheet)
	f.Add(`<sheetData><row r="1"><c r="B1" t="s"><v>0</v></c><c s="1"><v>43861.5</v></c></row><row r="2"><c s="2"><v>7</v></c></row></sheetData><mergeCell ref="B1:B2"/>`)
	f.Fuzz(func(t *testing.T, data string) {
		book := book{strings: [][]byte{[]byte("text")}, styles: []numberStyle{{}, {date: true}, {width: 4}}}
		rows := book.newSheetReader([]byte(data))
		for range len(data) + 1 {
			if _, _, err := rows.next(); err != nil {
				return
			}
		}
		t.Fatal("more rows than bytes")
	})
}

// FuzzDelimited wants the cells of encoding/csv wherever that accepts the text.
func FuzzDelimited(f *testing.F) {
	f.Add(cleanText)
	f.Add("a,\"b\"\"\r\nc\",\r\n\n,\"\"")
	f.Fuzz(func(t *testing.T, data string) {
		standard := csv.NewReader(strings.NewReader(data))
		standard.FieldsPerRecord = -1
		records, err := standard.ReadAll()
		if err != nil || strings.Count(data, "\r") != strings.Count(data, "\r\n") || strings.Contains(data, `="`) {
			t.Skip("outside RFC 4180, or a formula")
		}
		var got, want []string
		for _, record := range records {
			for i := range record {
				record[i] = strings.Trim(record[i], " ")
			}
			want = append(want, strings.Join(record, "\x00"))
		}
		for rows := newDelimitedReader(strings.NewReader(data), ','); ; {
			cells, _, err := rows.next()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				t.Fatal(err)
			}
			var record []string
			for _, c := range cells {
				record = append(record, strings.Trim(string(c.text), " "))
			}
			got = append(got, strings.Join(record, "\x00"))
		}
		empty := func(row string) bool { return row == "" }
		if got, want = slices.DeleteFunc(got, empty), slices.DeleteFunc(want, empty); !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

// FuzzNumber wants a number back from each way of writing it, and strconv's
// value for any text that both accept.
func FuzzNumber(f *testing.F) {
	f.Add(1234567.25, "($1,000.50)")
	f.Add(0.001, "12.5e3")
	f.Fuzz(func(t *testing.T, x float64, text string) {
		if want, err := strconv.ParseFloat(text, 64); err == nil && parseNumber(text).valid&point != 0 && parseNumber(text).withPoint != want {
			t.Fatalf("%q: got %v, want %v", text, parseNumber(text).withPoint, want)
		}
		if x = math.Abs(x); !(x < 1e30) {
			return
		}
		plain := strconv.FormatFloat(x, 'f', -1, 64)
		whole, _, _ := strings.Cut(plain, ".")
		grouped := plain
		for i := len(whole) - 3; i > 0; i -= 3 {
			grouped = grouped[:i] + "," + grouped[i:]
		}
		swapped := strings.NewReplacer(",", ".", ".", ",").Replace(grouped)
		if parseNumber(plain).withPoint != x || parseNumber("($"+grouped+")").withPoint != -x || parseNumber(swapped+" €").withComma != x {
			t.Fatalf("%v does not come back from %s, %s and %s", x, plain, grouped, swapped)
		}
	})
}
