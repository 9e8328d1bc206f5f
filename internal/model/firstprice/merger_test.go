package firstprice

import (
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
)

func TestFirmsAreFoundByIDOrName(t *testing.T) {
	data := &bids.Dataset{Auctions: []bids.Auction{{Bids: []bids.Bid{
		{Bidder: "12"}, {Bidder: "123"}, {Bidder: "Acme Paving, Inc."}, {Bidder: "Acme Bridges"}, {Bidder: "Birch & Sons"},
	}}}}
	for typed, want := range map[string][]string{
		"12,123":                   {"12", "123"},
		"acme paving, inc., birch": {"Acme Paving, Inc.", "Birch & Sons"},
		"Bridges,12,Birch":         {"Acme Bridges", "12", "Birch & Sons"},
	} {
		if ids, _, err := findFirms(data, []string{typed}); err != nil || !slices.Equal(ids, want) {
			t.Errorf("%s gives %q, %v", typed, ids, err)
		}
	}
	for typed, want := range map[string]string{"Acme,12": "give its id", "12,12": "two or more", "12,Cedar": `no firm is "Cedar"`} {
		if _, _, err := findFirms(data, []string{typed}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", typed, err)
		}
	}
}
