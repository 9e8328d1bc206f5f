package scaling

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// describe adds stage 2's findings, warnings and sections, ahead of the others.
func (f *fit) describe(document *report.Document) {
	own := report.Document{Sections: []report.Section{f.typeSection()}}
	own.Findings = []string{fmt.Sprintf("Bidders' costs average %s times the unit costs, and the median markup is %s.",
		report.Precise.Say(f.estimate(maths.EfficiencyMean)), report.Percent.Say(f.estimate(maths.MarkupMedian)))}
	if f.point.Stage.Winners {
		own.Findings[0] += fmt.Sprintf(" The median winner's markup is %s of its bid, and %s of the winners lose "+
			"money.",
			report.Percent.Say(f.estimate(maths.WinnerMarkup)),
			report.Percent.Of(f.estimate(maths.WinnersLosing).Estimate))
	}
	f.describeAversion(&own)
	f.describeAnchor(&own)
	f.describePayments(&own)
	f.describeAssumptions(&own)
	f.warn(&own.Warnings)
	document.Findings = append(own.Findings, document.Findings...)
	document.Warnings = append(own.Warnings, document.Warnings...)
	document.Sections = append(own.Sections, document.Sections...)
}

func (f *fit) describeAversion(document *report.Document) {
	var finding string
	switch stage := f.point.Stage; {
	case stage.Unit == 0 && f.first == nil:
		finding = "Risk aversion (γ) is not identified: it needs final quantities, and these data have none. Name " +
			"their column with --final-quantity, or give bidders' beliefs with --expected-quantity."
	case stage.Unit == 0 && f.point.Anchoring != nil && math.IsNaN(f.point.Anchoring.Alone):
		finding = "Risk aversion (γ) is not identified: too few unit bids lie within their bounds to show how scores " +
			"are spread."
	case stage.Unit == 0:
		finding = "Risk aversion (γ) is not identified: the quantity model predicts the same overrun for all items " +
			"of a project. Add an --item-feature or --category that tells them apart."
	case !stage.Averse:
		finding = "Risk aversion (γ) is not identified: bids do not clearly skew towards the items that are expected " +
			"to overrun, so its reciprocal, " + report.Money.Say(f.estimate(maths.ToleranceMean)) +
			", is not clearly positive."
		document.Warnings.Addf(true, "Bids do not clearly skew towards expected overruns, as the model has them do. "+
			"Risk aversion and risk premia are not reported.")
	default:
		finding = f.aversionFinding()
		document.Sections = append(document.Sections, shockSection(f.point.Shocks), f.entrySection())
	}
	document.Findings = append(document.Findings, finding)
}

func (f *fit) aversionFinding() string {
	var premia []float64
	for _, c := range f.point.Costs {
		if c.Bid == 0 && !math.IsNaN(c.Premium) {
			premia = append(premia, c.Premium/c.Score)
		}
	}
	// A stake of half the risk tolerance, in a round amount, makes γ plain whatever the currency.
	aversion := f.estimate(maths.RiskAversion)
	stake := math.Pow(10, math.Round(math.Log10(0.5/aversion.Estimate)))
	price := math.Log(math.Cosh(aversion.Estimate*stake)) / aversion.Estimate
	return fmt.Sprintf("Risk aversion (γ) is %s per unit of money: a bidder would pay %s to avoid an even bet of %s. "+
		"The median winner's risk premium is %s of its bid.",
		report.Plain.Say(aversion), report.Money.Of(price), report.Money.Of(stake),
		report.Percent.Of(sample.Median(premia)))
}

func shockSection(s maths.ShockCheck) report.Section {
	return report.Section{Title: "Robustness to unseen differences between auctions", Text: []string{
		"A payment or cost that is not bid on cannot bias these estimates. A factor on all of an auction's profits, " +
			"such as expected inflation, acts as a factor on its bidders' risk tolerance. Unseen differences in item " +
			"costs or variances would bias both efficiency and risk aversion, and this check does not cover them.",
		fmt.Sprintf("With a free factor for each auction, mean efficiency is %s, against %s without. The middle half "+
			"of the factors lies between %s and %s, sampling error included. If that is wide, read each risk "+
			"aversion as the bidder's own over its auction's factor.",
			report.Precise.Of(s.With), report.Precise.Of(s.Without), report.Plain.Of(s.Low), report.Plain.Of(s.High)),
	}}
}

func (f *fit) entrySection() report.Section {
	types := f.point.Types
	return report.Section{
		Title:  "Bidders as the counterfactuals see them",
		Tables: []report.Table{calibrationTable("entry", f.point.Markets)},
		Text: []string{fmt.Sprintf("Within an auction, efficiency is log-normal, and a bidder with 1%% higher costs "+
			"is %s%% more risk averse. Frequent firms are %s times as risk averse as their auction's bidders, and "+
			"rare firms %s times.", report.Plain.Of(types.Auctions[0].Slope),
			report.Plain.Of(types.GroupAversion[0]), report.Plain.Of(types.GroupAversion[1]))},
	}
}

