package entry

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/report"
)

// document adds the fit's own account to what removing the preference would do.
func (f *fitted) document(ctx context.Context, doc report.Document) (report.Document, error) {
	d := f.Design
	in := &maths.PolicyInput{Design: d, Draws: f.Draws[:1], Projects: d.AllProjects()}
	w, err := in.NewWorld(ctx, 0)
	if err != nil {
		return doc, err
	}
	fit, misfits, err := f.fitSection(ctx, w)
	if err != nil {
		return doc, err
	}
	doc.Warnings = f.warnings(misfits)
	rules, titles := []maths.Rule{{Preference: d.Preference}}, []string{"Status quo"}
	if d.Preference != (maths.Pair{}) {
		rules, titles = append(rules, maths.Rule{}), append(titles, "No preference")
	}
	doc.Findings = append(doc.Findings, costFinding(d, f.estimate))
	project := typicalProject(d, in.Projects)
	responses, err := responseFigure(ctx, w, "best-responses", project, f.data.Auctions[project].ID, rules, titles)
	doc.Sections = append(doc.Sections, fit, f.costSection(w.Economy),
		report.Section{Title: "The entry game", Figures: []report.Figure{responses}}, f.estimateSection())
	return doc, err
}

func (f *fitted) estimate(name string) report.Estimate {
	return f.estimates[slices.IndexFunc(f.estimates, func(e model.Estimate) bool { return e.Name == name })]
}

func costFinding(d *maths.Design, estimate func(name string) report.Estimate) string {
	share := func(name string, k int) string { return report.Percent.Say(estimate(name + "[" + d.Types[k] + "]")) }
	return fmt.Sprintf("As shares of the %s, type %s has a mean cost of %s and a mean entry cost of %s; type %s has "+
		"%s and %s.",
		scaleName(d), d.Types[0], share("cost_mean", 0), share("entry_cost_mean", 0),
		d.Types[1], share("cost_mean", 1), share("entry_cost_mean", 1))
}

func (f *fitted) estimateSection() report.Section {
	estimates := report.Table{
		Name: "estimates", Title: "Estimates",
		Caption: "Amounts are shares of the " + scaleName(f.Design) +
			". A parameter on a bound, or unidentified, has no GMM standard error.",
		Columns: []report.Column{{Name: "Parameter"}, {Name: "Estimate"}, {Name: "GMM standard error"},
			{Name: "Bootstrap standard error"}},
	}
	for i, e := range f.estimates {
		resampled := math.NaN()
		if f.replicates.Replicates > 0 {
			resampled = e.SE
		}
		estimates.Rows = append(estimates.Rows,
			[]report.Cell{report.Text(e.Name), report.Estimated(e), report.Number(f.Errors[i]), report.Number(resampled)})
	}
	test := report.Table{
		Name: "overidentification", Title: "Hansen's test of the overidentifying restrictions",
		Caption: "A small p-value means that no parameters match all the moments. It comes from a bootstrap of the " +
			"moments, and is then at least 0.002. The test needs three clusters for each degree of freedom.",
		Columns: []report.Column{{Name: "Moments", Format: report.Integer},
			{Name: "Degrees of freedom", Format: report.Integer}, {Name: "J"}, {Name: "p-value"}},
		Rows: [][]report.Cell{{report.Count(f.Moments), report.Count(f.Freedom), report.Number(f.J),
			report.Number(f.pValue)}},
	}
	starts := report.Table{
		Name: "starts", Title: "Searches from different starting points", Folded: true,
		Columns: []report.Column{{Name: "Start", Format: report.Integer}, {Name: "Objective", Format: report.Precise},
			{Name: "Result"}},
	}
	for i, s := range f.searches {
		result := "did not converge"
		if s.Theta == nil {
			result = "the model is not defined at this start"
		} else if s.Converged {
			result = "converged"
		}
		starts.Rows = append(starts.Rows, []report.Cell{report.Count(i + 1), report.Number(s.Objective),
			report.Text(result)})
	}
	return report.Section{Title: "Estimates", Tables: []report.Table{estimates, test, starts}, Text: []string{
		fmt.Sprintf("Two-step GMM on the moments of bids and of the numbers of bidders. %d of %d starting points "+
			"reached this estimate.", maths.Agreeing(f.searches, f.best), len(f.searches)),
	}}
}

