package firstprice

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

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

// figureDraws is how many draws a band rests on.
const figureDraws = 200

// costAxis returns the costs at which curves are drawn, for an auction with the mean u.
func (f *fitted) costAxis(draws [][]float64) (costs, factors []float64) {
	for _, x := range draws {
		u := f.MeanLaw(x)
		factors = append(factors, u.Mean())
	}
	if !f.Peaked {
		return report.Evenly(0, sample.Mean(factors), 81), factors
	}
	// The long tails would squeeze the peak.
	var lows, highs []float64
	for draw, x := range draws {
		cost := &f.Costs(x)[0]
		lows, highs = append(lows, factors[draw]*dist.Quantile(cost, 0.01)), append(highs, factors[draw]*dist.Quantile(cost, 0.99))
	}
	return report.Evenly(sample.Mean(lows), sample.Mean(highs), 81), factors
}

func (f *fitted) costFigure() report.Figure {
	draws := positions(f.posterior.Thin(figureDraws))
	costs, factors := f.costAxis(draws)
	panel := report.Panel{X: report.Axis{Label: "cost over " + f.scaleName()}, Y: report.Axis{Label: "density", Zero: true}}
	var densities [][]dist.Tilted
	for _, x := range draws {
		densities = append(densities, f.Costs(x))
	}
	for k, name := range f.Types {
		panel.Series = append(panel.Series, band("type "+name, costs, len(draws), func(draw, i int) float64 {
			if costs[i] > factors[draw] {
				return math.NaN()
			}
			_, density, _ := densities[draw][k].At(costs[i] / factors[draw])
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
	if f.RiskPriors == nil {
		panel.Guides = []report.Guide{{Label: "prior", At: 1 / maths.MaxRiskAversion, Horizontal: true}}
	}
	for _, k := range f.estimatedRisks() {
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
