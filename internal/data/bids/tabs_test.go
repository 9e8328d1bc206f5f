package bids

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/usage"
)

// reading is a table, in which / ends a line and \f a file, with what it should give.
type reading struct {
	text, want, warnings string
	options              Options
}

func checkReadings(t *testing.T, readings map[string]reading) {
	t.Helper()
	for name, c := range readings {
		t.Run(name, func(t *testing.T) {
			d, err := surveyText(t, c.options, Rules{}, strings.Split(c.text, "\f")...)
			if err != nil {
				if !usage.Is(err) || !strings.HasPrefix(c.want, "error: ") || !strings.Contains(err.Error(), c.want[len("error: "):]) {
					t.Fatalf("got %v, want %s", err, c.want)
				}
				return
			}
			equal(t, sketch(d), c.want)
			isConsequence := func(kind string) bool { return kind == "most_dropped" || kind == leftOutKind }
			equal(t, strings.Join(slices.DeleteFunc(warningKinds(d), isConsequence), " "), c.warnings)
		})
	}
}

func TestRepeatedItems(t *testing.T) {
	const (
		header = "auction,bidder,item,qty,price"
		once   = "/1,a,x,1,100/1,a,y,2,10/1,b,x,1,200/1,b,y,2,20"
		again  = "/1,a,y,2,10/1,b,y,2,20"
	)
	withTotals := func(a, b int) string {
		text := header + ",bid total"
		for row := range strings.SplitSeq((once + again)[1:], "/") {
			text += fmt.Sprintf("/%s,%d", row, map[bool]int{true: a, false: b}[row[2] == 'a'])
		}
		return text
	}
	checkReadings(t, map[string]reading{
		"in every bid":             {text: header + once + again, want: "1@1 a=140 b=280"},
		"the whole file twice":     {text: header + once + once, want: "1@1 a=120 b=240"},
		"repeats, and all twice":   {text: header + once + again + once + again, want: "1@1 a=140 b=280"},
		"overlapping files":        {text: header + once + "\f" + header + again, want: "1@1 a=120 b=240"},
		"one bid pasted twice":     {text: header + once + "/1,a,x,1,100/1,a,y,2,10", want: "1@1 a=120 b=240"},
		"one row pasted twice":     {text: header + once + "/1,a,y,2,10", want: "1@1 a=120 b=240", warnings: "repeat_in_one_bid"},
		"one row at another price": {text: header + once + "/1,a,y,2,11", warnings: "item_lists_differ repeat_in_one_bid"},
		"two whole bids each":      {text: header + once + "/1,a,x,1,90/1,a,y,2,9/1,b,x,1,190/1,b,y,2,19"},
		"totals that count them":   {text: withTotals(140, 280), want: "1@1 a=140 b=280"},
		"totals that do not":       {text: withTotals(120, 240), want: "1@1 a=120 b=240"},
		"totals of something else": {text: withTotals(150, 280), want: "1@1 a=140 b=280", warnings: "total_mismatch"},
		"with line numbers":        {text: strings.Replace(header, "item", "line", 1) + once + again, want: "1@1 a=120 b=240"},
		"rows of totals": {
			text: "auction,bidder,item,qty,amount/1,a,x,1,100/1,a,y,2,20/1,a,y,2,20/1,a,Total,,120/1,b,x,1,200/1,b,y,2,40/1,b,y,2,40/1,b,Total,,240",
			want: "1@1 a=120 b=240",
		},
	})
}

func TestAlternates(t *testing.T) {
	const header = "auction,bidder,description,qty,unit price/1,a,Base,1,100/1,b,Base,1,200"
	checkReadings(t, map[string]reading{
		"named in the description": {
			text: header + "/1,a,Alt. 1 asphalt,1,10/1,a,Alt. 2 concrete,1,/1,b,Alt. 1 asphalt,1,/1,b,Alt. 2 concrete,1,30" +
				"/1,Eng Est,Base,1,150/1,Eng Est,Alt. 1 asphalt,1,15/1,Eng Est,Alt. 2 concrete,1,25",
			want: "1@165 a=110 b=230",
		},
		"all choose the same":    {text: header + "/1,a,Alt A,1,10/1,a,Alt B,1,/1,b,Alt A,1,20/1,b,Alt B,1,", want: "1@1 a=110 b=220"},
		"one prices neither":     {text: header + "/1,a,Alt A,1,10/1,a,Alt B,1,/1,b,Alt A,1,/1,b,Alt B,1,"},
		"each omits a base item": {text: header + "/1,a,Pipe,1,10/1,a,Signs,1,/1,b,Pipe,1,/1,b,Signs,1,20"},
		"a blank that the total does without": {
			text: "auction,bidder,item,qty,unit price,bid total/1,a,x,1,100,100/1,a,y,1,,100/1,b,x,1,200,210/1,b,y,1,10,210",
			want: "1@1 a=100 b=210", warnings: "item_lists_differ",
		},
	})
}

