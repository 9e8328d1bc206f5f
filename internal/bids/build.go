package bids

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/table"
	"github.com/lowbid-project/lowbid/internal/usage"
)

// builder turns the gathered rows into auctions, one auction at a time.
type builder struct {
	*reader
	scale        Scale
	hasEstimate  bool
	bidderNames  []string
	itemNames    []string
	isEngineer   []bool // by bidder
	isTotalLabel []bool
	totalsRepeat bool // each item row carries the whole bid, not its own amount

	// Of the present auction:
	id       string
	offers   []offer
	engineer *offer
}

// offer is all that one bidder wrote in one auction.
type offer struct {
	row              // the first
	rows     []int32 // without duplicates
	conflict bool
}

func newBuilder(r *reader) (*builder, error) {
	b := &builder{reader: r, bidderNames: r.bidders.texts(), itemNames: r.items.texts()}
	given := r.options.EstimateBidder
	var engineers []string
	for _, name := range b.bidderNames {
		folded := table.Fold(name)
		is := given == "" && slices.Contains(estimateBidderNames, folded) || given != "" && given != None && folded == table.Fold(given)
		b.isEngineer, b.isTotalLabel = append(b.isEngineer, is), append(b.isTotalLabel, table.IsTotal(name))
		if is {
			engineers = append(engineers, table.Quote(name))
		}
	}
	if len(engineers) > 0 {
		slices.Sort(engineers)
		r.notes = append(r.notes, "The bidder "+abridge(engineers)+" is the engineer's estimate, not a bid.")
	} else if given != "" && given != None {
		remedy := "check its spelling"
		if near := usage.Nearest(given, b.bidderNames); near != "" {
			remedy = "did you mean " + table.Quote(near) + "?"
		}
		return nil, fmt.Errorf("--estimate-bidder %s: no bidder has that name; %s", table.Quote(given), remedy)
	}
	b.hasEstimate = r.first.has(estimateRole) || len(engineers) > 0 && r.options.Estimate != None
	someReserve := false
	for i := range r.auctions {
		someReserve = someReserve || r.valuesOf(int32(i))[reserveValue] > 0
	}
	if someReserve {
		b.scale = ReserveScale
	} else if b.hasEstimate {
		b.scale = EstimateScale
	}
	if r.first.itemized {
		return b, b.noteItems()
	}
	return b, nil
}

// groupRows returns the auctions in their final order, and the rows of auction
// i as order[starts[i]:starts[i+1]].
func (b *builder) groupRows() (sorted, starts, order []int32) {
	sorted, starts, order = make([]int32, len(b.auctions)), make([]int32, len(b.auctions)+1), make([]int32, len(b.rows))
	for i, a := range b.auctions {
		sorted[i], starts[i+1] = int32(i), starts[i]+a.rows
	}
	next := slices.Clone(starts)
	for i := range b.rows {
		auction := b.rows[i].auction
		order[next[auction]] = int32(i)
		next[auction]++
	}
	slices.SortFunc(sorted, func(i, j int32) int { return compareNatural(b.auctions[i].id, b.auctions[j].id) })
	return sorted, starts, order
}

func (b *builder) build(d *Dataset) {
	sorted, starts, order := b.groupRows()
	d.Read = Counts{Rows: len(b.rows), Auctions: len(b.auctions)}
	for _, is := range b.isEngineer {
		if !is {
			d.Read.Bidders++
		}
	}
	d.Auctions = make([]Auction, 0, len(sorted))
	var spare []Bid
	for _, number := range sorted {
		b.id = b.auctions[number].id
		rows := order[starts[number]:starts[number+1]]
		slices.SortFunc(rows, b.compareRows)
		rows = b.withoutTotals(rows, &d.Read)
		d.Read.Bids += b.countBids(rows)
		if rows = b.withoutFiltered(rows); len(rows) == 0 {
			continue
		}
		rows = b.withoutDuplicates(rows)
		b.collectOffers(rows)
		auction := b.describe(number)
		reason := b.reasonToDrop(&auction, number)
		b.check(&auction, rows, reason)
		if reason != "" {
			for _, i := range rows {
				b.dropRow(i, reason)
			}
			continue
		}
		n := len(b.offers)
		if len(spare) < n {
			spare = make([]Bid, max(n, 4096))
		}
		auction.Bids, spare = spare[:n:n], spare[n:]
		for i, o := range b.offers {
			auction.Bids[i] = Bid{Bidder: b.nameOf(o.bidder), Type: int(o.bidderType), Amount: o.amount, File: o.file, Line: o.line}
		}
		if b.rules.KeepItems {
			auction.Items = b.listItems()
		}
		d.Auctions = append(d.Auctions, auction)
	}
}

func (b *builder) nameOf(bidder int32) string {
	if bidder == absent {
		return ""
	}
	return b.bidderNames[bidder]
}

// compareRows brings a bidder's rows together, and equal rows side by side.
func (b *builder) compareRows(i, j int32) int {
	x, y := &b.rows[i], &b.rows[j]
	if x.bidder != y.bidder {
		return cmp.Compare(x.bidder, y.bidder)
	}
	if b.itemRows != nil && b.itemRows[i].item != b.itemRows[j].item {
		return cmp.Compare(b.itemRows[i].item, b.itemRows[j].item)
	}
	return cmp.Or(cmp.Compare(x.digest, y.digest), cmp.Compare(i, j))
}

func (b *builder) dropRow(i int32, reason string) {
	r := &b.rows[i]
	b.dropped = append(b.dropped, Dropped{File: b.files[r.file].Name, Line: int(r.line), Reason: reason, Auction: b.id})
}

