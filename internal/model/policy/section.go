package policy

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/report"
)

func (c *Comparison) section(name string, featured int) report.Section {
	draws := map[Spread]string{Posterior: "posterior draws", Bootstrap: "bootstrap replicates", FewDraws: "draws of the parameters"}[c.Spread]
	text := fmt.Sprintf("Means over %d of the %d auctions, with 95%% intervals from %d %s. Each change is the model under the setting less the same model under its baseline.",
		len(c.Auctions), len(c.IDs), c.DrawCount(), draws)
	section := report.Section{Title: c.Title, Text: []string{text}, Tables: []report.Table{c.OutcomeTable(name, featured)}}
	if c.Method != "" {
		section.Text = []string{c.Method, text}
	}
	if len(c.Settings) > 2 {
		section.Tables = append(section.Tables, c.settingsTable(name+"-settings"))
	}
	panels := c.curvePanels()
	if panels == nil {
		panels = []report.Panel{c.changesPanel()}
	}
	section.Figures = []report.Figure{{Name: name, Title: c.Title + ": expected outcomes", Caption: "With 95% intervals.", Panels: panels}}
	return section
}

// OutcomeTable sets every outcome of one setting against its baseline's.
func (c *Comparison) OutcomeTable(name string, setting int) report.Table {
	s := c.Settings[setting]
	table := report.Table{
		Name: name, Title: "From " + c.Settings[s.Against].Label + " to " + s.Label, Caption: c.NoAward.sentence,
		Columns: report.Columns("Outcome", "Status quo", "Policy", "Change"),
	}
	for outcome, o := range c.Outcomes {
		if o.Label != "" {
			table.Rows = append(table.Rows, []report.Cell{
				report.Text(o.Label), report.Estimated(c.Level(s.Against, outcome)).In(o.Format),
				report.Estimated(c.Level(setting, outcome)).In(o.Format), report.Estimated(c.Change(setting, outcome)).In(o.Format),
			})
		}
	}
	table.Rows = append(table.Rows, []report.Cell{
		report.Text("total " + c.words().payment + ", in money"), report.Estimated(c.Total(s.Against)).In(report.Money),
		report.Estimated(c.Total(setting)).In(report.Money), report.Estimated(c.TotalChange(setting)).In(report.Money),
	})
	return table
}

// mostShown is the most settings that the report lists. The policy's CSV file has all.
const mostShown = 200

func (c *Comparison) settingsTable(name string) report.Table {
	format := c.Outcomes[Payment].Format
	table := report.Table{
		Name: name, Title: "All settings", Caption: c.NoAward.sentence, Folded: len(c.Settings) > fewSettings,
		Columns: []report.Column{
			{Name: "Setting"}, {Name: c.Outcomes[Payment].Label, Format: format}, {Name: "Change", Format: format},
			{Name: "Change in the total", Format: report.Money},
		},
	}
	stride := (len(c.Settings) + mostShown - 1) / mostShown
	if stride > 1 {
		table.Title = fmt.Sprintf("One setting in %d", stride)
	}
	for setting := 0; setting < len(c.Settings); setting += stride {
		s := c.Settings[setting]
		if !c.IsStatusQuo(s.Against) {
			s.Label += ", against " + c.Settings[s.Against].Label
		}
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(s.Label), report.Estimated(c.Level(setting, Payment)),
			report.Estimated(c.Change(setting, Payment)), report.Estimated(c.TotalChange(setting)),
		})
	}
	return table
}

func (c *Comparison) curvePanels() (panels []report.Panel) {
	for _, outcome := range append([]int{Payment}, c.Plotted...) {
		o := c.Outcomes[outcome]
		panel := report.Panel{X: c.Axis, Y: report.Axis{Label: o.Label, Format: o.Format}}
		if now := c.Level(0, outcome).Mean; !math.IsNaN(now) && !math.IsInf(now, 0) {
			panel.Guides = []report.Guide{{Label: "status quo", At: now, Horizontal: true}}
		}
		for _, curve := range c.Curves {
			series := report.Series{Kind: report.Line, Name: curve.Name}
			for i, setting := range curve.settings {
				series.Add(curve.values[i], c.Level(setting, outcome))
			}
			if len(curve.settings) > 1 {
				panel.Series = append(panel.Series, series)
			}
		}
		if panel.Series != nil {
			panels = append(panels, panel)
		}
	}
	return panels
}

func (c *Comparison) changesPanel() report.Panel {
	o := c.Outcomes[Payment]
	panel := report.Panel{Y: report.Axis{Label: "change in " + o.Label, Format: o.Format, Zero: true}}
	series := report.Series{Kind: report.Points}
	for setting, s := range c.Settings {
		if !c.IsStatusQuo(setting) || len(c.Settings) == 1 {
			series.Add(float64(len(series.X)), c.Change(setting, Payment))
			panel.X.Categories = append(panel.X.Categories, s.Label)
		}
	}
	panel.Series = []report.Series{series}
	return panel
}
