package negotiation

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

func withInterval(format report.Format, value, low, high float64) string {
	if math.IsNaN(low) {
		return format.Of(value)
	}
	return format.Range(value, low, high)
}

func (f *fitted) say(format report.Format, statistic string) string {
	s := f.of(statistic)
	return withInterval(format, s.Estimate, s.Lower, s.Upper)
}

func interval(s bootstrap.Summary) report.Cell { return report.Interval(s.Estimate, s.Lower, s.Upper) }

func columns(names ...string) (all []report.Column) {
	for _, name := range names {
		all = append(all, report.Column{Name: name})
	}
	return all
}

func (f *fitted) document() report.Document {
	buyer := fmt.Sprintf("A further bid costs the buyer %s to find", f.say(report.Money, "search_cost"))
	if !f.alwaysSolicited {
		buyer += fmt.Sprintf(", and soliciting at all costs %s", f.say(report.Money, "solicitation_cost"))
	}
	return report.Document{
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
}

// unidentified reports whether the data leave more than half of a parameter's prior variance.
func (f *fitted) unidentified(parameter int) bool {
	return !(f.parameters.Estimate(len(f.layout.names)+parameter) <= 0.5)
}

func (f *fitted) warnings() (warnings []report.Warning) {
	warn := func(severe bool, format string, values ...any) {
		warnings = append(warnings, report.Warning{Text: fmt.Sprintf(format, values...), Severe: severe})
	}
	var blocks []string
	count := 0
	for p, name := range f.layout.names {
		if block, _, _ := strings.Cut(name, "["); f.unidentified(p) {
			if count++; !slices.Contains(blocks, block) {
				blocks = append(blocks, block)
			}
		}
	}
	if count > 0 {
		warn(false, "The data say little about %d of the %d parameters, among those of %s. Their estimates and intervals mostly repeat the penalty; the report marks them. Refit with --prior-scale 2 to see what depends on them.",
			count, len(f.layout.names), strings.Join(blocks, ", "))
	}
	if f.ShareModel == joint && f.unidentified(f.beta.at) {
		warn(true, "In %s, the %d contracts do not show how much that share differs between projects. The share, the cost difference and the search cost then rest on the penalty, and their intervals may miss the truth. More contracts, or attributes that shift competition, would help.",
			stepShares, len(f.contracts))
	}
	if f.ShareModel == byOffers {
		warn(false, "With --share-model by-offers the spread of the share of low-cost sellers rests on contract types alone. On simulated data that overstates how hard sole-source buyers would search, and misjudges solicitation costs and mandates; compare with the default.")
	}
	if f.alwaysSolicited {
		warn(false, "All %d contracts were solicited, so %s is left out.", len(f.contracts), stepSolicitation)
	}
	if share := f.of("unexplained").Estimate; share > 0.05 {
		warn(share > 0.5, "In %s, the estimated search would not pay even if it were free for %s of projects. Their search cost is set to 0, and counterfactuals do not lower their search.",
			stepSearch, report.Percent.Of(share))
	}
	if share := f.of("bounded").Estimate; share > 0.05 {
		warn(false, "For %s of projects the buyer would hardly search, so their search cost is little more than a lower bound, and policies that make search pay may draw fewer bids than shown.",
			report.Percent.Of(share))
	}
	return warnings
}

func (f *fitted) primitiveTables() []report.Table {
	const intervals = "Brackets are 95% bootstrap intervals."
	spread := report.Table{
		Name: "primitives", Title: "Across contracts", Columns: columns("", "Mean", "Median", "Standard deviation"),
		Caption: "Each contract's value is its expectation given its attributes. " + intervals,
	}
	differences := report.Table{
		Name: "primitives-by-attribute", Title: "By project attribute", Columns: columns(""), Folded: true,
		Caption: "The mean of contracts with the attribute, less that of those without. " + intervals,
	}
	for _, a := range f.Attributes[:f.lowCost.attributes-1] {
		differences.Columns = append(differences.Columns, report.Column{Name: a.Name})
	}
	for _, p := range primitives {
		spread.Rows = append(spread.Rows, []report.Cell{
			report.Text(p.label), interval(f.of(p.name)), interval(f.of(key(p.name, "median"))), interval(f.of(key(p.name, "sd"))),
		})
		row := []report.Cell{report.Text(p.label)}
		for a := 1; a < f.lowCost.attributes; a++ {
			row = append(row, interval(f.of(key(p.name, a))))
		}
		differences.Rows = append(differences.Rows, row)
	}
	if f.lowCost.attributes == 1 {
		return []report.Table{spread}
	}
	return []report.Table{spread, differences}
}

func (f *fitted) shareFigure() report.Figure {
	// The curves are extrapolation below the shares that occur.
	first := 0
	for first < len(f.nodes)-5 && f.of(key("curve", 1, first)).Estimate < 0.01 {
		first++
	}
	curve := func(name string, statistic any) report.Series {
		line := report.Series{Kind: report.Line, Name: name}
		for j := first; j < len(f.nodes); j++ {
			s := f.of(key("curve", statistic, j))
			line.X, line.Y = append(line.X, f.nodes[j].share), append(line.Y, s.Estimate)
			line.Low, line.High = append(line.Low, s.Lower), append(line.High, s.Upper)
		}
		return line
	}
	x, money := report.Axis{Label: "Share of low-cost sellers", Format: report.Percent}, report.Axis{Format: report.Money, Zero: true}
	panels := []report.Panel{
		{Title: "Projects with at most this share", X: x, Y: report.Axis{Format: report.Percent, Zero: true}, Series: []report.Series{curve("Solicited", 1)}},
		{Title: "Sellers' costs", X: x, Y: money, Series: []report.Series{curve("Low cost", "cost_mean[low]"), curve("Extra cost", "cost_difference")}},
		{Title: "The buyer's trade-off", X: x, Y: money, Series: []report.Series{curve("Benefit of competition", "competition_benefit"), curve("Search cost", "search_cost")}},
	}
	if !f.alwaysSolicited {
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
		Name: "fit", Title: "The data and the model", Columns: columns("Mean", "Data", "Model"),
		Caption: "The model's values are those of buyers who follow it at the estimates, with 95% bootstrap intervals.",
	}
	for moment, label := range momentLabels {
		t.Rows = append(t.Rows, []report.Cell{report.Text(label), report.Number(f.of(key("data", moment)).Estimate), interval(f.of(key("model", moment)))})
	}
	return t
}

func (f *fitted) regressionTable() report.Table {
	t := report.Table{
		Name: "fit-by-attribute", Title: "The data and the model, by attribute", Columns: columns("Outcome", "Attribute", "Data", "Model"), Folded: true,
		Caption: "Least-squares coefficients of each outcome, as seen and as expected, on all attributes, with 95% bootstrap intervals.",
	}
	for _, outcome := range regressands {
		for a := range f.means {
			name := "constant"
			if a > 0 {
				name = f.Attributes[a-1].Name
			}
			t.Rows = append(t.Rows, []report.Cell{
				report.Text(outcome), report.Text(name), interval(f.of(key("data", outcome, a))), interval(f.of(key("model", outcome, a))),
			})
		}
	}
	return t
}

func (f *fitted) parameterTable() report.Table {
	t := report.Table{
		Name: "parameters", Title: "All parameters", Columns: columns("Parameter", "Estimate", "Standard error", "Set mostly by"), Folded: true,
		Caption: "A parameter is set mostly by the penalty if the data leave more than half of the penalty's variance.",
	}
	for p, name := range f.layout.names {
		s, source := f.parameters.Summary(p), "data"
		if math.IsNaN(s.Estimate) {
			source = "not estimated"
		} else if f.unidentified(p) {
			source = "penalty"
		}
		t.Rows = append(t.Rows, []report.Cell{report.Text(name), interval(s), report.Number(s.SE), report.Text(source)})
	}
	return t
}
