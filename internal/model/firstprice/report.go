package firstprice

import (
	"fmt"
	"math"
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

// band is the mean of a curve over draws, with its 95% band. NaNs are left out.
func band(name string, x []float64, draws int, at func(draw, i int) float64) report.Series {
	series, values := report.Series{Kind: report.Line, Name: name}, make([]float64, draws)
	for i := range x {
		for draw := range values {
			values[draw] = at(draw, i)
		}
		series.Add(x[i], sample.Summarize(sample.Known(values)))
	}
	return series
}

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
	cost := new(dist.Legendre)
	for _, draw := range f.draws {
		cost.Set(f.Psi(draw.Position, k))
		mean, _ := dist.Moments(cost)
		u := f.LawOf(draw.Position, nil)
		means = append(means, mean*u.Mean())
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
	if len(figure.Panels) > 0 {
		fit.Figures = []report.Figure{figure}
	}
	sections := []report.Section{
		{Title: "Costs and markups", Figures: []report.Figure{f.costFigure(), f.bidFigure()}, Tables: []report.Table{f.typeTable(types)}, Text: []string{
			"A bidder's cost is its own draw times a factor u that all bidders of an auction see and the data do not. " +
				"Intervals and bands hold 95% of the posterior. costs.csv gives the cost behind each bid.",
		}},
	}
	if f.Risk != "neutral" {
		sections = append(sections, f.riskSection())
	}
	return report.Document{
		Findings: f.findings(types, costs), Warnings: f.warnings(costs, shift, append(misfits, more...)), Sections: append(sections, fit),
	}
}

func (f *fitted) findings(types []typeSummary, costs []auctionCosts) []string {
	var levels, risks []string
	for k, name := range f.Types {
		levels = append(levels, fmt.Sprintf("%s for type %s", report.Percent.Say(types[k].cost), name))
		risks = append(risks, fmt.Sprintf("%s for type %s", report.Plain.Say(types[k].riskAversion), name))
	}
	var rents []float64
	for index := range f.Auctions {
		if a := &f.Auctions[index]; !costs[index].isOutlier() {
			i := f.Winner(a, a.Bids)
			rents = append(rents, a.Scale*(a.Bids[i]-costs[index].costs[i].Mean))
		}
	}
	markup := sample.Summarize(f.markups(costs, func(a *maths.Auction, i int) bool { return i == f.Winner(a, a.Bids) }))
	findings := []string{
		fmt.Sprintf("Winners keep %s of their bid as markup on average, or about %s in the median auction.",
			report.Percent.Say(markup), report.Roughly(sample.Median(rents))),
		fmt.Sprintf("The mean cost, as a share of %s, is %s.", f.scaleName(), strings.Join(levels, ", ")),
	}
	const meaning = "Relative risk aversion, where 0 is neutral and more means bids nearer to cost, is "
	switch f.Risk {
	case "by-type":
		findings = append(findings, meaning+strings.Join(risks, ", ")+".")
	case "common":
		findings = append(findings, meaning+report.Plain.Say(types[0].riskAversion)+".")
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

// figureDraws is how many draws a band rests on.
const figureDraws = 200

// costAxis returns the costs at which curves are drawn, for an auction with the mean u.
func (f *fitted) costAxis(draws [][]float64) (costs, factors []float64) {
	for _, x := range draws {
		u := f.LawOf(x, nil)
		factors = append(factors, u.Mean())
	}
	return report.Evenly(0, sample.Mean(factors), 81), factors
}

func (f *fitted) costFigure() report.Figure {
	draws := positions(f.posterior.Thin(figureDraws))
	costs, factors := f.costAxis(draws)
	panel := report.Panel{X: report.Axis{Label: "cost over " + f.scaleName()}, Y: report.Axis{Label: "density", Zero: true}}
	for k, name := range f.Types {
		densities := make([]dist.Legendre, len(draws))
		for draw, x := range draws {
			densities[draw].Set(f.Psi(x, k))
		}
		panel.Series = append(panel.Series, band("type "+name, costs, len(draws), func(draw, i int) float64 {
			if costs[i] > factors[draw] {
				return math.NaN()
			}
			_, density, _ := densities[draw].At(costs[i] / factors[draw])
			return density / factors[draw]
		}))
	}
	return report.Figure{Name: "cost-densities", Title: "Cost densities", Caption: "In an auction with the mean u and the mean covariates.", Panels: []report.Panel{panel}}
}

// usualLineup returns the commonest lineup among those with the most types.
func (f *fitted) usualLineup() (lineup []int) {
	counts, best := map[string]int{}, 0
	for _, a := range f.Auctions {
		key, score := fmt.Sprint(a.Lineup), 0
		counts[key]++
		for _, count := range a.Lineup {
			score += min(count, 1) * len(f.Auctions)
		}
		if score += counts[key]; score > best {
			lineup, best = a.Lineup, score
		}
	}
	return lineup
}

func (f *fitted) bidFigure() report.Figure {
	draws, lineup, p := positions(f.posterior.Thin(figureDraws)), f.usualLineup(), maths.NewPrimitives(f.Layout)
	costs, factors := f.costAxis(draws)
	curves := make([][]float64, len(draws))
	for draw, x := range draws {
		curves[draw] = slices.Repeat([]float64{math.NaN()}, len(f.Types)*len(costs))
		// The review has counted any draw that cannot be solved.
		solution, err := p.Equilibrium(x, lineup)
		for i := 0; err == nil && i < len(curves[draw]); i++ {
			if cost := costs[i%len(costs)] / factors[draw]; cost <= 1 {
				bid, _ := solution.Bid(i/len(costs), cost)
				curves[draw][i] = bid * factors[draw]
			}
		}
	}
	axis := report.Axis{Label: "cost over " + f.scaleName()}
	offers := report.Panel{Title: "Bid", X: axis, Y: report.Axis{Label: "bid over " + f.scaleName()}}
	offers.Series = []report.Series{{Kind: report.Line, Name: "bid equal to cost", X: costs, Y: costs, Muted: true, Dashed: true}}
	markups := report.Panel{Title: "Markup", X: axis, Y: report.Axis{Label: "bid less cost, over " + f.scaleName(), Zero: true}}
	var field []string
	for k, name := range f.Types {
		if lineup[k] > 0 {
			field = append(field, fmt.Sprintf("%d of type %s", lineup[k], name))
			bid := func(draw, i int) float64 { return curves[draw][k*len(costs)+i] }
			offers.Series = append(offers.Series, band("type "+name, costs, len(draws), bid))
			markups.Series = append(markups.Series, band("type "+name, costs, len(draws), func(draw, i int) float64 { return bid(draw, i) - costs[i] }))
		}
	}
	return report.Figure{
		Name: "bid-functions", Title: "Bid functions and markups", Panels: []report.Panel{offers, markups},
		Caption: "Among these bidders: " + strings.Join(field, ", ") + ".",
	}
}

func (f *fitted) riskSection() report.Section {
	const bins = 30
	edges := report.Evenly(0, maths.MaxRiskAversion, bins+1)
	panel := report.Panel{X: report.Axis{Label: "relative risk aversion"}, Y: report.Axis{Label: "posterior density", Zero: true}}
	panel.Guides = []report.Guide{{Label: "prior", At: 1 / maths.MaxRiskAversion, Horizontal: true}}
	for k := range f.LawAt - f.RiskAt {
		series := report.Series{Kind: report.Steps, Name: "type " + f.Types[k], X: edges, Y: make([]float64, bins+1)}
		if f.Risk == "common" {
			series.Name = "all types"
		}
		values := f.over(func(x []float64) float64 { return f.RiskAversion(x, k) })
		for _, eta := range values {
			series.Y[min(int(eta/edges[1]), bins-1)] += 1 / (edges[1] * float64(len(values)))
		}
		series.Y[bins] = series.Y[bins-1]
		panel.Series = append(panel.Series, series)
	}
	return report.Section{
		Title:   "Risk aversion",
		Text:    []string{"A bidder values a profit x as x to the power 1 − η, where η is its relative risk aversion. The data tell η from costs by how bids change with the competition."},
		Figures: []report.Figure{{Name: "risk-aversion", Title: "Posterior of risk aversion", Panels: []report.Panel{panel}}},
	}
}
