package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/data/bids"
)

// Tabs is the data on the common scale, where each item's estimated quantity is 1.
type Tabs struct {
	Projects []Project
	// The names of the features of projects, items and bids.
	Covariates, ItemFeatures, BidderFeatures []string
	// NoCosts means that the data have no unit costs, and that the median unit bids stand in for them.
	NoCosts bool `cbor:",omitempty"`
	Files   []string
}

// Project is one auction.
type Project struct {
	ID, Type, Market string
	Extra            float64
	Potential        int // 0 if it is not given
	Covariates       []float64
	Items            []Item
	Bids             []Bid // the winner first
}

// Item has NaN for a Final, Ratio, Deviation or feature that is not given.
type Item struct {
	Line
	Name, Code, Description, Category string
	Quantity                          float64
	Features                          []float64
	// LumpSum items have no risk in their quantity.
	LumpSum bool `cbor:",omitempty"`
}

// Bid is one firm's prices.
type Bid struct {
	Firm  string
	Total float64 // as tendered, with any items that were set aside
	// Amounts has the unit bid times the estimated quantity of each item.
	Amounts  []float64
	Rows     []bids.Place // beside Amounts
	Features []float64
}

// penny is the unit bid that stands for nothing, where agencies do not take a zero.
const penny = 0.01

// atFloor reports whether an amount is as low as a bid on the item can be.
func (i *Item) atFloor(amount float64) bool {
	return amount <= i.Floor*(1+1e-9) || amount <= penny*i.Quantity*(1+1e-9) && amount < i.Value/2
}

// Value returns the estimate: the estimated quantities at the unit costs.
func (p *Project) Value() (sum float64) {
	for i := range p.Items {
		sum += p.Items[i].Value
	}
	return sum
}

// Counts sizes the data.
func (t *Tabs) Counts() (items, offers, unitBids int) {
	for _, p := range t.Projects {
		items, offers, unitBids = items+len(p.Items), offers+len(p.Bids), unitBids+len(p.Items)*len(p.Bids)
	}
	return items, offers, unitBids
}

// CountItems counts the items that pass a test.
func (t *Tabs) CountItems(test func(*Item) bool) (n int) {
	for _, p := range t.Projects {
		for i := range p.Items {
			if test(&p.Items[i]) {
				n++
			}
		}
	}
	return n
}

// HasFinal reports whether the final quantity is known.
func (i *Item) HasFinal() bool { return !math.IsNaN(i.Final) }

// Dropped returns a row of dropped.csv.
func (t *Tabs) Dropped(row bids.Place, auction, reason string) bids.Dropped {
	return bids.Dropped{File: t.Files[row.File], Line: int(row.Line), Reason: reason, Auction: auction}
}

// statusQuo returns a project's items under some beliefs.
func (p *Project) statusQuo(beliefs []belief) []Line {
	lines := make([]Line, len(p.Items))
	for i := range lines {
		lines[i] = p.Items[i].Line
		lines[i].Ratio, lines[i].Deviation, lines[i].Final = beliefs[i].Ratio, beliefs[i].Deviation,
			paid(&p.Items[i], beliefs[i])
	}
	return lines
}

// Starts returns where each project's items begin among those of all.
func (t *Tabs) Starts() []int {
	starts := make([]int, len(t.Projects))
	for n := 1; n < len(starts); n++ {
		starts[n] = starts[n-1] + len(t.Projects[n-1].Items)
	}
	return starts
}

// atCap reports whether an amount is as high as a bid on the item can be.
func (i *Item) atCap(amount float64) bool { return i.Cap > 0 && amount >= i.Cap*(1-1e-9) }

// items lists the items of all projects in turn, and beside them their projects.
func (t *Tabs) items() (items []*Item, projects []*Project) {
	for n := range t.Projects {
		for i := range t.Projects[n].Items {
			items, projects = append(items, &t.Projects[n].Items[i]), append(projects, &t.Projects[n])
		}
	}
	return items, projects
}

// GrossError is a final quantity that stage 1 does not believe.
type GrossError struct {
	Project, Item int
	// Final is over the estimate.
	Final float64
}

// Disbelieve makes the gross errors of stage 1 count as missing, so that their items are paid as expected.
func (t *Tabs) Disbelieve(beliefs *BeliefSource) {
	if beliefs != nil && beliefs.Model != nil {
		for _, g := range beliefs.Model.Gross {
			t.Projects[g.Project].Items[g.Item].Final = math.NaN()
		}
	}
}

// OnlyReviewed reports that the data allow a review of their bids, but no estimate of costs.
func (t *Tabs) OnlyReviewed() bool { return len(t.Projects) < 2 || t.NoCosts }
