package scaling

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// comparison sums a policy's grid over auctions. model.Comparison does not serve:
// a change must pair each auction with itself, since some lack an equilibrium.
type comparison struct {
	*world
	cells  *grid.Result
	values []float64 // of each project
	rows   []summed
}

// measures are the columns that have intervals.
var measures = []string{"payment", "payment_change", "median_change", "money_change", "risk_premium", "bidders", "award_probability"}

const (
	paymentMeasure = iota
	changeMeasure
	medianMeasure
)

// summed is one setting over all auctions.
type summed struct {
	*rules
	entry string
	// draws has the measures under each draw of the parameters, the estimates first.
	draws     [][]float64
	obstacles [obstacleCount]int
	regret    float64
}

func newComparison(w *world, cells *grid.Result) *comparison {
	c := &comparison{world: w, cells: cells, values: mapped(w.Projects, func(p project) float64 { return p.value() })}
	for setting := range cells.Plan.Settings {
		s := summed{rules: &w.Rules[setting%len(w.Rules)], entry: w.Entries[setting/len(w.Rules)]}
		for draw := range w.Fit.Draws {
			s.draws = append(s.draws, c.measure(draw, setting))
		}
		for n := range w.Projects {
			s.obstacles[c.obstacle(n, setting)]++
			s.regret = max(s.regret, cells.At(n, setting, regretOutcome))
		}
		c.rows = append(c.rows, s)
	}
	return c
}

func (c *comparison) obstacle(cell, setting int) obstacle {
	if c.cells.Failed(cell, setting) {
		return notSolved
	}
	return obstacle(c.cells.At(cell, setting, obstacleOutcome))
}

// at is NaN where there is no equilibrium, except that no entry means no bidders and no award.
func (c *comparison) at(cell, setting, outcome int) float64 {
	if why := c.obstacle(cell, setting); why == noObstacle || why == noEntrant && (outcome == biddersOutcome || outcome == awardOutcome) {
		return c.cells.At(cell, setting, outcome)
	}
	return math.NaN()
}

func (c *comparison) before(cell, setting int) float64 {
	own := setting % len(c.Rules)
	return c.at(cell, setting-own+c.Rules[own].Against, paymentOutcome)
}

func (c *comparison) measure(draw, setting int) []float64 {
	columns := make([][]float64, len(measures))
	for n, value := range c.values {
		cell := draw*len(c.values) + n
		payment, before := c.at(cell, setting, paymentOutcome), c.before(cell, setting)
		for k, x := range []float64{
			payment / value, (payment - before) / value, payment/before - 1, payment - before,
			c.at(cell, setting, premiumOutcome) / value, c.at(cell, setting, biddersOutcome), c.at(cell, setting, awardOutcome),
		} {
			if !math.IsNaN(x) {
				columns[k] = append(columns[k], x)
			}
		}
	}
	means := mapped(columns, sample.Mean)
	means[medianMeasure] = sample.Median(columns[medianMeasure])
	return means
}

func (s *summed) drawsOf(measure int) []float64 {
	return slices.DeleteFunc(mapped(s.draws[1:], func(d []float64) float64 { return d[measure] }), math.IsNaN)
}

// interval is Student's, since the draws are too few for percentiles.
func (s *summed) interval(measure int) (value, low, high float64) {
	draws, reach := s.drawsOf(measure), math.NaN()
	if len(draws) > 1 {
		reach = distuv.StudentsT{Sigma: 1, Nu: float64(len(draws) - 1)}.Quantile(0.975) * math.Sqrt(sample.Variance(draws))
	}
	value = s.draws[0][measure]
	return value, value - reach, value + reach
}

func (c *comparison) table() model.Table {
	table := model.Table{Columns: []string{"value", "setting", "entry", "against"}, Brief: []string{"setting", "entry", "payment", "payment_change", "median_change", "auctions"}}
	for _, name := range measures {
		table.Columns = append(table.Columns, name, name+"_q2.5", name+"_q97.5")
	}
	table.Columns = append(table.Columns, "chance_cheaper", "status_quo", "auctions", "no_equilibrium", "unsolved", "regret")
	for _, s := range c.rows {
		row := []any{s.Value, s.Label, s.entry, c.Rules[s.Against].Label}
		for measure := range measures {
			value, low, high := s.interval(measure)
			row = append(row, value, low, high)
		}
		cheaper := sample.Mean(mapped(s.drawsOf(changeMeasure), func(change float64) float64 { return numeric.Indicator(change < -1e-9) }))
		solved, unsolved := s.obstacles[noObstacle], s.obstacles[notSolved]
		table.Rows = append(table.Rows, append(row, cheaper, s.rules == &c.Rules[0], solved, len(c.Projects)-solved-unsolved, unsolved, s.regret))
	}
	return table
}

func (c *comparison) writeAuctions(row model.Row) error {
	row("auction", "value", "setting", "entry", "against", "estimate", "payment", "payment_change", "risk_premium", "certainty_equivalent",
		"bidders", "award_probability", "entry_threshold", "regret", "no_equilibrium")
	for n, p := range c.Projects {
		for setting, s := range c.rows {
			at := func(outcome int) float64 { return c.at(n, setting, outcome) }
			row(p.ID, s.Value, s.Label, s.entry, c.Rules[s.Against].Label, c.values[n], at(paymentOutcome), at(paymentOutcome)-c.before(n, setting),
				at(premiumOutcome), at(worthOutcome), at(biddersOutcome), at(awardOutcome), at(thresholdOutcome), at(regretOutcome), c.obstacle(n, setting).Error())
		}
	}
	return nil
}

