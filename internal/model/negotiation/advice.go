package negotiation

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/negotiation/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

func (p *policy) document(c model.Comparison) report.Document {
	shown := []struct {
		outcome int
		column  report.Column
	}{
		{maths.OutBids, report.Column{Name: "Bids"}}, {maths.OutPayment, report.Column{Name: "Payment", Format: report.Money}},
		{maths.OutSearchCost, report.Column{Name: "Search cost", Format: report.Money}},
		{maths.OutSolicitationCost, report.Column{Name: "Solicitation cost", Format: report.Money}},
		{maths.OutTotal, report.Column{Name: "Total", Format: report.Money}},
	}
	table := report.Table{
		Name: p.name, Title: "Changes from the status quo", Columns: []report.Column{{Name: "Setting"}},
		Caption: "Per contract, with 95% bootstrap intervals. The first row has the status quo's levels.",
	}
	figure := report.Figure{Name: p.name, Title: "Changes from the status quo", Caption: "Whiskers are 95% bootstrap intervals."}
	for _, keys := range c.Settings {
		table.Rows = append(table.Rows, []report.Cell{report.Text(keys[1].(string))})
	}
	for _, s := range shown {
		table.Columns = append(table.Columns, s.column)
		points := report.Series{Kind: report.Points}
		for setting, keys := range c.Settings {
			v := c.Level(setting, s.outcome)
			if setting > 0 {
				v = c.Change(setting, s.outcome)
				points.Add(keys[0].(float64), v)
			}
			table.Rows[setting] = append(table.Rows[setting], report.Estimated(v))
		}
		if s.outcome != maths.OutSearchCost && s.outcome != maths.OutSolicitationCost {
			figure.Panels = append(figure.Panels, report.Panel{
				Title: s.column.Name, X: report.Axis{Label: p.meaning}, Y: report.Axis{Format: s.column.Format, Zero: true}, Series: []report.Series{points},
			})
		}
	}
	section := report.Section{Title: p.summary, Tables: []report.Table{table}}
	if len(c.Settings) > 2 {
		section.Figures = []report.Figure{figure}
	}
	document := report.Document{Sections: []report.Section{section}, Findings: []string{fmt.Sprintf(
		"With %s, bids per contract would change by %s and the payment by %s. Counting search and solicitation, the buyer's total cost would change by %s.",
		c.Settings[1][1], report.Plain.Say(c.Change(1, maths.OutBids)), report.Money.Say(c.Change(1, maths.OutPayment)), report.Money.Say(c.Change(1, maths.OutTotal)))}}
	if math.IsNaN(c.Level(0, maths.OutSolicitationCost).Mean) {
		document.Warnings = []report.Warning{{Text: "Every contract in the data was solicited, so this assumes that all still would be, and leaves out what that costs."}}
	}
	return document
}
