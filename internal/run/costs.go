package run

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/model"
)

const (
	costsFile    = "costs.csv"
	winnersValue = "winners"
	// markupsValue has each winner's markup under each draw, auction by auction.
	markupsValue = "winner-markups"
	// mostMarkupDraws place the ends of an interval well enough.
	mostMarkupDraws = 400
)

// winners are the winning rows of costs.csv, in the model's order of auctions.
type winners struct {
	IDs           []string
	Paid, Markups []float64
	// Bids has each one's place among the ledger's bids, or -1.
	Bids       []int
	Draws      int
	Replicates bool
}

func (w *winners) payments() map[string]float64 {
	payments := map[string]float64{}
	for i, id := range w.IDs {
		if !math.IsNaN(w.Paid[i]) {
			payments[id] = w.Paid[i]
		}
	}
	return payments
}

// loadWinners returns nil if the fit has stored none.
func (r *Run) loadWinners() (*winners, error) {
	w := new(winners)
	if found, err := r.Load(winnersValue, w); !found || err != nil {
		return nil, err
	}
	return w, nil
}

func (s *session) WriteCosts(costs model.Costs) error {
	count, unknown := len(costs.IDs), []float64{math.NaN()}
	w := &costsWriter{
		costs: costs, book: s.run.Data.Ledger, places: make(map[string]int, count), rows: make([]int, count),
		won: winners{
			IDs: costs.IDs, Paid: slices.Repeat(unknown, count), Markups: slices.Repeat(unknown, count),
			Bids: slices.Repeat([]int{-1}, count), Draws: min(costs.Draws, mostMarkupDraws), Replicates: costs.Replicates,
		},
	}
	for i, id := range costs.IDs {
		w.places[id] = i
	}
	if err := s.WriteCSV(costsFile, w.write); err != nil {
		return err
	}
	markups := make([]byte, 0, count*w.won.Draws*codec.FloatSize)
	for auction := range count {
		for draw := range w.won.Draws {
			markups = codec.AppendFloats(markups, costs.Markup(draw*costs.Draws/w.won.Draws, auction))
		}
	}
	if err := s.run.Save(markupsValue, markups); err != nil {
		return err
	}
	return s.run.Save(winnersValue, w.won)
}

// costsWriter adds columns to a model's rows of costs.csv, and notes the winners.
type costsWriter struct {
	costs model.Costs
	book  *ledger.Ledger
	// places and entries find an auction among the model's and the ledger's. rows counts its rows so far.
	places, entries map[string]int
	rows            []int
	added           []func(at costsRow) any
	won             winners
}

// costsRow places a row in the ledger, with -1 for what it lacks.
type costsRow struct {
	entry, bid int
	won        bool
}

func (w *costsWriter) write(row model.Row) error {
	var out []any
	begun := false
	return w.costs.Write(func(cells ...any) {
		out = append(out[:0], cells...)
		if !begun {
			begun = true
			row(w.header(out)...)
			return
		}
		at := w.place(cells)
		for _, cell := range w.added {
			out = append(out, cell(at))
		}
		row(out...)
	})
}

// header adds the names of the columns. One of the source's that is taken gets "source_" in front.
func (w *costsWriter) header(names []any) []any {
	taken := func(name string) bool {
		return slices.ContainsFunc(names, func(other any) bool { return strings.EqualFold(fmt.Sprint(other), name) })
	}
	add := func(name string, cell func(at costsRow) any) {
		if !taken(name) {
			names, w.added = append(names, name), append(w.added, cell)
		}
	}
	add("winner", func(at costsRow) any { return at.won })
	add("estimate", func(at costsRow) any {
		if at.entry < 0 || w.book.Entries[at.entry].Estimate == 0 {
			return math.NaN()
		}
		return w.book.Entries[at.entry].Estimate
	})
	if w.book == nil {
		return names
	}
	w.entries = w.book.Index()
	for _, column := range w.book.Columns {
		if column.Levels == nil || column.Role == ledger.Type && strings.EqualFold(column.Name, "type") {
			continue // the file has it already
		}
		name := column.Name
		for taken(name) {
			name = "source_" + name
		}
		add(name, func(at costsRow) any {
			switch {
			case column.OfEntry != nil && at.entry >= 0:
				return column.Levels[column.OfEntry[at.entry]]
			case column.OfBid != nil && at.bid >= 0:
				return column.Levels[column.OfBid[at.bid]]
			}
			return ""
		})
	}
	return names
}

func (w *costsWriter) place(cells []any) costsRow {
	id, at := fmt.Sprint(cells[model.AuctionColumn]), costsRow{entry: -1, bid: -1}
	amount, _ := cells[model.BidColumn].(float64)
	auction, listed := w.places[id]
	if !listed {
		return at
	}
	if entry, known := w.entries[id]; known {
		at.entry, at.bid = entry, findBid(w.book, entry, w.rows[auction], fmt.Sprint(cells[model.BidderColumn]), amount)
	}
	at.won = w.rows[auction] == w.costs.Winners[auction]
	w.rows[auction]++
	if at.won {
		w.won.Paid[auction], w.won.Bids[auction] = amount, at.bid
		if markup, known := cells[model.MarkupColumn].(float64); known {
			w.won.Markups[auction] = markup
		}
	}
	return at
}

// findBid returns the place in the ledger of an entry's bid, or -1. The same bidder counts for more
// than the same amount, and the same place in the entry settles a tie.
func findBid(book *ledger.Ledger, entry, place int, bidder string, amount float64) int {
	e, found, best := &book.Entries[entry], -1, 1
	for bid := int(e.First); bid < int(e.First+e.Bids); bid++ {
		score := 0
		if firm := book.Bidders[bid]; firm >= 0 && book.Firms[firm] == bidder {
			score += 4
		}
		if book.Amounts[bid] == amount {
			score += 2
		}
		if bid == int(e.First)+place {
			score++
		}
		if score > best {
			found, best = bid, score
		}
	}
	return found
}
