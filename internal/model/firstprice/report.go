package firstprice

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

func scaleName(data *bids.Dataset) string {
	if data.Scale == bids.NoScale {
		return "the typical lowest bid"
	}
	return "the " + string(data.Scale)
}

func (f *fitted) scaleName() string { return scaleName(f.data) }

// typeSummary is what the report says of one type.
type typeSummary struct {
	bids, wins                                int
	cost, riskAversion, markup, winningMarkup sample.Summary
}

func (f *fitted) summarizeType(k int, costs []auctionCosts) typeSummary {
	var s typeSummary
	for index := range f.Auctions {
		a := &f.Auctions[index]
		if s.bids += a.Lineup[k]; a.Types[f.Winner(a, a.Bids)] == k {
			s.wins++
		}
	}
	var means []float64
	if f.headline != nil {
		means = sample.Known(f.headline.Outcome(0, maths.FirstCostLevel+k))
	} else {
		for _, draw := range f.draws {
			mean, _ := dist.Moments(&f.Costs(draw.Position)[k])
			u := f.MeanLaw(draw.Position)
			means = append(means, mean*u.Mean())
		}
	}
	s.cost = sample.Summarize(means)
	s.riskAversion = sample.Summarize(f.over(func(x []float64) float64 { return f.RiskAversion(x, k) }))
	s.markup = sample.Summarize(f.markups(costs, func(a *maths.Auction, i int) bool { return a.Types[i] == k }))
	s.winningMarkup = sample.Summarize(f.markups(costs, func(a *maths.Auction, i int) bool { return a.Types[i] == k && i == f.Winner(a, a.Bids) }))
	return s
}

func (f *fitted) document(costs []auctionCosts, shift float64) report.Document {
	types := make([]typeSummary, len(f.Types))
	for k := range types {
		types[k] = f.summarizeType(k, costs)
	}
	observed, simulated := f.replicas()
	means, misfits := f.checkStatistics(costs, observed, simulated)
	figure, distances, more := f.checkDistributions(observed, simulated)
	fit := report.Section{
		Title: "Fit to the data", Tables: []report.Table{means, distances, f.descriptiveTests(observed)},
		Text: []string{
			fmt.Sprintf("%d of %d auctions were more likely than not outliers. outliers.csv lists them, and costs.csv gives them no costs.", outlierCount(costs), len(costs)),
			fmt.Sprintf("Doubling the mesh and the quadrature would move no posterior mean by more than about %.3f of its standard deviation.", shift),
		},
	}
	if f.Strays {
		fit.Text = slices.Insert(fit.Text, 1, fmt.Sprintf("%d of %d bids more likely than not strayed from the equilibrium. "+
			"costs.csv gives each bid's chance of that, and gives these no costs.", strayCount(costs), f.BidCount()))
	}
	if len(figure.Panels) > 0 {
		fit.Figures = []report.Figure{figure}
	}
	sections := []report.Section{
		{Title: "Costs and markups", Figures: []report.Figure{f.costFigure(), f.bidFigure()}, Tables: []report.Table{f.typeTable(types)}, Text: []string{
			"A bidder's cost is its own draw times a factor u that all bidders of an auction see and the data do not. " +
				"Intervals and bands hold 95% of the posterior. costs.csv gives the cost behind each bid.",
		}},
	}
	if f.LawAt > f.RiskAt {
		sections = append(sections, f.riskSection())
	}
	document := report.Document{
		Findings: f.findings(types, costs), Warnings: f.warnings(costs, shift, append(misfits, more...)),
		Sections: append(sections, fit),
	}
	f.addPrediction(&document)
	return document
}

// markupFinding leads with the median, since a mean rests on the lowest costs, of which bids say least.
func (f *fitted) markupFinding(costs []auctionCosts) string {
	if f.headline == nil {
		markup := sample.Summarize(f.markups(costs, func(a *maths.Auction, i int) bool { return i == f.Winner(a, a.Bids) }))
		return fmt.Sprintf("Winners keep %s of their bid as markup on average.", report.Percent.Say(markup))
	}
	say := func(outcome int) string {
		return report.Percent.Say(sample.Summarize(sample.Known(f.headline.Outcome(0, outcome))))
	}
	return fmt.Sprintf("The winners' median markup is %s of the bid. Their mean markup is %s, and weighted by money %s.",
		say(0), say(1), say(2))
}

// estimatedRisks returns a type for each risk aversion that is estimated.
func (f *fitted) estimatedRisks() (types []int) {
	for k := range f.Types {
		if f.RiskIndex(k) == f.RiskAt+len(types) {
			types = append(types, k)
		}
	}
	return types
}

func (f *fitted) findings(types []typeSummary, costs []auctionCosts) []string {
	var levels, risks []string
	for k, name := range f.Types {
		levels = append(levels, fmt.Sprintf("%s for type %s", report.Percent.Say(types[k].cost), name))
		risk := report.Plain.Say(types[k].riskAversion)
		if f.RiskIndex(k) < 0 {
			risk = "fixed at " + report.Plain.Of(f.RiskPrior(k).Mean)
		}
		if f.Risk == "common" {
			risks = []string{risk}
		} else {
			risks = append(risks, risk+" for type "+name)
		}
	}
	findings := []string{
		f.markupFinding(costs),
		fmt.Sprintf("The mean cost, as a share of %s, is %s.", f.scaleName(), strings.Join(levels, ", ")),
	}
	if f.Risk != "neutral" {
		const meaning = "Relative risk aversion, where 0 is neutral and more means bids nearer to cost, is "
		findings = append(findings, meaning+strings.Join(risks, ", ")+".")
	}
	return findings
}

func (f *fitted) typeTable(types []typeSummary) report.Table {
	table := report.Table{
		Name: "types", Title: "Costs, markups and risk aversion by type",
		Caption: fmt.Sprintf("The mean cost is a share of %s, at the mean covariates. Markups are shares of the bid.", f.scaleName()),
		Columns: []report.Column{
			{Name: "Type"}, {Name: "Bids", Format: report.Integer}, {Name: "Wins", Format: report.Integer}, {Name: "Mean cost", Format: report.Percent},
			{Name: "Markup", Format: report.Percent}, {Name: "Winner's markup", Format: report.Percent}, {Name: "Risk aversion"},
		},
	}
	for k, s := range types {
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(f.Types[k]), report.Count(s.bids), report.Count(s.wins), report.Estimated(s.cost), report.Estimated(s.markup), report.Estimated(s.winningMarkup), report.Estimated(s.riskAversion),
		})
	}
	return table
}
