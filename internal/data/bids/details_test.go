package bids

import (
	"slices"
	"testing"
)

func TestDetailsReachTheirOwners(t *testing.T) {
	rules := Rules{KeepItems: true, Details: []Detail{
		{Flag: "final-quantity", Synonyms: []string{"finalqty"}, Of: OfItem},
		{Flag: "absent", Of: OfBid},
		{Flag: "feature", Column: "miles", Of: OfBid},
		{Flag: "project-type", Of: OfAuction, Text: true},
	}}
	const header = "auction,item,quantity,bidder,unit price,Final Qty,miles,Project Type"
	d := mustSurvey(t, Options{}, rules, header+"/1,x,2,a,5,,30,/1,y,3,a,4,,,/1,x,2,b,9,0,40,Bridge/1,y,3,b,9,,41,")
	a := d.Auctions[0]
	equal(t, []Value{At(a.Items[0].Details, 0), At(a.Items[1].Details, 0), At(a.Bids[0].Details, 0), At(a.Bids[0].Details, 1), At(a.Bids[1].Details, 1), At(a.Details, 0)},
		[]Value{{Given: true}, {}, {}, {Given: true, Number: 30}, {Given: true, Number: 41}, {Given: true, Text: "Bridge"}})
	if !slices.Contains(warningKinds(d), "detail_disagrees") {
		t.Errorf("40 against 41 miles gave only the warnings %v", warningKinds(d))
	}
	if other := mustSurvey(t, Options{}, rules, header+"/1,x,2,a,5,,30,/1,y,3,a,4,,,/1,x,2,b,9,1,40,Bridge/1,y,3,b,9,,41,"); other.Hash == d.Hash {
		t.Error("the hash ignores a final quantity")
	}
}
