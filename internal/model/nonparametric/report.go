package nonparametric

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model/nonparametric/maths"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

func (f *fitted) find(name string) int { return slices.Index(f.survey.Names, name) }

// of returns a scalar, for one type if it is given and there are several.
func (f *fitted) of(name string, kind ...int) bootstrap.Summary {
	if len(kind) > 0 {
		if i := f.find(name + "[" + f.types[kind[0]] + "]"); i >= 0 {
			return f.estimates[i].Summary
		}
	}
	return f.estimates[f.find(name)].Summary
}

func (p *prepared) priceFormat() report.Format {
	if p.input.Packed.Scale == bids.NoScale {
		return report.Money
	}
	return report.Percent
}

// ofScale follows a price in a sentence.
func (p *prepared) ofScale() string {
	if p.input.Packed.Scale == bids.NoScale {
		return ""
	}
	return " of the " + string(p.input.Packed.Scale)
}

func title(word string) string { return strings.ToUpper(word[:1]) + word[1:] }

func (p *prepared) priceAxis(word string) report.Axis {
	return report.Axis{Label: title(word) + strings.Replace(p.ofScale(), " of", ", as a share of", 1), Format: p.priceFormat()}
}

func (f *fitted) document() report.Document {
	pValue := maths.Monotonicity(f.result, f.survey.FirstProbe(0), len(f.survey.Probes))
	d := report.Document{
		Title:    "Bidders' " + f.method.Noun() + "s, estimated nonparametrically",
		Findings: f.findings(), Warnings: f.warnings(pValue),
		Sections: []report.Section{f.costSection(), f.biddingSection(pValue)},
	}
	if len(f.types) > 1 {
		d.Sections = append(d.Sections, f.asymmetrySection())
	}
	d.Sections = append(d.Sections, f.methodSection())
	return d
}

func (f *fitted) findings() []string {
	format, noun, margin := f.priceFormat(), f.method.Noun(), "above the bidder's cost by"
	if f.method.HighestWins {
		margin = "below the bidder's value by"
	}
	findings := []string{
		fmt.Sprintf("The typical bid is %s %s of the bid, and the typical winning bid by %s.",
			margin, report.Percent.Say(f.of("markup_median")), report.Percent.Say(f.of("winner_markup_median"))),
		fmt.Sprintf("Bidders' %ss average %s%s, the winning bid %s, and the winner's rent %s.", noun,
			format.Say(f.of(noun+"_mean")), f.ofScale(), format.Of(f.of("payment").Estimate), format.Say(f.of("rent_mean"))),
	}
	if len(f.survey.Types) > 1 {
		best := map[bool]string{false: "lower cost", true: "higher value"}[f.method.HighestWins]
		findings = append(findings, fmt.Sprintf(
			"In %s of auctions a bidder of another type had a %s than the winner. That wastes %s%s per auction.",
			report.Percent.Say(f.of("inefficient_share")), best, format.Say(f.of("efficiency_loss")), f.ofScale()))
	}
	if f.survey.Fit.Factor != nil {
		findings = append(findings, fmt.Sprintf("A factor that bidders see and the data do not show moves all of an "+
			"auction's %ss together. Its logarithm has a standard deviation of %s, and the markups allow for it.",
			noun, report.Plain.Say(f.of("sigma_u"))))
	}
	return findings
}

// curve returns a type's statistics from first on as a line with its uniform band.
func (f *fitted) curve(kind, first int, x []float64, sign float64) report.Series {
	series := report.Series{Kind: report.Line, Name: f.survey.Types[kind], X: x}
	estimate, lower, upper := f.result.Band(first, len(x))
	for i := range x {
		series.Y = append(series.Y, sign*estimate[i])
		if one, other := sign*lower[i], sign*upper[i]; f.plan.Replicates > 1 {
			series.Low, series.High = append(series.Low, min(one, other)), append(series.High, max(one, other))
		}
	}
	return series
}

