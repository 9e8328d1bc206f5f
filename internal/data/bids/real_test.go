package bids

import (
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