func (f *fitted) costSection(e *maths.Economy) report.Section {
	d, shares := f.Design, f.Design.ClassShares()
	table := report.Table{
		Name: "cost-pooling", Title: "What was cut, and how far the numbers of bidders disagree",
		Caption: "Negative is the share of uncut log-normal bids that imply a negative cost. Disagreement is the root " +
			"mean square gap between the cost " +
			"quantiles of each number of bidders and the pooled ones, over the mean cost; an exact equilibrium has none.",
		Columns: []report.Column{{Name: "Type"}, {Name: "Class", Format: report.Integer}, {Name: "Lowest cost"},
			{Name: "Highest cost"}},
	}
	for _, name := range []string{"Cut below", "Cut above", "Negative", "Disagreement"} {
		table.Columns = append(table.Columns, report.Column{Name: name, Format: report.Percent})
	}
	for class, c := range e.Classes {
		for k, p := range c.Pools {
			low, high := c.Cost[k].Support()
			below, above := p.Cut()
			table.Rows = append(table.Rows, append([]report.Cell{report.Text(d.Types[k]), report.Count(class + 1)},
				report.Numbers(low, high, below, above, p.NegativeShare(), p.Disagreement()/c.MeanCost[k])...))
		}
	}
	commonest := &e.Classes[slices.Index(shares, slices.Max(shares))]
	unit := " over the " + scaleName(d)
	costs := report.Panel{Title: "Project costs", X: report.Axis{Label: "Cost" + unit},
		Y: report.Axis{Label: "Density", Zero: true}}
	entry := report.Panel{Title: "Entry costs", X: report.Axis{Label: "Entry cost" + unit},
		Y: report.Axis{Label: "Share of firms below", Format: report.Percent, Zero: true}}
	var laws [2]maths.TruncatedNormal
	for k := range laws {
		laws[k] = e.EntryCost(k, make([]float64, len(d.Shifting)))
	}
	for k, name := range d.Types {
		low, high := commonest.Cost[k].Support()
		costs.Series = append(costs.Series, report.Curve("Type "+name, low, high,
			func(x float64) float64 { return densityOf(commonest.Cost[k], x) }))
		entry.Series = append(entry.Series, report.Curve("Type "+name, 0, 2.5*max(laws[0].Mean(), laws[1].Mean()),
			func(x float64) float64 {
				chance, _ := laws[k].Below(x)
				return chance
			}))
	}
	return report.Section{
		Title: "Costs", Tables: []report.Table{table},
		Text: []string{"Log-normal bids only approximate an equilibrium: they imply unbounded costs, and other costs " +
			"for each number of bidders. " +
			"The tails are cut, and the rest is pooled into one bounded distribution for each type."},
		Figures: []report.Figure{{Name: "costs", Title: "Costs and entry costs",
			Caption: "For the commonest class of project, at u = 1 and the mean covariates.",
			Panels:  []report.Panel{costs, entry}}},
	}
}

func densityOf(cost dist.Distribution, x float64) float64 {
	_, density, _ := cost.At(x)
	return density
}

// typicalProject returns the one whose potential bidders are nearest to the mean, among those with both groups if any.
func typicalProject(d *maths.Design, projects []int) (best int) {
	var mean maths.Pair
	for _, j := range projects {
		for k, firms := range d.Markets[d.Auctions[j].Market].Potential {
			mean[k] += float64(firms) / float64(len(projects))
		}
	}
	nearest := math.Inf(1)
	for _, j := range projects {
		m := &d.Markets[d.Auctions[j].Market]
		gap := maths.Distance(mean, maths.Pair{float64(m.Potential[0]), float64(m.Potential[1])}) +
			maths.MostPotential*numeric.Indicator(m.Potential[0]*m.Potential[1] == 0)
		for _, x := range slices.Concat(m.Scaling, m.Shifting) {
			gap += math.Abs(x) / 4
		}
		if gap < nearest {
			best, nearest = j, gap
		}
	}
	return best
}

// responseFigure plots each group's entry against the other's, for one project under each rule.
func responseFigure(ctx context.Context, w *maths.World, name string, project int, id string, rules []maths.Rule,
	titles []string) (report.Figure, error) {
	d := w.D
	m := &d.Markets[d.Auctions[project].Market]
	figure := report.Figure{Name: name, Title: "Best responses in entry", Caption: fmt.Sprintf(
		"Auction %s at u = 1, with %d potential bidders of type %s and %d of type %s. Each curve is the share of one "+
			"type that enters, given the other's. They cross at an equilibrium.",
		id, m.Potential[0], d.Types[0], m.Potential[1], d.Types[1])}
	axis := func(k int) report.Axis {
		return report.Axis{Label: "Entry of type " + d.Types[k], Format: report.Percent, Max: 1}
	}
	for i, r := range rules {
		if err := w.Tabulate(ctx, r.Preference); err != nil {
			return figure, err
		}
		w.Game.Subsidy = r.Subsidy
		w.Resize(m, w.Open(m, w.Profits))
		panel := report.Panel{Title: titles[i], X: axis(0), Y: axis(1)}
		for k := range d.Types {
			s := report.Curve("Type "+d.Types[k], 0, 1, func(other float64) float64 { return w.Game.Response(k, other) })
			if k == 0 {
				s.X, s.Y = s.Y, s.X
			}
			panel.Series = append(panel.Series, s)
		}
		crossings := report.Series{Kind: report.Points, Name: "Equilibrium"}
		for _, e := range w.Game.Equilibria(maths.FineScan / 4) {
			crossings.X, crossings.Y = append(crossings.X, e.P[0]), append(crossings.Y, e.P[1])
		}
		panel.Series = append(panel.Series, crossings)
		figure.Panels = append(figure.Panels, panel)
	}
	return figure, nil
}
