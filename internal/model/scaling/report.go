package scaling

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

func estimateTable(name, title string, estimates []model.Estimate) report.Table {
	table := report.Table{Name: name, Title: title, Folded: true, Columns: []report.Column{{Name: "Quantity"}, {Name: "Estimate (95% interval)"}}}
	for _, e := range estimates {
		table.Rows = append(table.Rows, []report.Cell{report.Text(e.Name), report.Estimated(e)})
	}
	return table
}

func (s *study) beliefSection(t *tabs, beliefs *beliefSource, estimates []model.Estimate) report.Section {
	section := report.Section{Title: "Beliefs about quantities"}
	if beliefs.Model == nil {
		section.Text = []string{fmt.Sprintf("The data have fewer than %d final quantities, so beliefs are assumed. Of %s items, %s have an expected quantity, and the others are expected to meet their estimate. %s have a standard deviation. For the others it is %s of the quantity at the median item, and that share falls with the power %v of the item's value.",
			fewestFinals, count(len(beliefs.Point)), count(t.countItems(func(i *item) bool { return !math.IsNaN(i.Ratio) })),
			count(t.countItems(func(i *item) bool { return !math.IsNaN(i.Deviation) })), report.Percent.Of(s.Deviation), s.DeviationPower)}
		return section
	}
	var points []pair
	inside := 0.0
	for i, final := range beliefs.Model.Finals {
		if b := beliefs.Point[i]; !math.IsNaN(final) {
			points, inside = append(points, pair{b.Ratio - 1, final - 1}), inside+numeric.Indicator(math.Abs(final-b.Ratio) < 1.96*b.Deviation)
		}
	}
	section.Text = []string{fmt.Sprintf("Stage 1 predicts each item's final quantity, as a share of its estimate, from %d features and %s final quantities. At the median item the standard deviation is %s of the estimate. The 95%% prediction intervals hold %s of the final quantities.",
		len(beliefs.Model.Features), count(len(points)), report.Percent.Of(sample.Median(mapped(beliefs.Point, func(b belief) float64 { return b.Deviation }))), report.Percent.Of(inside/float64(len(points))))}
	series, _ := binned("items, in twenty groups", points)
	section.Figures = []report.Figure{{Name: "overruns", Title: "Overruns against their predictions", Panels: []report.Panel{{
		X: report.Axis{Label: "Predicted overrun", Format: report.Percent}, Y: report.Axis{Label: "Overrun", Format: report.Percent},
		Series: []report.Series{{Kind: report.Line, X: series.X, Y: series.X, Muted: true}, series},
	}}}}
	section.Tables = []report.Table{estimateTable("quantity-model", "The quantity model", estimates)}
	return section
}

// describe adds stage 2's findings, warnings and sections, ahead of the others.
func (s *study) describe(ctx context.Context, document *report.Document, m *mode, in *inference, types *typeFit, costs []bidCost) error {
	findings := []string{fmt.Sprintf("Bidders' costs average %s times the unit costs, and the median markup is %s.",
		in.phrase(efficiencyMean, report.Precise), in.phrase(markupMedian, report.Percent))}
	warn := document.Warnings.Addf
	sections := []report.Section{m.typeSection(in, costs)}
	switch {
	case m.Unit == 0 && m.Beliefs.Model == nil:
		findings = append(findings, "Risk aversion (γ) is not identified: it needs final quantities, and these data have none. Name their column with --final-quantity, or give bidders' beliefs with --expected-quantity.")
	case m.Unit == 0:
		findings = append(findings, "Risk aversion (γ) is not identified: the quantity model predicts the same overrun for all items of a project. Add an --item-feature or --category that tells them apart.")
	case !m.Averse:
		findings = append(findings, "Risk aversion (γ) is not identified: bids do not clearly skew towards the items that are expected to overrun, so its reciprocal, "+in.phrase(toleranceMean, report.Money)+", is not clearly positive.")
		warn(true, "Bids do not clearly skew towards expected overruns, as the model has them do. Risk aversion and risk premia are not reported.")
	default:
		findings = append(findings, aversionFinding(m, in, costs))
		shocks, err := m.shockSection()
		if err != nil {
			return err
		}
		markets, err := calibrate(m.tabs, types, s.Ceiling)
		if err != nil {
			return err
		}
		sections = append(sections, shocks, report.Section{
			Title: "Bidders as the counterfactuals see them", Tables: []report.Table{calibrationTable("entry", markets)},
			Text: []string{fmt.Sprintf("Within an auction, efficiency is log-normal, and a bidder with 1%% higher costs is %s%% more risk averse. Frequent firms are %s times as risk averse as their auction's bidders, and rare firms %s times.",
				report.Plain.Of(types.Auctions[0].Slope), report.Plain.Of(types.GroupAversion[0]), report.Plain.Of(types.GroupAversion[1]))},
		})
	}
	if m.Beliefs.Model == nil {
		text := "Without final quantities, the results are conditional on the assumed beliefs about quantities, and their intervals leave out any error in those."
		if m.tabs.countItems(func(i *item) bool { return math.IsNaN(i.Deviation) }) > 0 {
			section, low, high, err := s.sensitivity(ctx, m)
			if err != nil {
				return err
			}
			sections, text = append(sections, section), text+fmt.Sprintf(" Other assumed deviations put mean efficiency between %s and %s.", report.Precise.Of(low), report.Precise.Of(high))
		}
		warn(false, "%s", text)
	}
	document.Warnings = append(document.Warnings, m.warnings(in)...)
	document.Findings, document.Sections = append(findings, document.Findings...), append(sections, document.Sections...)
	return nil
}

