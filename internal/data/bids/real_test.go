package bids

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
)

// sharedData finds a public data set that is kept beside the repository.
func sharedData(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join("..", "..", "..", "..", "shared", "data", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the %s data are not at %s", name, path)
	}
	return path
}

// The counts as read are those that come with the data. The others were checked
// against a separate script.
func TestPublishedData(t *testing.T) {
	for _, c := range []struct {
		name           string
		options        Options
		rules          Rules
		read           Counts
		auctions, bids int
		types          []string
		dropped        map[string]int
	}{
		{
			"caltrans", Options{Type: "SmallBusinessPreference"}, FirstPrice(), Counts{3078, 705, 3078, 523}, 660, 2992,
			[]string{"0", "1"}, map[string]int{reasonDuplicate: 13, reasonSingleBid: 36, reasonTwoBids: 37},
		},
		{
			"michigan", Options{}, FirstPrice(), Counts{481368, 1399, 5048, 264}, 1347, 4996,
			[]string{"frequent", "regular", "fringe"}, map[string]int{reasonDuplicate: 248, reasonSingleBid: 4889},
		},
		{
			"tsuchiura", Options{Where: []string{"minpriceauction=0"}}, FirstPrice(), Counts{6013, 1565, 6013, 269}, 376, 1731,
			[]string{"frequent", "regular", "fringe"},
			map[string]int{reasonFiltered + "minpriceauction=0": 4165, reasonMissingBid: 63, reasonTwoBids: 46, reasonSingleBid: 8},
		},
		{
			"colorado", Options{}, FirstPrice(), Counts{3861, 856, 3011, 211}, 759, 2883,
			[]string{"frequent", "regular", "fringe"}, map[string]int{reasonSingleBid: 182, "missing, zero or negative estimate": 37},
		},
		{
			"collusion/us-milk.csv", Options{}, Rules{}, Counts{7004, 3754, 7004, 120}, 2141, 5391,
			[]string{"all"}, map[string]int{reasonSingleBid: 1613},
		},
		{
			"collusion/ticino.csv", Options{}, Rules{}, Counts{1629, 224, 1629, 0}, 223, 1628,
			[]string{"all"}, map[string]int{reasonSingleBid: 1},
		},
		{
			"timber", Options{}, Rules{HighestWins: true}, Counts{60758, 16469, 60758, 0}, 16469, 60758,
			[]string{"all"}, map[string]int{},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			d, err := Read([]string{sharedData(t, c.name)}, c.options, c.rules)
			if err != nil {
				t.Fatal(err)
			}
			dropped := map[string]int{}
			for _, reason := range d.DropReasons() {
				dropped[reason.Reason] = reason.Rows
			}
			if d.Read != c.read || len(d.Auctions) != c.auctions || d.BidCount() != c.bids || !slices.Equal(d.Types, c.types) || !reflect.DeepEqual(dropped, c.dropped) {
				t.Errorf("read %+v, kept %d auctions and %d bids of types %v, dropped %v", d.Read, len(d.Auctions), d.BidCount(), d.Types, dropped)
			}
		})
	}
}

// The figures are those that come with the data.
func TestPublishedTotals(t *testing.T) {
	read := func(name string) *Dataset {
		d, err := Read([]string{sharedData(t, name)}, Options{}, Rules{})
		if err != nil {
			t.Fatal(err)
		}
		return d
	}
	d := read("indiana")
	equal(t, []int{d.Read.Rows, d.Read.Auctions, d.Read.Bids, len(d.Auctions), d.BidCount()}, []int{43660, 198, 522, 164, 488})
	equal(t, sumOfBids(d), 4_962_983_001.88)
	equal(t, d.Reconciled[0], Agreement{"total", 461, 461})

	d = read("portland")
	var lowest []float64
	for _, a := range d.Auctions {
		lowest = append(lowest, a.Bids[0].Amount)
	}
	equal(t, lowest, []float64{1_106_888, 464_806.20, 790_790, 681_107.10})
	equal(t, d.Reconciled, []Agreement{{"total", 14, 14}})

	d = read("collusion/japan.csv")
	equal(t, []any{d.Read.Auctions, d.Read.Bids, d.Scale}, []any{1080, 13515, EstimateScale})

	d = read("colorado")
	_, share := d.LeftOut()
	single := d.DropReasons()[0].Money
	if kept, _ := d.Ledger.Totals(); math.Round(100*single*(1-share)/kept.Money) != 28 {
		t.Errorf("single bids have %v, and all that is left out is a share of %v", single, share)
	}
}
