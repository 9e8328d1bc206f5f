package entry

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/report"
)

func describe(d *maths.Design, r maths.Rule) string {
	var parts []string
	for k, name := range d.Types {
		if r.Preference[k] != 0 {
			parts = append(parts, fmt.Sprintf("a preference of %.4g%% for type %s", 100*r.Preference[k], name))
		}
	}
	if parts == nil {
		parts = []string{"no preference"}
	}
	for k, name := range d.Types {
		if r.Subsidy[k] > 0 {
			parts = append(parts, fmt.Sprintf("a subsidy of %.4g%% to entrants of type %s", 100*r.Subsidy[k], name))
		} else if r.Subsidy[k] < 0 {
			parts = append(parts, fmt.Sprintf("a tax of %.4g%% on entrants of type %s", -100*r.Subsidy[k], name))
		}
	}
	return strings.Join(parts, ", ")
}

// favoured returns the group with the preference, or else the one with fewer bids.
func favoured(d *maths.Design) int {
	return int(numeric.Indicator(cmp.Or(d.Preference[1]-d.Preference[0], d.MeanEntrants[0]-d.MeanEntrants[1]) > 0))
}

// effects ends a sentence that starts "It would". part is 0 for endogenous participation, or outFixed.
func effects(d *maths.Design, c *model.Comparison, setting, part int) string {
	change, k := c.Change(setting, part+maths.OutPayment), favoured(d)
	before := func(outcome int) float64 { return c.Estimate(c.StatusQuo, part+outcome) }
	after := func(outcome int) float64 { return c.Estimate(setting, part+outcome) }
	amount := fmt.Sprintf("%+.2f%% of the %s", 100*change.Mean, scaleName(d))
	if change.Lower <= change.Upper {
		amount += fmt.Sprintf(" (%+.2f%% to %+.2f%%)", 100*change.Lower, 100*change.Upper)
	}
	text := fmt.Sprintf("change the buyer's cost by %s, and type %s's share of awards from %s to %s", amount, d.Types[k],
		report.Percent.Of(before(maths.OutWinShare+k)), report.Percent.Of(after(maths.OutWinShare+k)))
	if part == maths.OutFixed {
		return text
	}
	return text + fmt.Sprintf(" as its bidders go from %.2f to %.2f an auction", before(maths.OutEntrants+k), after(maths.OutEntrants+k))
}

func outcomeText(d *maths.Design, fallback float64) string {
	return fmt.Sprintf("Outcomes are means over projects, and amounts are shares of the %s. A lone bidder is paid %g, and the buyer pays %g if nobody bids. "+
		"With fixed participation firms enter as they do now, and only their bids respond. Brackets hold 95%% bootstrap intervals.", scaleName(d), d.LonePrice, fallback)
}

func outcomeTable(d *maths.Design, name, title string, c *model.Comparison, setting int) report.Table {
	labels := []string{"Buyer's cost, with subsidies", "Buyer's cost in money", "Subsidies less taxes", "Chance of an award", "Efficiency loss", "Entry costs spent"}
	for _, label := range []string{"Bidders", "Share of awards", "Profit net of entry costs"} {
		labels = append(labels, label+", type "+d.Types[0], label+", type "+d.Types[1])
	}
	table := report.Table{
		Name: name, Title: title, Caption: "The efficiency loss is the winner's cost less the lowest cost among the bidders.",
		Columns: []report.Column{{Name: "Outcome"}, {Name: "Status quo"}, {Name: "Change"}, {Name: "Change with fixed participation"}},
	}
	for outcome, label := range labels {
		level, change, fixed := c.Level(c.StatusQuo, outcome), c.Change(setting, outcome), c.Change(setting, maths.OutFixed+outcome)
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(label), report.Estimated(level), report.Estimated(change), report.Estimated(fixed),
		})
	}
	return table
}