func TestStatusesCurrenciesAndContests(t *testing.T) {
	const dates = "auction,bidder,bid,date"
	checkReadings(t, map[string]reading{
		"a status in place of a rank": {text: "auction,bidder,bid,rank/1,a,40,DQ/1,b,50,1/1,c,60,2", want: "1@1 b=50 c=60", warnings: "void_bids"},
		"withdrawn, and made again": {
			text: "auction,bidder,bid,Bid Status/1,a,,Withdrawn/1,a,50,/1,c,60,", want: "1@1 a=50 c=60", warnings: "void_bids",
		},
		"a flag":        {text: "auction,bidder,bid,responsive/1,a,40,N/1,b,50,Y/1,c,60,Y", want: "1@1 b=50 c=60", warnings: "void_bids"},
		"statuses kept": {text: "auction,bidder,bid,status/1,a,40,withdrawn/1,b,50,", options: Options{BidStatus: None}, want: "1@1 a=40 b=50"},
		"rejected means lost": {
			text: "auction,bidder,bid,status/1,a,40,accepted/1,b,50,rejected/1,c,60,rejected", want: "1@1 a=40 b=50 c=60", warnings: "rejected_kept",
		},
		"the letting's status": {text: "auction,bidder,bid,status/1,a,40,withdrawn/1,b,50,withdrawn", want: "1@1 a=40 b=50", warnings: "all_void"},

		"a column of currencies": {
			text: "auction,bidder,bid,currency/1,a,40,usd/1,b,50,USD/1,c,60,USD/2,a,40,EUR/2,b,50,EUR", want: "1@1 a=40 b=50 c=60", warnings: "currencies",
		},
		"a sign and its code":      {text: "auction,bidder,bid/1,a,$40/1,b,USD 50/1,c,60", want: "1@1 a=40 b=50 c=60"},
		"the estimate's currency":  {text: "auction,bidder,bid,estimate/1,a,$40,€45/1,b,$50,€45", warnings: "currencies"},
		"currencies to be ignored": {text: "auction,bidder,bid/1,a,$40/1,b,€50", options: Options{BidCurrency: None}, want: "1@1 a=40 b=50"},

		"let twice": {
			text: dates + ",estimate/1,a,50,2020-01-10,55/1,b,60,2020-01-10,55/1,a,70,10 June 2020,75/1,b,80,,75",
			want: "1/2020-01-10@55 a=50 b=60; 1/2020-06-10@75 a=70 b=80", warnings: "several_contests",
		},
		"each bid's own date": {
			text: dates + ",estimate/1,a,50,2020-01-02,/1,b,60,2020-01-20,55/2,a,70,2020-03-01,75/2,b,80,2020-03-01 10:30,75/2,c,90,2020-03-15,75",
			want: "1@55 a=50 b=60; 2@75 a=70 b=80 c=90",
		},
		"dates too close": {
			text: dates + "/1,a,50,2020-01-10/1,b,60,2020-01-10/1,c,70,2020-01-11/1,d,80,2020-01-11", want: "1@1 a=50 b=60 c=70 d=80", warnings: "one_contest",
		},
		"lots": {
			text: "tender,lot,bidder,bid/1,A,a,50/1,B,a,70/1,A,b,60/1,B,b,80/2,A,a,5/2,A,b,7",
			want: "1/A@1 a=50 b=60; 1/B@1 a=70 b=80; 2@1 a=5 b=7", warnings: "several_contests",
		},
	})
}

func TestNamesOfTheEstimate(t *testing.T) {
	for _, name := range []string{
		"-EST-", "Eng Est", "ENGINEER’S ESTIMATE", "TxDOT Engineer's Estimate", "MoDOT Estimate", "Engr. Est.", "EngineersEstimate", "State Est.", "OwnersEstimate",
		"Engineer's Opinion of Probable Construction Cost", "Independent Cost Estimate", "Engineer's Estimate (EE)", "Estimated Cost",
	} {
		if !namesEstimate(name) {
			t.Errorf("%s is the estimate", name)
		}
	}
	for _, name := range []string{"Elsworth Engineering", "Free Estimate Paving LLC", "Routes du Grand Est", "Real Estate Co", "Engineers Inc", "West"} {
		if namesEstimate(name) {
			t.Errorf("%s is a firm", name)
		}
	}
	checkReadings(t, map[string]reading{
		"by its rank": {text: "auction,bidder,bid,rank/1,HQ,55,EE/1,a,50,1/1,b,60,2", want: "1@55 a=50 b=60"},
	})
}

