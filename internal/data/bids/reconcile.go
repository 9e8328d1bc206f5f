package bids

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Agreement counts how many of the figures that the files state are what the reading gives.
type Agreement struct {
	What   string `json:"what"` // total, rank or winner
	Stated int    `json:"stated"`
	Agree  int    `json:"agree"`
}

type agreements struct{ totals, ranks, winners Agreement }

func (a *Agreement) count(agrees bool) {
	if a.Stated++; agrees {
		a.Agree++
	}
}

// statedTotals returns what the file says that a bid sums to: in a column, by
// its rank, or in rows of totals, of which some may be subtotals.
func (b *builder) statedTotals(bid []int32) []float64 {
	first := &b.rows[bid[0]]
	if total := b.numberOf(totalRole, bid); total > 0 {
		return []float64{total}
	}
	if byRank := b.texts[first.file].ofRank; len(byRank) > 0 {
		if rank := b.numberOf(rankRole, bid); rank >= 1 && rank < 100 {
			if total := b.numberAt(byRank[int(rank)], bid[0]); total > 0 {
				return []float64{total}
			}
		}
	}
	return b.totalRows[[2]int32{first.auction, first.bidder}]
}

// agrees allows a dollar for rounding, or a hundredth of a percent where amounts
// come from unit prices, which are published rounded.
func (b *builder) agrees(sum float64, stated []float64) bool {
	tolerance, all := min(1, 1e-3*math.Abs(sum)), 0.0
	if !b.first.has(bidRole) {
		tolerance = max(tolerance, 1e-4*sum)
	}
	for _, total := range stated {
		if all += total; math.Abs(sum-total) <= tolerance {
			return true
		}
	}
	return len(stated) > 1 && math.Abs(sum-all) <= tolerance
}

// sumWhere adds the amounts that are given, on the rows that count.
func (b *builder) sumWhere(rows []int32, counts func(row int32) bool) (sum float64) {
	for _, i := range rows {
		if amount := b.rows[i].amount; !math.IsNaN(amount) && (counts == nil || counts(i)) {
			sum += amount
		}
	}
	return sum
}

var timeItem = regexp.MustCompile(`(?i)\bdays?\b|road user|lane rental|\btime\b`)

// withoutUnpaid drops the items that the stated totals leave out, as where
// days are priced only to rank the bids. One set of items must explain every
// total in the auction: the items of time, a section, or a single item.
func (b *builder) withoutUnpaid(rows []int32) []int32 {
	var bids [][]int32
	var stated [][]float64
	off := absent
	for _, bid := range b.eachBid(rows) {
		if totals := b.statedTotals(bid); len(totals) > 0 {
			if !b.agrees(b.sumWhere(bid, nil), totals) {
				off = len(bids)
			}
			bids, stated = append(bids, bid), append(stated, []float64{slices.Max(totals)})
		}
	}
	if off == absent {
		return rows
	}
	sets := []func(int32) bool{func(i int32) bool {
		return timeItem.MatchString(b.kindOf(i).description + " " + b.kindOf(i).unit)
	}}
	sum, sections := b.sumWhere(bids[off], nil), map[string]float64{}
	for _, i := range bids[off] {
		if item := b.itemRows[i].item; b.agrees(sum-b.rows[i].amount, stated[off]) {
			sets = append(sets, func(j int32) bool { return b.itemRows[j].item == item })
		}
		sections[b.kindOf(i).set()] += b.rows[i].amount
	}
	for _, section := range slices.Sorted(maps.Keys(sections)) {
		if b.agrees(sum-sections[section], stated[off]) {
			sets = append(sets, func(j int32) bool { return b.kindOf(j).set() == section })
		}
	}
	const mostTried = 20
	for k, unpaid := range sets[:min(len(sets), mostTried)] {
		// With one total alone, an item of just the missing amount may be chance.
		explains := k == 0 || len(bids) > 1
		for j, bid := range bids {
			explains = explains && b.agrees(b.sumWhere(bid, func(i int32) bool { return !unpaid(i) }), stated[j])
		}
		if explains {
			b.repaired.unpaid++
			return b.without(rows, reasonUnpaid, unpaid)
		}
	}
	return rows
}

