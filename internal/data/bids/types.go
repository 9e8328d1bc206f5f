package bids

import (
	"cmp"
	"fmt"
	"slices"
)

// The types that participation gives, in their order.
const (
	frequent = iota
	regular
	fringe
)

// settleTypes names the types in use and renumbers the bids. Participation is
// counted in the auctions that were kept.
func (r *reader) settleTypes(d *Dataset) {
	eachBid := func(visit func(*Bid)) {
		for i := range d.Auctions {
			for j := range d.Auctions[i].Bids {
				visit(&d.Auctions[i].Bids[j])
			}
		}
	}
	texts := []string{"all"}
	byParticipation := !r.first.has(typeRole) && r.rules.TypesFromParticipation && r.first.has(bidderRole)
	switch {
	case r.first.has(typeRole):
		texts = r.types.texts()
	case byParticipation:
		texts = []string{frequent: "frequent", regular: "regular", fringe: "fringe"}
		share, few := cmp.Or(r.options.FrequentShare, defaultFrequentShare), cmp.Or(r.options.FringeBids, defaultFringeBids)
		entered := map[string]int{}
		eachBid(func(b *Bid) { entered[b.Bidder]++ })
		eachBid(func(b *Bid) {
			switch n := entered[b.Bidder]; {
			case n <= few:
				b.Type = fringe
			case float64(n)/float64(len(d.Auctions)) >= share:
				b.Type = frequent
			default:
				b.Type = regular
			}
		})
		r.notes = append(r.notes, participationNote(share, few))
	case r.rules.TypesFromParticipation:
		r.notes = append(r.notes, "No column names the bidders or their types, so all bidders are of one type.")
	}

	used := make([]bool, len(texts))
	eachBid(func(b *Bid) { used[b.Type] = true })
	var renumber []int
	d.Types, renumber = sortUsed(texts, used)
	if byParticipation {
		slices.SortFunc(d.Types, func(a, b string) int { return slices.Index(texts, a) - slices.Index(texts, b) })
		for i, text := range texts {
			renumber[i] = slices.Index(d.Types, text)
		}
	}
	eachBid(func(b *Bid) { b.Type = renumber[b.Type] })
}

func participationNote(share float64, few int) string {
	fringeRule := ""
	if few == 1 {
		fringeRule = "fringe firms bid once, "
	} else if few > 1 {
		fringeRule = fmt.Sprintf("fringe firms bid at most %d times, ", few)
	}
	return fmt.Sprintf("Types come from participation: frequent firms bid in at least %.4g%% of auctions, %sand the rest are regular.",
		100*share, fringeRule)
}
