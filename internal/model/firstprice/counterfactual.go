package firstprice

import (
	"context"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

var policies = []model.Policy{
	{Name: "reserve", Summary: "One reserve price for all, as a share of the reserve or estimate", New: func() model.Counterfactual { return &commonReserve{scope: scope{Draws: 200}} }},
	{Name: "type-reserve", Summary: "The best reserve price for each type", New: func() model.Counterfactual { return &typeReserve{scope: scope{Draws: 100}} }},
	{Name: "second-price", Summary: "Pay the winner the second-lowest bid", New: func() model.Counterfactual { return &secondPricePolicy{scope: scope{Draws: 200}} }},
	{Name: "extra-bidder", Summary: "One more bidder of each type in every auction", New: func() model.Counterfactual { return &extraBidder{scope: scope{Draws: 200}} }},
	{Name: "preference", Summary: "A bid preference for one type", New: func() model.Counterfactual { return &preference{scope: scope{Draws: 200}, Grid: "0:0.2:0.025"} }},
}

// scope says what a policy is averaged over.
type scope struct {
	Draws    int `toml:"draws" help:"number of posterior draws behind the means and intervals"`
	Auctions int `toml:"auctions" help:"average over this many evenly spaced auctions (default: all, or 30 after --shape-covariate)"`
}

// shapedAuctions is the default number of auctions where each needs its own solves.
const shapedAuctions = 30

// trial evaluates rules on a finished fit.
type trial struct {
	*maths.Design
	session   model.Session
	data      *bids.Dataset
	posterior *mcmc.Result
	draws     int
	auctions  []int
	// fallback is the price paid when nobody bids.
	fallback float64
}

// result is a policy's settings against the status quo, and what to make of them.
type result struct {
	comparison model.Comparison
	document   report.Document
	// brief, if set, replaces the columns that the terminal shows.
	brief []string
}

func (s scope) run(ctx context.Context, session model.Session, advise func(context.Context, *trial) (*result, error)) (model.Table, report.Document, error) {
	t, err := s.open(session)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	r, err := advise(ctx, t)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	table := r.comparison.Table()
	if r.brief != nil {
		table.Brief = r.brief
	}
	return table, r.document, nil
}

func (s scope) open(session model.Session) (*trial, error) {
	if s.Draws < 1 || s.Auctions < 0 {
		return nil, usage.Errorf("--draws is %d and --auctions %d; both must be positive", s.Draws, s.Auctions)
	}
	t := &trial{session: session, draws: s.Draws}
	var err error
	if t.Design, t.data, err = loadDesign(session); err != nil {
		return nil, err
	}
	count := s.Auctions
	if count == 0 && len(t.Shaping) > 0 {
		count = shapedAuctions
	}
	if count == 0 || count > len(t.Auctions) {
		count = len(t.Auctions)
	}
	// Spacing them in the order of lineups keeps the mix of competition.
	var order []int
	for _, g := range t.Groups() {
		order = append(order, g.Auctions...)
	}
	for i := range count {
		t.auctions = append(t.auctions, order[(2*i+1)*len(order)/(2*count)])
	}
	t.posterior, err = session.Posterior(posteriorStep)
	return t, err
}

// compare evaluates rules under that many draws. The first rule is the status quo.
func (t *trial) compare(ctx context.Context, step string, rules []maths.Rule, draws int, rough bool) (model.Comparison, error) {
	input := maths.RulesInput{Design: t.Design, Draws: positions(t.posterior.Thin(draws)), Rules: rules, Auctions: t.auctions, Unit: 1, Rough: rough}
	if t.data.Scale == bids.NoScale {
		input.Unit = t.Auctions[0].Scale
	}
	plan := grid.Plan{Draws: len(input.Draws), Settings: len(rules), Outcomes: maths.OutcomeCount(len(t.Types))}
	if !rules[len(rules)-1].SharesRay(&rules[max(0, len(rules)-2)]) {
		plan.Run = 1
	}
	cells, err := t.session.Grid(ctx, step, maths.RulesKind, plan, codec.Encode(input))
	if err != nil {
		return model.Comparison{}, err
	}
	c := model.Comparison{Keys: []string{"value"}, Settings: make([][]any, len(rules)), Outcomes: maths.OutcomeNames(t.Types), Draws: cells.Outcome}
	return withFallback(c, t.fallback), nil
}

// withFallback adds a price for the auctions without an award to the payments.
func withFallback(c model.Comparison, price float64) model.Comparison {
	draws := c.Draws
	c.Draws = func(setting, outcome int) []float64 {
		values := draws(setting, outcome)
		if outcome == maths.Payment {
			for draw, chance := range draws(setting, maths.Awarded) {
				values[draw] += price * (1 - chance)
			}
		}
		return values
	}
	return c
}

type extraBidder struct{ scope }

func (p *extraBidder) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return p.run(ctx, session, p.advise)
}

