package bids

import (
	"os"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/ledger"
)

const dated = "contract,vendor id,vendor name,bid,estimate,opened,district,size/" +
	"1,v1,Acme,50,100,31.01.2020,North,small/1,v2,Bell,60,100,31.01.2020,,large/" +
	"2,v1,Acme Inc,70,90,01.05.2021,South,small/" +
	"3,v2,Bell,80,70,02.05.2021,South,large/3,v1,Acme,85,70,02.05.2021,South,small/3,v3,Cole,99,70,02.05.2021,South,small"

func TestLedgerKeepsOtherColumnsAndWhatWasLeftOut(t *testing.T) {
	d := mustSurvey(t, Options{}, Rules{}, dated)
	equal(t, d.Hash, mustSurvey(t, Options{}, Rules{}, "auction,bidder,bid,estimate/1,v1,50,100/1,v2,60,100/3,v2,80,70/3,v1,85,70/3,v3,99,70").Hash)
	equal(t, d.Ledger.Entries[1], ledger.Entry{ID: "2", LeftOut: reasonSingleBid, Best: 70, Estimate: 90, First: 2, Bids: 1})
	equal(t, d.Ledger.FirmNames(), map[string]string{"v1": "Acme", "v2": "Bell", "v3": "Cole"})
	for name, want := range map[string]string{
		"District": "North South South", "year": "2020 2021 2021", "month(opened)": "2020-01 2021-05 2021-05", "quarter": "2020-Q1 2021-Q2 2021-Q2",
		"size": "small small large", "bidder": "v1 v1 v2", "bids": "2 1 3", "file": "1.csv 1.csv 1.csv",
	} {
		values, err := d.Ledger.Values(name)
		if got := strings.Join(values, " "); err != nil || got != want {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, want)
		}
	}
	for conditions, want := range map[string]string{
		"district=south": "23", "year>=2021&estimate<80": "3", "opened<2021-05-02": "12", "bidder=v2": "13", "bidder!=v2": "2",
		"vendor name=Cole": "3", "contract=1|2": "12", "bid>60": "23",
	} {
		selected, err := d.Ledger.Select(strings.Split(conditions, "&"))
		got := ""
		for i, is := range selected {
			if is {
				got += d.Ledger.Entries[i].ID
			}
		}
		if err != nil || got != want {
			t.Errorf("%s: got %q, %v; want %q", conditions, got, err, want)
		}
	}
	if _, err := d.Ledger.Values("distrct"); !usage.Is(err) || !strings.Contains(err.Error(), `did you mean "district"`) {
		t.Errorf("got %v", err)
	}
	d.Drop("unfit", func(a *Auction) bool { return a.ID == "3" })
	kept, leftOut := d.Ledger.Totals()
	equal(t, append(leftOut, kept), []ledger.Total{{Reason: "unfit", Entries: 1, Money: 80}, {Reason: reasonSingleBid, Entries: 1, Money: 70}, {Entries: 1, Money: 50}})
}

func TestLettingsAreReadAsTheFitWas(t *testing.T) {
	fitted := mustSurvey(t, Options{Type: "size", Covariates: []string{"district", "log(estimate)"}, Where: []string{"opened<2022-01-01"}}, FirstPrice(), dated)
	read := func(text string) (*Dataset, error) {
		if err := os.WriteFile("new.csv", []byte(strings.ReplaceAll(text, "/", "\n")), 0o666); err != nil {
			t.Fatal(err)
		}
		return fitted.ReadLettings([]string{"new.csv"}, FirstPrice())
	}
	for text, want := range map[string]string{
		"project,eng est,district/7,200,south/8,300,East/9,,North":                       "7@200",
		"contract,vendor id,estimate,district/7,V1,200,South/7,v2,,":                     "7@200 v1=0 v2=0",
		"contract,vendor id,bid,estimate,district/7,v1,150,200,South/8,,,300,North":      "7@200 v1=150; 8@300",
		"contract,bidder,size,estimate,district/7,x,Small,200,South/8,y,tiny,300,North/": "7@200 x=0",
	} {
		d, err := read(text)
		if err != nil {
			t.Fatal(err)
		}
		equal(t, sketch(d), want)
		equal(t, d.Covariates, fitted.Covariates)
		equal(t, d.Auctions[0].Covariates[0], 1)
		if bids := d.Auctions[0].Bids; len(bids) > 0 {
			equal(t, d.Types[bids[0].Type], "small")
		}
		kept, _ := d.Ledger.Totals()
		equal(t, kept.Entries, len(d.Auctions))
		d.Section()
	}
	if _, err := read("contract,bid,district/7,5,South"); !usage.Is(err) || !strings.Contains(err.Error(), "against the estimate") {
		t.Errorf("got %v", err)
	}
}

func TestLedgerOfFilesWithDifferentColumns(t *testing.T) {
	d := mustSurvey(t, Options{}, Rules{}, "auction,bid,county/1,5,Marl/1,6,Marl", "auction,bid,town/2,5,Northby/2,6,Northby", "County,auction,bid/Marl,3,5/Marl,3,6")
	counties, _ := d.Ledger.Values("county")
	towns, _ := d.Ledger.Values("town")
	equal(t, [][]string{counties, towns}, [][]string{{"Marl", "", "Marl"}, {"", "Northby", ""}})
}
