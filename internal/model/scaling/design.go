package scaling

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/report"
)

// tabs is the data on the common scale, where each item's estimated quantity is 1.
type tabs struct {
	Projects []project
	// The names of the features of projects, items and bids.
	Covariates, ItemFeatures, BidderFeatures []string
	Files                                    []string
}

type project struct {
	ID, Type, Market string
	Extra            float64
	Potential        int // 0 if it is not given
	Covariates       []float64
	Items            []item
	Bids             []bid // the winner first
}

// item has NaN for a Final, Ratio, Deviation or feature that is not given.
type item struct {
	line
	Name, Code, Description, Category string
	Quantity                          float64
	Features                          []float64
}

type bid struct {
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
func (i *item) atFloor(amount float64) bool {
	return amount <= i.Floor*(1+1e-9) || amount <= penny*i.Quantity*(1+1e-9) && amount < i.Value/2
}

func (p *project) value() (sum float64) {
	for i := range p.Items {
		sum += p.Items[i].Value
	}
	return sum
}

func (t *tabs) counts() (items, offers, unitBids int) {
	for _, p := range t.Projects {
		items, offers, unitBids = items+len(p.Items), offers+len(p.Bids), unitBids+len(p.Items)*len(p.Bids)
	}
	return items, offers, unitBids
}

func (t *tabs) countItems(test func(*item) bool) (n int) {
	for _, p := range t.Projects {
		for i := range p.Items {
			if test(&p.Items[i]) {
				n++
			}
		}
	}
	return n
}

func (i *item) hasFinal() bool { return !math.IsNaN(i.Final) }

func count(n int) string { return report.Integer.Of(float64(n)) }

func (t *tabs) size() string {
	_, offers, unitBids := t.counts()
	return fmt.Sprintf("%d auctions with %d bids and %d unit bids", len(t.Projects), offers, unitBids)
}

func number(details []bids.Value, place int) float64 {
	if v := bids.At(details, place); v.Given && !math.IsInf(v.Number, 0) {
		return v.Number
	}
	return math.NaN()
}

func numbers(details []bids.Value, first, n int) (values []float64) {
	for k := range n {
		values = append(values, number(details, first+k))
	}
	return values
}

func featureNames(columns []string, guess string) []string {
	if len(columns) == 0 {
		return []string{guess}
	}
	return columns
}

// tabulate converts what was read, says what it set aside, and adds those rows to the set's dropped ones.
func (s *study) tabulate(set *bids.Dataset) (t *tabs, notes []string, err error) {
	t = &tabs{ItemFeatures: featureNames(s.ItemFeatures, "item_feature"), BidderFeatures: featureNames(s.BidderFeatures, "bidder_feature")}
	for _, c := range set.Covariates {
		if c.Levels == nil {
			t.Covariates = append(t.Covariates, c.Name)
		}
		for _, level := range c.Levels {
			t.Covariates = append(t.Covariates, c.Name+"="+level)
		}
	}
	t.Files = mapped(set.Files, func(f bids.File) string { return f.Name })
	setAside := 0
	for _, a := range set.Auctions {
		p := t.newProject(&a, set.Covariates)
		kept := slices.ContainsFunc(p.Items, func(i item) bool { return !i.Fixed })
		if setAside += len(a.Items) - len(p.Items); kept {
			t.Projects = append(t.Projects, p)
		}
		set.Dropped = append(set.Dropped, t.droppedItems(&a, kept)...)
	}
	bids.SortDropped(set.Dropped)
	if len(t.Projects) < 2 {
		return nil, nil, usage.Errorf("%d auctions have items with a quantity, a unit cost and a price from every bidder, and at least 2 are needed; name the column of costs with --unit-cost, or the engineer's rows with --estimate-bidder", len(t.Projects))
	}
	note := func(n int, text string) {
		if n > 0 {
			notes = append(notes, text+": "+count(n)+".")
		}
	}
	note(setAside, "Items set aside, for lack of a positive quantity and unit cost or of a price from every bidder")
	note(len(set.Auctions)-len(t.Projects), "Auctions dropped because no item with a free price was left")
	note(t.countItems(func(i *item) bool { return i.Fixed }), "Items taken as fixed in price, being marked so or bid at the unit cost by all of two or more bidders")
	if t.countItems((*item).hasFinal) > 0 {
		note(t.countItems(func(i *item) bool { return !i.hasFinal() }), "Items whose final quantity is missing or negative, which the quantity model predicts but does not learn from")
	}
	return t, notes, nil
}

func (t *tabs) newProject(a *bids.Auction, covariates []bids.Covariate) project {
	p := project{ID: a.ID, Type: bids.At(a.Details, projectTypeDetail).Text, Extra: max(0, bids.At(a.Details, extraWorkDetail).Number)}
	p.Market = cmp.Or(bids.At(a.Details, marketDetail).Text, p.Type, "all")
	if potential := bids.At(a.Details, potentialDetail); potential.Given {
		p.Potential = max(int(min(max(potential.Number, 0), maxBidders)), len(a.Bids))
	}
	for k, c := range covariates {
		if c.Levels == nil {
			p.Covariates = append(p.Covariates, a.Covariates[k])
		}
		for level := range c.Levels {
			p.Covariates = append(p.Covariates, numeric.Indicator(level == int(a.Covariates[k])))
		}
	}
	for _, b := range a.Bids {
		p.Bids = append(p.Bids, bid{
			Firm: b.Bidder, Total: b.Amount, Features: numbers(b.Details, 0, len(t.BidderFeatures)),
			Amounts: make([]float64, 0, len(a.Items)), Rows: make([]bids.Place, 0, len(a.Items)),
		})
	}
	for _, row := range a.Items {
		if whyUnusable(&row) != "" {
			continue
		}
		p.Items = append(p.Items, newItem(&row, len(t.ItemFeatures)))
		for k, price := range row.Prices {
			p.Bids[k].Amounts = append(p.Bids[k].Amounts, price.Unit*row.Quantity)
			p.Bids[k].Rows = append(p.Bids[k].Rows, price.Row)
		}
	}
	return p
}

func newItem(row *bids.Item, features int) item {
	q, cost := row.Quantity, unitCost(row)
	share := func(place int) float64 {
		if x := number(row.Details, place); x >= 0 {
			return x / q
		}
		return math.NaN()
	}
	i := item{
		line: line{
			Value: q * cost, Final: share(finalDetail), Ratio: share(expectedDetail), Deviation: share(deviationDetail),
			Floor: q * max(0, bids.At(row.Details, minimumDetail).Number),
		},
		Name: row.Name, Code: row.Code, Description: row.Description, Category: bids.At(row.Details, categoryDetail).Text,
		Quantity: q, Features: numbers(row.Details, firstItemFeature, features),
	}
	unanimous := len(row.Prices) > 1 && !slices.ContainsFunc(row.Prices, func(p bids.Price) bool { return p.Unit != cost })
	if marked := bids.At(row.Details, fixedDetail); marked.Number != 0 || !marked.Given && unanimous {
		i.Fixed, i.Floor = true, q*row.Prices[0].Unit
	}
	return i
}
