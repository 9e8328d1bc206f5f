package bids

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/report"
)

// Section is the part of a report that says what was read and what was dropped.
func (d *Dataset) Section() report.Section {
	s := report.Section{Title: "Data", Text: []string{d.Summary()}, Tables: []report.Table{d.TypeTable()}}
	if len(d.Dropped) > 0 {
		s.Tables = append(s.Tables, d.DroppedTable())
	}
	s.Tables = append(s.Tables, d.ColumnTable())
	s.Text = append(s.Text, d.Notes...)
	for _, w := range d.Warnings {
		s.Text = append(s.Text, w.Message)
	}
	return s
}

// Summary says in a sentence or two how much was read and how much is used.
func (d *Dataset) Summary() string {
	read := fmt.Sprintf("Read %s in %s from %s of %s.", plural(d.Read.Bids, "bid"), plural(d.Read.Auctions, "auction"),
		plural(d.Read.Rows, "row"), plural(len(d.Files), "file"))
	if d.BidCount() == d.Read.Bids && len(d.Auctions) == d.Read.Auctions {
		return read + " All are used."
	}
	return fmt.Sprintf("%s Kept %s in %s.", read, plural(d.BidCount(), "bid"), plural(len(d.Auctions), "auction"))
}

// ColumnTable shows the columns that were used, and names the others.
func (d *Dataset) ColumnTable() report.Table {
	t := report.Table{
		Name: "columns", Title: "How the columns were read", Folded: true,
		Columns: []report.Column{{Name: "Column"}, {Name: "Role"}, {Name: "Read as"}, {Name: "Chosen by"}, {Name: "First value"}},
	}
	var unused []string
	for _, c := range d.Columns {
		if c.Role == "" {
			unused = append(unused, c.Column)
			continue
		}
		chosen := "setting"
		if c.Guessed {
			chosen = "name"
		}
		example := []rune(c.Example)
		if len(example) > 24 {
			example = append(example[:23], '…')
		}
		t.Rows = append(t.Rows, []report.Cell{
			report.Text(c.Column), report.Text(c.Role), report.Text(c.Kind), report.Text(chosen), report.Text(string(example)),
		})
	}
	if most := 12; len(unused) > most {
		unused = append(unused[:most], fmt.Sprintf("and %d more", len(unused)-most))
	}
	if len(unused) > 0 {
		t.Caption = "Not used: " + strings.Join(unused, ", ") + "."
	}
	return t
}

// DroppedTable counts the dropped rows by reason.
func (d *Dataset) DroppedTable() report.Table {
	t := report.Table{
		Name: "dropped", Title: "What was dropped", Caption: "dropped.csv lists each row with its file and line.",
		Columns: []report.Column{
			{Name: "Reason"}, {Name: "Rows", Format: report.Integer},
			{Name: "In auctions", Format: report.Integer},
			{Name: "Best bids left out", Format: report.Money}, {Name: "Share of money", Format: report.Percent},
		},
	}
	total, share := d.LeftOut()
	for _, r := range d.DropReasons() {
		money := []report.Cell{report.Text(""), report.Text("")}
		if r.Money > 0 {
			money = report.Numbers(r.Money, share*r.Money/total.Money)
		}
		t.Rows = append(t.Rows, append([]report.Cell{report.Text(r.Reason), report.Count(r.Rows), report.Count(r.Auctions)}, money...))
	}
	return t
}

// TypeSummary describes the kept bids of one type.
type TypeSummary struct {
	Name    string `json:"name"`
	Bidders int    `json:"bidders"` // 0 if the data name none
	Bids    int    `json:"bids"`
	Wins    int    `json:"wins"` // best bids; a tie counts for each
	// The bids' quantiles, as shares of the Scale if there is one.
	Min    float64 `json:"min"`
	Median float64 `json:"median"`
	Max    float64 `json:"max"`
}

// TypeSummaries has an entry for each of Types.
func (d *Dataset) TypeSummaries() []TypeSummary {
	summaries := make([]TypeSummary, len(d.Types))
	amounts := make([][]float64, len(d.Types))
	for i := range d.Auctions {
		for _, b := range d.Auctions[i].Bids {
			summaries[b.Type].Bids++
		}
	}
	for i, s := range summaries {
		amounts[i] = make([]float64, 0, s.Bids)
	}
	type firm struct {
		name       string
		bidderType int
	}
	seen := map[firm]bool{}
	for i := range d.Auctions {
		a := &d.Auctions[i]
		if !a.HasAmounts() {
			continue
		}
		best := a.Bids[0].Amount
		if d.HighestWins {
			best = a.Bids[len(a.Bids)-1].Amount
		}
		for _, b := range a.Bids {
			amounts[b.Type] = append(amounts[b.Type], b.Amount/d.ScaleOf(a))
			if b.Amount == best {
				summaries[b.Type].Wins++
			}
			if key := (firm{b.Bidder, b.Type}); b.Bidder != "" && !seen[key] {
				seen[key] = true
				summaries[b.Type].Bidders++
			}
		}
	}
	for i, sorted := range amounts {
		slices.Sort(sorted)
		s, n := &summaries[i], len(sorted)
		if s.Name = d.Types[i]; n > 0 {
			s.Min, s.Median, s.Max = sorted[0], sorted[(n-1)/2]/2+sorted[n/2]/2, sorted[n-1]
		}
	}
	return summaries
}

// TypeTable shows TypeSummaries.
func (d *Dataset) TypeTable() report.Table {
	t := report.Table{Name: "bids-by-type", Title: "Bids by type of bidder"}
	format := report.Money
	if d.Scale != NoScale {
		format, t.Caption = report.Percent, fmt.Sprintf("Bids are shown as a share of the %s.", d.Scale)
	}
	t.Columns = []report.Column{
		{Name: "Type"}, {Name: "Firms", Format: report.Integer}, {Name: "Bids", Format: report.Integer}, {Name: "Wins", Format: report.Integer},
		{Name: "Lowest bid", Format: format}, {Name: "Median bid", Format: format}, {Name: "Highest bid", Format: format},
	}
	for _, s := range d.TypeSummaries() {
		firms := report.Count(s.Bidders)
		if s.Bidders == 0 {
			firms = report.Text("n/a")
		}
		t.Rows = append(t.Rows, []report.Cell{
			report.Text(s.Name), firms, report.Count(s.Bids), report.Count(s.Wins), report.Number(s.Min), report.Number(s.Median), report.Number(s.Max),
		})
	}
	return t
}