func (f *fitted) costSection() report.Section {
	format, noun := f.priceFormat(), f.method.Noun()
	panel := report.Panel{X: f.priceAxis(noun), Y: report.Axis{Label: "Density", Zero: true}}
	for kind := range f.survey.Types {
		density := f.curve(kind, f.survey.FirstDensity(kind), f.survey.DensityAt, 1)
		for i := range density.Low {
			density.Low[i] = max(0, density.Low[i])
		}
		panel.Series = append(panel.Series, density)
	}
	table := report.Table{
		Name: "types", Title: title(noun) + "s and rents by type",
		Caption: "With 95% bootstrap intervals. A markup is a share of the bid.",
		Columns: []report.Column{
			{Name: "Type"}, {Name: "Mean " + noun, Format: format}, {Name: "Median markup", Format: report.Percent},
			{Name: "Winner's " + noun, Format: format}, {Name: "Winner's rent", Format: format},
		},
	}
	for kind, name := range f.types {
		row := []report.Cell{report.Text(name)}
		for _, quantity := range []string{noun + "_mean", "markup_median", "winner_" + noun, "rent_mean"} {
			row = append(row, report.Estimated(f.of(quantity, kind)))
		}
		table.Rows = append(table.Rows, row)
	}
	text := "Each bid's " + noun + " is the one that makes it a best reply to the rivals' bids. costs.csv lists them."
	if f.ofScale() != "" {
		text += " Here they are shares" + f.ofScale() + "."
	}
	if f.survey.Fit.Factor != nil {
		text += " They include their auction's common factor, and are means over what its bids say of that factor."
	}
	if f.method.Rivals == maths.Potential {
		text += " Nothing is known beyond the reserve, so means are of those who bid, and each density's area is that " +
			"type's chance of bidding."
	}
	return report.Section{Title: title(noun) + "s", Text: []string{text}, Tables: []report.Table{table}, Figures: []report.Figure{{
		Name: noun + "-densities", Title: "Density of " + noun + "s", Panels: []report.Panel{panel},
		Caption: "With uniform 95% bands, leaving out the outer 1% on each side." + f.atTypicalAuction(),
	}}}
}

func (f *fitted) atTypicalAuction() string {
	if f.survey.Index == nil && f.survey.Scaling == nil {
		return ""
	}
	return " For an auction with typical covariates."
}

func (f *fitted) biddingSection(pValue float64) report.Section {
	noun := f.method.Noun()
	figure := report.Figure{
		Name: "bid-functions", Title: "The " + noun + " behind each bid",
		Caption: "Inverse bid functions for the commonest sets of bidders, with uniform 95% bands." + f.atTypicalAuction(),
	}
	for i, p := range f.survey.Probes {
		if i == 0 || !slices.Equal(p.Rivals, f.survey.Probes[i-1].Rivals) {
			figure.Panels = append(figure.Panels, report.Panel{
				Title: f.describeRivals(p.Rivals), X: f.priceAxis("bid"), Y: f.priceAxis(noun),
				Series: []report.Series{{Kind: report.Line, Name: noun + " = bid", X: p.Bids, Y: p.Bids, Muted: true, Dashed: true}},
			})
		}
		panel := &figure.Panels[len(figure.Panels)-1]
		panel.Series = append(panel.Series, f.curve(p.Type, f.survey.FirstProbe(i), p.Bids, f.method.Sign()))
	}
	text := "The model requires each curve to rise."
	if !math.IsNaN(pValue) {
		text += fmt.Sprintf(" A bootstrap test of that, on the largest fall in any of them, gives p = %.3f.", pValue)
	}
	correlation := report.Plain.Say(f.of("bid_correlation"))
	together := "The model also requires independent bids. Their rank correlation within auctions is " + correlation + "."
	if f.survey.Fit.Factor != nil {
		figure.Caption += " At a typical common factor."
		together = "The bids' rank correlation within auctions is " + correlation + ", which the common factor accounts for."
	}
	return report.Section{Title: "Bid functions", Figures: []report.Figure{figure}, Text: []string{text, together}}
}

func (f *fitted) describeRivals(rivals []int) string {
	if len(rivals) == 1 {
		return fmt.Sprintf("%d %s bidders", rivals[0], f.method.Rivals)
	}
	var parts []string
	for kind, n := range rivals {
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%d of type %s", n, f.types[kind]))
		}
	}
	return strings.Join(parts, ", ")
}
