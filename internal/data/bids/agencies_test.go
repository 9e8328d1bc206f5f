package bids

import (
	"fmt"
	"strings"
	"testing"
)

func TestWideTabsOfOtherAgencies(t *testing.T) {
	const (
		header = "/Item,Description,Qty,Unit,Unit Price,Total,Unit Price,Total,Unit Price,Total"
		items  = "/1,Pipe,2,LF,10,20,15,30,20,40/2,Signs,1,EA,100,100,200,200,300,300"
		names  = ",,,,Acme,,Bell,,Cole,"
		both   = "1@1 Acme=120 Bell=230 Cole=340"
		one    = "1@1 Acme=120 Cole=340"
	)
	checkReadings(t, map[string]reading{
		"names under the header": {text: header[1:] + "/" + names + items, want: both},
		"a form around the names": {
			text: ",,,Opened:,2024-03-04,,Time:,2 PM/" + names + "/,,,Bond,Yes,,No,/,,,,$120.00,,$230.00," + header + items, want: both,
		},
		"a status in the name":  {text: ",,,,Acme,,Bell (Non-responsive),,Cole," + header + items, want: one, warnings: "void_bids"},
		"a status under it":     {text: names + "/,,,,,,WITHDRAWN," + header + items, want: one, warnings: "void_bids"},
		"a status at the foot":  {text: names + header + items + "/,Total,,,,120,,230/,Responsive?,,,,Yes,,No", want: one, warnings: "void_bids"},
		"a status for a total":  {text: names + header + items + "/,Total,,,,120,,Rejected", want: one, warnings: "void_bids"},
		"a name like a status":  {text: ",,,,Acme,,Voidform (West),,Cole," + header + items, want: "1@1 Acme=120 Voidform (West)=230 Cole=340"},
		"the budget":            {text: ",,,,Acme,,Budget,,Cole," + header + items, want: "1@230 Acme=120 Cole=340"},
		"an average of several": {text: ",,,,Acme,,Average of 3 Low Bids,,Cole," + header + items, want: one},
		"an estimate with no unit prices": {
			text: ",,Estimate,Acme,,Bell,/Item,Qty,Total,Unit Price,Total,Unit Price,Total/1,2,25,10,20,15,30", want: "1@25 Acme=20 Bell=30",
		},
		"a lump sum after a subtotal": {
			text: names + header + items + "/,Subtotal,,,,120,,230/,Mobilization,,LS,,5,,7,,9/,Total,,,,125,,237", want: "1@1 Acme=125 Bell=237 Cole=349",
		},
	})
}

func TestLimitsOfWideTabs(t *testing.T) {
	tab := func(firms, rows int) string {
		var header strings.Builder
		for k := range firms {
			fmt.Fprintf(&header, ",F%dx Co Unit Price", k)
		}
		return "Item,Qty" + header.String() + strings.Repeat("/1,1", rows)
	}
	checkReadings(t, map[string]reading{
		"firms": {text: tab(maxWideFirms+1, 1), want: "error: limit of 1000 firms"},
		"cells": {text: tab(maxWideFirms, 2001), want: "error: line 2002: passes the limit of 20000000 cells"},
	})
}

func TestStatusesAndEstimatesOfOtherAgencies(t *testing.T) {
	readings := map[string]reading{}
	withStatus := func(status string) string { return "auction,bidder,bid,status/1,a,40," + status + "/1,b,50,/1,c,60," }
	for _, status := range []string{"Non-Compliant", "Bid Rejected", "Not qualified", "Late - not opened", "Low bid (withdrawn)", "Cancelled"} {
		readings[status] = reading{text: withStatus(status), want: "1@1 b=50 c=60", warnings: "void_bids"}
	}
	for _, status := range []string{"Irregularity waived", "Not withdrawn", "Unsuccessful", "Latest"} {
		readings[status] = reading{text: withStatus(status), want: "1@1 a=40 b=50 c=60"}
	}
	for _, name := range []string{"OPCC", "IGCE", "Estimate - Engineer"} {
		readings[name] = reading{text: "auction,bidder,bid/1," + name + ",55/1,b,50/1,c,60", want: "1@55 b=50 c=60"}
	}
	readings["an average among the bidders"] = reading{
		text: "auction,bidder,bid/1,Meanwell,50/1,Avery,60/1,Average Bid,55", want: "1@1 Meanwell=50 Avery=60",
	}
	readings["a firm named EE"] = reading{text: "auction,bidder,bid/1,EE,55/1,b,50", want: "1@1 b=50 EE=55"}
	checkReadings(t, readings)
}