func TestWideTabs(t *testing.T) {
	const (
		items = "/1,Pipe,2,10,20,15,30/2,Signs,1,100,100,200,200"
		want  = "1@1 Acme=120 Bell=230"
	)
	checkReadings(t, map[string]reading{
		"names above the header": {
			text: "Bid tabulation/Contract No.: 1/,,,Acme,,Bell,/Item,Description,Qty,Unit Price,Total,Unit Price,Total" + items +
				"/,Total,,,120,,230/,Bid bond,,,Yes,,Yes/,Rank,,,1,,2", want: want,
		},
		"names in the header's first row": {text: "Item,Description,Qty,Acme,,Bell,/,,,Unit Cost,Amount,Unit Cost,Amount" + items, want: want},
		"labels, broken names and addresses": {
			text: `,,,Bidder 1,,Bidder 2,/,,,Acme,,Bell,/,,,Paving,,12 High St.,/,,,"Northby, OR",,,/No,Description,Quantity,Unit,Total,Unit,Total` +
				"/,,,Price,Price,Price,Price" + items, want: "1@1 Acme Paving=120 Bell=230",
		},
		"one header row": {text: "Item,Description,Qty,Acme Unit Price,Acme Total,Bell Unit Price,Bell Total" + items, want: want},
		"unit prices alone, an average and a spare pair": {
			text: ",,Acme,Bell,Average,/Item,Qty,Unit Price,Unit Price,Unit Price,Unit Price/1,2,10,15,12.5,/2,1,100,200,150,0/Total,,120,230,175,0", want: want,
		},
		"a wrong total": {
			text: ",,,Acme,,Bell,/Item,Description,Qty,Unit Price,Total,Unit Price,Total" + items + "/,Total,,,125,,230", want: want, warnings: "total_mismatch",
		},
		"alternates under headings": {
			text: ",,,Acme,,Bell,/Item,Description,Qty,Unit Price,Total,Unit Price,Total" + items + "/,Subtotal,,,120,,230" +
				"/Alternate A/3,Asphalt,1,5,5,,/Alternate B/4,Concrete,1,No bid,No bid,7,7/,Total,,,125,,237", want: "1@1 Acme=125 Bell=237",
		},
		"a row for each auction": {
			text: "Project,Estimate,Bidder 1,Bid 1,Bidder 2,Bid 2,Bidder 3,Bid 3/7,55,a,50,b,60,,/8,75,b,70,c,80,a,90", want: "7@55 a=50 b=60; 8@75 b=70 c=80 a=90",
		},
		"prices with no name": {
			text: ",,Acme,Bell,/Item,Qty,Unit Price,Unit Price,Unit Price/1,2,10,15,12", want: "error: no firm's name above them",
		},
		"not firms": {text: "project,Low Bid,Second Bid/1,50,60", want: "error: no column looks like the bid"},
	})
}

func TestJoins(t *testing.T) {
	const bids = "contract,vendor,bid/1,Acme Inc,50/1,Bell,60/2,Acme Inc,70/2,Bell,80\f"
	checkReadings(t, map[string]reading{
		"auctions, with their winners and amounts": {
			text: bids + "Project ID,Eng Estimate,Contractor,Type/1,55,Acme Inc,road/2,75,Acme Inc,bridge", want: "1@55 Acme Inc=50 Bell=60; 2@75 Acme Inc=70 Bell=80",
		},
		"what does not match": {text: bids + "contract,estimate/1,55/3,9", want: "1@55 Acme Inc=50 Bell=60", warnings: "unmatched unmatched"},
		"a file for each year": {
			text: bids + "contract,estimate/1,55\fcontract,estimate/2,75", want: "1@55 Acme Inc=50 Bell=60; 2@75 Acme Inc=70 Bell=80",
		},
		"a filter on a joined column": {
			text: bids + "contract,district/1,north/2,south", options: Options{Where: []string{"district=south"}}, want: "2@1 Acme Inc=70 Bell=80",
		},
		"a fault in the joined table": {text: bids + "contract,estimate/1,55/2,7S", want: `error: 2.csv, line 3, column "estimate": "7S"`},
		"two rows for one key":        {text: bids + "contract,estimate/1,55/1,56", want: "error: 2.csv, line 3: is not like the tables of bids"},
		"bids under an unknown name":  {text: bids + "contract,vendor,sum due/3,Acme Inc,5/3,Bell,6", want: `error: no row has the "contract" and "vendor"`},
		"nothing shared":              {text: bids + "a,b/1,2", want: "error: shares no column"},
	})
	d := mustSurvey(t, Options{}, Rules{}, "contract,vendor,bid/1,Acme Inc,50/1,Bell,60", `Firm Name,Type,Town/"ACME, INC.",small,Northby/Bell,large,Marl`)
	towns, _ := d.Ledger.BidValues("town")
	equal(t, [][]string{{d.Types[d.Auctions[0].Bids[0].Type]}, towns}, [][]string{{"small"}, {"Northby", "Marl"}})
}