func aversionFinding(m *mode, in *inference, costs []bidCost) string {
	var premia []float64
	for i, c := range costs {
		if m.Bids[i].Bid == 0 && !math.IsNaN(c.premium) {
			premia = append(premia, c.premium/total(m.Units[i].Amounts))
		}
	}
	// A stake of half the risk tolerance, in a round amount, makes γ plain whatever the currency.
	aversion := in.estimates[in.index(riskAversion)].Estimate
	stake := math.Pow(10, math.Round(math.Log10(0.5/aversion)))
	return fmt.Sprintf("Risk aversion (γ) is %s per unit of money: a bidder would pay %s to avoid an even bet of %s. The median winner's risk premium is %s of its bid.",
		in.phrase(riskAversion, report.Plain), report.Money.Of(math.Log(math.Cosh(aversion*stake))/aversion), report.Money.Of(stake), report.Percent.Of(sample.Median(premia)))
}

func (m *mode) typeSection(in *inference, costs []bidCost) report.Section {
	table := report.Table{
		Name: "bidders", Title: "Efficiency, markups and risk premia", Caption: "Medians over bids, with the quartiles in brackets.",
		Columns: []report.Column{{Name: "Auctions"}, {Name: "Bids", Format: report.Integer}, {Name: "Efficiency", Format: report.Precise}, {Name: "Markup", Format: report.Percent}},
	}
	measures := []func(i int) float64{func(i int) float64 { return costs[i].efficiency }, func(i int) float64 { return costs[i].markup }}
	if m.Averse {
		table.Columns = append(table.Columns, report.Column{Name: "Risk aversion"}, report.Column{Name: "Risk premium over bid", Format: report.Percent})
		measures = append(measures, func(i int) float64 { return costs[i].aversion }, func(i int) float64 { return costs[i].premium / total(m.Units[i].Amounts) })
	}
	groups := map[string][]int{}
	for i, b := range m.Bids {
		p := &m.tabs.Projects[b.Project]
		for _, label := range []string{"All", bidderGroup(len(p.Bids)), "Type " + p.Type} {
			groups[label] = append(groups[label], i)
		}
	}
	delete(groups, "Type ")
	for _, label := range slices.Sorted(maps.Keys(groups)) {
		row := []report.Cell{report.Text(label), report.Count(len(groups[label]))}
		for _, measure := range measures {
			sorted := sample.Sorted(slices.DeleteFunc(mapped(groups[label], measure), math.IsNaN))
			row = append(row, report.Interval(sample.Quantile(sorted, 0.5), sample.Quantile(sorted, 0.25), sample.Quantile(sorted, 0.75)))
		}
		table.Rows = append(table.Rows, row)
	}
	return report.Section{
		Title: "Efficiency and risk aversion", Tables: []report.Table{table, estimateTable("stage-2", "The estimates of stage 2", in.estimates[:len(m.names())])},
		Text: []string{
			"A bidder's efficiency (α) multiplies the unit costs. Its risk tolerance is 1/γ. A markup is revenue over cost, less 1, at the final quantities if there are any. A risk premium is what the bidder would give up to be rid of the risk in its best unit bids.",
			fmt.Sprintf("The estimates rest on %s unit bids above their minimum; %s are at it or at a penny. A large item's bid departs from the model's by %s of its value, as a standard deviation.",
				count(m.used), count(m.floors), report.Percent.Of(m.Noise)),
		},
	}
}

func bidderGroup(bidders int) string {
	switch {
	case bidders <= 3:
		return "With 1 to 3 bidders"
	case bidders <= 6:
		return "With 4 to 6 bidders"
	}
	return "With 7 or more bidders"
}