// variantTable also returns the range of mean efficiency, in words.
func variantTable(name, title, varied string, variants []maths.Variant) (table report.Table, span string) {
	table = report.Table{Name: name, Title: title, Columns: []report.Column{
		{Name: varied}, {Name: "Mean efficiency", Format: report.Precise},
		{Name: "Median markup", Format: report.Percent},
	}}
	low, high := math.Inf(1), math.Inf(-1)
	for _, v := range variants {
		table.Rows = append(table.Rows, []report.Cell{report.Number(v.Value), report.Number(v.Efficiency),
			report.Number(v.Markup)})
		if math.IsNaN(v.Efficiency) {
			table.Caption = "A row without figures is a value at which these data no longer identify efficiency."
		} else {
			low, high = min(low, v.Efficiency), max(high, v.Efficiency)
		}
	}
	return table, fmt.Sprintf("between %s and %s", report.Precise.Of(low), report.Precise.Of(high))
}

func (f *fit) describeAssumptions(document *report.Document) {
	if f.first != nil || f.point.Anchoring != nil && !f.point.Stage.Averse {
		return
	}
	text := "Without final quantities, the results are conditional on the assumed beliefs about quantities, and " +
		"their intervals leave out any error in those."
	if len(f.point.Deviations) > 0 {
		table, span := variantTable("sensitivity", "Efficiency under other assumed deviations", "Deviation power",
			f.point.Deviations)
		text += " Other assumed deviations put mean efficiency " + span + "."
		document.Sections = append(document.Sections, report.Section{
			Title: "Sensitivity to the assumed deviations", Tables: []report.Table{table},
			Text: []string{"A bidder puts its markup on the items whose value is surest. So efficiency rests on how " +
				"the deviation, as a share of the quantity, is assumed to fall with the item's value. At a power of " +
				"0 it does not fall. At 0.5 markups are proportional to costs, and the two cannot be told apart."},
		})
	}
	document.Warnings.Addf(false, "%s", text)
}

func (f *fit) warn(warnings *report.Warnings) {
	given := func(i *maths.Item) bool { return !math.IsNaN(i.Ratio) || !math.IsNaN(i.Deviation) }
	if f.first != nil && f.data.CountItems(given) > 0 {
		warnings.Addf(false, "The columns of expected quantities and deviations were not used, since beliefs are "+
			"estimated from the final quantities. Pass --final-quantity none to use them.")
	}
	if f.estimate(maths.MarkupMedian).Upper < 0 {
		warnings.Addf(false, "The median markup is negative. Either bidders count on payments that are not bid, such "+
			"as extra work, or they do not spread their scores as these beliefs would have them do.")
	}
	_, offers, unitBids := f.data.Counts()
	if far, outliers := offers-len(f.point.Costs), f.point.Outliers; far+outliers > 0 {
		warnings.Addf(10*outliers > unitBids,
			"Stage 2 leaves out the bids beyond %d times above or below the estimate (%s of %s), and the unit bids "+
				"more than %d standard deviations from their prediction (%s of %s). dropped.csv lists their rows.",
			maths.FarFactor, count(far), count(offers), maths.OutlierDeviations, count(outliers), count(unitBids))
	}
}

func (f *fit) typeSection() report.Section {
	table := report.Table{
		Name: "bidders", Title: "Efficiency, markups and risk premia",
		Caption: "Medians over bids, with the quartiles in brackets.",
		Columns: []report.Column{
			{Name: "Auctions"}, {Name: "Bids", Format: report.Integer},
			{Name: "Efficiency", Format: report.Precise}, {Name: "Markup", Format: report.Percent},
		},
	}
	if f.point.Stage.Averse {
		table.Columns = append(table.Columns,
			report.Column{Name: "Risk aversion"}, report.Column{Name: "Risk premium over bid", Format: report.Percent})
	}
	groups := map[string][4][]float64{}
	for _, c := range f.point.Costs {
		p := &f.data.Projects[c.Project]
		for _, label := range []string{"All", bidderGroup(len(p.Bids)), "Type " + p.Type} {
			measures := groups[label]
			for k, x := range [...]float64{c.Efficiency, c.Markup, c.Aversion, c.Premium / c.Score} {
				measures[k] = append(measures[k], x)
			}
			groups[label] = measures
		}
	}
	delete(groups, "Type ")
	for _, label := range slices.Sorted(maps.Keys(groups)) {
		measures := groups[label]
		row := []report.Cell{report.Text(label), report.Count(len(measures[0]))}
		for _, values := range measures[:len(table.Columns)-2] {
			sorted := sample.Sorted(slices.DeleteFunc(values, math.IsNaN))
			row = append(row, report.Interval(sample.Quantile(sorted, 0.5), sample.Quantile(sorted, 0.25),
				sample.Quantile(sorted, 0.75)))
		}
		table.Rows = append(table.Rows, row)
	}
	estimates := estimateTable("stage-2", "The estimates of stage 2", f.estimates[:len(f.point.Stage.StatisticNames())])
	return report.Section{Title: "Efficiency and risk aversion", Tables: []report.Table{table, estimates},
		Text: []string{
			"A bidder's efficiency (α) multiplies the unit costs. Its risk tolerance is 1/γ. A markup is revenue " +
				"over cost, less 1, at the final quantities if there are any. A risk premium is what the bidder " +
				"would give up to be rid of the risk in its best unit bids.",
			fmt.Sprintf("The estimates rest on %s unit bids within their bounds; %s are at one or at a penny. A "+
				"large item's bid departs from the model's by %s of its value, as a standard deviation.",
				count(f.point.Used), count(f.point.Floors), report.Percent.Of(f.point.Stage.Noise)),
		}}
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
