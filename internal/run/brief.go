package run

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/run/sensitivity"
)

// briefer words a run's results for a reader who is no economist.
type briefer struct {
	report.Brief
	money  report.Currency
	totals *Totals
	// analysis is nil until there are refits.
	analysis *sensitivity.Analysis
}

// mostBriefPolicies fit on the page.
const mostBriefPolicies = 4

// WriteBrief writes one page with the run's answers in money.
func (r *Run) WriteBrief(title, currency string) (err error) {
	b := briefer{money: report.Currency(currency)}
	if b.totals, err = r.Totals("size"); err != nil {
		return err
	}
	if b.analysis, err = r.Sensitivity(); err != nil {
		return err
	}
	fit, err := r.loadPart(fitScope)
	if err != nil {
		return err
	}
	b.Title = cmp.Or(title, "What the bids say about prices")
	b.Source = fmt.Sprintf("Estimated from the bids with %s's %s model. Ranges are 95%% intervals unless said otherwise. "+
		"The full report has the method and all the checks.", r.Program, r.Study.Model.Name)
	b.addAnswer()
	r.addPeriodAndFigure(&b)
	warnings := r.fitWarnings(fit)
	policyWarnings, err := r.addPolicies(&b)
	if err != nil {
		return err
	}
	b.addRange()
	if b.analysis != nil {
		warnings = append(warnings, b.analysis.Warnings...)
	}
	b.chooseCaveat(append(warnings, policyWarnings...))
	page, err := b.Render()
	if err != nil {
		return err
	}
	return r.WriteBytes(report.BriefName, page)
}

func (b *briefer) between(low, high float64) string {
	if math.IsNaN(low) || math.IsNaN(high) {
		return ""
	}
	return fmt.Sprintf(" (%s to %s)", b.money.Of(low), b.money.Of(high))
}

func (b *briefer) addAnswer() {
	all := b.totals.Total
	markup, low, high := all.Interval()
	text := "The buyer paid %s for %s contracts. About %s of that%s, or %s, was the winners' markup over their costs."
	if b.totals.Sale {
		text = "The seller received %s in %s sales. The winners would have paid up to about %s more%s, which is %s of that."
	}
	b.Answer = fmt.Sprintf(text, b.money.Of(float64(all.Spending)), report.Integer.Of(float64(all.Auctions)),
		b.money.Of(markup), b.between(low, high), report.Percent.Of(float64(all.Share)))
}

// addPeriodAndFigure shows the markup by the number of bidders, which is what a buyer can act on.
func (r *Run) addPeriodAndFigure(b *briefer) {
	b.Period = r.Data.Size + ". The data give no dates."
	if years, err := r.Data.Ledger.Values("year"); err == nil {
		dated := slices.DeleteFunc(slices.Clone(years), func(year string) bool { return year == "" })
		if len(dated) > 0 {
			b.Period = strings.Join(slices.Compact([]string{slices.Min(dated), slices.Max(dated)}), " to ") + ": " + r.Data.Size + "."
		}
		if undated := len(years) - len(dated); undated > 0 && len(dated) > 0 {
			b.Period += fmt.Sprintf(" %d auctions have no date, and may lie outside those years.", undated)
		}
	}
	totals, err := r.Totals("bidders")
	if err != nil {
		totals = b.totals
	}
	const mostBars = 8
	panel := report.Panel{X: report.Axis{Label: totals.By}, Y: report.Axis{Label: "share of the price", Format: report.Percent, Zero: true}}
	bars := report.Series{Kind: report.Bars}
	for _, g := range totals.Groups {
		if g.Auctions > 0 && len(bars.X) < mostBars {
			bars.Add(float64(len(bars.X)), scaledEstimate{g, 1 / float64(g.Spending)})
			panel.X.Categories = append(panel.X.Categories, g.Group)
		}
	}
	panel.Series = []report.Series{bars}
	b.Figures = append(b.Figures, report.Figure{Title: "The winners' markup, by " + totals.By, Panels: []report.Panel{panel}})
}

type scaledEstimate struct {
	report.Estimate
	factor float64
}

func (s scaledEstimate) Interval() (value, low, high float64) {
	value, low, high = s.Estimate.Interval()
	return value * s.factor, low * s.factor, high * s.factor
}

