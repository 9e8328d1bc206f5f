package sensitivity

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lowbid-project/lowbid/internal/report"
)

// Overview has a row for each specification, with the first headline.
func (a *Analysis) Overview() report.Table {
	table := report.Table{
		Name: "specifications", Title: "The specifications", Caption: Rule,
		Columns: report.Columns("Specification", "Status", "elpd_diff", "se_diff"),
	}
	if len(a.Ranges) > 0 {
		table.Columns = append(table.Columns, report.Column{Name: a.Ranges[0].Label, Format: a.Ranges[0].Format})
	}
	for i, s := range a.Specifications {
		row := []report.Cell{report.Text(s.Name), report.Text(s.Status()), report.Number(s.Difference), report.Number(s.Error)}
		if len(a.Ranges) > 0 {
			row = append(row, report.Estimated(a.Ranges[0].Each[i]))
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

// Section is the report's account of the analysis.
func (a *Analysis) Section() report.Section {
	ranges := report.Table{
		Name: "ranges", Title: "Ranges over the specifications that are kept", Caption: "A policy's effect is a share of today's payment.",
		Columns: report.Columns("Quantity", "This run", "Range", "Moved most by"),
	}
	changes := report.Table{
		Name: "specification-settings", Title: "What each specification changes", Folded: true,
		Columns: report.Columns("Specification", "Assumption", "Settings"),
	}
	for _, s := range a.Specifications[1:] {
		settings := strings.ReplaceAll(strings.TrimSpace(s.Settings), "\n", "; ")
		changes.Rows = append(changes.Rows, []report.Cell{report.Text(s.Name), report.Text(s.Assumption), report.Text(settings)})
	}
	section := report.Section{Title: "How much is assumption", Text: []string{
		"An interval covers sampling error under one specification. Here the model is fitted again under others that a referee " +
			"might ask for. Each is a run of its own in the folder sensitivity, and sensitivity.csv has all their estimates.",
	}}
	for i, r := range a.Ranges {
		ranges.Rows = append(ranges.Rows, []report.Cell{
			report.Text(r.Label), report.Estimated(r.Each[0]).In(r.Format), report.Text(r.Span()), report.Text(a.Specifications[r.Mover].Assumption),
		})
		if i == 0 || r.Policy != "" {
			section.Figures = append(section.Figures, a.curve(r))
		}
	}
	section.Tables = []report.Table{ranges, a.Overview(), changes}
	return section
}

// curve is the specification curve: every answer, from the lowest to the highest.
func (a *Analysis) curve(r Range) report.Figure {
	var order []int
	for i, e := range r.Each {
		if !math.IsNaN(e.Mean) {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(r.Each[i].Mean, r.Each[j].Mean) })
	title, axis := r.Label, r.Label
	if r.Policy != "" {
		title, axis = "The effect of "+r.Label, "Change in the payment"
	}
	panel := report.Panel{X: report.Axis{Label: "Specification"}, Y: report.Axis{Label: axis, Format: r.Format, Zero: true}}
	series := []report.Series{
		{Kind: report.Points, Name: "This run"}, {Kind: report.Points, Name: "Kept"}, {Kind: report.Points, Name: "Not kept", Muted: true},
	}
	var key []string
	for place, i := range order {
		kind := min(i, 1)
		if i > 0 && !a.Specifications[i].Kept {
			kind = 2
		}
		series[kind].Add(float64(place), r.Each[i])
		panel.X.Categories = append(panel.X.Categories, strconv.Itoa(place+1))
		key = append(key, fmt.Sprint(place+1, " ", a.Specifications[i].Name))
	}
	panel.Series = slices.DeleteFunc(series, func(s report.Series) bool { return s.X == nil })
	return report.Figure{
		Name: "specification-curve-" + r.Policy, Title: title + ": the specification curve",
		Caption: "With 95% intervals. " + strings.Join(key, "; ") + ".", Panels: []report.Panel{panel},
	}
}
