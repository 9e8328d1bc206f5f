package entry

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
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
	if r.Reserve > 0 {
		return fmt.Sprintf("a reserve of %.4g%% of the %s", 100*r.Reserve, scaleName(d))
	}
	return strings.Join(parts, ", ")
}

// favoured returns the group with the preference, or else the one with fewer bids.
func favoured(d *maths.Design) int {
	return int(numeric.Indicator(cmp.Or(d.Preference[1]-d.Preference[0], d.MeanEntrants[0]-d.MeanEntrants[1]) > 0))
}

// effects ends a sentence that starts "It would". part is 0 for endogenous participation, or OutFixed.
func effects(d *maths.Design, c *policy.Comparison, setting, part int) string {
	k := favoured(d)
	before := func(outcome int) float64 { return c.Level(0, part+outcome).Mean }
	after := func(outcome int) float64 { return c.Level(setting, part+outcome).Mean }
	change := c.Change(setting, part+maths.OutPayment)
	amount := fmt.Sprintf("%+.2f%% of the %s", 100*change.Mean, scaleName(d))
	if change.Lower <= change.Upper {
		amount += fmt.Sprintf(" (%+.2f%% to %+.2f%%)", 100*change.Lower, 100*change.Upper)
	}
	text := fmt.Sprintf("change the buyer's cost by %s, and type %s's share of awards from %s to %s", amount, d.Types[k],
		report.Percent.Of(before(maths.OutWinShare+k)), report.Percent.Of(after(maths.OutWinShare+k)))
	if part == maths.OutFixed {
		return text
	}
	return text + fmt.Sprintf(" as its bidders go from %.2f to %.2f an auction", before(maths.OutEntrants+k),
		after(maths.OutEntrants+k))
}

// verdict names a setting and says what it would do.
func (q *question) verdict(c *policy.Comparison, setting, part int) string {
	if c.ChangesNothing(setting) {
		return "the status quo: " + q.Settings[setting].Label + "."
	}
	return q.Settings[setting].Label + ". It would " + effects(q.design, c, setting, part) + "."
}

// cheapestAtTarget returns the cheapest setting that meets the target, or -1. part is as for effects.
func (q *question) cheapestAtTarget(c *policy.Comparison, part int) int {
	return c.CheapestWhere(part+maths.OutPayment, func(setting int) bool {
		return q.target > 0 && c.Level(setting, part+maths.OutWinShare+q.targetGroup).Mean >= q.target
	})
}

// addAdvice adds to the engine's findings those on the target and on fixed participation.
func (q *question) addAdvice(a *policy.Answer) {
	c, doc := a.Comparison, &a.Document
	aim := fmt.Sprintf("gives type %s at least %s of awards", q.design.Types[q.targetGroup], report.Percent.Of(q.target))
	if best := q.cheapestAtTarget(c, 0); best >= 0 {
		text := "The cheapest that " + aim + " is " + q.verdict(c, best, 0)
		met := c.Draws(func(draw int) float64 {
			return numeric.Indicator(c.At(draw, best, maths.OutWinShare+q.targetGroup) >= q.target)
		})
		if len(met) > 0 {
			text += fmt.Sprintf(" It meets the target with probability %.2f.", sample.Mean(met))
		}
		doc.Findings = append(doc.Findings, text)
		doc.Sections[0].Tables = append(doc.Sections[0].Tables, c.OutcomeTable(a.Name+"-target", best))
	} else if q.target > 0 {
		doc.Findings = append(doc.Findings, "No setting on the grid "+aim+"; widen --grid.")
	}
	if q.transfer || !q.Choice {
		return
	}
	const ifFixed = "If participation were fixed, the cheapest "
	if best := c.CheapestWhere(maths.OutFixed, func(int) bool { return true }); best >= 0 {
		doc.Findings = append(doc.Findings, ifFixed+"would be "+q.verdict(c, best, maths.OutFixed))
	}
	if best := q.cheapestAtTarget(c, maths.OutFixed); best >= 0 {
		doc.Findings = append(doc.Findings, ifFixed+"that "+aim+" would be "+q.verdict(c, best, maths.OutFixed))
	}
}

func (q *question) addWarnings(a *policy.Answer) {
	c, warnings, cheapest := a.Comparison, &a.Document.Warnings, a.Cheapest()
	if q.Choice && len(q.values) > 1 && slices.ContainsFunc(q.Settings[cheapest].Keys, func(key any) bool {
		return key != 0.0 && (key == q.values[0] || key == q.values[len(q.values)-1])
	}) {
		warnings.Addf(false, "The cheapest setting is at an end of the grid, so a cheaper one may lie beyond; widen "+
			"--grid.")
	}
	if chance := 1 - c.Level(cheapest, maths.OutAwarded).Mean; chance > 0.05 {
		warnings.Addf(false, "Under the cheapest setting %s of projects draw no bid, so the advice depends on "+
			"--fallback, which is %s.",
			report.Percent.Of(chance), q.fallbackText())
	}
	several := 0.0
	for setting := range q.Settings {
		if share := c.Level(setting, maths.OutSeveral).Mean; share > several {
			several = share
		}
	}
	if several >= 0.001 {
		warnings.Addf(false, "Under some settings up to %s of projects have several entry equilibria. "+selectionRule,
			report.Percent.Of(several))
	}
}

const selectionRule = "The stable one with the most bidders is used."

// addResponses draws the best responses of a typical project under the status quo and the settings advised,
// at the published estimator's estimate.
func (q *question) addResponses(ctx context.Context, a *policy.Answer) error {
	if q.exact != nil {
		return nil
	}
	rules, titles := []maths.Rule{q.Rules[0], q.Rules[a.Cheapest()]}, []string{"Status quo", "Cheapest"}
	if best := q.cheapestAtTarget(a.Comparison, 0); best >= 0 {
		rules, titles = append(rules, q.Rules[best]), append(titles, "Cheapest at the target")
	}
	project := typicalProject(q.design, q.Auctions)
	w, err := (&maths.PolicyInput{Design: q.design, Draws: q.draws, Projects: []int{project}}).NewWorld(ctx, 0)
	if err != nil {
		return err
	}
	figure, err := responseFigure(ctx, w, a.Name+"-responses", project, q.IDs[project], rules, titles)
	a.Document.Sections[0].Figures = append(a.Document.Sections[0].Figures, figure)
	return err
}
