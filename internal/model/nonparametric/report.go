package nonparametric

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

func (f *fitted) find(name string) int {
	return slices.IndexFunc(f.estimates, func(e model.Estimate) bool { return e.Name == name })
}

// of returns a scalar, for one type if it is given and there are several.
func (f *fitted) of(name string, kind ...int) bootstrap.Summary {
	if len(kind) > 0 {
		if i := f.find(name + "[" + f.types[kind[0]] + "]"); i >= 0 {
			return f.estimates[i].Summary
		}
	}
	return f.estimates[f.find(name)].Summary
}

// priceUnits says how prices are shown, and what follows such a number in a sentence.
func (p *prepared) priceUnits() (format report.Format, ofScale string) {
	if p.data.Scale == bids.NoScale {
		return report.Money, ""
	}
	return report.Percent, " of the " + string(p.data.Scale)
}

func (f *fitted) document() report.Document {
	firstProbe := len(f.estimates) + len(f.types)*densityPoints
	pValue := monotonicity(f.result, firstProbe, len(f.curves.probes))
	d := report.Document{
		Title:    "Bidders' " + f.noun() + "s, estimated nonparametrically",
		Findings: f.findings(), Warnings: f.warnings(pValue),
		Sections: []report.Section{f.costSection(), f.biddingSection(firstProbe, pValue)},
	}
	if len(f.types) > 1 {
		d.Sections = append(d.Sections, f.asymmetrySection())
	}
	d.Sections = append(d.Sections, f.methodSection())
	return d
}

func (f *fitted) findings() []string {
	format, ofScale := f.priceUnits()
	noun, margin := f.noun(), "above the bidder's cost by"
	if f.HighestWins {
		margin = "below the bidder's value by"
	}
	findings := []string{
		fmt.Sprintf("The typical bid is %s %s of the bid, and the typical winning bid by %s.",
			margin, report.Percent.Say(f.of("markup_median")), report.Percent.Say(f.of("winner_markup_median"))),
		fmt.Sprintf("Bidders' %ss average %s%s, the winning bid %s, and the winner's rent %s.",
			noun, format.Say(f.of(noun+"_mean")), ofScale, format.Of(f.of("payment").Estimate), format.Say(f.of("rent_mean"))),
	}
	if len(f.types) > 1 {
		best := map[bool]string{false: "lower cost", true: "higher value"}[f.HighestWins]
		findings = append(findings, fmt.Sprintf("In %s of auctions a bidder of another type had a %s than the winner. That wastes %s%s per auction.",
			report.Percent.Say(f.of("inefficient_share")), best, format.Say(f.of("efficiency_loss")), ofScale))
	}
	return findings
}

func title(word string) string { return strings.ToUpper(word[:1]) + word[1:] }

func (f *fitted) priceAxis(word string) report.Axis {
	format, ofScale := f.priceUnits()
	return report.Axis{Label: title(word) + strings.Replace(ofScale, " of", ", as a share of", 1), Format: format}
}

// curve returns statistics from first on as a line with its uniform band.
func (f *fitted) curve(kind, first, count int, sign float64, x func(int) float64) report.Series {
	series := report.Series{Kind: report.Line, Name: f.types[kind]}
	estimate, lower, upper := f.result.Band(first, count)
	for i := range count {
		series.X, series.Y = append(series.X, f.sign*x(i)), append(series.Y, sign*estimate[i])
		if f.plan.Replicates > 1 {
			series.Low, series.High = append(series.Low, min(sign*lower[i], sign*upper[i])), append(series.High, max(sign*lower[i], sign*upper[i]))
		}
	}
	return series
}