// reconcile compares the present auction's bids with the totals and ranks that its rows state.
func (b *builder) reconcile() {
	ranks := make([]float64, 0, 16)
	for k := range b.offers {
		o := &b.offers[k]
		if !(o.amount > 0) {
			return
		}
		stated := b.statedTotals(o.rows)
		if ranks = append(ranks, b.numberOf(rankRole, o.rows)); len(stated) == 0 && !b.first.has(rankRole) {
			if total := b.numberAt(b.texts[o.file].ofRank[k+1], o.rows[0]); total > 0 {
				stated = []float64{total}
			}
		}
		if len(stated) > 0 {
			agrees := b.agrees(o.amount, stated)
			if b.agreed.totals.count(agrees); !agrees {
				b.warnAt("total_mismatch", "Bids that differ from "+b.statedName(o)+", which was not used", &o.row)
			}
		}
	}
	for k, rank := range ranks {
		if rank >= 1 {
			// A rank agrees if the bid in that place has the same amount, so ties may be ranked either way.
			place := int(min(rank, float64(len(ranks)+1))) - 1
			if b.rules.HighestWins {
				place = len(ranks) - 1 - place
			}
			b.agreed.ranks.count(place >= 0 && place < len(ranks) && b.offers[place].amount == b.offers[k].amount)
		}
	}
}

func (b *builder) statedName(o *offer) string {
	if texts := b.texts[o.file].ofRole[totalRole]; texts != nil {
		return "the total in column " + table.Quote(texts.Name)
	}
	return "the total that their file states"
}

// noteAgreement says how many stated figures agree, and returns the counts.
func (b *builder) noteAgreement() (all []Agreement) {
	b.agreed.totals.What, b.agreed.ranks.What, b.agreed.winners.What = "total", "rank", "winner"
	var parts []string
	for _, a := range []Agreement{b.agreed.totals, b.agreed.ranks, b.agreed.winners} {
		if a.Stated > 0 {
			all = append(all, a)
			parts = append(parts, fmt.Sprintf("%s of %s", report.Integer.Of(float64(a.Agree)),
				plural(a.Stated, a.What)))
		}
	}
	if len(parts) > 0 {
		b.notes = append(b.notes, "Of the figures that the data state, these agree with the bids as read: "+
			""+strings.Join(parts, ", ")+".")
	}
	return all
}

// noteTotal keeps what a row of totals states for a bidder of the auction above it.
func (g *gatherer) noteTotal(i int) {
	id, name := g.role[auctionRole].ID(i), g.role[bidderRole].Text(i)
	if !g.layout.itemized || g.lastID == "" || name == "" || id != "" && id != g.lastID ||
		g.options.StatedTotal == None {
		return
	}
	bidder, known := g.bidders.byKey[g.bidders.key(g.role[bidderRole].ID(i))]
	if total, err := g.role[bidRole].Number(i); err == nil && total > 0 && known {
		key := [2]int32{g.last, bidder}
		g.totalRows[key] = append(g.totalRows[key], total)
	}
}

// markedWinner understands a flag, a rank, and a column that names the winner.
func (g *gatherer) markedWinner(i int) bool {
	mark := g.role[winnerRole].Text(i)
	if mark == "" || mark == "0" {
		return false
	}
	if (strings.EqualFold(g.role[bidderRole].Text(i), mark) || strings.EqualFold(g.role[nameRole].Text(i), mark)) &&
		mark != "1" {
		return true
	}
	return slices.Contains([]string{"1", "1.0", "true", "yes", "y", "x", "*", "won", "win", "winner", "awarded"},
		strings.ToLower(mark))
}
