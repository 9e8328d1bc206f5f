package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func readAll(data string, options Options) (tables []*Table, err error) {
	options.Known = func(name string) bool { return slices.Contains([]string{"auction", "bidder", "bid"}, Fold(name)) }
	err = read("f", io.NewSectionReader(strings.NewReader(data), 0, int64(len(data))), options, func(t *Table) error {
		tables = append(tables, t)
		return nil
	})
	return tables, err
}

func mustRead(t testing.TB, data string, options Options) *Table {
	t.Helper()
	tables, err := readAll(data, options)
	if err != nil {
		t.Fatal(err)
	}
	return tables[0]
}

// grid shows the named columns, with | between cells and / between rows.
func grid(t *Table) string {
	var lines []string
	for row := -1; row < t.Len(); row++ {
		var cells []string
		for i, name := range t.Header {
			if name != "" && row < 0 {
				cells = append(cells, name)
			} else if name != "" {
				cells = append(cells, t.Column(i).Text(row))
			}
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	return strings.Join(lines, "/")
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) || strings.Contains(err.Error(), "\n") {
			t.Errorf("got error %v, want one line with %q", err, part)
		}
	}
}

func encode(e encoding.Encoding, text string) string {
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return encoded
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, text)
	if err = errors.Join(err, w.Close()); err != nil {
		panic(err)
	}
	return packed.String()
}

const cleanText = "auction,bidder,bid\n007,\"Müller, S.\",10\n008,Acme,20\n"

