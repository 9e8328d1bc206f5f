package entry

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths/exact"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// source is a finished fit, as its policies see it.
type source struct {
	design *maths.Design
	ids    []string
	draws  [][]float64
	// exact is nil unless the draws are a posterior's.
	exact *exact.Data
}

func newSource(data *bids.Dataset, d *maths.Design, draws [][]float64) *source {
	s := &source{design: d, draws: draws}
	for _, a := range data.Auctions {
		s.ids = append(s.ids, a.ID)
	}
	return s
}

// loadSource reads the fit, with the user's other auctions if there are any.
func loadSource(session model.Session, draws int) (*source, error) {
	s := session.Study().(*study)
	data, d, err := s.prepare(session)
	if err != nil {
		return nil, err
	}
	constants := s.exactData(d)
	if other := session.Scenario().Other; other != nil {
		fitted := data
		data = new(bids.Dataset)
		if err := other(data); err != nil {
			return nil, err
		}
		if d, err = withLettings(*d, *s, fitted, data); err != nil {
			return nil, err
		}
	}
	fit := newSource(data, d, nil)
	if constants != nil {
		fit.exact, constants.Design = constants, d
	}
	fit.draws, err = loadDraws(session, draws)
	return fit, err
}

// loadDraws returns some posterior draws, at least one, or the estimate and at most so many replicates.
func loadDraws(session model.Session, most int) ([][]float64, error) {
	if session.Study().(*study).Method == methodGMM {
		var kept stored
		if err := session.Load(storedName, &kept); err != nil {
			return nil, err
		}
		return kept.firstDraws(most), nil
	}
	result, err := session.Posterior(posteriorStep)
	if err != nil {
		return nil, err
	}
	draws := positions(result.Thin(max(1, most)))
	return draws[:min(len(draws), max(1, most))], nil
}

// question is a policy while it is posed and answered.
type question struct {
	policy.Question[maths.Rule]
	*source
	// fallback is what the buyer pays if nobody bids. It is 0 for a lone price that is estimated.
	fallback float64
	// groups lists the groups to which the grid's values apply.
	groups []int
	values []float64
	// The target is a share of awards for one group. It is 0 if there is none.
	targetGroup int
	target      float64
	// transfer means that with fixed participation the policy only moves money.
	transfer bool
}

func (s *source) newQuestion(session model.Session, title string, projects []int, fallback float64) *question {
	d := s.design
	q := &question{source: s, fallback: cmp.Or(fallback, d.LonePrice)}
	q.Frame = policy.Frame{
		Title: title, Outcomes: outcomes(d), Unit: "of the " + scaleName(d), Spread: policy.Bootstrap, IDs: s.ids,
		Auctions: projects,
		NoAward:  policy.CountsFallback(q.fallbackText()),
		Method: "Each project is let anew, and firms choose afresh whether to enter. With fixed participation they " +
			"enter as they do now, " +
			"and only their bids respond. The efficiency loss is the winner's cost less the lowest cost among the bidders.",
	}
	if s.exact != nil {
		q.Spread = policy.Posterior
	}
	q.Evaluate = func(ctx context.Context, request policy.Request[maths.Rule]) (policy.Cells, error) {
		cells, err := s.evaluate(ctx, session, request, projects, fallback)
		return policy.Cells{
			Draws: len(s.draws), Mean: cells.At,
			Total:   func(draw, rule int) float64 { return float64(len(projects)) * cells.At(draw, rule, maths.OutSpending) },
			Payment: func(draw, rule, auction int) float64 { return cells.At(draw, rule, maths.CellSize+auction) },
		}, err
	}
	return q
}

func (s *source) evaluate(
	ctx context.Context, session model.Session, request policy.Request[maths.Rule], projects []int, fallback float64,
) (*grid.Result, error) {
	if s.exact != nil {
		in := &exact.PolicyInput{
			Data: s.exact, Draws: s.draws, Rules: request.Rules, Projects: projects, Fallback: fallback,
			EachProject: request.EachAuction,
		}
		return session.Grid(ctx, request.Step, exact.PolicyJob, in.Plan(), codec.Encode(in))
	}
	in := &maths.PolicyInput{
		Design: s.design, Draws: s.draws, Rules: request.Rules, Projects: projects, Fallback: fallback,
		EachProject: request.EachAuction,
	}
	return session.Grid(ctx, request.Step, maths.PolicyJob, in.Plan(), codec.Encode(in))
}

