package firstprice

import (
	"cmp"
	"context"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

var policies = []model.Policy{
	{
		Name: "reserve", Summary: "One reserve price for all, as a share of the reserve or estimate",
		New: func() model.Counterfactual { return &commonReserve{scope: scope{Draws: 200}} },
	},
	{
		Name: "type-reserve", Summary: "The best reserve price for each type",
		New: func() model.Counterfactual { return &typeReserve{scope: scope{Draws: 100}} },
	},
	{
		Name: "second-price", Summary: "Pay the winner the second-lowest bid",
		New: func() model.Counterfactual { return &secondPrice{scope: scope{Draws: 200}} },
	},
	{
		Name: "extra-bidder", Summary: "One more bidder of each type in every auction",
		New: func() model.Counterfactual { return &extraBidder{scope: scope{Draws: 200}} },
	},
	{
		Name: "preference", Summary: "A bid preference for one type",
		New: func() model.Counterfactual { return &preference{scope: scope{Draws: 200}, Grid: "0:0.2:0.025"} },
	},
	{
		Name: "merger", Summary: "Two or more firms become one",
		New: func() model.Counterfactual {
			return &merger{scope: scope{Draws: 50}, Savings: "0.025,0.05,0.1,0.2,0.4"}
		},
	},
	{
		Name: "relet", Summary: "Reject bids above a threshold, and let again",
		New: func() model.Counterfactual { return &relet{scope: scope{Draws: 40}, Costs: "both"} },
	},
}

// scope says what a policy is averaged over.
type scope struct {
	Draws    int `toml:"draws" help:"number of posterior draws behind the means and intervals"`
	Auctions int `toml:"auctions" help:"average over this many evenly spaced auctions (default: all, or 30 after --shape-covariate)"`
}

// shapedAuctions is the default number of auctions where each needs its own solves.
const shapedAuctions = 30

type question = policy.Question[maths.Rule]

// basis is a finished fit, with the auctions on which its rules are evaluated.
type basis struct {
	// Design has the fit's auctions or the user's others, and so has data. own is always the fit's.
	*maths.Design
	own       *maths.Design
	data      *bids.Dataset
	session   model.Session
	posterior *mcmc.Result
	draws     int
	ids       []string
	auctions  []int
	// fallback is the price paid when nobody bids, or 0 if somebody always does.
	fallback float64
}

func (s scope) open(session model.Session) (*basis, error) {
	if s.Draws < 1 || s.Auctions < 0 {
		return nil, usage.Errorf("--draws is %d and --auctions %d; both must be positive", s.Draws, s.Auctions)
	}
	b := &basis{session: session, draws: s.Draws}
	var err error
	if b.own, b.data, err = loadDesign(session); err != nil {
		return nil, err
	}
	b.Design = b.own
	if other := session.Scenario().Other; other != nil {
		b.data = new(bids.Dataset)
		if err := other(b.data); err != nil {
			return nil, err
		}
		b.Design = b.own.For(b.data)
	}
	for _, a := range b.data.Auctions {
		b.ids = append(b.ids, a.ID)
	}
	if b.auctions, err = policy.Pick(session, b.ids); err != nil {
		return nil, err
	}
	if s.Auctions > 0 || len(b.Shaping) > 0 {
		b.thin(cmp.Or(s.Auctions, shapedAuctions))
	}
	b.posterior, err = session.Posterior(posteriorStep)
	return b, err
}

// thin keeps at most that many auctions. Spacing them in the order of lineups keeps the mix of competition.
func (b *basis) thin(count int) {
	if count >= len(b.auctions) {
		return
	}
	var order []int
	for _, g := range b.Groups() {
		for _, index := range g.Auctions {
			if _, picked := slices.BinarySearch(b.auctions, index); picked {
				order = append(order, index)
			}
		}
	}
	b.auctions = nil
	for i := range count {
		b.auctions = append(b.auctions, order[(2*i+1)*len(order)/(2*count)])
	}
	slices.Sort(b.auctions)
}

// question returns one with no settings yet. Set the fallback first.
func (b *basis) question(title string, keys ...string) *question {
	format, unit := report.Percent, "of "+scaleName(b.data)
	if b.data.Scale == bids.NoScale {
		format, unit = report.Money, "per auction"
	}
	q := &question{Frame: policy.Frame{
		Title: title, Keys: append([]string{"value"}, keys...), Choice: true, Unit: unit, NoAward: policy.AlwaysAwarded,
		Method: "Who would bid stays as in the data, unless the policy itself changes it. All bids are the equilibrium's.",
		IDs:    b.ids, Auctions: b.auctions,
	}}
	if b.fallback > 0 {
		q.NoAward = policy.CountsFallback(report.Percent.Of(b.fallback) + " " + unit)
	}
	labels := []string{"payment, " + unit, "the chance of an award", "the chance that the lowest cost wins"}
	for _, name := range b.Types {
		labels = append(labels, "the chance that type "+name+" wins", "profit of type "+name+", "+unit)
	}
	for outcome, name := range maths.OutcomeNames(b.Types) {
		o := policy.Outcome{Name: name, Label: labels[outcome], Format: report.Percent}
		if maths.IsMoney(outcome) {
			o.Format = format
		}
		q.Outcomes = append(q.Outcomes, o)
	}
	q.Evaluate = b.evaluator(b.draws, false)
	return q
}

// longestRun bounds the rules of one task. Reserves in one task share their solves, so runs must be long,
// but a wide grid must still fill a cluster.
const longestRun = 200

// evaluator returns a question's way to evaluate rules under that many draws.
func (b *basis) evaluator(draws int, rough bool) func(context.Context, policy.Request[maths.Rule]) (policy.Cells, error) {
	return func(ctx context.Context, request policy.Request[maths.Rule]) (policy.Cells, error) {
		rules := request.Rules
		input := maths.RulesInput{
			Design: b.Design, Draws: positions(b.posterior.Thin(draws)), Rules: rules, Auctions: b.auctions, Unit: 1,
			Rough: rough, Totals: true, EachAuction: request.EachAuction, Fallback: b.fallback,
		}
		if b.data.Scale == bids.NoScale {
			input.Unit = b.Auctions[0].Scale
		}
		plan := grid.Plan{Draws: len(input.Draws), Settings: len(rules), Outcomes: input.Outcomes(), Run: 1}
		if rules[len(rules)-1].SharesRay(&rules[max(0, len(rules)-2)]) {
			plan.Run = min(len(rules), longestRun)
		}
		cells, err := b.session.Grid(ctx, request.Step, maths.RulesKind, plan, codec.Encode(input))
		total := maths.OutcomeCount(len(b.Types))
		return policy.Cells{
			Draws: plan.Draws, Mean: withFallback(cells.At, b.fallback),
			Total:   func(draw, rule int) float64 { return cells.At(draw, rule, total) },
			Payment: func(draw, rule, auction int) float64 { return cells.At(draw, rule, total+1+auction) },
		}, err
	}
}

// withFallback adds a price for the auctions without an award to the mean payments.
func withFallback(mean func(draw, rule, outcome int) float64, price float64) func(draw, rule, outcome int) float64 {
	return func(draw, rule, outcome int) float64 {
		if outcome != maths.Payment {
			return mean(draw, rule, outcome)
		}
		return mean(draw, rule, outcome) + price*(1-mean(draw, rule, maths.Awarded))
	}
}

const statusQuo = "the status quo"

// ofType counts the fit's bids of a type.
func (b *basis) ofType(k int) policy.Evidence {
	evidence := policy.Evidence{Of: "of type " + b.Types[k]}
	for _, a := range b.own.Auctions {
		evidence.Bids += a.Lineup[k]
	}
	return evidence
}

type extraBidder struct{ scope }

func (p *extraBidder) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	b, err := p.open(session)
	if err != nil {
		return failed(err)
	}
	q := b.question("An extra bidder")
	q.Add(maths.Rule{}, policy.Setting{Keys: []any{"none"}, Label: statusQuo})
	for k, name := range b.Types {
		q.Add(maths.Rule{Extra: &k}, policy.Setting{
			Keys: []any{name}, Label: "one more bidder of type " + name, Evidence: b.ofType(k),
		})
	}
	return policy.Ask(ctx, session, q)
}

func failed(err error) (model.Table, report.Document, error) {
	return model.Table{}, report.Document{}, err
}
