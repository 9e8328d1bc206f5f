package contracts

import (
	"fmt"
	"math"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Summary says how much was read and how much is used.
func (d *Dataset) Summary() string {
	if d.Transactions {
		return fmt.Sprintf("Read %d awards from %d transactions. The sample rules keep %d.", d.Awards, d.Rows, len(d.Contracts))
	}
	return fmt.Sprintf("Read %d contracts from %d rows. Kept %d.", d.Awards, d.Rows, len(d.Contracts))
}

// Exclusions counts the dropped rows and their awards, the commonest reason first.
func (d *Dataset) Exclusions() []bids.DropReason {
	return (&bids.Dataset{Dropped: d.Dropped, Ledger: d.Ledger}).DropReasons()
}

// Section is the part of a report that says what was read and what was dropped.
func (d *Dataset) Section() report.Section {
	s := report.Section{Title: "Data", Text: []string{d.Summary()}}
	var names [len(ScopeNames)][]string
	for _, a := range d.Attributes {
		names[a.Scope] = append(names[a.Scope], a.Name)
	}
	for scope, list := range names {
		if list != nil {
			s.Text = append(s.Text, fmt.Sprintf("Attributes of the %s: %s.", ScopeNames[scope], strings.Join(list, ", ")))
		}
	}
	s.Text = append(s.Text, d.Notes...)
	if len(d.Contracts) > 0 {
		s.Tables = append(s.Tables, d.descriptives())
	}
	if len(d.Dropped) > 0 {
		t := report.Table{
			Name: "dropped", Title: "What was left out", Caption: "A contract is counted under the first rule that it breaks.",
			Columns: []report.Column{
				{Name: "Left out"}, {Name: "Contracts", Format: report.Integer}, {Name: "Rows", Format: report.Integer},
				{Name: "Base prices", Format: report.Money},
			},
		}
		for _, e := range d.Exclusions() {
			t.Rows = append(t.Rows, []report.Cell{report.Text(e.Reason), report.Count(e.Auctions), report.Count(e.Rows), report.Number(e.Money)})
		}
		s.Tables = append(s.Tables, t)
	}
	return s
}

func (d *Dataset) descriptives() report.Table {
	t := report.Table{Name: "contracts", Title: "The contracts", Columns: []report.Column{{Name: "Mean"}}}
	groups := []struct {
		name string
		has  func(*Contract) bool
	}{
		{"All", func(*Contract) bool { return true }},
		{"Solicited", func(c *Contract) bool { return c.Solicited }},
		{"Sole source", func(c *Contract) bool { return !c.Solicited }},
		{"Fixed price", func(c *Contract) bool { return c.FixedPrice }},
		{"Other type", func(c *Contract) bool { return !c.FixedPrice }},
	}
	for _, group := range groups {
		t.Columns = append(t.Columns, report.Column{Name: group.name})
	}
	add := func(name string, describe func([]float64) report.Cell, of func(*Contract) float64) {
		row := []report.Cell{report.Text(name)}
		for _, group := range groups {
			var values []float64
			for i := range d.Contracts {
				if group.has(&d.Contracts[i]) {
					values = append(values, of(&d.Contracts[i]))
				}
			}
			row = append(row, describe(values))
		}
		t.Rows = append(t.Rows, row)
	}
	mean := func(values []float64) report.Cell { return report.Number(sample.Mean(values)) }
	add("Contracts (count)", func(values []float64) report.Cell { return report.Text(report.Integer.Of(float64(len(values)))) },
		func(*Contract) float64 { return math.NaN() })
	add("Offers", mean, func(c *Contract) float64 { return float64(c.Offers) })
	add("Base price", mean, func(c *Contract) float64 { return c.BasePrice })
	add("Base days", mean, func(c *Contract) float64 { return c.BaseDays })
	for kind, name := range KindNames {
		add("Price change: "+name, mean, func(c *Contract) float64 { return c.PriceChange[kind] })
		add("Delay: "+name, mean, func(c *Contract) float64 { return c.Delay[kind] })
	}
	return t
}
