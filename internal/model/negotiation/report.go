package negotiation

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/model/negotiation/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

func (f *fitted) say(format report.Format, statistic string) string {
	return format.Say(f.of(statistic))
}

func (f *fitted) document() report.Document {
	buyer := fmt.Sprintf("A further bid costs the buyer %s to find", f.say(report.Money, "search_cost"))
	if !f.AlwaysSolicited {
		buyer += fmt.Sprintf(", and soliciting at all costs %s", f.say(report.Money, "solicitation_cost"))
	}
	document := report.Document{
		Findings: []string{
			fmt.Sprintf("%s of sellers are low-cost, and the others cost %s more, so always finding a low-cost seller would cut the project cost by %s per contract.",
				f.say(report.Percent, "low_cost_share"), f.say(report.Money, "cost_difference"), f.say(report.Money, "competition_benefit")),
			buyer + ".",
		},
		Warnings: f.warnings(),
		Sections: []report.Section{
			{
				Title: "Sellers and buyers", Figures: []report.Figure{f.shareFigure()}, Tables: f.primitiveTables(),
				Text: []string{"A firm-fixed-price contract is taken to mark a low-cost seller, and any other type a high-cost one. The share of low-cost sellers differs between projects; the buyer knows it, and the data do not show it."},
			},
			{Title: "Fit", Tables: []report.Table{f.momentTable(), f.regressionTable()}},
			{Title: "Parameters", Tables: []report.Table{f.parameterTable()}},
		},
	}
	if len(f.minima) > 0 {
		document.Findings[1] += fmt.Sprintf(" Step 3's objective is %.2f, which %d of %d starts reached.",
			f.minima[0].Objective, f.reached[0], f.Method.Starts)
		fit := &document.Sections[1]
		fit.Tables = append(fit.Tables, f.minimaTable())
	}
	return document
}

func (f *fitted) primitiveTables() []report.Table {
	const intervals = "Brackets are 95% bootstrap intervals."
	spread := report.Table{
		Name: "primitives", Title: "Across contracts", Columns: report.Columns("", "Mean", "Median", "Standard deviation"),
		Caption: "Each contract's value is its expectation given its attributes. " + intervals,
	}
	differences := report.Table{
		Name: "primitives-by-attribute", Title: "By project attribute", Columns: report.Columns(""), Folded: true,
		Caption: "The mean of contracts with the attribute, less that of those without. " + intervals,
	}
	for _, a := range f.Attributes[:f.ProjectAttributes] {
		differences.Columns = append(differences.Columns, report.Column{Name: a.Name})
	}
	for _, p := range maths.Primitives {
		spread.Rows = append(spread.Rows, []report.Cell{
			report.Text(p.Label), report.Estimated(f.of(p.Name)), report.Estimated(f.of(maths.Key(p.Name, "median"))), report.Estimated(f.of(maths.Key(p.Name, "sd"))),
		})
		row := []report.Cell{report.Text(p.Label)}
		for a := 1; a <= f.ProjectAttributes; a++ {
			row = append(row, report.Estimated(f.of(maths.Key(p.Name, a))))
		}
		differences.Rows = append(differences.Rows, row)
	}
	if f.ProjectAttributes == 0 {
		return []report.Table{spread}
	}
	return []report.Table{spread, differences}
}