// verdict names a setting and says what it would do.
func (p *policy) verdict(c *model.Comparison, setting, part int) string {
	if setting == c.StatusQuo {
		return "the status quo: " + describe(p.Design, p.Rules[setting]) + "."
	}
	return describe(p.Design, p.Rules[setting]) + ". It would " + effects(p.Design, c, setting, part) + "."
}

func (p *policy) findings(c *model.Comparison) []string {
	findings := []string{"The cheapest setting on the grid is " + p.verdict(c, c.Cheapest(), 0)}
	aim := fmt.Sprintf("gives type %s at least %s of awards", p.Design.Types[p.targetGroup], report.Percent.Of(p.target))
	if best := p.cheapestAtTarget(c, 0); best >= 0 {
		text := "The cheapest that " + aim + " is " + p.verdict(c, best, 0)
		if shares := c.Draws(best, maths.OutWinShare+p.targetGroup); len(shares) > 0 {
			met := slices.DeleteFunc(slices.Clone(shares), func(share float64) bool { return !(share >= p.target) })
			text += fmt.Sprintf(" It meets the target in %d of %d replicates.", len(met), len(shares))
		}
		findings = append(findings, text)
	} else if p.target > 0 {
		findings = append(findings, "No setting on the grid "+aim+"; widen --grid.")
	}
	if p.name == subsidyPolicy { // with fixed participation a subsidy is a mere transfer
		return findings
	}
	if best := cheapestWhere(c, maths.OutFixed, func(int) bool { return true }); best >= 0 {
		findings = append(findings, "If participation were fixed, the cheapest would be "+p.verdict(c, best, maths.OutFixed))
	}
	if best := p.cheapestAtTarget(c, maths.OutFixed); best >= 0 {
		findings = append(findings, "If participation were fixed, the cheapest that "+aim+" would be "+p.verdict(c, best, maths.OutFixed))
	}
	return findings
}

// levels returns what the policy sets for each group in a rule.
func (p *policy) levels(r maths.Rule) maths.Pair {
	if p.name == subsidyPolicy {
		return r.Subsidy
	}
	return r.Preference
}

func (p *policy) warnings(c *model.Comparison) (warnings report.Warnings) {
	for _, text := range p.Unreliable {
		warnings.Addf(true, "These effects rest on a doubtful fit. %s", text)
	}
	cheapest, several := c.Cheapest(), 0.0
	if slices.ContainsFunc(p.groups, func(k int) bool {
		level := p.levels(p.Rules[cheapest])[k]
		return level != 0 && len(p.values) > 1 && (level == p.values[0] || level == p.values[len(p.values)-1])
	}) {
		warnings.Addf(false, "The cheapest setting is at an end of the grid, so a cheaper one may lie beyond; widen --grid.")
	}
	if chance := 1 - c.Estimate(cheapest, maths.OutAwarded); chance > 0.05 {
		warnings.Addf(false, "Under the cheapest setting %s of projects draw no bid, so the advice depends on --fallback, which is %g.", report.Percent.Of(chance), p.Fallback)
	}
	for setting := range p.Rules {
		if share := c.Estimate(setting, maths.OutSeveral); share > several {
			several = share
		}
	}
	if several >= 0.001 {
		warnings.Addf(false, "Under some settings up to %s of projects have several entry equilibria. The stable one with the most bidders is used.", report.Percent.Of(several))
	}
	if len(p.PolicyInput.Draws) == 1 {
		warnings.Addf(false, "There are no intervals, for want of bootstrap replicates.")
	}
	return warnings
}

