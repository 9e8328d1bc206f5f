package negotiation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/negotiation/maths"
	"github.com/lowbid-project/lowbid/internal/report"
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
	set    func(r *maths.Rule, value float64)
}

func policies() (all []model.Policy) {
	const leastFactor, mostFactor = 0.001, 1000
	none := math.NaN()
	for _, p := range []policy{
		{
			"first-price", "A sealed-bid auction in place of negotiation", "multiple of the search cost", "a first-price auction with search costs times %v",
			"1,0.5", leastFactor, mostFactor, none, func(r *maths.Rule, value float64) { r.FirstPrice, r.SearchCost = true, value },
		},
		{"mandate-competition", "Every contract must be solicited", "", "", "", 1, 1, 0, func(r *maths.Rule, _ float64) { r.Mandate = true }},
		{
			"minimum-bids", "Every contract must be solicited, with a least effort", "least expected number of bids", "a search for at least %v bids in expectation",
			"2,3,4", 1, 100, none, func(r *maths.Rule, value float64) { r.Mandate, r.LeastIntensity = true, value-1 },
		},
		{
			"low-cost-share", "Every project has the same share of low-cost sellers", "share, to which the sample's average is added", "a low-cost share of %.3g everywhere",
			"0.75,0.5,0.25", maths.LowestShare, maths.HighestShare, none, func(r *maths.Rule, value float64) { r.Share = value },
		},
		{
			"cost-difference", "High-cost sellers differ more or less from low-cost ones", "multiple of the difference", "cost differences times %v",
			"2,1.5,0.5", leastFactor, mostFactor, 1, func(r *maths.Rule, value float64) { r.CostDifference = value },
		},
		{
			"search-cost", "Finding a further seller costs more or less", "multiple of the search cost", "search costs times %v",
			"0.5,0.25,2", leastFactor, mostFactor, 1, func(r *maths.Rule, value float64) { r.SearchCost = value },
		},
		{
			"solicitation-cost", "Soliciting offers costs more or less", "multiple of the solicitation cost", "solicitation costs times %v",
			"0.5,0,2", 0, mostFactor, 1, func(r *maths.Rule, value float64) { r.SolicitationCost = value },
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

func (p *policy) run(ctx context.Context, session model.Session, values []float64) (model.Table, report.Document, error) {
	data, err := session.Study().(*study).input(session)
	in := maths.DrawsInput{Data: data, Seed: session.Seed(), Rules: []maths.Rule{maths.StatusQuo()}}
	if err = errors.Join(err, session.Load(drawsValue, &in.Draws)); err != nil {
		return model.Table{}, report.Document{}, err
	}
	c := model.Comparison{Keys: []string{"value", "setting"}, Settings: [][]any{{p.before, "status quo"}}, Outcomes: maths.OutcomeNames[:]}
	add := func(r maths.Rule, value float64) {
		label := "mandatory solicitation"
		if p.label != "" {
			label = fmt.Sprintf(p.label, value)
		}
		in.Rules, c.Settings = append(in.Rules, r), append(c.Settings, []any{value, label})
	}
	if p.name == "low-cost-share" {
		r := maths.StatusQuo()
		r.MeanShare = true
		add(r, maths.NewOutline(&data).MeanShare(in.Draws[0].Theta))
	}
	for _, value := range values {
		if r := maths.StatusQuo(); value != p.before || len(values) == 1 {
			p.set(&r, value)
			add(r, value)
		}
	}
	cells, err := session.Grid(ctx, "rules", maths.Evaluation, grid.Plan{Draws: len(in.Draws), Settings: len(in.Rules), Outcomes: maths.OutCount, Run: 50}, codec.Encode(in))
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	c.UseReplicates(cells)
	table := c.Table()
	table.Brief = []string{"value", "bids", "payment", "payment_change", "total_cost_change"}
	return table, p.document(c), nil
}
