package cli

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"
)

type toyRecord struct {
	Auction  int64   `parquet:"auction"`
	Bidder   string  `parquet:"bidder"`
	Type     string  `parquet:"type"`
	Bid      float64 `parquet:"bid"`
	Estimate float64 `parquet:"estimate"`
}

func writeWorkbook(path string, records []toyRecord) error {
	book := excelize.NewFile()
	err := errors.Join(book.SetCellStr("Sheet1", "A1", "Bid results"),
		book.SetSheetRow("Sheet1", "B3", &[]any{"Auction", "Bidder ", "TYPE", "Bid", "Estimate"}))
	for i, r := range records {
		err = errors.Join(err, book.SetSheetRow("Sheet1", fmt.Sprint("B", 4+i), &[]any{r.Auction, r.Bidder, r.Type, r.Bid, r.Estimate}))
	}
	return errors.Join(err, book.SaveAs(path), book.Close())
}

// writeEveryForm writes bids.csv again in other formats and forms, and returns the arguments that name them.
func writeEveryForm(t *testing.T) []string {
	clean := fileText(t, "bids.csv")
	lines := strings.SplitAfter(clean, "\n")
	header, rows := lines[0], lines[1:len(lines)-1]
	var records []toyRecord
	money := "Letting results\n\n,Auction,Bidder,Type,Bid,Estimate\n"
	for i, row := range rows {
		cells := strings.Split(row, ",")
		r := toyRecord{Bidder: cells[1], Type: cells[2], Estimate: 1000}
		r.Auction, _ = strconv.ParseInt(cells[0], 10, 64)
		r.Bid, _ = strconv.ParseFloat(cells[3], 64)
		records = append(records, r)
		money += fmt.Sprintf("%d,%d,%s,%s,$%.2f,\"$1,000.00\"\n", i, r.Auction, r.Bidder, r.Type, r.Bid)
	}
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, zipErr := zipper.Write([]byte(clean))
	wide, wideErr := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, ",", "\t"))
	if err := errors.Join(zipErr, zipper.Close(), wideErr, os.Mkdir("folder", 0o700),
		parquet.WriteFile("bids.parquet", records), writeWorkbook("bids.xlsx", records)); err != nil {
		t.Fatal(err)
	}
	putFile(t, "folder/a.csv", header+strings.Join(rows[20:], ""))
	putFile(t, "folder/b.csv", header+strings.Join(rows[:20], ""))
	slices.Reverse(rows)
	forms := []string{"bids.parquet", "bids.xlsx", "folder", "folder/b.csv folder/a.csv"}
	for name, text := range map[string]string{
		"bids.csv.gz": zipped.String(), "utf16.tsv": wide, "money.csv": money, "reversed.csv": header + strings.Join(rows, ""),
		"european.csv": "\ufeff" + strings.NewReplacer(",", ";", ".", ",", "\n", "\r\n").Replace(clean),
	} {
		putFile(t, name, text)
		forms = append(forms, name)
	}
	return forms
}

const briefToyFit = "fit toy --chains 2 --warmup 20 --draws 20 "

func TestEveryFormGivesTheSameFit(t *testing.T) {
	enterToyFolder(t)
	expectToy(t, 0, briefToyFit+"bids.csv --out clean")
	for i, form := range writeEveryForm(t) {
		t.Run(form, func(t *testing.T) {
			expectToy(t, 0, fmt.Sprint(briefToyFit, form, " --out run", i))
			requireSameResults(t, "clean", fmt.Sprint("run", i))
		})
	}
	t.Run("standard input", func(t *testing.T) {
		file, err := os.Open("bids.csv")
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		defer func(usual *os.File) { os.Stdin = usual }(os.Stdin)
		os.Stdin = file
		expectToy(t, 0, briefToyFit+"- --out piped")
		requireSameResults(t, "clean", "piped")
	})
	t.Run("Stata", func(t *testing.T) {
		numbersFromR(t, "haven", `haven::write_dta(read.csv("bids.csv", stringsAsFactors = TRUE), "bids.dta")`)
		expectToy(t, 0, briefToyFit+"bids.dta --out stata")
		requireSameResults(t, "clean", "stata")
	})
}
