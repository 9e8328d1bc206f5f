package firstprice

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

const statusQuo = "the status quo"

// amounts returns how payments and profits are shown, and words for their unit.
func (t *trial) amounts() (format report.Format, unit string) {
	if t.data.Scale == bids.NoScale {
		return report.Money, "per auction"
	}
	return report.Percent, "of " + scaleName(t.data)
}

// advice names the Bayes action, the setting with the lowest expected payment.
func (t *trial) advice(c model.Comparison, policy, title string, names []string, panels ...report.Panel) report.Document {
	format, unit := t.amounts()
	best, now := c.Cheapest(), c.Level(0, maths.Payment)
	var findings []string
	if best == 0 {
		findings = []string{fmt.Sprintf("Keep %s, under which the buyer pays %s %s: no setting of %s that was tried is cheaper in expectation.", names[0], format.Say(now), unit, policy)}
		if best = closestRival(c); best > 0 {
			findings = append(findings, fmt.Sprintf("The nearest is %s, which adds %s %s, and is cheaper with probability %.2f.",
				names[best], format.Say(c.Change(best, maths.Payment)), unit, c.ChanceCheaper(best)))
		}
	} else {
		change := c.Change(best, maths.Payment)
		saving := sample.Summary{Mean: -change.Mean, Lower: -change.Upper, Upper: -change.Lower}
		findings = []string{
			fmt.Sprintf("The cheapest setting of %s is %s. It saves %s %s%s, and beats the status quo with probability %.2f.",
				policy, names[best], format.Say(saving), unit, t.inMoney(saving.Mean), c.ChanceCheaper(best)),
			fmt.Sprintf("The payment goes from %s to %s %s, the chance of an award from %s to %s, and the chance that the lowest-cost bidder wins from %s to %s.",
				format.Of(now.Mean), format.Of(c.Level(best, maths.Payment).Mean), unit,
				report.Percent.Of(c.Level(0, maths.Awarded).Mean), report.Percent.Of(c.Level(best, maths.Awarded).Mean),
				report.Percent.Of(c.Level(0, maths.Efficient).Mean), report.Percent.Of(c.Level(best, maths.Efficient).Mean)),
		}
	}
	text := fmt.Sprintf("Means over %d of the %d auctions and %d posterior draws, with 95%% intervals. Who would bid stays as in the data, unless the policy itself changes it.",
		len(t.auctions), len(t.Auctions), len(c.Draws(0, maths.Payment)))
	return report.Document{Findings: findings, Sections: []report.Section{{
		Title: title, Text: []string{text}, Tables: []report.Table{t.outcomeTable(c, policy, best, names[best])},
		Figures: []report.Figure{{Name: policy, Title: title + ": expected outcomes", Panels: panels}},
	}}}
}

// closestRival returns the cheapest setting that differs from the status quo, or 0.
func closestRival(c model.Comparison) (rival int) {
	lowest := math.Inf(1)
	for setting := 1; setting < len(c.Settings); setting++ {
		if change := c.Change(setting, maths.Payment); change.Mean < lowest && change.SD != 0 {
			rival, lowest = setting, change.Mean
		}
	}
	return rival
}

// inMoney puts a share of the scale in the money of the median auction.
func (t *trial) inMoney(share float64) string {
	if t.data.Scale == bids.NoScale {
		return ""
	}
	var scales []float64
	for _, a := range t.Auctions {
		scales = append(scales, a.Scale)
	}
	return fmt.Sprintf(", or about %s in the median auction", report.Roughly(share*sample.Median(scales)))
}

func (t *trial) outcomeLabel(outcome int) (label string, format report.Format) {
	format, unit := t.amounts()
	if outcome < maths.FirstShare {
		label = []string{"payment, " + unit, "chance of an award", "chance that the lowest cost wins"}[outcome]
	} else if label = "type " + t.Types[(outcome-maths.FirstShare)/2]; maths.IsMoney(outcome) {
		label = "profit of " + label + ", " + unit
	} else {
		label = "chance that " + label + " wins"
	}
	if !maths.IsMoney(outcome) {
		format = report.Percent
	}
	return label, format
}

