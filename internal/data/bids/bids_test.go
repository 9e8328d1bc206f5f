package bids

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/usage"
)

// surveyText reads texts, in which / ends a line, as the files 1.csv, 2.csv and so on.
func surveyText(t *testing.T, options Options, rules Rules, texts ...string) (*Dataset, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	for i, text := range texts {
		if err := os.WriteFile(fmt.Sprint(i+1, ".csv"), []byte(strings.ReplaceAll(text, "/", "\n")), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return Survey([]string{"."}, options, rules)
}

func mustSurvey(t *testing.T, options Options, rules Rules, texts ...string) *Dataset {
	t.Helper()
	d, err := surveyText(t, options, rules, texts...)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// sketch shows each auction as "id@scale bidder=amount ...".
func sketch(d *Dataset) string {
	var auctions []string
	for _, a := range d.Auctions {
		text := fmt.Sprintf("%s@%v", a.ID, d.ScaleOf(&a))
		for _, b := range a.Bids {
			text += fmt.Sprintf(" %s=%v", b.Bidder, b.Amount)
		}
		auctions = append(auctions, text)
	}
	return strings.Join(auctions, "; ")
}

func droppedLines(d *Dataset) map[string][]int {
	lines := map[string][]int{}
	for _, row := range d.Dropped {
		lines[row.Reason] = append(lines[row.Reason], row.Line)
	}
	return lines
}

func warningKinds(d *Dataset) (kinds []string) {
	for _, w := range d.Warnings {
		kinds = append(kinds, w.Kind)
	}
	return kinds
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestFormsOfTheSameBids(t *testing.T) {
	clean := mustSurvey(t, Options{}, FirstPrice(), "auction,bidder,bid,estimate/9,Acme Paving Inc,1200.3,1500/9,Bell,1400,1500/10,Bell,80,100/10,Acme Paving Inc,90,100")
	equal(t, sketch(clean), "9@1500 Acme Paving Inc=1200.3 Bell=1400; 10@100 Bell=80 Acme Paving Inc=90")
	// Stored runs hold such hashes.
	equal(t, clean.Hash, "b91cd9b9e65beb61ee8e28458ab8975bdd4b820d27e5933024df07fa2c9bf25f")
	for name, c := range map[string]struct {
		options Options
		texts   []string
	}{
		"synonyms and European numbers": {texts: []string{
			"Engineer's Estimate; PROJECT ID ;Vendor Name;Bid Amount (EUR)/100;10;Acme Paving Inc;90/1.500;9;Bell;1.400,00 €/100;10;Bell;80/1.500;9;Acme Paving Inc;1.200,30",
		}},
		"named by flags": {Options{Auction: "job", Bidder: "who", Bid: "How much", Estimate: "ee"}, []string{
			"Letting results/Job,Who,how_much,EE,bid/9,Acme Paving Inc,1200.3,1500,1/9,Bell,1400,,2/10,Bell,80,,3/10,Acme Paving Inc,90,100,4",
		}},
		"two files": {texts: []string{
			"bid,bidder,contract,estimate/90,Acme Paving Inc,10,100/80,Bell,10,100", ",auction,bidder,bid,estimate/0,9.0,Bell,1400,1500/1,9.0,Acme Paving Inc,1200.3,1500",
		}},
		"totals and notes": {texts: []string{
			"auction,bidder,bid,estimate/9,Acme Paving Inc,1200.3,1500/9,Bell,1400,1500/9,Total,2600.3,/10,Bell,80,100/10,Acme Paving Inc,90,100/10 Total,,170,/" +
				",,2770.3,/Grand total,2,2770.3,3200/Source: the agency",
		}},
		"a row of units": {texts: []string{
			"auction,bidder,bid,estimate/,,(USD),(USD)/9,Acme Paving Inc,1200.3,1500/9,Bell,1400,1500/10,Bell,80,100/10,Acme Paving Inc,90,100",
		}},
		"a footnote under the names": {texts: []string{
			"bidder,auction,bid,estimate/Acme Paving Inc,9,1200.3,1500/Bell,9,1400,1500/Acme Paving Inc,10,90,100/Bell,10,80,100/Printed in May",
		}},
		"ids written once": {Options{FillDown: true}, []string{
			"auction,bidder,bid,estimate/9,Acme Paving Inc,1200.3,1500/,Bell,1400,/10,Bell,80,100/,Acme Paving Inc,90,",
		}},
		"the estimate under a name of its own": {Options{EstimateBidder: "dot"}, []string{
			"auction,bidder,bid/9,D.O.T.,1500/9,Acme Paving Inc,1200.3/9,Bell,1400/10,Bell,80/10,Acme Paving Inc,90/10,DOT,100",
		}},
		"a bid tab": {texts: []string{
			"Proposal,Line,Description,Quantity,Vendor,Bid Price,Ext Amount/" +
				`9,1,Asphalt,1000,Eng Est,$1.50,"$1,500.00"/9,1,Asphalt,1000,Acme Paving ,$1.20,"$1,200.10"/,,,,Inc,,/9,1,Asphalt,1000,Bell,1.45,1450/` +
				`9,2,Credit for,1,"ACME PAVING, INC.",0.2,0.2/,,salvage,,,,/9,2,Credit for salvage,1,Bell,(50),(50)/9,2,Credit for salvage,1,Bell,(50),(50)/` +
				"9,,Total,,Bell,,1400/10,1,Signs,10,Bell,8,/10,1,Signs,10,Acme Paving Inc,9,90/10,1,Signs,10,Engineer's Estimate,10,100",
		}},
		"unit prices alone": {texts: []string{
			"auction,item,qty,bidder,unit price,estimate/9,a,3,Acme Paving Inc,0.1,1500/9,b,100,Acme Paving Inc,12,1500/9,a,3,Bell,0,1500/9,b,100,Bell,14,1500/" +
				"10,a,2,Bell,40,100/10,a,2,Acme Paving Inc,45,100",
		}},
		"a total on each item": {texts: []string{
			"auction,item,qty,bidder,total,estimate/9,a,3,Acme Paving Inc,1200.3,1500/9,b,100,Acme Paving Inc,1200.3,1500/9,a,3,Bell,1400,1500/9,b,100,Bell,1400,1500/" +
				"10,a,2,Bell,80,100/10,a,2,Acme Paving Inc,90,100",
		}},
	} {
		t.Run(name, func(t *testing.T) {
			d := mustSurvey(t, c.options, FirstPrice(), c.texts...)
			equal(t, sketch(d), sketch(clean))
			equal(t, d.Hash, clean.Hash)
			equal(t, mustSurvey(t, d.Options, FirstPrice(), c.texts...).Hash, clean.Hash)
			equal(t, [2]int{d.Read.Auctions, d.Read.Bids}, [2]int{2, 4})
		})
	}
}

func TestOrderOfRowsChangesNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var rows []string
	for auction := range 30 {
		for _, firm := range random.Perm(6)[:2+random.IntN(3)] {
			for item := range 5 {
				name := []string{"Firm %d", "FIRM-%d"}[random.IntN(2)]
				rows = append(rows, fmt.Sprintf("%d,"+name+",t%d,%d,%v,1e9,r%d", auction, firm, firm%3, item, math.Exp(8*random.NormFloat64()/3), auction%4))
			}
		}
	}
	var first *Dataset
	for range 5 {
		d := mustSurvey(t, Options{Item: "item", Covariates: []string{"region"}}, FirstPrice(), "auction,bidder,type,item,amount,reserve,region/"+strings.Join(rows, "/"))
		if first == nil {
			first = d
		}
		equal(t, len(d.Auctions), 30)
		equal(t, d.Hash, first.Hash)
		random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	}
}

const untidy = "auction,bidder,type,bid,reserve/" +
	"1,a,x,5,9/1,b,y,9,9/1,a,x,5,9/" + // lines 2 to 4
	"2,a,x,5,9/" +
	"3,a,x,5,9/3,b,x,,9/" +
	"4,a,x,5,9/4,b,x,10,9/" +
	"5,a,x,5,9/5,A,x,6,9/5,b,x,7,9/" + // 10 to 12
	"6,a,x,0,9/6,b,x,6,9/" +
	"7,a,x,5,9/7,b,x,6,8/" +
	"8,a,x,5,0/8,b,x,6,0/" +
	"9,a,z,5,9/9,b,,6,9/" +
	"10,,x,5,9/10,b,x,6,9/" + // 21 and 22
	"11,a,x,11,9/11,b,x,12,9"

func TestCleaningRules(t *testing.T) {
	d := mustSurvey(t, Options{}, FirstPrice(), untidy)
	equal(t, sketch(d), "1@9 a=5 b=9")
	equal(t, d.Types, []string{"x", "y"})
	equal(t, d.Read, Counts{Rows: 23, Auctions: 11, Bids: 23, Bidders: 2})
	equal(t, droppedLines(d), map[string][]int{
		reasonDuplicate: {4}, reasonSingleBid: {5}, reasonMissingBid: {6, 7}, reasonAboveReserve: {8, 9, 23, 24}, reasonTwoBids: {10, 11, 12},
		reasonNotPositive: {13, 14}, "the auction's rows disagree on the reserve": {15, 16}, "missing, zero or negative reserve": {17, 18},
		reasonMissingType: {19, 20}, reasonMissingBidder: {21, 22},
	})
	equal(t, warningKinds(d), []string{"most_dropped", leftOutKind})
	equal(t, sketch(mustSurvey(t, Options{}, Rules{KeepSingleBids: true}, untidy)), "1@9 a=5 b=9; 2@9 a=5")
	equal(t, sketch(mustSurvey(t, Options{}, Rules{HighestWins: true}, untidy)), "11@9 a=11 b=12")
}

func TestEqualRowsWithoutBiddersAreATie(t *testing.T) {
	d := mustSurvey(t, Options{}, Rules{}, "auction,bid/1,50/1,50/2,70/2,/Total,170")
	equal(t, sketch(d), "1@1 =50 =50")
	equal(t, droppedLines(d), map[string][]int{reasonMissingBid: {4, 5}, reasonTotal: {6}})
}

func TestZeroEstimateDropsTheAuction(t *testing.T) {
	d := mustSurvey(t, Options{}, FirstPrice(), "auction,bidder,bid/1,Eng Est,0/1,a,50/1,b,60/2,Eng Est,70/2,a,50/2,b,60/3,Eng Est,9")
	equal(t, sketch(d), "2@70 a=50 b=60")
	equal(t, droppedLines(d), map[string][]int{"missing, zero or negative estimate": {2, 3, 4}, reasonNoBid: {8}})
}

func TestTypesFromParticipation(t *testing.T) {
	text := "auction,bidder,bid,reserve/99,twice,50,90" // dropped, so not counted
	for auction := range 30 {
		rival := fmt.Sprint("once", auction)
		if auction < 5 {
			rival = []string{"thrice", "twice"}[auction%2]
		}
		text += fmt.Sprintf("/%[1]d,always,50,90/%[1]d,%s,60,90", auction, rival)
	}
	counts := func(options Options) (got []string) {
		for _, s := range mustSurvey(t, options, FirstPrice(), text).TypeSummaries() {
			got = append(got, fmt.Sprint(s.Name, " ", s.Bidders, s.Bids, s.Wins))
		}
		return got
	}
	equal(t, counts(Options{}), []string{"frequent 2 33 30", "regular 1 2 0", "fringe 25 25 0"})
	equal(t, counts(Options{FringeBids: 2}), []string{"frequent 2 33 30", "fringe 26 27 0"})
	equal(t, counts(Options{FrequentShare: 0.5, FringeBids: -1}), []string{"frequent 1 30 30", "regular 27 30 0"})
}

const described = "auction,bidder,bid,Eng Estimate,days,region,district,opened/" +
	"1,a,50,100,10,South,10,2020-01-31/1,b,60,100,10,south,10,2020-01-31/2,a,50,70,20,North,9,2021-05-01/2,b,60,70,20,North,9,2021-05-01/" +
	"3,a,50,70,0,East,007,/3,b,60,70,0,East,007,"

func TestCovariates(t *testing.T) {
	d := mustSurvey(t, Options{Covariates: []string{"log(days)", "region"}, ShapeCovariates: []string{"log(estimate)", "factor(district)"}}, Rules{Numbers: []string{"district"}}, described)
	equal(t, d.Covariates, []Covariate{
		{"log(days)", ScalesCosts, nil}, {"region", ScalesCosts, []string{"North", "South"}},
		{"log(estimate)", ShapesCosts, nil}, {"factor(district)", ShapesCosts, []string{"9", "10"}}, {"district", ForModel, nil},
	})
	equal(t, d.Auctions[0].Covariates, []float64{math.Log(10), 1, math.Log(100), 1, 10})
	equal(t, d.Auctions[1].Covariates, []float64{math.Log(20), 0, math.Log(70), 0, 9})
	equal(t, droppedLines(d), map[string][]int{"missing or undefined log(days)": {6, 7}})
}

func TestNoneIsACategory(t *testing.T) {
	d := mustSurvey(t, Options{Covariates: []string{"aid"}}, Rules{}, "auction,type,bid,aid/1,None,50,none/1,small,60,none/2,None,50,federal/2,NA,60,federal")
	equal(t, [][]string{d.Types, d.Covariates[0].Levels}, [][]string{{"None", "small"}, {"none"}})
}

func TestWhere(t *testing.T) {
	for conditions, want := range map[string]string{
		"days=10.0": "1", "days != 10": "23", "days>=10": "12", "days<10": "3", "days>0&days<=10": "1", "Region==north|EAST": "23",
		"district=007": "3", "district=09": "", "opened>=2021-01-01": "2", "opened=": "3", "opened!=": "12",
	} {
		got := ""
		d := mustSurvey(t, Options{Where: strings.Split(conditions, "&")}, Rules{}, described)
		for _, a := range d.Auctions {
			got += a.ID
		}
		if got != want || len(d.Dropped) != 6-2*len(want) || d.Read.Bids != 6 {
			t.Errorf("%s kept %q and dropped %v, want %q", conditions, got, d.Dropped, want)
		}
	}
	equal(t, sketch(mustSurvey(t, Options{Where: []string{"auction!=", "auction!=2"}}, Rules{}, "auction,bidder,bid/1,a,50/1,b,60/,c,7/2,a,oops")), "1@1 a=50 b=60")
}

func TestAuctionIDs(t *testing.T) {
	const a, b = "year,auction,bidder,bid/2020,1,a,50/2020,1,b,60", "year,auction,bidder,bid/2021,1,c,70/2021,1,d,80"
	equal(t, warningKinds(mustSurvey(t, Options{}, Rules{}, a, b)), []string{"split_auction"})
	equal(t, sketch(mustSurvey(t, Options{IDsPerFile: true}, Rules{}, a, b)), "1.csv/1@1 a=50 b=60; 2.csv/1@1 c=70 d=80")
	equal(t, sketch(mustSurvey(t, Options{Auction: "year+auction"}, Rules{}, a, b)), "2020/1@1 a=50 b=60; 2021/1@1 c=70 d=80")
	equal(t, sketch(mustSurvey(t, Options{ExactNames: true}, Rules{}, "auction,bidder,bid/07,AB,50/07,A.B,60/7,AB,50/7,Total Paving,60")), "07@1 AB=50 A.B=60; 7@1 AB=50 Total Paving=60")
}

func TestItemsAreKeptOnRequest(t *testing.T) {
	d := mustSurvey(t, Options{}, Rules{KeepItems: true},
		"auction,item,quantity,bidder,unit price/1,10,2,a,5/1,9,3,a,4/1,9,3,b,1/1,10,2,b,6/1,9,3,Eng Est,2")
	equal(t, d.Auctions[0].Items, []Item{
		{"9", 3, Price{true, 2, 6, Place{Line: 6}}, []Price{{true, 1, 3, Place{Line: 4}}, {true, 4, 12, Place{Line: 3}}}, "9", "", nil, "", ""},
		{"10", 2, Price{}, []Price{{true, 6, 12, Place{Line: 5}}, {true, 5, 10, Place{Line: 2}}}, "10", "", nil, "", ""},
	})
	var back Dataset
	text, err := json.Marshal(d)
	if err != nil || json.NewDecoder(bytes.NewReader(text)).Decode(&back) != nil {
		t.Fatal(err)
	}
	equal(t, &back, d)
}

func TestWhatLooksWrong(t *testing.T) {
	for text, want := range map[string]string{
		"auction,bidder,bid,estimate,winner/1,a,50,55,1/1,b,60,55,0":       "",
		"auction,bidder,bid,estimate/1,a,50,55/1,b,600,55":                 "far_from_estimate",
		"auction,bidder,bid,reserve/1,a,50,55000/1,b,50000,55000":          "far_from_reserve",
		"auction,bid/1,50/1,60/1,3e11":                                     "far_from_rivals",
		"auction,bid,price/1,1,50/1,2,60/2,3,50/2,4,60/2,5,70":             "row_number",
		"auction,bid,price/1,1,50/1,2,60/2,1,50/2,2,60/2,3,70":             "row_number",
		"auction,bidder,bid,winner/1,a,50,no/1,b,60,YES":                   "winner_not_best",
		"auction,bidder,bid,winner/1,a,50,b/1,b,60,b":                      "winner_not_best",
		"auction,bidder,bid,rank/1,a,50,2/1,b,60,1":                        "winner_not_best",
		"auction,bidder,bid,winner/1,a,50,0/1,b,50,1":                      "tie",
		"auction,bidder,bid/1,a,50/1,TOTAL,60":                             "bidder_named_total",
		"auction,item,qty,bidder,price,amount/1,x,2,a,30,50/1,x,2,b,30,60": "amount_mismatch",
		"auction,item,qty,bidder,price/1,x,2,a,30/1,y,2,a,10/1,x,2,b,30":   "item_lists_differ",
	} {
		if got := strings.Join(warningKinds(mustSurvey(t, Options{}, Rules{}, text)), " "); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
	equal(t, warningKinds(mustSurvey(t, Options{Where: []string{"bidder!=c"}}, Rules{}, "auction,bidder,bid/1,a,50/1,b,60/1,c,70")), []string{"partly_filtered"})
}

func TestErrorsNameCauseAndRemedy(t *testing.T) {
	const fine = "auction,bidder,bid,reserve/1,a,5,9/1,b,6,9"
	for _, c := range []struct {
		options    Options
		text, want string
	}{
		{Options{}, "auction,bidder,bid,reserve/1,a,5,9/1,b,6O,9", `1.csv, line 3, column "bid": "6O" is not a number`},
		{Options{}, "auction,bidder,reserve/1,a,9", "no column looks like the bid; name it with --bid"},
		{Options{}, "auction,bidder,amount,price/1,a,5,9", `"amount" and "price" could each be the bid; choose one with --bid`},
		{Options{}, "auction,bid,bid/1,5,9", `two columns are named "bid"`},
		{Options{}, "auction,bidder,bid/1,a,5", "name it with --reserve, --estimate"},
		{Options{}, "auction,bidder,bid,reserve", "no bids under it"},
		{Options{}, fine + "/,c,7,9", "line 4, column \"auction\": \"\" is no auction id; fill it in, pass --fill-down"},
		{Options{}, fine + "\fauction,bidder,bid/2,a,5", `2.csv: has no column for the reserve, but 1.csv has "reserve"`},
		{Options{}, "auction,item,quantity,bidder,bid/1,x,2,a,5/1,y,2,a,6", "pass it as --unit-price or as --bid"},
		{Options{Reserve: "resrve"}, fine, `did you mean "reserve"?`},
		{Options{Bid: "bid", Reserve: "bid"}, fine, "both --bid and --reserve"},
		{Options{EstimateBidder: "engineer"}, fine, "no bidder has that name"},
		{Options{Covariates: []string{"log(estimate)"}}, fine, "the data have no estimate"},
		{Options{Covariates: []string{"days"}}, "auction,bid,days/1,5,10/2,5,1O/3,5,30", `line 3, column "days": "1O" is not a number, unlike most`},
		{Options{Where: []string{"bid"}}, fine, "write COLUMN=VALUE"},
		{Options{Where: []string{"bid>a"}}, fine, "needs one number"},
		{Options{FrequentShare: 10}, fine, "for 10% give 0.1"},
		{Options{Encoding: "klingon"}, fine, "is unknown"},
	} {
		_, err := surveyText(t, c.options, FirstPrice(), strings.Split(c.text, "\f")...)
		if !usage.Is(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %s", c.text, err, c.want)
		}
	}
	mustSurvey(t, Options{}, Rules{}, "auction,bidder,item,bid/1,a,x,5/1,a,y,6")
	if _, err := Read([]string{"."}, Options{}, Rules{}); !usage.Is(err) || !strings.Contains(err.Error(), "--item") {
		t.Errorf("got %v, want advice on a file that has no auction left", err)
	}
}

// FuzzSurvey wants every row accounted for, and a data set that can be stored and shown.
func FuzzSurvey(f *testing.F) {
	f.Add(untidy, "")
	f.Add(described, "log(days)")
	f.Add(described, "region")
	f.Add("auction,line,description,qty,bidder,price,amount,rank/1,1,x,2,a,3,6,1/,,y,,b,,,/1,1,x,2,c,4,8,2/1,1,x,2,Eng Est,4,8,0/1,,Total,,c,,8,", "")
	f.Fuzz(func(t *testing.T, text, covariate string) {
		for _, rules := range []Rules{FirstPrice(), {KeepItems: true, KeepSingleBids: true, HighestWins: true}} {
			d, err := surveyText(t, Options{Covariates: strings.Fields(covariate)}, rules, text)
			if err != nil {
				continue
			}
			if _, err := json.Marshal(d); err != nil {
				t.Fatal(err)
			}
			d.Section()
			rows := d.BidCount()
			for _, row := range d.Dropped {
				if row.Auction != "" && row.Reason != reasonTotal {
					rows++
				}
			}
			oneRowPerBid := d.Read.Bids == d.Read.Rows
			if rows > d.Read.Rows || oneRowPerBid && rows != d.Read.Rows ||
				!slices.IsSortedFunc(d.Auctions, func(a, b Auction) int { return compareNatural(a.ID, b.ID) }) {
				t.Fatalf("%d of %d rows are accounted for in %s", rows, d.Read.Rows, sketch(d))
			}
		}
	})
}
