package scaling

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// unbalance applies the rule of supplement B to one bid: an item is over (under)
// if it is bid above (below) its unit cost, and more than 25% above (below) the
// mean of the four lowest other bidders. It also returns the item furthest off in money.
func (p *project) unbalance(k int) (over, under int, worst string) {
	others := slices.Delete(slices.Clone(p.Bids), k, k+1)
	others, furthest := others[:min(4, len(others))], 0.0
	for i, amount := range p.Bids[k].Amounts {
		mean := 0.0
		for _, other := range others {
			mean += other.Amounts[i] / float64(len(others))
		}
		switch value := p.Items[i].Value; {
		case amount > value && amount > 1.25*mean:
			over++
		case amount < value && amount < 0.75*mean:
			under++
		default:
			continue
		}
		if gap := math.Abs(amount - mean); gap > furthest {
			furthest, worst = gap, p.Items[i].Name
		}
	}
	return over, under, worst
}

func writeUnbalanced(session model.Session, t *tabs, document *report.Document) error {
	var contested, winners, items, flagged int
	err := session.WriteCSV("unbalanced.csv", func(row model.Row) error {
		row("auction", "bidder", "rank", "items", "items_over", "items_under", "furthest_item")
		for _, p := range t.Projects {
			for k := 0; k < len(p.Bids) && len(p.Bids) > 1; k++ {
				over, under, worst := p.unbalance(k)
				if over+under > 0 {
					row(p.ID, p.Bids[k].Firm, k+1, len(p.Items), over, under, worst)
				}
				if k == 0 {
					contested, winners = contested+1, winners+min(1, over+under)
					items, flagged = items+len(p.Items), flagged+over+under
				}
			}
		}
		return nil
	})
	if contested > 0 {
		finding := fmt.Sprintf("By Massachusetts's rule, %s of the %s winning bids that had a rival are mathematically unbalanced, and %s of their unit bids break it.",
			count(winners), count(contested), report.Percent.Of(float64(flagged)/float64(items)))
		document.Findings = append(document.Findings, finding)
		document.Sections = append(document.Sections, report.Section{Title: "Unbalanced bids", Text: []string{
			finding + " The rule flags a unit bid that is above the unit cost and more than 25% above the mean of the next four bidders, or likewise below. unbalanced.csv lists every bid with such an item.",
		}})
	}
	return err
}

// trimmed drops the points beyond the outer percentiles of either coordinate, and sorts the rest.
func trimmed(points []pair) []pair {
	var low, high pair
	for k := range low {
		sorted := sample.Sorted(mapped(points, func(p pair) float64 { return p[k] }))
		low[k], high[k] = sample.Quantile(sorted, 0.01), sample.Quantile(sorted, 0.99)
	}
	points = slices.DeleteFunc(points, func(p pair) bool { return p[0] < low[0] || p[0] > high[0] || p[1] < low[1] || p[1] > high[1] })
	slices.SortStableFunc(points, func(a, b pair) int { return cmp.Compare(a[0], b[0]) })
	return points
}

func centre(points []pair) (mean pair) {
	for _, p := range points {
		mean = mean.plus(1/float64(len(points)), p)
	}
	return mean
}

// binned returns the means of twenty groups of points, and the slope of the line through all.
func binned(name string, points []pair) (series report.Series, slope float64) {
	points, series = trimmed(points), report.Series{Kind: report.Points, Name: name}
	for bin := range slices.Chunk(points, 1+len(points)/20) {
		mean := centre(bin)
		series.X, series.Y = append(series.X, mean[0]), append(series.Y, mean[1])
	}
	var moments square
	mean := centre(points)
	for _, p := range points {
		moments = moments.plus(1, p.plus(-1, mean).outer())
	}
	return series, moments[1] / moments[0]
}

func skewSection(t *tabs, beliefs *beliefSource) report.Section {
	section, starts := report.Section{Title: "Skewing"}, t.starts()
	panel := func(x report.Axis, of func(*item, belief) float64) (panel report.Panel, winnerSlope float64) {
		panel = report.Panel{X: x, Y: report.Axis{Label: "Unit bid over unit cost, less 1", Format: report.Percent}}
		for rank, name := range []string{"winner", "runner-up"} {
			var points []pair
			for n, p := range t.Projects {
				for i := 0; rank < len(p.Bids) && i < len(p.Items); i++ {
					if x := of(&p.Items[i], beliefs.Point[starts[n]+i]); !math.IsNaN(x) && !p.Items[i].Fixed {
						points = append(points, pair{x, p.Bids[rank].Amounts[i]/p.Items[i].Value - 1})
					}
				}
			}
			series, slope := binned(name, points)
			if len(series.X) > 0 {
				panel.Series = append(panel.Series, series)
			}
			if rank == 0 {
				winnerSlope = slope
			}
		}
		return panel, winnerSlope
	}
	figure := report.Figure{Name: "skewing", Title: "Which items are bid high", Caption: "Means of twenty equal groups of unit bids, without the outer 1% on either axis."}
	if beliefs.Model == nil {
		byValue, _ := panel(report.Axis{Label: "Item's estimated value, log10"}, func(i *item, _ belief) float64 { return math.Log10(i.Value) })
		figure.Panels, section.Text = []report.Panel{byValue}, []string{"Without final quantities, skewing cannot be set against overruns. The figure sets it against the size of the item."}
	} else {
		byOverrun, slope := panel(report.Axis{Label: "Overrun of the quantity", Format: report.Percent}, func(i *item, _ belief) float64 { return i.Final - 1 })
		byRisk, _ := panel(report.Axis{Label: "Standard deviation of the quantity", Format: report.Percent}, func(_ *item, b belief) float64 { return b.Deviation })
		figure.Panels = []report.Panel{byOverrun, byRisk}
		section.Text = []string{fmt.Sprintf("An item that overruns by one more point is bid %s points higher by the winner, as a share of its unit cost. A positive figure means that bidders foresee overruns and skew towards them.", report.Plain.Of(slope))}
	}
	section.Figures = []report.Figure{figure}
	return section
}