func (b *builder) byEngineer(r *row) bool { return r.bidder != absent && b.isEngineer[r.bidder] }

// withoutTotals drops a bidder named "Total" whose amount is the sum of the
// other rows. With any other amount it is a firm of that name.
func (b *builder) withoutTotals(rows []int32, read *Counts) []int32 {
	labelled := func(i int32) bool { return b.rows[i].bidder != absent && b.isTotalLabel[b.rows[i].bidder] }
	if !slices.ContainsFunc(rows, labelled) {
		return rows
	}
	var bids, all float64
	for _, i := range rows {
		if r := &b.rows[i]; !labelled(i) && !math.IsNaN(r.amount) {
			if all += r.amount; !b.byEngineer(r) {
				bids += r.amount
			}
		}
	}
	return slices.DeleteFunc(rows, func(i int32) bool {
		if !labelled(i) {
			return false
		}
		if amount := b.rows[i].amount; min(math.Abs(amount-bids), math.Abs(amount-all)) > 1e-4*all {
			b.warnAt("bidder_named_total", "Bids by a firm whose name reads like a total, but which do not equal the sum of the other rows", &b.rows[i])
			return false
		}
		b.dropRow(i, reasonTotal)
		read.Rows--
		return true
	})
}

func (b *builder) countBids(rows []int32) (n int) {
	for k, i := range rows {
		if r := &b.rows[i]; !b.byEngineer(r) && (b.itemRows == nil || k == 0 || b.rows[rows[k-1]].bidder != r.bidder) {
			n++
		}
	}
	return n
}

func (b *builder) withoutFiltered(rows []int32) []int32 {
	kept := slices.DeleteFunc(rows, func(i int32) bool {
		failed := b.rows[i].failed
		if failed != absent {
			b.dropRow(i, b.conditions[failed].reason())
		}
		return failed != absent
	})
	if len(kept) > 0 && len(kept) < len(rows) {
		b.warnAt("partly_filtered", "Auctions from which --where removed some rows but not all, which changes the bids or the number of bidders", &b.rows[kept[0]])
	}
	return kept
}

// withoutDuplicates needs bidders, and in a bid tab item names: without them
// two equal rows may be a tie, or two like items.
func (b *builder) withoutDuplicates(rows []int32) []int32 {
	kept := rows[:1]
	for _, i := range rows[1:] {
		last := kept[len(kept)-1]
		if x, y := &b.rows[last], &b.rows[i]; x.digest == y.digest && b.sameSlot(last, i) {
			b.dropRow(i, reasonDuplicate)
		} else {
			kept = append(kept, i)
		}
	}
	return kept
}

// sameSlot reports whether two rows are of one bidder and, in a bid tab, one item.
func (b *builder) sameSlot(i, j int32) bool {
	if b.rows[i].bidder != b.rows[j].bidder || b.rows[i].bidder == absent {
		return false
	}
	if b.itemRows == nil {
		return true
	}
	x, y := b.itemRows[i], b.itemRows[j]
	return x.item == y.item && x.item != absent && cmp.Compare(x.quantity, y.quantity) == 0
}

func (b *builder) collectOffers(rows []int32) {
	b.offers, b.engineer = b.offers[:0], nil
	for len(rows) > 0 {
		o := offer{row: b.rows[rows[0]]}
		n := 1
		for ; n < len(rows) && b.rows[rows[n]].bidder == o.bidder && o.bidder != absent; n++ {
			r := &b.rows[rows[n]]
			o.conflict = o.conflict || b.sameSlot(rows[n-1], rows[n]) || r.bidderType != o.bidderType
			o.won = o.won || r.won
			if cmp.Or(r.file-o.file, r.line-o.line) < 0 {
				o.file, o.line = r.file, r.line
			}
		}
		o.rows, rows = rows[:n], rows[n:]
		if b.itemRows != nil && !b.totalsRepeat {
			o.amount = b.sumItems(o.rows)
		}
		if b.byEngineer(&o.row) {
			engineer := o
			engineer.conflict = o.conflict || b.engineer != nil
			b.engineer = &engineer
		} else {
			b.offers = append(b.offers, o)
		}
	}
	slices.SortFunc(b.offers, func(x, y offer) int {
		if order := cmp.Compare(x.amount, y.amount); order != 0 {
			return order
		}
		return cmp.Or(strings.Compare(b.nameOf(x.bidder), b.nameOf(y.bidder)), strings.Compare(b.typeKey(x.bidderType), b.typeKey(y.bidderType)))
	})
}

func (b *builder) typeKey(bidderType int32) string {
	if bidderType == absent || len(b.types.spellings) == 0 {
		return ""
	}
	return foldLabel(b.types.spellings[bidderType][0].text)
}

// describe fills in all but the bids. A covariate that is missing is NaN.
func (b *builder) describe(number int32) Auction {
	values := b.valuesOf(number)
	if math.IsNaN(values[estimateValue]) && b.engineer != nil && b.hasEstimate {
		values[estimateValue] = b.engineer.amount
	}
	a := Auction{ID: b.id}
	if values[reserveValue] > 0 {
		a.Reserve = values[reserveValue]
	}
	if values[estimateValue] > 0 {
		a.Estimate = values[estimateValue]
	}
	if len(b.covariates) > 0 {
		a.Covariates = values[firstCovariate:]
	}
	for i, c := range b.covariates {
		if c.role == reserveRole {
			a.Covariates[i] = values[reserveValue]
		} else if c.role == estimateRole {
			a.Covariates[i] = values[estimateValue]
		}
		if c.log {
			a.Covariates[i] = math.Log(a.Covariates[i])
		}
	}
	return a
}
