package scaling

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

func count(n int) string { return report.Integer.Of(float64(n)) }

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
func (s *study) tabulate(set *bids.Dataset) (t *maths.Tabs, notes []string, err error) {
	t = &maths.Tabs{ItemFeatures: featureNames(s.ItemFeatures, "item_feature"),
		BidderFeatures: featureNames(s.BidderFeatures, "bidder_feature")}
	for _, c := range set.Covariates {
		if c.Levels == nil {
			t.Covariates = append(t.Covariates, c.Name)
		}
		for _, level := range c.Levels {
			t.Covariates = append(t.Covariates, c.Name+"="+level)
		}
	}
	for _, f := range set.Files {
		t.Files = append(t.Files, f.Name)
	}
	t.NoCosts = standInForCosts(set)
	r := &itemReader{features: len(t.ItemFeatures), terms: s.ItemTerms == readTerms}
	setAside := 0
	for _, a := range set.Auctions {
		p := r.newProject(t, &a, set.Covariates)
		kept := slices.ContainsFunc(p.Items, func(i maths.Item) bool { return !i.Fixed })
		setAside += len(a.Items) - len(p.Items)
		if kept {
			t.Projects = append(t.Projects, p)
		} else {
			set.Ledger.LeaveOut(reasonNoFreePrice, a.ID)
		}
		set.Dropped = append(set.Dropped, droppedItems(t, &a, kept)...)
	}
	bids.SortDropped(set.Dropped)
	if len(t.Projects) == 0 {
		return nil, nil, usage.Errorf("no auction has items with a quantity, a unit cost and a price from every " +
			"bidder; name the column of costs with --unit-cost, or the engineer's rows with --estimate-bidder")
	}
	if r.terms {
		inferLumpSums(t)
	}
	note := func(n int, text string) {
		if n > 0 {
			notes = append(notes, text+": "+count(n)+".")
		}
	}
	note(setAside, "Items set aside, for lack of a positive quantity and unit cost or of a price from every bidder")
	note(len(set.Auctions)-len(t.Projects), "Auctions dropped because no item with a free price was left")
	note(t.CountItems(func(i *maths.Item) bool { return i.Fixed }),
		"Items taken as fixed in price, being marked so or bid at the unit cost by all of two or more bidders")
	note(t.CountItems(func(i *maths.Item) bool { return i.Cap > 0 }), "Items with a cap on their price")
	note(r.broken, "Bounds in descriptions that most bids break, and which were not used")
	note(t.CountItems(func(i *maths.Item) bool { return i.LumpSum }),
		"Items taken as lump sums, whose quantity has no risk")
	if t.CountItems((*maths.Item).HasFinal) > 0 {
		note(t.CountItems(func(i *maths.Item) bool { return !i.HasFinal() }), "Items whose final quantity is missing "+
			"or negative, which the quantity model predicts but does not learn from")
	}
	return t, notes, nil
}

func (r *itemReader) newProject(t *maths.Tabs, a *bids.Auction, covariates []bids.Covariate) maths.Project {
	p := maths.Project{ID: a.ID, Type: bids.At(a.Details, projectTypeDetail).Text,
		Extra: max(0, bids.At(a.Details, extraWorkDetail).Number)}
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
		p.Bids = append(p.Bids, maths.Bid{
			Firm: b.Bidder, Total: b.Amount, Features: numbers(b.Details, 0, len(t.BidderFeatures)),
			Amounts: make([]float64, 0, len(a.Items)), Rows: make([]bids.Place, 0, len(a.Items)),
		})
	}
	for _, row := range a.Items {
		if whyUnusable(&row) != "" {
			continue
		}
		p.Items = append(p.Items, r.newItem(&row))
		for k, price := range row.Prices {
			p.Bids[k].Amounts = append(p.Bids[k].Amounts, price.Unit*row.Quantity)
			p.Bids[k].Rows = append(p.Bids[k].Rows, price.Row)
		}
	}
	return p
}

