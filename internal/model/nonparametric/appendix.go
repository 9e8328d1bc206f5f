package nonparametric

import (
	"fmt"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model/nonparametric/maths"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

// The report's last sections: the tests of asymmetry, and the method.

func (f *fitted) asymmetrySection() report.Section {
	p := func(name string) report.Column { return report.Column{Name: name, Format: report.Precise} }
	wins := report.Table{
		Name: "wins", Title: "Wins against participation",
		Caption: "If types were alike, each would win in proportion to its bids in each auction.",
		Columns: []report.Column{
			{Name: "Type"}, {Name: "Expected", Format: report.Percent}, {Name: "Won", Format: report.Percent}, p("p"),
		},
	}
	for kind, t := range f.survey.Wins {
		wins.Rows = append(wins.Rows, []report.Cell{
			report.Text(f.types[kind]), report.Number(t.Expected), report.Number(t.Actual), report.Number(t.P),
		})
	}
	pairs := report.Table{
		Name: "asymmetry", Title: "Types compared",
		Caption: "Chow's test compares regressions of the log bid on the number of bidders and the covariates. The " +
			"Kolmogorov-Smirnov tests ask whether the first type bids more keenly, or less, over some range; only one " +
			"being significant suggests dominance. These three treat bids as independent.",
		Columns: []report.Column{
			{Name: "Types"}, {Name: "Gap in mean " + f.method.Noun(), Format: f.priceFormat()}, {Name: "Chow F"},
			p("Chow p"), p("KS p, keener"), p("KS p, less keen"),
		},
	}
	for _, t := range f.survey.Pairs {
		pairs.Rows = append(pairs.Rows, []report.Cell{
			report.Text(f.types[t.First] + " against " + f.types[t.Second]), report.Estimated(f.costGap(t.First, t.Second)),
			report.Number(t.Chow), report.Number(t.ChowP), report.Number(t.KeenerP), report.Number(t.LessKeenP),
		})
	}
	return report.Section{Title: "Do the types differ?", Tables: []report.Table{wins, pairs}}
}

// costGap is the first type's mean cost less the second's.
func (f *fitted) costGap(first, second int) bootstrap.Summary {
	mean := func(kind int) int { return f.find(f.method.Noun() + "_mean[" + f.types[kind] + "]") }
	gaps := f.result.Values(mean(first))
	for r, value := range f.result.Values(mean(second)) {
		gaps[r] -= value
	}
	return bootstrap.Summarize(f.result.Estimate(mean(first))-f.result.Estimate(mean(second)), gaps)
}

func (f *fitted) methodSection() report.Section {
	s := report.Section{Title: "Method", Text: []string{f.describeKnowledge()}}
	if f.survey.Fit.Factor != nil {
		s.Text = append(s.Text, "Each log bid is its auction's common factor plus a private part. Both have log densities "+
			"that are piecewise linear, fitted by penalised likelihood. The private part's level, spread and shape depend "+
			"on the bidder's type and on the numbers of bidders, and markups follow from it alone.")
	} else {
		f.describeKernel(&s)
	}
	if f.survey.Scaling != nil {
		s.Text = append(s.Text, "Bids were first divided by the effect of "+strings.Join(f.survey.Scaling, ", ")+
			"; summary.csv has the coefficients.")
	}
	if x := f.survey.Index; x != nil {
		var terms []string
		for k, name := range x.Names {
			terms = append(terms, fmt.Sprintf("%+.3f × %s", x.Loadings[k], name))
		}
		s.Text = append(s.Text, fmt.Sprintf("Distributions depend on the index %s, in standardised covariates. It has %s of "+
			"their variance, and its bandwidth is %s.",
			strings.Join(terms, " "), report.Percent.Of(x.Explained), report.Plain.Of(x.Bandwidth)))
	}
	s.Text = append(s.Text, fmt.Sprintf("Intervals come from %d resamples of whole auctions.", f.plan.Replicates))
	return s
}

func (f *fitted) describeKnowledge() string {
	text := "Bidders are taken to know how many rivals of each type bid."
	if f.method.Rivals == maths.Potential {
		var chances []string
		for kind, name := range f.survey.Types {
			chances = append(chances, fmt.Sprintf("%d of type %s, each bidding with chance %s",
				f.survey.Pools[0].Rivals[kind], name, report.Percent.Say(f.of("participation", kind))))
		}
		text = "The reserve is taken to bind, so bidders know only their potential rivals: " + strings.Join(chances, "; ") + "."
	}
	for _, name := range f.types {
		if preference := f.method.Preferences[name]; preference != 0 {
			text += fmt.Sprintf(" Type %s bid under a preference of %s.", name, report.Percent.Of(preference))
		}
	}
	return text
}

func (f *fitted) describeKernel(s *report.Section) {
	m := f.method
	text := fmt.Sprintf("Bid densities use a biweight kernel, with the settings transform = %s, bandwidth-rule = %s and "+
		"boundary = %s.", m.Transform, m.Rule, m.Boundary)
	if m.Corrected {
		text += " Each bid is left out of the density that gives its own " + m.Noun() + "."
	}
	s.Text = append(s.Text, text)
	if f.survey.MixedBids > 0 {
		s.Text = append(s.Text, fmt.Sprintf("Some sets of bidders are too rare to stand alone, and were pooled with sets of "+
			"about their size. Such pools hold %s of the bids, whose %ss are approximate.",
			report.Percent.Of(float64(f.survey.MixedBids)/float64(f.bidCount())), m.Noun()))
	}
	table := report.Table{Name: "bandwidths", Title: "Pools of bids and their bandwidths", Folded: true, Columns: []report.Column{
		{Name: "Type"}, {Name: "First set of bidders"}, {Name: "Pooled"}, {Name: "Bids", Format: report.Integer}, {Name: "Bandwidth"},
	}}
	for _, p := range f.survey.Pools {
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(f.survey.Types[p.Type]), report.Text(f.describeRivals(p.Rivals)),
			report.Text(map[bool]string{false: "no", true: "yes"}[p.Mixed]), report.Count(p.Bids), report.Number(p.Bandwidth),
		})
	}
	s.Tables = []report.Table{table}
}
