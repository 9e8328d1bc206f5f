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
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// family is a family of rules, one for each value of --grid.
type family struct {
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
	for _, p := range []family{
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

type singleRule struct{ family *family }

func (c *singleRule) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return c.family.run(ctx, session, []float64{1})
}

type ruleGrid struct {
	Grid   model.Range `toml:"grid" help:"FROM:TO:STEP, or a list of values"`
	family *family
}

func (c *ruleGrid) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	values, err := c.Grid.Values()
	if p := c.family; err == nil && (slices.Min(values) < p.least || slices.Max(values) > p.most) {
		err = usage.Errorf("--grid %s: the values of %s must lie from %v to %v", c.Grid, p.name, p.least, p.most)
	}
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	return c.family.run(ctx, session, values)
}

var outcomes = [maths.OutCount]policy.Outcome{
	maths.OutPayment:          {Name: "payment", Label: "Payment", Format: report.Money},
	maths.OutBids:             {Name: "bids", Label: "Bids"},
	maths.OutSolicited:        {Name: "solicited"},
	maths.OutSearchCost:       {Name: "search_cost", Label: "Search cost", Format: report.Money},
	maths.OutSolicitationCost: {Name: "solicitation_cost", Label: "Solicitation cost", Format: report.Money},
	maths.OutTotal:            {Name: "total_cost", Label: "Total cost", Format: report.Money},
}

// subject returns the input of a policy's grid, and the contracts that it is about.
func subject(session model.Session, frame *policy.Frame) (in maths.DrawsInput, outline *maths.Outline, err error) {
	in.Seed = session.Seed()
	in.Data, err = session.Study().(*study).input(session)
	if err = errors.Join(err, session.Load(drawsValue, &in.Draws)); err != nil {
		return in, nil, err
	}
	about, other := in.Data, session.Scenario().Other
	if other != nil {
		var read maths.Input
		if err := other(&read); err != nil {
			return in, nil, err
		}
		about.Contracts = read.Contracts
	}
	frame.IDs = idsOf(about.Contracts)
	if frame.Auctions, err = policy.Pick(session, frame.IDs); err != nil {
		return in, nil, err
	}
	if other != nil || len(frame.Auctions) < len(frame.IDs) {
		for _, i := range frame.Auctions {
			in.Others = append(in.Others, about.Contracts[i])
		}
		about.Contracts = in.Others
	}
	return in, maths.NewOutline(&about), nil
}

func (p *family) run(ctx context.Context, session model.Session, values []float64) (model.Table, report.Document, error) {
	q := &policy.Question[maths.Rule]{Frame: policy.Frame{
		Title: p.summary, Method: "Under each rule the buyer draws up its menu, searches and solicits as is then best for it.",
		Keys: []string{"value", "setting"}, Outcomes: outcomes[:], Unit: "per contract",
		NoAward: policy.AlwaysAwarded, Spread: policy.Bootstrap,
		Axis: report.Axis{Label: p.meaning}, Plotted: []int{maths.OutBids, maths.OutTotal},
		Brief: []string{"value", "bids", "payment", "payment_change", "total_cost_change"}, Findings: findings,
	}}
	in, outline, err := subject(session, &q.Frame)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	q.Add(maths.StatusQuo(), policy.Setting{Keys: []any{p.before, "status quo"}, Label: "the status quo"})
	add := func(r maths.Rule, value float64) {
		label := "mandatory solicitation"
		if p.label != "" {
			label = fmt.Sprintf(p.label, value)
		}
		q.Add(r, policy.Setting{Keys: []any{value, label}, Label: label})
	}
	if p.name == "low-cost-share" {
		r := maths.StatusQuo()
		r.MeanShare = true
		add(r, outline.MeanShare(in.Draws[0].Theta))
	}
	for _, value := range values {
		if r := maths.StatusQuo(); value != p.before || len(values) == 1 {
			p.set(&r, value)
			add(r, value)
		}
	}
	if len(q.Rules) > 2 {
		q.Curves = make([]policy.Curve, 1)
		for setting, s := range q.Settings {
			if value := s.Keys[0].(float64); !math.IsNaN(value) {
				q.Curves[0].Add(value, setting)
			}
		}
	}
	q.Evaluate = func(ctx context.Context, request policy.Request[maths.Rule]) (policy.Cells, error) {
		const total = maths.OutCount // the place of the summed payment, which the cells' payments follow
		in.Rules = request.Rules
		plan := grid.Plan{Draws: len(in.Draws), Settings: len(in.Rules), Outcomes: total + 1, Run: 50}
		if request.EachAuction {
			plan.Outcomes += outline.Cells
		}
		cells, err := session.Grid(ctx, request.Step, maths.Evaluation, plan, codec.Encode(in))
		if err != nil {
			return policy.Cells{}, err
		}
		return policy.Cells{
			Draws: plan.Draws, Mean: cells.At,
			Total:   func(draw, rule int) float64 { return cells.At(draw, rule, total) },
			Payment: func(draw, rule, contract int) float64 { return cells.At(draw, rule, total+1+outline.CellOf[contract]) },
		}, nil
	}
	answer, err := policy.Run(ctx, session, q)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	if math.IsNaN(answer.Level(0, maths.OutSolicitationCost).Mean) {
		answer.Document.Warnings = append(answer.Document.Warnings, report.Warning{
			Text: "Every contract in the data was solicited, so this assumes that all still would be, and leaves out " +
				"what that costs.",
		})
	}
	return answer.Result()
}

// findings sets the payment beside the buyer's other costs, since a rule that lowers it may raise those by more.
func findings(c *policy.Comparison) []string {
	setting := c.Featured()
	return []string{fmt.Sprintf("With %s, bids per contract would change by %s and the payment by %s. "+
		"Counting search and solicitation, the buyer's total cost would change by %s.",
		c.Settings[setting].Label, report.Plain.Say(c.Change(setting, maths.OutBids)),
		report.Money.Say(c.Change(setting, maths.OutPayment)), report.Money.Say(c.Change(setting, maths.OutTotal)))}
}