func (t *trial) outcomeTable(c model.Comparison, policy string, setting int, name string) report.Table {
	format, _ := t.amounts()
	if format == report.Money {
		format = report.Plain
	}
	table := report.Table{
		Name: policy, Title: "The status quo against " + name,
		Columns: []report.Column{{Name: "Outcome"}, {Name: "Status quo", Format: format}, {Name: "Policy", Format: format}, {Name: "Change", Format: format}},
	}
	for outcome := range c.Outcomes {
		label, _ := t.outcomeLabel(outcome)
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(label), report.Estimated(c.Level(0, outcome)), report.Estimated(c.Level(setting, outcome)), report.Estimated(c.Change(setting, outcome)),
		})
	}
	return table
}

// curve is some settings in the order of a number.
type curve struct {
	name     string
	values   []float64
	settings []int
}

func (c *curve) add(value float64, setting int) {
	i, _ := slices.BinarySearch(c.values, value)
	c.values, c.settings = slices.Insert(c.values, i, value), slices.Insert(c.settings, i, setting)
}

func (t *trial) curvePanels(c model.Comparison, axis string, curves []curve, shown ...int) (panels []report.Panel) {
	for _, outcome := range shown {
		label, format := t.outcomeLabel(outcome)
		panel := report.Panel{X: report.Axis{Label: axis, Format: report.Percent}, Y: report.Axis{Label: label, Format: format}}
		if now := c.Level(0, outcome).Mean; !math.IsNaN(now) {
			panel.Guides = []report.Guide{{Label: "status quo", At: now, Horizontal: true}}
		}
		for _, line := range curves {
			series := report.Series{Kind: report.Line, Name: line.name}
			for i, setting := range line.settings {
				series.Add(line.values[i], c.Level(setting, outcome))
			}
			panel.Series = append(panel.Series, series)
		}
		panels = append(panels, panel)
	}
	return panels
}

func (t *trial) choicePanel(c model.Comparison, names []string) report.Panel {
	label, format := t.outcomeLabel(maths.Payment)
	series := report.Series{Kind: report.Points}
	for setting := 1; setting < len(names); setting++ {
		series.Add(float64(setting-1), c.Change(setting, maths.Payment))
	}
	return report.Panel{
		X: report.Axis{Categories: names[1:]}, Y: report.Axis{Label: "change in " + label, Format: format, Zero: true}, Series: []report.Series{series},
	}
}

// addFallbacks shows how the advice moves with the price paid when nobody bids.
func (t *trial) addFallbacks(document *report.Document, c model.Comparison, names []string) {
	table := report.Table{
		Name: document.Sections[0].Tables[0].Name + "-fallback", Title: "How the advice moves with the price paid when nobody bids", Caption: "Among the settings above. Amounts are shares of " + scaleName(t.data) + ".",
		Columns: []report.Column{
			{Name: "Fallback price", Format: report.Percent}, {Name: "Cheapest choice"}, {Name: "Change in payment", Format: report.Percent}, {Name: "Chance of an award", Format: report.Percent},
		},
	}
	var choices []string
	for _, factor := range []float64{0.8, 1, 1.25, 1.5, 2} {
		other := withFallback(c, (factor-1)*t.fallback)
		best := other.Cheapest()
		choices = append(choices, names[best])
		table.Rows = append(table.Rows, []report.Cell{
			report.Number(factor * t.fallback), report.Text(names[best]), report.Estimated(other.Change(best, maths.Payment)), report.Estimated(other.Level(best, maths.Awarded)),
		})
	}
	document.Sections[0].Tables = append(document.Sections[0].Tables, table)
	document.Findings = append(document.Findings, fmt.Sprintf("This takes the buyer to pay %s of %s when nobody bids. At %s the cheapest choice is %s, and at %s it is %s.",
		report.Percent.Of(t.fallback), scaleName(t.data), report.Percent.Of(0.8*t.fallback), choices[0], report.Percent.Of(1.5*t.fallback), choices[3]))
}
