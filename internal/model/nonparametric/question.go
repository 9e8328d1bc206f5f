package nonparametric

import (
	"context"
	"math"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/nonparametric/maths"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/report"
)

// question is a policy on its way to the engine.
type question struct {
	policy.Question[maths.Rule]
	*prepared
	session model.Session
	markets *maths.Markets
}

// ask has a policy pose its settings, and answers it.
func ask(ctx context.Context, session model.Session, pose func(*question) error) (_ model.Table, d report.Document, _ error) {
	p, err := session.Study().(*study).prepare(session)
	if err != nil {
		return model.Table{}, d, err
	}
	if p.method.Boundary == maths.Trim {
		return model.Table{}, d, usage.Errorf(
			"a policy needs every bidder's %s, and this fit trimmed some; fit again with --boundary correct", p.method.Noun())
	}
	q := newQuestion(session, p)
	if err := pose(q); err != nil {
		return model.Table{}, d, err
	}
	if err := q.findMarkets(ctx); err != nil {
		return model.Table{}, d, err
	}
	answer, err := policy.Run(ctx, session, &q.Question)
	if err != nil {
		return model.Table{}, d, err
	}
	// The buyer could always keep today's rule.
	for setting, rule := range q.Rules {
		change := answer.Change(setting, policy.Payment).Mean
		if rule.Format == maths.Optimal && p.method.Sign()*change > 1e-4*math.Abs(answer.Level(0, policy.Payment).Mean) {
			answer.Document.Warnings = append(answer.Document.Warnings, report.Warning{Text: "The optimal auction comes out " +
				"worse than the status quo. Its rule follows the estimated " + p.method.Noun() + "s only roughly, so that " +
				"it does not profit from their noise, and its gain is too small to measure."})
			break
		}
	}
	return answer.Result()
}

func newQuestion(session model.Session, p *prepared) *question {
	q := &question{prepared: p, session: session}
	format := p.priceFormat()
	q.Evaluate = q.evaluate
	q.Frame = policy.Frame{
		Keys: []string{"value", "setting"}, Unit: strings.TrimSpace(p.ofScale()), Sale: p.method.HighestWins,
		Spread: policy.Bootstrap, NoAward: policy.AlwaysAwarded,
		Outcomes: []policy.Outcome{
			{Name: "payment", Label: "payment", Format: format},
			{Name: "award_probability", Label: "chance of an award", Format: report.Percent},
			{Name: "rent", Label: "winner's rent", Format: format},
			{Name: "efficiency_loss", Label: "efficiency loss", Format: format},
		},
	}
	if p.method.Rivals == maths.Potential {
		q.NoAward = policy.GivenAward
	}
	q.addOutcomeByType("win_share", report.Percent)
	return q
}

// noBids ends a sentence on the auctions with no award.
func (q *question) noBids() string {
	if q.method.Rivals == maths.Potential {
		return ", but not those that draw no bid today"
	}
	return ""
}

func (q *question) addOutcomeByType(name string, format report.Format) {
	for _, kind := range q.types {
		q.Outcomes = append(q.Outcomes, policy.Outcome{
			Name: name + "[" + kind + "]", Label: strings.ReplaceAll(name, "_", " ") + " of " + kind, Format: format,
		})
	}
}

func (q *question) addStatusQuo(rule maths.Rule, label string) {
	q.add(rule, math.NaN(), "status quo", label)
}

func (q *question) add(rule maths.Rule, value float64, name, label string) int {
	return q.Add(rule, policy.Setting{Keys: []any{value, name}, Label: label})
}

func (q *question) findMarkets(ctx context.Context) (err error) {
	in, data := &maths.MarketsInput{Input: q.input}, new(bids.Dataset)
	if other := q.session.Scenario().Other; other == nil {
		err = q.session.Data(data)
	} else if err = other(data); err == nil {
		in.Other = maths.Pack(data)
	}
	if err != nil {
		return err
	}
	for _, a := range data.Auctions {
		q.IDs = append(q.IDs, a.ID)
	}
	if q.Auctions, err = policy.Pick(q.session, q.IDs); err != nil {
		return err
	}
	in.Auctions = q.Auctions
	if q.markets, err = model.Call(ctx, q.session, "markets", maths.MarketsJob, in); err != nil {
		return err
	}
	q.input.Fit = &q.markets.Fit
	return nil
}

func (q *question) evaluate(ctx context.Context, request policy.Request[maths.Rule]) (policy.Cells, error) {
	in := &maths.RulesInput{Input: q.input, Markets: q.markets.All, Rules: request.Rules, EachMarket: request.EachAuction}
	plan := q.plan
	plan.Statistics = in.Statistics()
	result, err := q.session.Bootstrap(ctx, request.Step, maths.RulesJob, plan, codec.Encode(in))
	if err != nil {
		return policy.Cells{}, err
	}
	return policy.Cells{
		Draws: 1 + plan.Replicates,
		Mean:  func(draw, rule, outcome int) float64 { return result.At(draw, in.Mean(rule, outcome)) },
		Total: func(draw, rule int) float64 { return result.At(draw, in.Total(rule)) },
		Payment: func(draw, rule, auction int) float64 {
			return q.markets.Sizes[auction] * result.At(draw, in.Payment(rule, q.markets.Of[auction]))
		},
	}, nil
}
