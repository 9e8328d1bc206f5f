package bids

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

// builder turns the gathered rows into auctions, one auction at a time.
type builder struct {
	*reader
	scale         Scale
	hasEstimate   bool
	bidderNames   []string
	itemNames     []string
	detailLabels  []string
	isEngineer    []bool // by bidder
	isTotalLabel  []bool
	ledger        *ledger.Builder
	totalsRepeat  bool                        // each item row carries the whole bid, not its own amount
	statesFigures bool                        // some file states totals or ranks
	currency      string                      // that of most rows, if there are several
	void          map[*ledger.Texts][]bool    // by level
	numbers       map[*ledger.Texts][]float64 // by level

	agreed agreements
	// Counts of auctions: won by the worst bid, and with the bids 1, 2, 3.
	worstWins, counting int

	// Of the present auction:
	sumsRepeats bool
	id          string
	offers      []offer
	engineer    *offer
}

func newBuilder(r *reader) (*builder, error) {
	b := &builder{reader: r, bidderNames: r.bidders.texts(), itemNames: r.items.texts(), detailLabels: r.details.labels.texts()}
	b.numbers = map[*ledger.Texts][]float64{}
	for _, name := range b.bidderNames {
		b.isTotalLabel = append(b.isTotalLabel, table.IsTotal(name))
	}
	if err := b.findEngineer(); err != nil {
		return nil, err
	}
	b.findVoid()
	b.findCurrency()
	b.statesFigures = len(r.totalRows) > 0 || slices.ContainsFunc(r.texts, func(f fileTexts) bool {
		return f.ofRole[totalRole] != nil || f.ofRole[rankRole] != nil || len(f.ofRank) > 0
	})
	b.hasEstimate = r.first.has(estimateRole) || slices.Contains(b.isEngineer, true) && r.options.Estimate != None
	someReserve := false
	for i := range r.auctions {
		someReserve = someReserve || r.valuesOf(int32(i))[reserveValue] > 0
	}
	if someReserve {
		b.scale = ReserveScale
	} else if b.hasEstimate {
		b.scale = EstimateScale
	}
	if r.fitted != nil {
		if err := b.useFittedScale(); err != nil {
			return nil, err
		}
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
	bids := len(b.rows)
	if b.itemRows != nil {
		bids = len(sorted) // at least
	}
	b.ledger = ledger.NewBuilder(&b.cells, b.bidderNames, len(sorted), bids)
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
		rows = b.settleRepeats(b.withoutVoid(rows))
		if b.itemRows != nil && !b.totalsRepeat {
			if rows = b.withoutUnchosen(rows); b.statesFigures {
				rows = b.withoutUnpaid(rows)
			}
		}
		b.collectOffers(rows)
		auction := b.describe(number)
		reason := cmp.Or(b.reasonInCurrencies(rows), b.reasonToDrop(&auction, number))
		b.check(&auction, rows, reason)
		b.enter(&auction, rows, reason)
		if reason != "" {
			for _, i := range rows {
				b.dropRow(i, reason)
			}
			continue
		}
		if b.awaitsBids() {
			b.keepPlanHolders()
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
			b.describeDetails(&auction, rows)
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
	if b.itemRows != nil {
		if b.itemRows[i].item != b.itemRows[j].item {
			return cmp.Compare(b.itemRows[i].item, b.itemRows[j].item)
		}
		if order := cmp.Compare(b.itemRows[i].quantity, b.itemRows[j].quantity); order != 0 {
			return order
		}
	}
	return cmp.Or(cmp.Compare(x.digest, y.digest), cmp.Compare(i, j))
}

func (b *builder) dropRow(i int32, reason string) {
	r := &b.rows[i]
	b.dropped = append(b.dropped, Dropped{File: b.files[r.file].Name, Line: int(r.line), Reason: reason, Auction: b.id})
}

func (b *builder) byEngineer(r *row) bool { return r.bidder != absent && b.isEngineer[r.bidder] }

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
		switch c.role {
		case reserveRole:
			a.Covariates[i] = values[reserveValue]
		case estimateRole:
			a.Covariates[i] = values[estimateValue]
		default:
		}
		if c.log {
			a.Covariates[i] = math.Log(a.Covariates[i])
		}
	}
	return a
}