func (p *policy) document(ctx context.Context, c *model.Comparison) (report.Document, error) {
	d, cheapest := p.Design, c.Cheapest()
	section := report.Section{
		Title:   map[string]string{preferencePolicy: "Other preferences", subsidyPolicy: "Entry subsidies and taxes"}[p.name],
		Text:    []string{fmt.Sprintf("The grid covers %d of the %d projects. ", len(p.Projects), len(d.Auctions)) + outcomeText(d, p.Fallback)},
		Tables:  []report.Table{outcomeTable(d, p.name+"-cheapest", "The cheapest setting: "+describe(d, p.Rules[cheapest]), c, cheapest)},
		Figures: p.figures(c),
	}
	rules, titles := []maths.Rule{p.Rules[c.StatusQuo], p.Rules[cheapest]}, []string{"Status quo", "Cheapest"}
	if best := p.cheapestAtTarget(c, 0); best >= 0 {
		section.Tables = append(section.Tables, outcomeTable(d, p.name+"-target", "The cheapest at the target: "+describe(d, p.Rules[best]), c, best))
		rules, titles = append(rules, p.Rules[best]), append(titles, "Cheapest at the target")
	}
	one := p.PolicyInput
	one.Projects = []int{typicalProject(d, p.Projects)}
	w, err := one.NewWorld(ctx, 0)
	if err != nil {
		return report.Document{}, err
	}
	responses, err := responseFigure(w, ctx, p.name+"-responses", one.Projects[0], p.data.Auctions[one.Projects[0]].ID, rules, titles)
	section.Figures = append(section.Figures, responses)
	return report.Document{Warnings: p.warnings(c), Findings: p.findings(c), Sections: []report.Section{section}}, err
}

// figures plots outcomes along each group's values. The other group has no
// preference, or the subsidy that it has in the cheapest setting.
func (p *policy) figures(c *model.Comparison) (figures []report.Figure) {
	d := p.Design
	for _, k := range p.groups {
		noun, held, caption := "Preference", 0.0, "Bands are 95% bootstrap intervals."
		if p.name == subsidyPolicy {
			noun, held = "Subsidy", p.Rules[c.Cheapest()].Subsidy[1-k]
			caption += fmt.Sprintf(" The subsidy of type %s is held at %s.", d.Types[1-k], report.Percent.Of(held))
		}
		var line []int
		for setting, r := range p.Rules {
			if p.levels(r)[1-k] == held && (p.name == preferencePolicy || r.Preference == p.Rules[0].Preference) {
				line = append(line, setting)
			}
		}
		slices.SortFunc(line, func(a, b int) int { return cmp.Compare(p.levels(p.Rules[a])[k], p.levels(p.Rules[b])[k]) })
		if len(line) < 2 {
			continue
		}
		series := func(name string, outcome int) report.Series {
			s := report.Series{Kind: report.Line, Name: name, Dashed: outcome >= maths.OutFixed}
			for _, setting := range line {
				y := c.Level(setting, outcome)
				if outcome%maths.OutFixed == maths.OutPayment {
					y = c.Change(setting, outcome)
				}
				if s.X, s.Y = append(s.X, p.levels(p.Rules[setting])[k]), append(s.Y, y.Mean); !s.Dashed {
					s.Low, s.High = append(s.Low, y.Lower), append(s.High, y.Upper)
				}
			}
			return s
		}
		x := report.Axis{Label: noun + " for type " + d.Types[k], Format: report.Percent}
		both := func(label string, outcome int) report.Panel {
			return report.Panel{X: x, Y: report.Axis{Label: label, Format: report.Percent}, Series: []report.Series{
				series("Endogenous participation", outcome), series("Fixed participation", maths.OutFixed+outcome),
			}}
		}
		figures = append(figures, report.Figure{Name: fmt.Sprintf("%s-%d", p.name, k+1), Title: x.Label, Caption: caption, Panels: []report.Panel{
			both("Change in the buyer's cost", maths.OutPayment), both("Share of awards to type "+d.Types[k], maths.OutWinShare+k), both("Efficiency loss", maths.OutLoss),
			{X: x, Y: report.Axis{Label: "Bidders", Zero: true}, Series: []report.Series{series("Type "+d.Types[0], maths.OutEntrants), series("Type "+d.Types[1], maths.OutEntrants+1)}},
		}})
	}
	return figures
}