// addPolicies returns the warnings of those that it shows.
func (r *Run) addPolicies(b *briefer) (warnings []report.Warning, _ error) {
	names, err := r.policiesRun()
	if err != nil {
		return nil, err
	}
	group := report.Group{Title: "What other rules would do"}
	var shown []*model.Advice
	var labels []string
	for _, name := range names {
		p, err := r.loadPart(name)
		if err != nil {
			return nil, err
		}
		if p.Advice != nil && !math.IsNaN(p.Advice.Change.Mean) && len(shown) < mostBriefPolicies {
			shown, labels = append(shown, p.Advice), append(labels, name)
			group.Findings, warnings = append(group.Findings, b.effect(name, p.Advice)), append(warnings, p.warnings()...)
		}
	}
	if shown == nil {
		return nil, nil
	}
	if more := len(names) - len(shown); more > 0 {
		group.Findings = append(group.Findings, fmt.Sprintf("The full report has %d more.", more))
	}
	b.Groups = append(b.Groups, group)
	largest := slices.MaxFunc(shown, func(x, y *model.Advice) int { return cmp.Compare(math.Abs(x.Change.Mean), math.Abs(y.Change.Mean)) })
	unit, word := report.UnitOf(largest.Change.Mean)
	bars := report.Series{Kind: report.Bars}
	for i, advice := range shown {
		bars.Add(float64(i), scaledEstimate{advice.Change, 1 / unit})
	}
	b.Figures = append(b.Figures, report.Figure{Title: "The change in the total", Panels: []report.Panel{{
		X: report.Axis{Categories: labels}, Y: report.Axis{Label: strings.TrimSpace(string(b.money) + " " + word), Zero: true},
		Series: []report.Series{bars},
	}}})
	return warnings, nil
}

func (b *briefer) effect(name string, advice *model.Advice) string {
	change := advice.Change
	if change.Mean == 0 {
		return "With " + advice.Label + ", nothing would change."
	}
	direction, low, high := "more", change.Lower, change.Upper
	if change.Mean < 0 {
		direction, low, high = "less", -change.Upper, -change.Lower
	}
	text := fmt.Sprintf("With %s, %d auctions would come to about %s %s%s, which is %s of their total.", advice.Label, advice.Auctions,
		b.money.Of(math.Abs(change.Mean)), direction, b.between(low, high), report.Percent.Of(math.Abs(change.Mean)/advice.Total.Mean))
	if advice.Choice && !advice.Better {
		text += " Today's rules do better."
	}
	for i := 0; b.analysis != nil && i < len(b.analysis.Ranges); i++ {
		if r := b.analysis.Ranges[i]; r.Policy == name && !math.IsNaN(r.Money.Mean) {
			text += fmt.Sprintf(" Under other assumptions the change runs from %s to %s.", b.money.Of(r.Money.Lower), b.money.Of(r.Money.Upper))
		}
	}
	return text
}

func (b *briefer) addRange() {
	group := report.Group{Title: "How sure this is", Findings: []string{
		"These figures rest on one set of assumptions about how firms bid. Others may fit the bids as well and give other answers, and none has been tried yet.",
	}}
	if a := b.analysis; a != nil && len(a.Ranges) > 0 {
		r := a.Ranges[0]
		text := fmt.Sprintf("%d sets of assumptions were tried, and %d fit the bids about equally well. Over those, the range of the %s is %s.",
			len(a.Specifications), a.Kept(), strings.ToLower(r.Label), r.Span())
		if r.Mover > 0 {
			text += " The assumption that matters most is " + a.Specifications[r.Mover].Assumption + "."
		}
		group.Findings = []string{text}
	}
	if text := b.totals.LeftOutSentence(b.money.Of); text != "" {
		group.Findings = append(group.Findings, text)
	}
	b.Groups = append(b.Groups, group)
}

// chooseCaveat takes the first severe warning. Failing one, the main caveat is what every model assumes.
func (b *briefer) chooseCaveat(warnings []report.Warning) {
	b.Caveat.Text = "Firms' costs are not seen. They are worked out from the bids, on the assumption that firms compete and know their market. " +
		"If firms collude, the true markups are higher."
	others := len(warnings)
	if i := slices.IndexFunc(warnings, func(w report.Warning) bool { return w.Severe }); i >= 0 {
		b.Caveat = warnings[i]
		others--
	}
	if others > 0 {
		b.Caveat.Text += fmt.Sprintf(" Further warnings in the full report: %d.", others)
	}
}
