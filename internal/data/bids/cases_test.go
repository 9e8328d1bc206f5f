package bids

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/usage"
)

// The files in testdata are made up. Most are untidy forms of tidy.csv or of base.csv.

func fixtures(names string) (paths []string) {
	for _, name := range strings.Fields(names) {
		paths = append(paths, filepath.Join("testdata", name))
	}
	return paths
}

func mustRead(t *testing.T, names string, options Options, rules Rules) *Dataset {
	t.Helper()
	d, err := Read(fixtures(names), options, rules)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func sumOfBids(d *Dataset) (sum float64) {
	for _, a := range d.Auctions {
		for _, b := range a.Bids {
			sum += b.Amount
		}
	}
	return math.Round(100*sum) / 100
}

// amountsOf lists each auction's bids, whatever the ids and names.
func amountsOf(d *Dataset, withEstimates bool) (auctions []string) {
	for _, a := range d.Auctions {
		text := ""
		if withEstimates {
			text = fmt.Sprint(a.Estimate, ":")
		}
		for _, b := range a.Bids {
			text += fmt.Sprint(" ", b.Amount)
		}
		auctions = append(auctions, text)
	}
	slices.Sort(auctions)
	return auctions
}

func TestUntidyFilesGiveTheTidyBids(t *testing.T) {
	tidy, base := mustRead(t, "tidy.csv", Options{}, Rules{}), mustRead(t, "base.csv", Options{}, Rules{})
	equal(t, []float64{sumOfBids(tidy), sumOfBids(base), float64(tidy.BidCount())}, []float64{13_728_800, 19_156_100, 36})
	for _, c := range []struct {
		files    string
		options  Options
		want     *Dataset
		warnings string
		unscaled bool
	}{
		{files: "repeated-item-equal.csv", want: tidy},
		{files: "repeated-item-unequal.csv", want: tidy},
		{files: "wrapped-name.csv", want: tidy},
		{files: "alternates.csv", want: tidy},
		{files: "estimate-as-vendor.csv", want: tidy},
		{files: "estimate-as-vendor.csv", options: Options{Bidder: "Vendor_ID"}, want: tidy},
		{files: "bid-is-row-number.csv", options: Options{Bid: "Bid_value"}, want: tidy, unscaled: true},
		{files: "lowest-does-not-win.csv", options: Options{Winner: None}, want: tidy},
		{files: "mixed-currencies.csv", want: tidy, warnings: "currencies"},
		{files: "merged-amount.xlsx", want: tidy},
		{files: "inline-string.xlsx", want: tidy},
		{files: "iso-dates.xlsx", options: Options{Where: []string{"opened!=2023-01-01"}}, want: tidy},
		{files: "stata-float-id.dta", want: tidy},
		{files: "blank-rows-quantity-0.csv", want: tidy},
		{files: "two-row-header.xlsx", want: tidy},
		{files: "old-excel.xls", want: tidy},
		{files: "ocds-package.json", want: tidy},
		{files: "ocds-lines.jsonl", want: tidy},
		{files: "r-write-table.txt", want: tidy},
		{files: "final-quantities-tab.csv final-quantities.csv", want: tidy},
		{files: "let-twice.csv", want: base, warnings: "several_contests", unscaled: true},
		{files: "bid-status.csv", want: base, warnings: "void_bids"},
		{files: "time-item-and-stated-total.csv", want: base},
		{files: "estimate-with-agency-prefix.csv", want: base},
		{files: "two-tables-bids.csv two-tables-auctions.csv", want: base},
		{files: "two-tables-auctions.csv two-tables-bids.csv", want: base},
		{files: "long-column-names.csv", want: base},
	} {
		t.Run(c.files, func(t *testing.T) {
			d := mustRead(t, c.files, c.options, Rules{})
			equal(t, amountsOf(d, !c.unscaled), amountsOf(c.want, !c.unscaled))
			equal(t, d.Read.Bidders, c.want.Read.Bidders)
			equal(t, strings.Join(warningKinds(d), " "), c.warnings)
			equal(t, mustRead(t, c.files, d.Options, Rules{}).Hash, d.Hash) // as a study file has them
			for _, a := range d.Reconciled {
				equal(t, a.Agree, a.Stated)
			}
		})
	}
}

func TestIDsAndNamesOfUntidyFiles(t *testing.T) {
	for k, a := range mustRead(t, "stata-float-id.dta", Options{}, Rules{}).Auctions {
		equal(t, a.ID, fmt.Sprint(40000004+4*k))
	}
	equal(t, mustRead(t, "r-write-table.txt", Options{}, Rules{}).Auctions[1].Bids[0].Bidder, `Dunmarrow "Big D" Roads`)
	equal(t, mustRead(t, "old-excel.xls", Options{}, Rules{}).Hash, mustRead(t, "tidy.csv", Options{}, Rules{}).Hash)
	wide := mustRead(t, "wide-tab.xlsx", Options{}, Rules{KeepItems: true})
	equal(t, sketch(wide), "L-101@438000 Alderfen Paving=426900 Corvane Bridge Co.=451800 Brackwater Civil=453600")
	equal(t, wide.Reconciled, []Agreement{{"total", 3, 3}})
	item := wide.Auctions[0].Items[1]
	equal(t, fmt.Sprint(item.Label, item.Quantity, item.Unit, item.Estimate.Unit, item.Prices[0].Unit), "Excavation4800CY15 14")
}

func TestNonsenseStopsAFit(t *testing.T) {
	for file, want := range map[string]string{
		"bid-is-row-number.csv": "--bid 'Bid_value'", "bids-100-times-estimate.csv": "--estimate none", "lowest-does-not-win.csv": "--winner none",
	} {
		if _, err := Read(fixtures(file), Options{}, Rules{}); !usage.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", file, err, want)
		}
		if d, err := Survey(fixtures(file), Options{}, Rules{}); err != nil || !slices.ContainsFunc(d.Warnings, func(w Warning) bool { return w.Stops }) {
			t.Errorf("%s: a survey should warn, and got %v", file, err)
		}
	}
	equal(t, sumOfBids(mustRead(t, "bids-100-times-estimate.csv", Options{Estimate: None}, Rules{})), 1_372_880_000)
}

func TestOutliersAreNotDroppedInSilence(t *testing.T) {
	d := mustRead(t, "token-bids.csv", Options{}, Rules{HighestWins: true})
	DefaultOutlierFilter().Apply(d)
	total, _ := d.LeftOut()
	equal(t, [2]int{len(d.Auctions), total.Entries}, [2]int{16, 8})
	equal(t, warningKinds(d)[len(d.Warnings)-2:], []string{leftOutKind, "outlier_auctions"})
}
