package nonparametric

import (
	"fmt"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
)

func (x experiment) document(p *prepared, c model.Comparison) (d report.Document) {
	format, ofScale := p.priceUnits()
	payment := map[bool]string{false: "the buyer's payment", true: "the seller's revenue"}[p.HighestWins]
	table := report.Table{
		Name: x.Name, Title: "Outcomes per auction", Caption: "With 95% bootstrap intervals. The counterfactual's CSV file has more.",
		Columns: []report.Column{{Name: "Rule"}, {Name: "Payment", Format: format}, {Name: "Change", Format: format}, {Name: "Awarded", Format: report.Percent}},
	}
	for _, name := range c.Outcomes[4:] {
		column := report.Column{Name: title(strings.NewReplacer("_", " ", "[", ", ").Replace(strings.TrimSuffix(name, "]"))), Format: format}
		if strings.HasPrefix(name, "win_share") {
			column.Format = report.Percent
		}
		table.Columns = append(table.Columns, column)
	}
	for setting, label := range append([]string{"the status quo"}, x.labels...) {
		change := c.Change(setting, 0)
		row := []report.Cell{report.Text(title(label)), report.Estimated(c.Level(setting, 0)), report.Estimated(change), report.Number(c.Level(setting, 1).Mean)}
		for outcome := 4; outcome < len(c.Outcomes); outcome++ {
			row = append(row, report.Number(c.Level(setting, outcome).Mean))
		}
		table.Rows = append(table.Rows, row)
		// Of a long grid, the findings give the ends.
		if setting > 0 && (len(x.labels) <= 3 || setting == 1 || setting == len(x.labels)) {
			d.Findings = append(d.Findings, fmt.Sprintf("%s would change %s by %s%s, from %s.",
				title(label), payment, format.Say(change), ofScale, format.Of(c.Level(0, 0).Mean)))
		}
	}
	// The buyer could always keep today's rule.
	for setting := 1; x.Name == optimalPolicy && setting < len(c.Settings) && d.Warnings == nil; setting++ {
		if p.sign*c.Change(setting, 0).Mean > 0 {
			d.Warnings = []report.Warning{{Severe: true, Text: "The optimal auction comes out worse than the status quo, which it cannot be if the model holds. Either the gain is too small to measure, or the " + p.noun() + "s are not independent."}}
		}
	}
	d.Sections = []report.Section{{Title: x.title, Tables: []report.Table{table}, Text: []string{
		x.method + " Each auction is played again with its bidders' estimated " + p.noun() + "s.",
	}}}
	return d
}
