package entry

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths/exact"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

func (p *posterior) estimate(name string) sample.Summary {
	return sample.Summarize(sample.Known(slices.Concat(p.result.Quantity(slices.Index(p.result.Names, name))...)))
}

// describe adds the fit's own findings, warnings and sections.
func (p *posterior) describe(doc *report.Document) error {
	d := p.Design
	doc.Findings = append(doc.Findings,
		"The winners' median markup is "+report.Percent.Say(p.estimate(exact.MedianMarkup))+" of the bid.",
		costFinding(d, func(name string) report.Estimate { return p.estimate(name) }))
	p.warn(&doc.Warnings)
	fit := p.fitSection(&doc.Warnings)
	costs, err := p.costSection()
	doc.Sections = append(doc.Sections, fit, costs, p.estimateSection())
	return err
}

func (p *posterior) warn(warnings *report.Warnings) {
	d := p.Design
	if several := sample.Mean(p.across(exact.OutSeveral)); several >= 0.05 {
		warnings.Addf(false, "About %.1f of the %d projects have several stable entry equilibria. "+selectionRule, several,
			len(d.Auctions))
	}
	if unchecked := p.across(exact.OutUnchecked); sample.Mean(unchecked) > 0 {
		warnings.Addf(false, "Under %s of the draws behind the checks of fit a game was not solved, and those draws are "+
			"left out of them.",
			report.Percent.Of(sample.Mean(unchecked)))
	}
	if change := math.Sqrt(sample.Variance(p.across(exact.OutFiner))); change > 1 {
		warnings.Addf(false, "On a mesh twice as fine the log likelihood changes by amounts that vary by %.1f between "+
			"draws, "+
			"so the estimates may carry a numerical error of about a standard deviation.", change)
	}
	if !slices.ContainsFunc(d.Markets, func(m maths.Market) bool { return m.Potential != d.Markets[0].Potential }) {
		warnings.Addf(true, "Every auction has the same potential bidders, so the data hardly show how entry responds "+
			"to profits. "+
			"Entry costs, and every effect with endogenous participation, rest on the prior.")
	}
	if spread := p.estimate("sigma_u"); d.HasReserve && spread.Lower > 0.05 {
		warnings.Addf(false, "The model lets the lone price move with u, whose spread is %.2f, but a reserve stays "+
			"where it was set. "+
			"If firms knew the reserve and it often binds, entry costs are less sure than their intervals say.", spread.Mean)
	}
	if p.Strays {
		if share := p.estimate("stray_share"); share.Lower > 0.15 {
			warnings.Addf(false, "%s of the bids are taken for strays, which follow no equilibrium; costs.csv marks them.",
				report.Percent.Say(share))
		}
	}
}

// misfitScore is the number of standard deviations that one of thirty right predictions exceeds in 3 fits of 100.
const misfitScore = 3.3

// fitSection sets lettings simulated from the posterior against the data, and warns where they are far apart.
func (p *posterior) fitSection(warnings *report.Warnings) report.Section {
	d, actual := p.Design, p.Checks(p.Design.Auctions)
	predicted := func(check int) sample.Summary { return sample.Summarize(p.across(exact.OutChecks + check)) }
	table := report.Table{
		Name: "fit", Title: "Actual and predicted, in auctions that drew a bid",
		Caption: "Predictions have 95% bands for a sample like this one. Bids are shares of the " + scaleName(d) + ".",
		Columns: []report.Column{{Name: "Outcome"}, {Name: "Actual", Format: report.Percent},
			{Name: "Predicted", Format: report.Percent}},
	}
	var misfits []string
	add := func(check int, name string) {
		seen, band := actual[check], predicted(check)
		if math.IsNaN(seen) {
			return
		}
		table.Rows = append(table.Rows, []report.Cell{report.Text(name), report.Number(seen), report.Estimated(band)})
		if math.Abs(seen-band.Mean) > misfitScore*band.SD+1e-3 {
			misfits = append(misfits, fmt.Sprintf("%s: %s, against a predicted %s.", name, report.Percent.Of(seen),
				report.Percent.Say(band)))
		}
	}
	var entryPanels, bidPanels []report.Panel
	for k, name := range d.Types {
		add(exact.CheckEntry+k, "Entry rate of type "+name)
		for _, split := range []struct {
			check  int
			by     string
			thirds []string
		}{
			{exact.CheckEntryBySize + 3*k, "size", []string{"small", "middling", "large"}},
			{exact.CheckEntryByFirms + 3*k, "plan holders", []string{"few", "some", "many"}},
		} {
			seen, band := report.Series{Kind: report.Points, Name: "Actual", Muted: true},
				report.Series{Kind: report.Line, Name: "Predicted"}
			for third, label := range split.thirds {
				check := split.check + third
				add(check, fmt.Sprintf("Entry rate of type %s, by %s: %s", name, split.by, label))
				if !math.IsNaN(actual[check]) {
					seen.X, seen.Y = append(seen.X, float64(third)), append(seen.Y, actual[check])
					band.Add(float64(third), predicted(check))
				}
			}
			entryPanels = append(entryPanels, report.Panel{
				Title: "Type " + name, X: report.Axis{Label: "Third by " + split.by, Categories: split.thirds},
				Y: report.Axis{Label: "Entry rate", Format: report.Percent, Zero: true}, Series: []report.Series{band, seen},
			})
		}
		add(exact.CheckBid+k, "Median contested bid of type "+name)
		add(exact.CheckBidRange+k, "Interquartile range of those bids, type "+name)
		bidPanels = append(bidPanels, p.bidPanel(k, actual, predicted))
	}
	add(exact.CheckWins+favoured(d), "Share won by type "+d.Types[favoured(d)])
	add(exact.CheckWinningBid, "Median winning bid")
	add(exact.CheckGap, "Median gap between the two lowest bids")
	add(exact.CheckLone, "Share of auctions with one bid")
	if misfits != nil {
		warnings.Addf(false, "The model misses the data. %s Covariates, or the other --rivals, may help.",
			strings.Join(misfits, " "))
	}
	return report.Section{
		Title: "Fit to the data", Tables: []report.Table{table},
		Text: []string{fmt.Sprintf("In a search from both corners of every entry game, about %.1f of the %d projects "+
			"have several stable equilibria. ",
			sample.Mean(p.across(exact.OutSeveral)), len(d.Auctions)) + selectionRule},
		Figures: []report.Figure{
			{Name: "entry-fit", Title: "Predicted and actual entry",
				Caption: "The share of plan holders that bid, with 95% bands.", Panels: entryPanels},
			{Name: "bid-fit", Title: "Predicted and actual bids", Caption: "Auctions with at least two bids, with 95% bands.",
				Panels: bidPanels},
		},
	}
}