func (f *fitted) costSection() report.Section {
	format, ofScale := f.priceUnits()
	noun := f.noun()
	panel := report.Panel{X: f.priceAxis(noun), Y: report.Axis{Label: "Density", Zero: true}}
	table := report.Table{
		Name: "types", Title: title(noun) + "s and rents by type", Caption: "With 95% bootstrap intervals. A markup is a share of the bid.",
		Columns: []report.Column{
			{Name: "Type"}, {Name: "Mean " + noun, Format: format}, {Name: "Median markup", Format: report.Percent},
			{Name: "Winner's " + noun, Format: format}, {Name: "Winner's rent", Format: format},
		},
	}
	for kind, name := range f.types {
		density := f.curve(kind, len(f.estimates)+kind*densityPoints, densityPoints, 1, f.curves.densityAt)
		for i := range density.Low {
			density.Low[i] = max(0, density.Low[i])
		}
		panel.Series = append(panel.Series, density)
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(name), report.Estimated(f.of(noun+"_mean", kind)), report.Estimated(f.of("markup_median", kind)), report.Estimated(f.of("winner_"+noun, kind)), report.Estimated(f.of("rent_mean", kind)),
		})
	}
	text := "Each bid's " + noun + " is the one that makes it a best reply to the rivals' bids. costs.csv lists them."
	if ofScale != "" {
		text += " Here they are shares" + ofScale + "."
	}
	if f.Rivals == potential {
		text += " Nothing is known beyond the reserve, so means are of those who bid, and each density's area is that type's chance of bidding."
	}
	return report.Section{Title: title(noun) + "s", Text: []string{text}, Tables: []report.Table{table}, Figures: []report.Figure{{
		Name: noun + "-densities", Title: "Density of " + noun + "s", Panels: []report.Panel{panel},
		Caption: "With uniform 95% bands, leaving out the outer 1% on each side." + f.atTypicalAuction(),
	}}}
}

func (l *layout) atTypicalAuction() string {
	if l.index == nil && l.scaling == nil {
		return ""
	}
	return " For an auction with typical covariates."
}

func (f *fitted) biddingSection(first int, pValue float64) report.Section {
	figure := report.Figure{
		Name: "bid-functions", Title: "The " + f.noun() + " behind each bid",
		Caption: "Inverse bid functions for the commonest sets of bidders, with uniform 95% bands." + f.atTypicalAuction(),
	}
	for i, p := range f.curves.probes {
		if i == 0 || p.configuration != f.curves.probes[i-1].configuration {
			figure.Panels = append(figure.Panels, report.Panel{Title: f.describeRivals(p.configuration.rivals), X: f.priceAxis("bid"), Y: f.priceAxis(f.noun())})
		}
		panel := &figure.Panels[len(figure.Panels)-1]
		series := f.curve(p.kind, first+i*probePoints, probePoints, f.sign, func(k int) float64 { return f.prices[p.first+k] })
		if len(panel.Series) == 0 {
			panel.Series = append(panel.Series, report.Series{Kind: report.Line, Name: f.noun() + " = bid", X: series.X, Y: series.X, Muted: true, Dashed: true})
		}
		panel.Series = append(panel.Series, series)
	}
	text := "The model requires each curve to rise."
	if !math.IsNaN(pValue) {
		text += fmt.Sprintf(" A bootstrap test of that, on the largest fall in any of them, gives p = %.3f.", pValue)
	}
	return report.Section{Title: "Bid functions", Figures: []report.Figure{figure}, Text: []string{
		text, "The model also requires independent bids. Their rank correlation within auctions is " + report.Plain.Say(f.of("bid_correlation")) + ".",
	}}
}

func (l *layout) describeRivals(rivals []int) string {
	if len(l.types) == 1 {
		return fmt.Sprintf("%d %s bidders", rivals[0], l.Rivals)
	}
	var parts []string
	for kind, n := range rivals {
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%d of type %s", n, l.types[kind]))
		}
	}
	return strings.Join(parts, ", ")
}

