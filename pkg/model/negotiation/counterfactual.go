package negotiation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/sample"
	"github.com/lowbid-project/lowbid/internal/usage"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// policy is a family of rules, one for each value of --grid.
type policy struct {
	name, summary string
	// meaning says what a value is, and label is a format that names a setting by it.
	meaning, label string
	values         model.Range // empty if there is one rule only
	least, most    float64
	// before is the value of the status quo, or NaN if it has none.
	before float64
	set    func(r *rule, value float64)
}

func policies() (all []model.Policy) {
	const leastFactor, mostFactor = 0.001, 1000
	none := math.NaN()
	for _, p := range []policy{
		{
			"first-price", "A sealed-bid auction in place of negotiation", "multiple of the search cost", "a first-price auction with search costs times %v",
			"1,0.5", leastFactor, mostFactor, none, func(r *rule, value float64) { r.FirstPrice, r.SearchCost = true, value },
		},
		{"mandate-competition", "Every contract must be solicited", "", "", "", 1, 1, 0, func(r *rule, _ float64) { r.Mandate = true }},
		{
			"minimum-bids", "Every contract must be solicited, with a least effort", "least expected number of bids", "a search for at least %v bids in expectation",
			"2,3,4", 1, 100, none, func(r *rule, value float64) { r.Mandate, r.LeastIntensity = true, value-1 },
		},
		{
			"low-cost-share", "Every project has the same share of low-cost sellers", "share, to which the sample's average is added", "a low-cost share of %.3g everywhere",
			"0.75,0.5,0.25", lowestShare, highestShare, none, func(r *rule, value float64) { r.Share = value },
		},
		{
			"cost-difference", "High-cost sellers differ more or less from low-cost ones", "multiple of the difference", "cost differences times %v",
			"2,1.5,0.5", leastFactor, mostFactor, 1, func(r *rule, value float64) { r.CostDifference = value },
		},
		{
			"search-cost", "Finding a further seller costs more or less", "multiple of the search cost", "search costs times %v",
			"0.5,0.25,2", leastFactor, mostFactor, 1, func(r *rule, value float64) { r.SearchCost = value },
		},
		{
			"solicitation-cost", "Soliciting offers costs more or less", "multiple of the solicitation cost", "solicitation costs times %v",
			"0.5,0,2", 0, mostFactor, 1, func(r *rule, value float64) { r.SolicitationCost = value },
		},
	} {
		if p.values == "" {
			all = append(all, model.Policy{Name: p.name, Summary: p.summary, New: func() model.Counterfactual { return &singleRule{&p} }})
		} else {
			all = append(all, model.Policy{
				Name: p.name, Summary: p.summary + ". --grid gives the " + p.meaning,
				New: func() model.Counterfactual { return &ruleGrid{p.values, &p} },
			})
		}
	}
	return all
}

type singleRule struct{ policy *policy }

func (c *singleRule) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return c.policy.run(ctx, session, []float64{1})
}

type ruleGrid struct {
	Grid   model.Range `toml:"grid" help:"FROM:TO:STEP, or a list of values"`
	policy *policy
}

func (c *ruleGrid) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	values, err := c.Grid.Values()
	if p := c.policy; err == nil && (slices.Min(values) < p.least || slices.Max(values) > p.most) {
		err = usage.Errorf("--grid %s: the values of %s must lie from %v to %v", c.Grid, p.name, p.least, p.most)
	}
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	return c.policy.run(ctx, session, values)
}

var evaluation = grid.Register("negotiation/rules", func(encoded []byte) (grid.Func, error) {
	in, economyOf, err := loadDraws(encoded)
	return func(ctx context.Context, draw, first int, cells []grid.Cell) error {
		e := economyOf(draw)
		for i := 0; i < len(cells) && ctx.Err() == nil; i++ {
			out := e.outcomesUnder(in.Rules[first+i])
			if copy(cells[i].Outcomes, out[:]); !finite(out[outTotal]) {
				cells[i].Err = errors.New("the expected cost is not finite")
			}
		}
		return ctx.Err()
	}, err
})