func (p *posterior) bidPanel(k int, actual []float64, predicted func(check int) sample.Summary) report.Panel {
	from, width := p.BinRange()
	seen, band := report.Series{Kind: report.Bars, Name: "Actual", Muted: true},
		report.Series{Kind: report.Line, Name: "Predicted"}
	for bin := range exact.Bins {
		x, check := from+width*(float64(bin)+0.5), exact.CheckHistogram+k*exact.Bins+bin
		seen.X, seen.Y = append(seen.X, x), append(seen.Y, actual[check])
		band.Add(x, predicted(check))
	}
	return report.Panel{
		Title: "Type " + p.Design.Types[k], X: report.Axis{Label: "Bid over the " + scaleName(p.Design)},
		Y: report.Axis{Label: "Density", Zero: true}, Series: []report.Series{seen, band},
	}
}

func (p *posterior) costSection() (report.Section, error) {
	d := p.Design
	var worlds []*exact.World
	for _, x := range positions(p.result.Thin(80)) {
		w, err := p.NewWorld(x, []int{typicalProject(d, d.AllProjects())})
		if err != nil {
			return report.Section{}, err
		}
		worlds = append(worlds, w)
	}
	curve := func(k int, from, to float64, of func(*exact.World, int, float64) float64) report.Series {
		s, values := report.Series{Kind: report.Line, Name: "Type " + d.Types[k]}, make([]float64, len(worlds))
		for _, x := range report.Evenly(from, to, 80) {
			for i, w := range worlds {
				values[i] = of(w, k, x)
			}
			s.Add(x, sample.Summarize(values))
		}
		return s
	}
	unit := " over the " + scaleName(d)
	costs := report.Panel{Title: "Project costs", X: report.Axis{Label: "Cost" + unit},
		Y: report.Axis{Label: "Density", Zero: true}}
	entry := report.Panel{
		Title: "Entry costs", X: report.Axis{Label: "Entry cost" + unit},
		Y: report.Axis{Label: "Share of firms below", Format: report.Percent, Zero: true},
	}
	mean, spread := p.estimate("cost_mean["+d.Types[0]+"]").Mean, p.estimate("cost_sd["+d.Types[0]+"]").Mean
	for k := range d.Types {
		costs.Series = append(costs.Series, curve(k, max(0, mean-3.5*spread), mean+3.5*spread, (*exact.World).CostDensity))
		entry.Series = append(entry.Series, curve(k, p.Profit/100, 4*p.Profit, (*exact.World).EntryCostsBelow))
	}
	return report.Section{Title: "Costs", Figures: []report.Figure{{
		Name: "costs", Title: "Costs and entry costs", Caption: "For a typical project, at u = 1 and the mean " +
			"covariates, with 95% bands.",
		Panels: []report.Panel{costs, entry},
	}}}, nil
}

func (p *posterior) estimateSection() report.Section {
	table := report.Table{
		Name: "estimates", Title: "Estimates", Columns: report.Columns("Parameter", "Posterior mean"),
		Caption: "Amounts are shares of the " + scaleName(p.Design) +
			", at u = 1 and the mean covariates. Effects are on logarithms.",
	}
	for _, name := range p.result.Names {
		table.Rows = append(table.Rows, []report.Cell{report.Text(name), report.Estimated(p.estimate(name))})
	}
	known := "Bidders know who entered."
	if p.Potential {
		known = "Bidders know only who holds plans."
	}
	return report.Section{Title: "Estimates", Tables: []report.Table{table}, Text: []string{
		"The joint likelihood of who entered and what they bid, with both stages in equilibrium. " + known,
	}}
}