func (f *fitted) asymmetrySection() report.Section {
	format, _ := f.priceUnits()
	p := func(name string) report.Column { return report.Column{Name: name, Format: report.Precise} }
	wins := report.Table{
		Name: "wins", Title: "Wins against participation", Caption: "If types were alike, each would win in proportion to its bids in each auction.",
		Columns: []report.Column{{Name: "Type"}, {Name: "Expected", Format: report.Percent}, {Name: "Won", Format: report.Percent}, p("p")},
	}
	pairs := report.Table{
		Name: "asymmetry", Title: "Types compared",
		Caption: "Chow's test compares regressions of the log bid on the number of bidders and the covariates. The Kolmogorov-Smirnov tests ask whether the first type bids more keenly, or less, over some range; only one being significant suggests dominance. These three treat bids as independent.",
		Columns: []report.Column{{Name: "Types"}, {Name: "Gap in mean " + f.noun(), Format: format}, {Name: "Chow F"}, p("Chow p"), p("KS p, keener"), p("KS p, less keen")},
	}
	for first, name := range f.types {
		expected, actual, pValue := f.winTest(first)
		wins.Rows = append(wins.Rows, []report.Cell{report.Text(name), report.Number(expected), report.Number(actual), report.Number(pValue)})
		for second := first + 1; second < len(f.types); second++ {
			chow, chowP := f.chowTest(f.data, first, second)
			_, keener := f.dominanceTest(first, second)
			_, lessKeen := f.dominanceTest(second, first)
			pairs.Rows = append(pairs.Rows, []report.Cell{
				report.Text(name + " against " + f.types[second]), report.Estimated(f.costGap(first, second)),
				report.Number(chow), report.Number(chowP), report.Number(keener), report.Number(lessKeen),
			})
		}
	}
	return report.Section{Title: "Do the types differ?", Tables: []report.Table{wins, pairs}}
}

func (f *fitted) methodSection() report.Section {
	rivals := "Bidders are taken to know how many rivals of each type bid."
	if f.Rivals == potential {
		var chances []string
		for kind, name := range f.types {
			chances = append(chances, fmt.Sprintf("%d of type %s, each bidding with chance %s", f.auctions[0].rivals[kind], name, report.Percent.Say(f.of("participation", kind))))
		}
		rivals = "The reserve is taken to bind, so bidders know only their potential rivals: " + strings.Join(chances, "; ") + "."
	}
	text := []string{rivals, fmt.Sprintf("Bid densities use a biweight kernel, with the settings transform = %s, bandwidth-rule = %s and boundary = %s. Intervals come from %d resamples of whole auctions.",
		f.Transform, f.Rule, f.Boundary, f.plan.Replicates)}
	if mixed := f.count(func(p pool) bool { return p.mixed }); mixed > 0 {
		text = append(text, fmt.Sprintf("Some sets of bidders are too rare to stand alone, and were pooled with sets of about their size. Such pools hold %s of the bids, whose %ss are approximate.",
			report.Percent.Of(float64(mixed)/float64(f.realBids)), f.noun()))
	}
	if f.scaling != nil {
		text = append(text, "Bids were first divided by the effect of "+strings.Join(f.scaling.names, ", ")+"; summary.csv has the coefficients.")
	}
	if x := f.index; x != nil {
		var terms []string
		for k, name := range x.names {
			terms = append(terms, fmt.Sprintf("%+.3f × %s", x.loadings[k], name))
		}
		text = append(text, fmt.Sprintf("Distributions depend on the index %s, in standardised covariates. It has %s of their variance, and its bandwidth is %s.",
			strings.Join(terms, " "), report.Percent.Of(x.explained), report.Plain.Of(x.bandwidth)))
	}
	table := report.Table{Name: "bandwidths", Title: "Pools of bids and their bandwidths", Folded: true, Columns: []report.Column{
		{Name: "Type"}, {Name: "First set of bidders"}, {Name: "Pooled"}, {Name: "Bids", Format: report.Integer}, {Name: "Bandwidth"},
	}}
	listed := make([]bool, len(f.pools))
	for _, c := range f.configurations() {
		for kind, i := range f.auctions[c.auctions[0]].pools {
			if i >= 0 && !listed[i] {
				listed[i] = true
				table.Rows = append(table.Rows, []report.Cell{
					report.Text(f.types[kind]), report.Text(f.describeRivals(c.rivals)), report.Text(map[bool]string{false: "no", true: "yes"}[f.pools[i].mixed]),
					report.Count(f.pools[i].bids), report.Number(f.pools[i].bandwidth),
				})
			}
		}
	}
	return report.Section{Title: "Method", Text: text, Tables: []report.Table{table}}
}