func (p *policy) run(ctx context.Context, session model.Session, values []float64) (model.Table, report.Document, error) {
	data, err := session.Study().(*study).input(session)
	in := drawsInput{Data: data, Seed: session.Seed(), Rules: []rule{statusQuo()}}
	if err = errors.Join(err, session.Load(drawsValue, &in.Draws)); err != nil {
		return model.Table{}, report.Document{}, err
	}
	c := model.Comparison{Keys: []string{"value", "setting"}, Settings: [][]any{{p.before, "status quo"}}, Outcomes: outcomeNames[:]}
	add := func(r rule, value float64) {
		label := "mandatory solicitation"
		if p.label != "" {
			label = fmt.Sprintf(p.label, value)
		}
		in.Rules, c.Settings = append(in.Rules, r), append(c.Settings, []any{value, label})
	}
	if p.name == "low-cost-share" {
		r, whole := statusQuo(), newDesign(&data).resample(nil)
		r.MeanShare = true
		add(r, whole.meanShare(whole.shares(in.Draws[0].Theta)))
	}
	for _, value := range values {
		if r := statusQuo(); value != p.before || len(values) == 1 {
			p.set(&r, value)
			add(r, value)
		}
	}
	cells, err := session.Grid(ctx, "rules", evaluation, grid.Plan{Draws: len(in.Draws), Settings: len(in.Rules), Outcomes: outCount, Run: 50}, codec.Encode(in))
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	c.Draws = func(setting, outcome int) []float64 { return cells.Outcome(setting, outcome)[1:] }
	c.Estimate = func(setting, outcome int) float64 { return cells.At(0, setting, outcome) }
	table := c.Table()
	table.Brief = []string{"value", "bids", "payment", "payment_change", "total_cost_change"}
	return table, p.document(c), nil
}

func (p *policy) document(c model.Comparison) report.Document {
	shown := []struct {
		outcome int
		column  report.Column
	}{
		{outBids, report.Column{Name: "Bids"}}, {outPayment, report.Column{Name: "Payment", Format: report.Money}},
		{outSearchCost, report.Column{Name: "Search cost", Format: report.Money}},
		{outSolicitationCost, report.Column{Name: "Solicitation cost", Format: report.Money}},
		{outTotal, report.Column{Name: "Total", Format: report.Money}},
	}
	table := report.Table{
		Name: p.name, Title: "Changes from the status quo", Columns: []report.Column{{Name: "Setting"}},
		Caption: "Per contract, with 95% bootstrap intervals. The first row has the status quo's levels.",
	}
	figure := report.Figure{Name: p.name, Title: "Changes from the status quo", Caption: "Whiskers are 95% bootstrap intervals."}
	for _, keys := range c.Settings {
		table.Rows = append(table.Rows, []report.Cell{report.Text(keys[1].(string))})
	}
	for _, s := range shown {
		table.Columns = append(table.Columns, s.column)
		points := report.Series{Kind: report.Points}
		for setting, keys := range c.Settings {
			v := c.Level(setting, s.outcome)
			if setting > 0 {
				v = c.Change(setting, s.outcome)
				points.X, points.Y = append(points.X, keys[0].(float64)), append(points.Y, v.Mean)
				points.Low, points.High = append(points.Low, v.Lower), append(points.High, v.Upper)
			}
			table.Rows[setting] = append(table.Rows[setting], report.Interval(v.Mean, v.Lower, v.Upper))
		}
		if s.outcome != outSearchCost && s.outcome != outSolicitationCost {
			figure.Panels = append(figure.Panels, report.Panel{
				Title: s.column.Name, X: report.Axis{Label: p.meaning}, Y: report.Axis{Format: s.column.Format, Zero: true}, Series: []report.Series{points},
			})
		}
	}
	section := report.Section{Title: p.summary, Tables: []report.Table{table}}
	if len(c.Settings) > 2 {
		section.Figures = []report.Figure{figure}
	}
	say := func(format report.Format, s sample.Summary) string {
		return withInterval(format, s.Mean, s.Lower, s.Upper)
	}
	document := report.Document{Sections: []report.Section{section}, Findings: []string{fmt.Sprintf(
		"With %s, bids per contract would change by %s and the payment by %s. Counting search and solicitation, the buyer's total cost would change by %s.",
		c.Settings[1][1], say(report.Plain, c.Change(1, outBids)), say(report.Money, c.Change(1, outPayment)), say(report.Money, c.Change(1, outTotal)))}}
	if math.IsNaN(c.Level(0, outSolicitationCost).Mean) {
		document.Warnings = []report.Warning{{Text: "Every contract in the data was solicited, so this assumes that all still would be, and leaves out what that costs."}}
	}
	return document
}
