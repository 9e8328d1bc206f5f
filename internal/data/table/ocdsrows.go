package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
)

var releaseColumns = []string{
	"auction", "lot", "bidder", "bid", "estimate", "currency", "status", "rank", "winner", "date",
	"tender id", "title", "buyer", "method", "criteria", "category",
}

const (
	releaseBidColumn      = 3
	releaseEstimateColumn = 4
)

// releaseRows has a row for each bid, or for each lot of one.
type releaseRows struct {
	rows  [][]scalar
	lines []int
	kept  []int // the columns that have something in them
	cells []cell
}

// flatten sets the header, and returns the rows.
func (t *Table) flatten(processes []*process) (*releaseRows, error) {
	rows, withoutBids := new(releaseRows), 0
	for i, p := range processes {
		r := p.compile()
		if processes[i] = nil; len(r.Bids) == 0 {
			withoutBids++
		}
		rows.add(r)
	}
	switch {
	case len(processes) == 0:
		return nil, errors.New("is JSON, but has no Open Contracting release with an ocid; save other JSON as CSV")
	case len(rows.rows) == 0:
		return nil, errors.New("has Open Contracting releases, but none lists its bids under bids.details; ask the " +
			"publisher for them")
	case withoutBids > 0:
		t.Notes = append(t.Notes, fmt.Sprintf("Contracting processes in %s that list no bids: %d of %d.", t.Source,
			withoutBids, len(processes)))
	}
	for k, name := range releaseColumns {
		if k == releaseBidColumn || slices.ContainsFunc(rows.rows, func(row []scalar) bool { return row[k] != "" }) {
			t.Header, rows.kept = append(t.Header, name), append(rows.kept, k)
		}
	}
	return rows, nil
}

func (rows *releaseRows) add(r *release) {
	t, winners := r.Tender, r.winners()
	estimates := map[string]money{"": t.Value}
	for _, l := range t.Lots {
		if estimates[string(l.ID)] = l.Value; len(t.Lots) == 1 {
			estimates[string(l.ID)] = l.Value.or(t.Value)
		}
	}
	date := cmp.Or(t.TenderPeriod.EndDate, r.Date)
	oneLot := len(t.Lots) == 0 && !slices.ContainsFunc(r.Bids, func(b releaseBid) bool {
		return b.lots() != r.Bids[0].lots()
	})
	for _, b := range r.Bids {
		bidder := scalar(namesOf(b.Tenderers))
		for _, part := range either(b.LotValues, []releaseBid{b}) {
			lots := scalar(part.lots())
			estimate, listed := estimates[string(lots)]
			if !listed && oneLot && len(b.LotValues) <= 1 {
				estimate = t.Value
			}
			if estimate.Amount != "" && estimate.Currency != "" && part.Value.Currency != "" &&
				estimate.Currency != part.Value.Currency {
				estimate.Amount = estimate.Currency + " " + estimate.Amount
			}
			var won scalar
			if len(winners) > 0 {
				won = scalar(strconv.FormatBool(winners[winner{b.ID, "", ""}] || winners[winner{"", bidder, ""}] ||
					winners[winner{"", bidder, lots}]))
			}
			rows.lines = append(rows.lines, b.line)
			rows.rows = append(rows.rows, []scalar{
				r.OCID, lots, bidder, part.Value.Amount, estimate.Amount, part.Value.Currency,
				cmp.Or(part.Status, b.Status), b.Rank, won,
				date[:min(len(date), len("2020-01-31"))], t.ID, t.Title, cmp.Or(r.Buyer.Name, t.ProcuringEntity.Name),
				t.ProcurementMethod, t.AwardCriteria, t.MainProcurementCategory,
			})
		}
	}
}

// winner is a bid by its id, or a firm, perhaps in one lot.
type winner struct{ bid, firm, lot scalar }

func (r *release) winners() map[winner]bool {
	winners := map[winner]bool{}
	for _, a := range r.Awards {
		if a.Status == "cancelled" || a.Status == "unsuccessful" {
			continue
		}
		bids := slices.DeleteFunc(append(a.RelatedBids, a.RelatedBid), func(id scalar) bool { return id == "" })
		for _, id := range bids {
			winners[winner{bid: id}] = true
		}
		if len(bids) == 0 && len(a.Suppliers) > 0 {
			for _, lot := range either(a.RelatedLots, []scalar{a.RelatedLot}) {
				winners[winner{firm: scalar(namesOf(a.Suppliers)), lot: lot}] = true
			}
		}
	}
	return winners
}

func (rows *releaseRows) next() ([]cell, int, error) {
	if len(rows.rows) == 0 {
		return nil, 0, io.EOF
	}
	row, line := rows.rows[0], rows.lines[0]
	rows.rows, rows.lines, rows.cells = rows.rows[1:], rows.lines[1:], rows.cells[:0]
	for _, k := range rows.kept {
		value := cell{text: []byte(row[k])}
		if k == releaseBidColumn || k == releaseEstimateColumn {
			_, err := strconv.ParseFloat(string(row[k]), 64)
			value.typed = err == nil
		}
		rows.cells = append(rows.cells, value)
	}
	return rows.cells, line, nil
}