// itemReader puts items on the common scale.
type itemReader struct {
	features int
	// terms asks for caps and lump sums, and broken counts the stated bounds that most bids break.
	terms  bool
	broken int
}

func (r *itemReader) newItem(row *bids.Item) maths.Item {
	q, cost := row.Quantity, unitCost(row)
	share := func(place int) float64 {
		if x := number(row.Details, place); x >= 0 {
			return x / q
		}
		return math.NaN()
	}
	i := maths.Item{
		Line: maths.Line{
			Value: q * cost, Final: share(finalDetail), Ratio: share(expectedDetail), Deviation: share(deviationDetail),
			Floor: q * max(0, bids.At(row.Details, minimumDetail).Number),
		},
		Name: row.Name, Code: row.Code, Description: row.Description,
		Category: bids.At(row.Details, categoryDetail).Text,
		Quantity: q, Features: numbers(row.Details, firstItemFeature, r.features),
	}
	if r.terms && addTerms(&i, row, firstItemFeature+r.features) {
		r.broken++
	}
	// Bids that all sit on a bound do not make it a fixed price.
	bound := r.terms && (i.Cap == i.Value || i.Floor == i.Value)
	unanimous := !bound && len(row.Prices) > 1 && !slices.ContainsFunc(row.Prices, func(p bids.Price) bool {
		return p.Unit != cost
	})
	if marked := bids.At(row.Details, fixedDetail); marked.Number != 0 || !marked.Given && unanimous {
		i.Fixed, i.Floor, i.Cap = true, q*row.Prices[0].Unit, 0
	}
	return i
}

// The reasons in dropped.csv for which an item is set aside.
const (
	reasonNoQuantity  = "item without a positive quantity"
	reasonNoCost      = "item without a positive unit cost"
	reasonNoPrice     = "item without a price from every bidder"
	reasonNoFreePrice = "no item with a free price in the auction"
)

func unitCost(row *bids.Item) float64 {
	if cost := number(row.Details, unitCostDetail); !math.IsNaN(cost) {
		return cost
	}
	return row.Estimate.Unit
}

// whyUnusable returns the reason for which an item is set aside, or "".
func whyUnusable(row *bids.Item) string {
	switch {
	case !maths.Positive(row.Quantity):
		return reasonNoQuantity
	case !maths.Positive(row.Quantity * unitCost(row)):
		return reasonNoCost
	case slices.ContainsFunc(row.Prices, func(p bids.Price) bool { return !p.Given || p.Unit < 0 }):
		return reasonNoPrice
	}
	return ""
}

// droppedItems lists the rows of an auction's unusable items, and of all others unless it is kept.
func droppedItems(t *maths.Tabs, a *bids.Auction, kept bool) (rows []bids.Dropped) {
	for i := range a.Items {
		reason := whyUnusable(&a.Items[i])
		if reason == "" {
			if kept {
				continue
			}
			reason = reasonNoFreePrice
		}
		for _, price := range append([]bids.Price{a.Items[i].Estimate}, a.Items[i].Prices...) {
			if price.Row.Line > 0 {
				rows = append(rows, t.Dropped(price.Row, a.ID, reason))
			}
		}
	}
	return rows
}

// standInForCosts takes the median unit bid for each item's cost if no item has one, and reports that it did.
func standInForCosts(set *bids.Dataset) bool {
	for _, a := range set.Auctions {
		if slices.ContainsFunc(a.Items, func(row bids.Item) bool { return unitCost(&row) > 0 }) {
			return false
		}
	}
	for _, a := range set.Auctions {
		for k := range a.Items {
			row := &a.Items[k]
			var prices []float64
			for _, p := range row.Prices {
				prices = append(prices, p.Unit)
			}
			row.Estimate.Unit = cmp.Or(sample.Median(prices), sample.Mean(prices))
		}
	}
	return true
}