func TestFormsOfOneText(t *testing.T) {
	for name, data := range map[string]string{
		"clean":              cleanText,
		"byte-order mark":    "\ufeff" + cleanText,
		"UTF-16":             encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), cleanText),
		"unmarked UTF-16BE":  encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), cleanText),
		"unmarked UTF-16LE":  encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), cleanText),
		"UTF-32":             encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), cleanText),
		"windows-1252":       encode(charmap.Windows1252, cleanText),
		"gzip":               gzipped(cleanText),
		"CRLF":               strings.ReplaceAll(cleanText, "\n", "\r\n") + "\x1a",
		"CR":                 strings.ReplaceAll(cleanText, "\n", "\r"),
		"no last line end":   strings.TrimSpace(cleanText),
		"semicolons":         "auction;bidder;bid\n007;Müller, S.;10\n008;Acme;20\n",
		"declared":           "sep=:\nauction:bidder:bid\n007:Müller, S.:10\n008:Acme:20\n",
		"tabs":               "auction\tbidder\tbid\n007\tMüller, S.\t10\n008\tAcme\t20\n",
		"spaces":             " auction , bidder,bid\u00a0\n007, \"Müller, S.\" ,10\n008 ,Acme\x00, 20\n",
		"titles":             "Bids, all, of, 2020\nBidder,any\n\n" + cleanText,
		"empty rows":         "\n,,\nauction,bidder,bid\n\n007,\"Müller, S.\",10\n,,\n008,Acme,20\n\n\n",
		"empty columns":      ",auction,,bidder,bid,\n0,007,,\"Müller, S.\",10,,\n1,008,,Acme,20\n",
		"R's row names":      "auction,bidder,bid\n\"1\",007,\"Müller, S.\",10\n\"2\",008,Acme,20\n",
		"shuffled row names": "auction,bidder,bid\n\"17\",007,\"Müller, S.\",10\n\"3.1\",008,Acme,20\n",
		"bare row names":     "auction\tbidder\tbid\n17\t007\tMüller, S.\t10\n3\t008\tAcme\t20\n",
		"R's default":        "\"auction\" \"bidder\" \"bid\"\n\"b\" \"007\" \"Müller, S.\" 10\n\"a\" \"008\" \"Acme\" 20\n",
		"repeated header":    "auction,bidder,bid\n007,\"Müller, S.\",10\nauction,bidder,bid\n008,Acme,20\n",
		"ids as formulas":    "auction,bidder,bid\n=\"007\",\"Müller, S.\",10\n\"=\"\"008\"\"\",Acme,20\n",
	} {
		tables, err := readAll(data, Options{})
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := grid(tables[0]); got != "auction|bidder|bid/007|Müller, S.|10/008|Acme|20" {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestUnsafeEncodingsNeedTheFlag(t *testing.T) {
	for name, c := range map[string]struct {
		encoding encoding.Encoding
		firm     string
	}{"windows-1251": {charmap.Windows1251, "ООО Бумага"}, "cp932": {japanese.ShiftJIS, "株式会社ソフト"}} {
		text := "auction,bidder\n1,a\n1," + c.firm + "\n"
		_, err := readAll(encode(c.encoding, text), Options{})
		wantError(t, err, "line 3", "--encoding")
		for _, data := range []string{encode(c.encoding, text), text} {
			if got := mustRead(t, data, Options{Encoding: name}).Column(1).Text(1); got != c.firm {
				t.Errorf("%s: got %s", name, got)
			}
		}
	}
}

func TestCharacterOnABufferBoundary(t *testing.T) {
	for padding := range 3 {
		table := mustRead(t, "bidder,bid"+strings.Repeat(" ", padding)+"\n"+strings.Repeat("山田山田山田,1\r\n", 9000), Options{})
		if last := table.Len() - 1; table.Column(0).Text(last) != "山田山田山田" || table.Line(last) != 9001 {
			t.Errorf("the last row is %q on line %d", table.Column(0).Text(last), table.Line(last))
		}
	}
}

func TestLinesAndSkippedRows(t *testing.T) {
	table := mustRead(t, "Title\n\nauction,bid,note\n1,2,\"two\r\nlines\"\n\n3,4,12\" pipe\n5,6\n", Options{})
	if !slices.Equal(table.lines, []int32{4, 7, 8}) || !slices.Equal(table.Skipped, []Skipped{{1, "above the header"}}) ||
		table.Column(2).Text(1) != `12" pipe` || len(table.Notes) != 1 {
		t.Errorf("got lines %v, skipped %v, notes %v, cells %s", table.lines, table.Skipped, table.Notes, grid(table))
	}
}

func TestRefusals(t *testing.T) {
	packed := gzipped(cleanText)
	for _, c := range [][2]string{
		{"", "holds no rows"},
		{"auction,bid\n1,1,234\n", "line 2: has 3 cells"},
		{"auction,bid\n7,1,234\n3,2,500\n", "row.names = FALSE"},
		{"auction,bid\n\"7\",1,234\n\"7\",2,500\n", "line 2: has 3 cells"},
		{"auction,bidder\n1,a\n1,\"b\n2,c\n", "line 3: a quote opens"},
		{"auction,bidder\n1,\"b\n2,\"c\"\n", "line 2: a quote opens"},
		{"auction,bidder\n1,Müller Söhne\n1,M\xfcller\n", "line 3: has bytes that are not UTF-8"},
		{"auction,bid\n1," + strings.Repeat("x", maxCellBytes+1) + "\n", "limit of 1 MiB"},
		{"auction,bid\n" + strings.Repeat(",", maxColumns) + "\n", "columns"},
		{gzipped(strings.Repeat("x", 2*maxRowBytes)), "limit of 16 MiB"},
		{gzipped(strings.Repeat("\n", maxRows+1)), "limit of 50000000 rows"},
		{packed[:len(packed)-6], "cut short"},
		{"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "workbook is damaged"},
		{"\x09\x04\x06\x00\x00\x00\x10\x00", "Excel 95 or earlier"},
		{gzipped("X\n\x00\x00\x00\x03\x00\x04"), "readRDS"},
		{gzipped("RDX3\nX\n"), "load("},
		{"<!DOCTYPE html><table>", "web page"},
		{"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "is not text"},
		{"PK\x03\x04 and no more", "workbook is damaged"},
		{"PAR1 and no more", "Parquet file is damaged"},
		{"\x71\x02\x01\x00", "Stata format 113"},
	} {
		_, err := readAll(c[0], Options{})
		wantError(t, err, c[1])
	}
	wantError(t, read("f", io.NewSectionReader(nil, 0, maxUnpacked+1), Options{}, nil), "limit of 4 GiB")
}

func TestNumbers(t *testing.T) {
	for text, want := range map[string]float64{
		"1234.5": 1234.5, "1,234.50": 1234.5, "1.234,5": 1234.5, "1 234,5": 1234.5, "1\u202f234": 1234, "1'234.5": 1234.5,
		"12,34,567": 1234567, "1.234.567": 1234567, "0,125": 0.125, "1234,567": 1234.567, ".5": 0.5, "5.": 5, "1.5E+06": 1.5e6, "1,5e3": 1500,
		"$1,000.00": 1000, "$1,000": 1000, "($1,200.50)": -1200.5, "$ (12)": -12, "-$5": -5, "5-": -5, "−3": -3, "+4": 4, "(.5)": -0.5,
		"1.234,50 €": 1234.5, "USD 12": 12, "12 руб.": 12, "Rs.500": 500, "１２，３００円": 12300, "12,- €": 12, "0.1": 0.1, "007": 7,
	} {
		if got, err := mustRead(t, "auction;bid\n1;"+text+"\n", Options{}).Column(1).Number(0); got != want || err != nil {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{
		"abc", "12k", "1.2M", "5%", "1,2,3", "1,23.5", "12 34", "2020-01-31", "1/2", "inf", "1e999", "0x10", "1_000", "--5", "(5", "-(5)", "A-12", "#DIV/0!", "1.2.3",
	} {
		_, err := mustRead(t, "auction;bid\n1;"+text+"\n", Options{}).Column(1).Number(0)
		wantError(t, err, `f, line 2, column "bid": `+Quote(text)+" is not a number")
	}
	for _, text := range []string{"", "NA", "n/a", ".", "Withdrawn"} {
		if got, err := mustRead(t, "auction;bid\n1;"+text+"\n", Options{Missing: []string{"withdrawn"}}).Column(1).Number(0); !math.IsNaN(got) || err != nil {
			t.Errorf("%q: got %v, %v; want a missing value", text, got, err)
		}
	}
}

func TestAmbiguousNumbers(t *testing.T) {
	for _, c := range []struct {
		data, decimal string
		want          float64 // 0 for an error
	}{
		{"bid;reserve;item\n1.234;5;1.5\n", "", 0},
		{"bid\treserve\n1,234\t5\n", "", 0},
		{"bid;reserve\n1.234;5\n", "comma", 1234},
		{"bid;reserve\n1.234;5\n", "point", 1.234},
		{"bid;reserve\n1.234;5\n7,5;5\n", "", 1234},
		{"bid;reserve\n1.234;1.000.000\n", "", 1234},
		{"bid;reserve\n1,234;5.25\n", "", 1234},
		{"bid,reserve\n1.234,5\n", "", 1.234},
		{"bid,reserve\n\"1,234\",5\n", "", 1234},
		{"bid,reserve\n\"1,234\",\"5,5\"\n", "", 1.234},
	} {
		table := mustRead(t, c.data, Options{Decimal: c.decimal})
		table.Column(1).Amounts = true
		got, err := table.Column(0).Number(0)
		if c.want == 0 {
			wantError(t, err, "line 2", "--decimal")
		} else if got != c.want {
			t.Errorf("%q: got %v, %v; want %v", c.data, got, err, c.want)
		}
	}
	mixed := mustRead(t, "bid;reserve\n1.5;1\n2,5;1\n", Options{}).Column(0)
	_, first := mixed.Number(0)
	_, second := mixed.Number(1)
	wantError(t, errors.Join(first, second), "line 3", `than "1.5" on line 2`)
}

func TestIDsStayText(t *testing.T) {
	table := mustRead(t, "auction,bidder\n1.0,1.0\n,1\n12.0,01\n", Options{})
	got := []string{table.Column(0).ID(0), table.Column(0).ID(2), table.Column(1).ID(0), table.Column(1).ID(2)}
	if !slices.Equal(got, []string{"1", "12", "1.0", "01"}) {
		t.Errorf("got %q", got)
	}
}

func TestFold(t *testing.T) {
	for pair, same := range map[[2]string]bool{
		{"M.J.O. Paving, Inc.", "mjo  paving inc"}: true, {"Mu\u0308ller", "MÜLLER"}: true, {"ＡＢＣ", "abc"}: true, {"A-1", "A1"}: true,
		{"1-23", "12-3"}: false, {"007", "7"}: false, {"Müller", "Muller"}: false, {"+", "#"}: false,
	} {
		if (Fold(pair[0]) == Fold(pair[1])) != same {
			t.Errorf("%q: want same = %v", pair, same)
		}
	}
}

func TestFolder(t *testing.T) {
	folder := t.TempDir()
	in := func(names ...string) (paths []string) {
		for _, name := range names {
			paths = append(paths, filepath.Join(folder, name))
		}
		return paths
	}
	for _, path := range in("b.CSV.gz", "a.xlsx", "~$a.xlsx", "._a.xlsx", "README.md", "old.xls") {
		if err := os.WriteFile(path, nil, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	files, passedOver, err := Files(in("", "a.xlsx"))
	if err != nil || !slices.Equal(files, in("a.xlsx", "b.CSV.gz", "old.xls")) || !slices.Equal(passedOver, in("README.md")) {
		t.Errorf("got %v, %v, %v", files, passedOver, err)
	}
	_, _, err = Files(in("absent.csv"))
	wantError(t, err, "absent.csv: no such file")
}