func TestJoinedFinalQuantities(t *testing.T) {
	rules := Rules{KeepItems: true, Details: []Detail{{Flag: "final-quantity", Of: OfItem, Summed: true}}}
	const tab = "contract,item,qty,bidder,unit price/1,x,1,a,5/1,y,10,a,2/1,y,30,a,3/1,x,1,b,6/1,y,10,b,2/1,y,30,b,4"
	for finals, want := range map[string]string{"1,x,2/1,y,80": "2 20 60 ", "1,y,11/1,x,2/1,y,33": "2 11 33 "} {
		got := ""
		for _, item := range mustSurvey(t, Options{}, rules, tab, "contract,item,final quantity/"+finals).Auctions[0].Items {
			got += fmt.Sprint(At(item.Details, 0).Number, " ")
		}
		equal(t, got, want)
	}
	inTab := mustSurvey(t, Options{}, rules, "contract,item,qty,bidder,unit price,final_quantity/1,x,1,a,5,2/1,x,1,b,6,2")
	equal(t, mustSurvey(t, Options{}, rules, "contract,item,qty,bidder,unit price/1,x,1,a,5/1,x,1,b,6", "contract,item,final_quantity/1,x,2").Hash, inTab.Hash)
}

func TestShortNamesKeepTheFirstReleasesReading(t *testing.T) {
	const text = "tender,competitors,bid,Pre-Tender Estimate/1,a,50,55/1,b,60,55"
	equal(t, sketch(mustSurvey(t, Options{}, Rules{}, text)), "1@55 a=50 b=60")
	equal(t, sketch(mustSurvey(t, Options{ShortNames: true}, Rules{}, text)), "1@1 =50 =60")
}

// FuzzTabs reaches wide tabs, joins and the rules for items, through a pair of files.
func FuzzTabs(f *testing.F) {
	f.Add("Contract No. 1/,,,Acme,,Bell,/Item,Description,Qty,Unit Price,Total,Unit Price,Total/1,Pipe,2,10,20,15,30/Alt A/2,x,1,,,2,2/,Total,,,20,,32", "")
	f.Add("Project,Bidder 1,Bid 1,Bidder 2,Bid 2/7,a,50,b,60", "project,estimate/7,55")
	f.Add("Item,Qty,Acme Unit Price,Bell Unit Price/1,2,10,15", "item,final quantity/1,3")
	f.Add("auction,lot,date,bidder,item,section,qty,price,bid total,status,rank/1,A,2020-01-01,a,x,1,2,$3,12,,1/1,A,2020-01-01,a,x,1,2,3,12,,1/"+
		"1,B,2020-03-01,b,x,2,2,,8,withdrawn,2/1,A,2020-01-01,Eng Est,days,1,2,€4,8,,0", "bidder,type/a,small")
	f.Fuzz(func(t *testing.T, text, other string) {
		texts := slices.DeleteFunc([]string{text, other}, func(text string) bool { return text == "" })
		rules := Rules{KeepItems: len(text)%2 == 0, KeepSingleBids: true, Details: []Detail{{Flag: "final-quantity", Of: OfItem, Summed: true}}}
		d, err := surveyText(t, Options{}, rules, texts...)
		if err != nil {
			return
		}
		d.Section()
		kept, _ := d.Ledger.Totals()
		if _, err := json.Marshal(d); err != nil || kept.Entries != len(d.Auctions) {
			t.Fatalf("the ledger has %d of %d auctions: %v", kept.Entries, len(d.Auctions), err)
		}
		for _, c := range d.Ledger.Columns {
			_, _ = d.Ledger.Values(c.Name)
		}
		_, _ = d.ReadLettings([]string{"."}, rules)
	})
}