// finding sums up one setting under each kind of entry.
func (c *comparison) finding(setting int) string {
	r := &c.Rules[setting]
	text := fmt.Sprintf("From %q to %q, the payment in the median auction changes by", c.Rules[r.Against].Label, r.Label)
	for k, entry := range c.Entries {
		s := &c.rows[k*len(c.Rules)+setting]
		text += fmt.Sprintf("%s %s with %s entry", []string{"", ", and by"}[k], report.Percent.Range(s.interval(medianMeasure)), entry)
		if solved := s.obstacles[noObstacle]; solved < len(c.Projects) {
			text += fmt.Sprintf(" (in the %d of %d auctions with an equilibrium)", solved, len(c.Projects))
		}
	}
	if last := c.rows[(len(c.Entries)-1)*len(c.Rules):]; last[setting].entry == endogenousEntry {
		award := slices.Index(measures, "award_probability")
		if before, after := last[r.Against].draws[0][award], last[setting].draws[0][award]; math.Abs(after-before) > 0.01 {
			return text + fmt.Sprintf(", where the chance that anyone bids goes from %s to %s.", report.Percent.Of(before), report.Percent.Of(after))
		}
	}
	return text + "."
}

func (c *comparison) warnings(policy string) (warnings report.Warnings) {
	for why := noObstacle + 1; why < obstacleCount; why++ {
		worst := slices.MaxFunc(c.rows, func(a, b summed) int { return a.obstacles[why] - b.obstacles[why] })
		if n := worst.obstacles[why]; n > 0 {
			warnings.Addf(4*n > len(c.Projects),
				"Payments leave out up to %d of %d auctions (under %q with %s entry), because %s. counterfactuals/%s-auctions.csv marks them.",
				n, len(c.Projects), worst.Label, worst.entry, why.Error(), policy)
		}
	}
	if slices.Contains(c.Entries, endogenousEntry) {
		warnings = append(warnings, calibrationDoubts(c.Markets)...)
	}
	if c.Fit.Beliefs.Model == nil {
		warnings.Addf(false, "Without final quantities, the risk that bidders face is assumed. These results follow from that assumption, and their intervals leave it out.")
	}
	return warnings
}

func (c *comparison) document(policy string) report.Document {
	document := report.Document{Warnings: c.warnings(policy)}
	// The terminal has room for a few findings: those of the settings that pay least.
	order := make([]int, len(c.Rules)-1)
	for k := range order {
		order[k] = k + 1
	}
	// A setting that leaves out many auctions may leave out its worst, so it comes last.
	rank := func(setting int) float64 {
		s := &c.rows[setting]
		if 20*s.obstacles[noObstacle] < 19*len(c.Projects) {
			return math.Inf(1)
		}
		return s.draws[0][changeMeasure]
	}
	if policy == "renegotiation" || policy == "minimum-bid" {
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(rank(a), rank(b)) })
	}
	document.Findings = mapped(order[:min(len(order), 5)], c.finding)
	table := report.Table{
		Name: policy, Title: "Payments under each setting",
		Caption: "Payments are given an award, as a share of the estimate. A change is from the setting named under Against, over the auctions that have an equilibrium under both.",
		Columns: []report.Column{
			{Name: "Setting"}, {Name: "Entry"}, {Name: "Against"}, {Name: "Payment", Format: report.Percent}, {Name: "Mean change", Format: report.Percent},
			{Name: "Change in the median auction", Format: report.Percent}, {Name: "Auctions", Format: report.Integer}, {Name: "Largest regret"},
		},
	}
	panel := report.Panel{X: report.Axis{Label: "Percentile of auctions", Format: report.Percent}, Y: report.Axis{Label: "Change in the payment", Format: report.Percent}}
	for setting, s := range c.rows {
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(s.Label), report.Text(s.entry), report.Text(c.Rules[s.Against].Label), report.Interval(s.interval(paymentMeasure)),
			report.Interval(s.interval(changeMeasure)), report.Interval(s.interval(medianMeasure)), report.Count(s.obstacles[noObstacle]), report.Number(s.regret),
		})
		if slices.Contains(order[:min(len(order), 3)], setting%len(c.Rules)) {
			panel.Series = append(panel.Series, c.spread(setting))
		}
	}
	section := report.Section{Title: "Counterfactual: " + policy, Tables: []report.Table{table, calibrationTable(policy+"-entry", c.Markets)}}
	if len(panel.Series) > 0 {
		section.Figures = []report.Figure{{Name: policy, Title: "How the change differs between auctions", Panels: []report.Panel{panel}}}
	}
	document.Sections = []report.Section{section}
	return document
}

func (c *comparison) spread(setting int) report.Series {
	s, changes := &c.rows[setting], make([]float64, len(c.Projects))
	for n := range changes {
		changes[n] = c.at(n, setting, paymentOutcome)/c.before(n, setting) - 1
	}
	changes = sample.Sorted(slices.DeleteFunc(changes, math.IsNaN))
	series := report.Series{Kind: report.Line, Name: s.Label + ", " + s.entry + " entry", Dashed: s.entry == endogenousEntry}
	for percent := 5.0; percent < 100; percent += 5 {
		series.X, series.Y = append(series.X, percent/100), append(series.Y, sample.Quantile(changes, percent/100))
	}
	return series
}
