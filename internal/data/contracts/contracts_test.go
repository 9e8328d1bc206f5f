package contracts

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func fileOf(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustRead(t *testing.T, options Options, paths ...string) *Dataset {
	t.Helper()
	d, err := Read(paths, &options)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func everything() Options {
	o := Defaults()
	o.Rules = Rules{
		ProductCodes: []string{all}, AwardTypes: []string{all}, Procedures: []string{all}, EndedBy: none,
		KeepForeign: true, KeepInconsistent: true, KeepRestricted: true,
	}
	return o
}

func requireContract(t *testing.T, d *Dataset, want Contract) {
	t.Helper()
	at := slices.IndexFunc(d.Contracts, func(c Contract) bool { return strings.Contains(c.ID, want.ID) })
	if at < 0 {
		t.Fatalf("%s was not kept: %v", want.ID, d.Exclusions())
	}
	got := d.Contracts[at]
	if got.ID, got.Seller, got.Attributes = want.ID, "", nil; !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestPublishedDownload(t *testing.T) {
	path := filepath.Join("..", "..", "..", "..", "shared", "data", "usaspending")
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the USAspending data are not at %s", path)
	}
	d := mustRead(t, Defaults(), path)
	if d.Rows != 626 || d.Awards != 300 || len(d.Contracts) != 1 || len(d.Dropped) != 625 || d.Exclusions()[0].Auctions != 143 {
		t.Errorf("%s %v", d.Summary(), d.Exclusions())
	}
	d = mustRead(t, everything(), path)
	// Part of the base price is funded at first, and the rest by an administrative action and two agreements.
	requireContract(t, d, Contract{
		ID: "89233120CNA000134", Offers: 1, BasePrice: 13872931.54, BaseDays: 365,
		PriceChange: [Kinds]float64{8593232.87, -12722931.54, 4600000},
	})
	// Extended by an administrative action, and then cancelled.
	requireContract(t, d, Contract{
		ID: "89503320PWA000080", Offers: 1, FixedPrice: true, BasePrice: 120000, BaseDays: 42,
		PriceChange: [Kinds]float64{-77291.92, -42708.08, 0}, Delay: [Kinds]float64{0, 0, 153},
	})
	// Its base award lies between its two modifications, which change nothing.
	requireContract(t, d, Contract{ID: "89503220CWA000029", Solicited: true, Offers: 6, FixedPrice: true, BasePrice: 19500, BaseDays: 76})
}

const downloadHeader = "award_id_piid,modification_number,action_date,period_of_performance_current_end_date,federal_action_obligation," +
	"base_and_exercised_options_value,base_and_all_options_value,action_type_code,extent_competed_code,number_of_offers_received," +
	"type_of_contract_pricing_code,award_type_code,product_or_service_code,solicitation_procedures_code,type_of_set_aside_code," +
	"other_than_full_and_open_competition_code,primary_place_of_performance_country_code,recipient_name\n"

const download = downloadHeader + `A,P00010,2020-05-20,2020-09-30,-500,,,CLOSE OUT,,,,,,,,,,
A,P00009,2020-05-20,2020-10-31,20000,,,B: SUPPLEMENTAL AGREEMENT FOR WORK WITHIN SCOPE,,,,,,,,,,
A,0,2020-01-01,2020-06-29,150000,200000,400000,,FULL AND OPEN COMPETITION,3,Firm Fixed Price,DEFINITIVE CONTRACT,D302,NP,NONE,,USA,Acme
A,2,2020-03-01,2020-07-31,80000,,,G,,,,,,,,,,
A,2,2020-03-01,2020-07-31,80000,,,G,,,,,,,,,,
B,0,2020-02-01,2020-04-01,160000,160000,160000,,NOT COMPETED,0,U,B,7030,,NO SET ASIDE USED.,ONE,U.S.A.,Brill
C,P00001,2021-01-01,2021-04-01,1,,,C,,,,,,,,,,
Total,,,,489501,,,,,3,,,,,,,,
`

func TestTransactionsFoldInOrderUnderCodesOrLabels(t *testing.T) {
	d := mustRead(t, Defaults(), fileOf(t, "a.csv", download))
	requireContract(t, d, Contract{
		ID: "A", Solicited: true, Offers: 3, FixedPrice: true, BasePrice: 200000, BaseDays: 180,
		PriceChange: [Kinds]float64{20000, 30000, -500}, Delay: [Kinds]float64{92, 32, -31},
	})
	requireContract(t, d, Contract{ID: "B", Offers: 1, BasePrice: 160000, BaseDays: 60})
	if got := fmt.Sprint(d.Exclusions()); got != "[{a total, note or heading 1 0 0} {duplicate row 1 1 0} {the base award is not in the data 1 1 0}]" {
		t.Error(got)
	}

	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for name, text := range map[string]string{"prime.csv": strings.NewReplacer("2020-05-20", "5/20/2020", "2020-02-01", "2/1/2020").Replace(download), "sub.csv": "subaward_number,amount\n1,2\n"} {
		member, err := archive.Create(name)
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprint(member, text)
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	if zipped := mustRead(t, Defaults(), fileOf(t, "a.zip", packed.String())); !reflect.DeepEqual(zipped.Contracts, d.Contracts) {
		t.Errorf("the archive gives %+v", zipped.Contracts)
	}

	deflated := Defaults()
	deflated.PriceIndex = map[string]float64{"2020": 2}
	requireContract(t, mustRead(t, deflated, fileOf(t, "a.csv", download)), Contract{ID: "B", Offers: 1, BasePrice: 80000, BaseDays: 60})
}

func TestEachSampleRuleExcludesAndCanBeLifted(t *testing.T) {
	const base = "X,0,2020-01-01,2020-06-29,200000,200001,200002,,A,3,J,D,7030,NP,NONE,,USA,Acme\n"
	for _, c := range [][3]string{
		{",D,", ",C,", "--award-type"}, {"7030", "R425", "--product-code"}, {"200002", "1000000", "--max-price"}, {"200001", "149999", "--min-price"},
		{"06-29", "01-30", "--min-days"}, {"2020-06", "2021-06", "--max-days"}, {"06-29", "12-31", "--ended-by"}, {"USA", "KEN", "--keep-foreign"},
		{"200000", "700000", "--keep-inconsistent"}, {"NONE", "SBA", "set aside"}, {"NONE,", "NONE,OTH", "exempt"}, {"NP", "SP1", "--procedure"},
	} {
		options, path := Defaults(), fileOf(t, "a.csv", downloadHeader+strings.Replace(base, c[0], c[1], 1))
		options.EndedBy = "2020-09-30"
		if d := mustRead(t, options, path); len(d.Dropped) != 1 || !strings.Contains(d.Dropped[0].Reason, c[2]) || d.Dropped[0].Line != 2 {
			t.Errorf("%v: dropped %v", c, d.Dropped)
		}
		if d := mustRead(t, everything(), path); len(d.Contracts) != 1 {
			t.Errorf("%v: with no rules, dropped %v", c, d.Dropped)
		}
	}
	for _, c := range [][3]string{
		{",3,", ",,", "no offers"}, {",3,", ",0,", "no offers"}, {",A,", ",C,", "several offers"}, {",3,", ",999,", "--max-offers"}, {",J,", ",,", "contract type"},
	} {
		if d := mustRead(t, everything(), fileOf(t, "a.csv", downloadHeader+strings.Replace(base, c[0], c[1], 1))); len(d.Dropped) != 1 || !strings.Contains(d.Dropped[0].Reason, c[2]) {
			t.Errorf("%v: dropped %v", c, d.Dropped)
		}
	}
}

func TestPastAwardsGiveExperienceAndPotentialCompetition(t *testing.T) {
	text := downloadHeader
	for i, award := range [][2]string{{"2010", "Acme"}, {"2011", "Brill"}, {"2012", "Acme"}, {"2019", "Acme"}} {
		text += fmt.Sprintf("%d,0,%s-01-01,%[2]s-06-29,1,1,1,,A,3,J,D,7030,NP,,,USA,%s\n", i, award[0], award[1])
	}
	d := mustRead(t, everything(), fileOf(t, "a.csv", text))
	got := fmt.Sprint(d.Attributes)
	for _, c := range d.Contracts {
		got += fmt.Sprintf("%d", c.Attributes)
	}
	if want := "[{similar 1} {past_winners 2}][0 0][1 0][1 1][0 0]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

const rows = `Contract,Competed,Bids,Contract Type,Base Price,Base Days,Price Change,Delay,project_service,agency_name,year
10,yes,2,FFP,"$1,000.50",100,25,10,1,North,2020
9,no,,cost plus fixed fee,2000,50,,,0,South,2020
9,no,,cost plus fixed fee,2000,50,,,0,South,2020
11,no,1,fixed,3000,50,0,0,0,South,2021
12,no,1,fixed,,50,0,0,0,South,2021
Total,,,,6000.50,,,,,,
`

func TestOneRowPerContract(t *testing.T) {
	path, options := fileOf(t, "a.csv", rows), Defaults()
	options.Market = []string{"year>2020"}
	d := mustRead(t, options, path)
	requireContract(t, d, Contract{
		ID: "10", Solicited: true, Offers: 2, FixedPrice: true, BasePrice: 1000.5, BaseDays: 100, PriceChange: [Kinds]float64{25}, Delay: [Kinds]float64{10},
	})
	requireContract(t, d, Contract{ID: "9", Offers: 1, BasePrice: 2000, BaseDays: 50})
	if got := fmt.Sprintf("%v %d %v", d.Attributes, d.Contracts[2].Attributes, d.Exclusions()); got !=
		"[{service 0} {year>2020 2}] [0 1] [{a total, note or heading 1 0 0} {duplicate row 1 1 0} {missing base_price 1 1 0}]" {
		t.Error(got)
	}
	options.Where = []string{"agency_name=north"}
	if d := mustRead(t, options, path); len(d.Contracts) != 1 {
		t.Errorf("--where keeps %+v", d.Contracts)
	}
	if !Recognises([]string{path}, Defaults()) || Recognises([]string{fileOf(t, "b.csv", "auction,bidder,bid\n1,a,5\n")}, Defaults()) {
		t.Error("contracts and bids are mistaken for each other")
	}
}

func TestFaultsNameTheCellAndTheRemedy(t *testing.T) {
	for _, c := range []struct{ text, covariate, want string }{
		{strings.Replace(rows, "yes", "perhaps", 1), none, "write 1 or 0"},
		{strings.Replace(rows, "FFP", "Y", 1), none, "write fixed or other"},
		{strings.Replace(rows, "yes,2", "yes,2.5", 1), none, "not a number of offers"},
		{strings.Replace(rows, "Bids", "Replies", 1), none, "--column offers=NAME"},
		{rows, "year", "give a condition"},
		{rows, "yea>1", `did you mean "year"`},
		{strings.Replace(download, "2020-03-01", "03/01/2020", 1), none, "--dates month-first"},
		{strings.Replace(download, "2020-03-01", "2020-02-30", 1), none, "is not a date"},
	} {
		options := Defaults()
		options.Project = []string{c.covariate}
		_, err := Read([]string{fileOf(t, "a.csv", c.text)}, &options)
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%q is not in: %v", c.want, err)
		}
	}
}

func TestCompetitionAfterExclusionOfSourcesIsSolicited(t *testing.T) {
	options := Defaults()
	options.KeepRestricted = true
	d, err := Read([]string{"testdata/fpds-extent-d.csv"}, &options)
	if err != nil {
		t.Fatal(err)
	}
	if got := d.Counts(); got != (Counts{Contracts: 6, FixedPrice: 6, Solicited: 5, SeveralOffers: 3}) {
		t.Errorf("got %+v", got)
	}
	years, err := d.Ledger.Values("year")
	selected, _ := d.Ledger.Select([]string{"recipient_name=Gannetry Builders"})
	if err != nil || years[0] != "2020" || d.Ledger.Entries[5].Best != 290000 || !selected[5] || selected[4] {
		t.Errorf("the ledger has %v, %+v and %v: %v", years, d.Ledger.Entries, selected, err)
	}
}