func (p *extraBidder) advise(ctx context.Context, t *trial) (*result, error) {
	rules, settings, names := []maths.Rule{{}}, [][]any{{"none"}}, []string{statusQuo}
	for k, name := range t.Types {
		rules, settings = append(rules, maths.Rule{Extra: &k}), append(settings, []any{name})
		names = append(names, "one more bidder of type "+name)
	}
	c, err := t.compare(ctx, "rules", rules, t.draws, false)
	if err != nil {
		return nil, err
	}
	c.Settings = settings
	panel := t.choicePanel(c, append([]string{statusQuo}, t.Types...))
	panel.X.Label = "type of the extra bidder"
	return &result{comparison: c, document: t.advice(c, "extra-bidder", "An extra bidder", names, panel)}, nil
}

type preference struct {
	scope
	Grid model.Range `toml:"grid" help:"preferences to try, as FROM:TO:STEP or a list; 0.05 is 5%"`
	Type string      `toml:"type" help:"the type to favour (default: those favoured in the data, or else each in turn)"`
}

func (p *preference) favoured(t *trial) (kinds []int, _ error) {
	if len(t.Types) < 2 {
		return nil, usage.Errorf("the fit has one type of bidder, so a preference would change nothing; fit with --type")
	}
	if p.Type != "" {
		k, err := model.FindType("--type", p.Type, t.Types)
		return []int{k}, err
	}
	for k, now := range t.Preferences {
		if now > 0 || slices.Max(t.Preferences) <= 0 {
			kinds = append(kinds, k)
		}
	}
	return kinds, nil
}

func (p *preference) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return p.run(ctx, session, p.advise)
}

func (p *preference) advise(ctx context.Context, t *trial) (*result, error) {
	kinds, err := p.favoured(t)
	if err != nil {
		return nil, err
	}
	values, err := p.Grid.Values()
	if err != nil {
		return nil, err
	}
	current := math.NaN()
	if len(kinds) == 1 || slices.Max(t.Preferences) == 0 {
		current = t.Preferences[kinds[0]]
	}
	rules, settings, names := []maths.Rule{{}}, [][]any{{current, ""}}, []string{statusQuo}
	var curves []curve
	for _, k := range kinds {
		line := curve{name: "type " + t.Types[k] + " favoured"}
		for _, value := range values {
			if err := model.CheckPreference("--grid", value); err != nil {
				return nil, err
			}
			r := maths.Rule{Preferences: slices.Clone(t.Preferences)}
			r.Preferences[k] = value
			line.add(value, len(rules))
			rules, settings = append(rules, r), append(settings, []any{value, t.Types[k]})
			names = append(names, "a preference of "+report.Percent.Of(value)+" for type "+t.Types[k])
		}
		curves = append(curves, line)
	}
	c, err := t.compare(ctx, "rules", rules, t.draws, false)
	if err != nil {
		return nil, err
	}
	c.Keys, c.Settings = []string{"value", "type"}, settings
	panels := t.curvePanels(c, "preference", curves, maths.Payment, maths.Efficient, maths.WinShare(kinds[0]))
	brief := []string{"value", "type", "payment", "payment_change", c.Outcomes[maths.WinShare(kinds[0])], "chance_cheaper"}
	return &result{c, t.advice(c, "preference", "A bid preference", names, panels...), brief}, nil
}