func (f *fitted) shareFigure() report.Figure {
	// The curves are extrapolation below the shares that occur.
	first := 0
	for first < len(f.Shares)-5 && f.of(maths.Key("curve", 1, first)).Estimate < 0.01 {
		first++
	}
	curve := func(name string, statistic any) report.Series {
		line := report.Series{Kind: report.Line, Name: name}
		for j := first; j < len(f.Shares); j++ {
			line.Add(f.Shares[j], f.of(maths.Key("curve", statistic, j)))
		}
		return line
	}
	x, money := report.Axis{Label: "Share of low-cost sellers", Format: report.Percent}, report.Axis{Format: report.Money, Zero: true}
	panels := []report.Panel{
		{Title: "Projects with at most this share", X: x, Y: report.Axis{Format: report.Percent, Zero: true}, Series: []report.Series{curve("Solicited", 1)}},
		{Title: "Sellers' costs", X: x, Y: money, Series: []report.Series{curve("Low cost", "cost_mean[low]"), curve("Extra cost", "cost_difference")}},
		{Title: "The buyer's trade-off", X: x, Y: money, Series: []report.Series{curve("Benefit of competition", "competition_benefit"), curve("Search cost", "search_cost")}},
	}
	if !f.AlwaysSolicited {
		panels[0].Series = append(panels[0].Series, curve("Sole source", 0))
		panels[2].Series = append(panels[2].Series, curve("Solicitation cost", "solicitation_cost"))
	}
	return report.Figure{
		Name: "low-cost-share", Title: "The share of low-cost sellers, and costs", Panels: panels,
		Caption: "Averages over the contracts' attributes, with pointwise 95% bootstrap bands.",
	}
}

func (f *fitted) momentTable() report.Table {
	t := report.Table{
		Name: "fit", Title: "The data and the model", Columns: report.Columns("Mean", "Data", "Model"),
		Caption: "The model's values are those of buyers who follow it at the estimates, with 95% bootstrap intervals.",
	}
	for moment, label := range maths.MomentLabels {
		t.Rows = append(t.Rows, []report.Cell{report.Text(label), report.Number(f.of(maths.Key("data", moment)).Estimate), report.Estimated(f.of(maths.Key("model", moment)))})
	}
	return t
}

func (f *fitted) regressionTable() report.Table {
	t := report.Table{
		Name: "fit-by-attribute", Title: "The data and the model, by attribute", Columns: report.Columns("Outcome", "Attribute", "Data", "Model"), Folded: true,
		Caption: "Least-squares coefficients of each outcome, as seen and as expected, on all attributes, with 95% bootstrap intervals.",
	}
	for _, outcome := range maths.Regressands {
		for a := range 1 + len(f.Attributes) {
			name := "constant"
			if a > 0 {
				name = f.Attributes[a-1].Name
			}
			t.Rows = append(t.Rows, []report.Cell{
				report.Text(outcome), report.Text(name), report.Estimated(f.of(maths.Key("data", outcome, a))), report.Estimated(f.of(maths.Key("model", outcome, a))),
			})
		}
	}
	return t
}

func (f *fitted) parameterTable() report.Table {
	t := report.Table{
		Name: "parameters", Title: "All parameters", Columns: report.Columns("Parameter", "Estimate", "Standard error", "Set mostly by"), Folded: true,
		Caption: "A parameter is set mostly by the penalty if the data leave more than half of the penalty's variance.",
	}
	for p, name := range f.Parameters {
		s, source := f.parameters.Summary(p), "data"
		if math.IsNaN(s.Estimate) {
			source = "not estimated"
		} else if f.unidentified(p) {
			source = "penalty"
		}
		t.Rows = append(t.Rows, []report.Cell{report.Text(name), report.Estimated(s), report.Number(s.SE), report.Text(source)})
	}
	return t
}

func (f *fitted) minimaTable() report.Table {
	t := report.Table{
		Name: "minima", Title: "Minima of step 3", Folded: true,
		Columns: report.Columns("Objective, less the first", "Loss, less the first", "Starts", "Search cost", "Rent", "Extra cost"),
		Caption: "The loss is half the weighted sum of squares, with the penalty. The objective adds a charge for a " +
			"narrow minimum. The estimate is the first row.",
	}
	for i, m := range f.minima {
		t.Rows = append(t.Rows, []report.Cell{
			report.Number(m.Objective - f.minima[0].Objective), report.Number(m.Loss - f.minima[0].Loss),
			report.Number(float64(f.reached[i])),
			report.Number(m.SearchCost), report.Number(m.Rent), report.Number(m.CostDifference),
		})
	}
	return t
}
