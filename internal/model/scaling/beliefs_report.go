package scaling

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

func estimateTable(name, title string, estimates []model.Estimate) report.Table {
	table := report.Table{Name: name, Title: title, Folded: true,
		Columns: []report.Column{{Name: "Quantity"}, {Name: "Estimate (95% interval)"}}}
	for _, e := range estimates {
		table.Rows = append(table.Rows, []report.Cell{report.Text(e.Name), report.Estimated(e)})
	}
	return table
}

func (f *fit) beliefSection() report.Section {
	section := report.Section{Title: "Beliefs about quantities"}
	if f.first == nil {
		section.Text = []string{fmt.Sprintf("The data have too few final quantities to learn from, so beliefs are "+
			"assumed. Of %s items, %s have an expected quantity, and the others are expected to meet their estimate. "+
			"%s have a standard deviation. For the others it is %s of the quantity at the median item, and that "+
			"share falls with the power %v of the item's value.",
			count(len(f.point.Beliefs)), count(f.data.CountItems(func(i *maths.Item) bool {
				return !math.IsNaN(i.Ratio)
			})),
			count(f.data.CountItems(func(i *maths.Item) bool { return !math.IsNaN(i.Deviation) })),
			report.Percent.Of(f.Deviation), f.DeviationPower)}
		return section
	}
	p := &f.point.Predictions
	section.Text = []string{fmt.Sprintf("Stage 1 predicts each item's final quantity, as a share of its estimate, "+
		"from %d features and %s final quantities. At the median item the standard deviation is %s of the estimate. "+
		"The 95%% prediction intervals hold %s of the final quantities.",
		len(f.first.Model.Features), count(p.Finals), report.Percent.Of(p.Deviation), report.Percent.Of(p.Covered))}
	if shape := f.first.Model.Shape; shape != nil && shape.Tail > 0 {
		section.Text[0] += fmt.Sprintf(" The errors have heavy tails, as Student's with %s degrees of freedom do.",
			report.Plain.Of(1/shape.Tail))
	}
	section.Figures = []report.Figure{{Name: "overruns", Title: "Overruns against their predictions",
		Panels: []report.Panel{{
			X: report.Axis{Label: "Predicted overrun", Format: report.Percent},
			Y: report.Axis{Label: "Overrun", Format: report.Percent},
			Series: []report.Series{
				{Kind: report.Line, X: p.Overruns.X, Y: p.Overruns.X, Muted: true},
				{Kind: report.Points, Name: "items, in twenty groups", X: p.Overruns.X, Y: p.Overruns.Y},
			},
		}}}}
	section.Tables = []report.Table{estimateTable("quantity-model", "The quantity model", f.quantities)}
	return section
}

func (f *fit) skewSection() report.Section {
	panel := func(x report.Axis, curves [2]maths.Curve) report.Panel {
		panel := report.Panel{X: x, Y: report.Axis{Label: "Unit bid over unit cost, less 1", Format: report.Percent}}
		for rank, name := range []string{"winner", "runner-up"} {
			if c := curves[rank]; len(c.X) > 0 {
				panel.Series = append(panel.Series, report.Series{Kind: report.Points, Name: name, X: c.X, Y: c.Y})
			}
		}
		return panel
	}
	s := &f.point.Skewing
	text := "Without final quantities, skewing cannot be set against overruns. The figure sets it against the size " +
		"of the item."
	panels := []report.Panel{panel(report.Axis{Label: "Item's estimated value, log10"}, s.ByValue)}
	if f.first != nil {
		panels = []report.Panel{
			panel(report.Axis{Label: "Overrun of the quantity", Format: report.Percent}, s.ByOverrun),
			panel(report.Axis{Label: "Standard deviation of the quantity", Format: report.Percent}, s.ByRisk),
		}
		text = fmt.Sprintf("An item that overruns by one more point is bid %s points higher by the winner, as a "+
			"share of its unit cost. A positive figure means that bidders foresee overruns and skew towards them.",
			report.Plain.Of(s.ByOverrun[0].Slope))
	}
	return report.Section{Title: "Skewing", Text: []string{text}, Figures: []report.Figure{{
		Name: "skewing", Title: "Which items are bid high", Panels: panels,
		Caption: "Means of twenty equal groups of unit bids, without the outer 1% on either axis.",
	}}}
}