func (q *question) fallbackText() string {
	if q.fallback == 0 {
		return "what a lone bidder would be paid"
	}
	if q.design.HasReserve {
		return fmt.Sprintf("%g times the reserve", q.fallback)
	}
	return fmt.Sprintf("%g times the estimate, moving with the project's costs", q.fallback)
}

// outcomes follows the order of a cell.
func outcomes(d *maths.Design) []policy.Outcome {
	own := []policy.Outcome{
		{Label: "buyer's cost, with subsidies", Format: report.Percent}, {},
		{Label: "subsidies less taxes", Format: report.Percent},
		{Label: "chance of an award", Format: report.Percent}, {Label: "efficiency loss", Format: report.Percent},
		{Label: "entry costs spent", Format: report.Percent},
	}
	for _, o := range []policy.Outcome{
		{Label: "bidders"}, {Label: "share of awards", Format: report.Percent},
		{Label: "net profit", Format: report.Percent},
	} {
		for _, name := range d.Types {
			own = append(own, policy.Outcome{Label: o.Label + " of type " + name, Format: o.Format})
		}
	}
	all := slices.Concat(own, make([]policy.Outcome, len(own)))
	for _, outcome := range []int{maths.OutPayment, maths.OutWinShare + favoured(d)} {
		all[maths.OutFixed+outcome] = policy.Outcome{Label: own[outcome].Label + ", with fixed participation",
			Format: report.Percent}
	}
	for i, name := range d.OutcomeNames() {
		all[i].Name = name
	}
	return all
}

// add lists a rule with the keys of its row, unless it is there, and returns its place.
func (q *question) add(r maths.Rule, keys ...any) int {
	if at := slices.Index(q.Rules, r); at >= 0 {
		return at
	}
	return q.Add(r, policy.Setting{Keys: keys, Label: describe(q.design, r)})
}

// answer runs the engine, with this model's own columns, advice and warnings.
func (q *question) answer(ctx context.Context, session model.Session, shown ...string) (model.Table, report.Document,
	error) {
	group := favoured(q.design)
	if q.target > 0 {
		group = q.targetGroup
	} else if len(q.groups) == 1 {
		group = q.groups[0]
	}
	q.Plotted = []int{maths.OutWinShare + group, maths.OutEntrants, maths.OutEntrants + 1, maths.OutFixed +
		maths.OutPayment}
	q.Brief = slices.Concat(shown, []string{"payment", "payment_change", q.Outcomes[maths.OutWinShare+group].Name,
		"chance_cheaper"})
	cheapest, atTarget := 0, 0
	q.Columns = []policy.Column{
		policy.Plain("cheapest", func(c *policy.Comparison, setting int) any {
			if setting == 0 {
				cheapest, atTarget = c.Cheapest(), q.cheapestAtTarget(c, 0)
			}
			return setting == cheapest
		}),
		policy.Plain("cheapest_at_target", func(_ *policy.Comparison, setting int) any { return setting == atTarget }),
		policy.Plain("several_equilibria", func(c *policy.Comparison,
			setting int) any {
			return c.Level(setting, maths.OutSeveral).Mean
		}),
		policy.Plain("regret", func(c *policy.Comparison, setting int) any { return c.At(0, setting, maths.OutRegret) }),
	}
	a, err := policy.Run(ctx, session, &q.Question)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	q.addAdvice(a)
	q.addWarnings(a)
	return a.Table, a.Document, q.addResponses(ctx, a)
}

// removal says what removing the preference would do, if there is one.
func (s *source) removal(ctx context.Context, session model.Session) (doc report.Document, _ error) {
	d := s.design
	if d.Preference == (maths.Pair{}) {
		return doc, nil
	}
	q := s.newQuestion(session, "Removing the preference", d.AllProjects(), 0)
	q.add(maths.Rule{Preference: d.Preference})
	q.add(maths.Rule{})
	c, err := policy.Compare(ctx, &q.Question, "no-preference")
	if err != nil {
		return doc, err
	}
	doc.Findings = []string{"Removing the preference would " + effects(d, c, 1, 0) + "."}
	doc.Sections = []report.Section{{Title: q.Title, Text: []string{q.Method},
		Tables: []report.Table{c.OutcomeTable("no-preference", 1)}}}
	return doc, nil
}
