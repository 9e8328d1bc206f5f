package scaling

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// rule is some rules under a kind of entry.
type rule struct {
	maths.Rules
	Entry string
}

// outcomes are a policy's, and cellOutcomes their places in a cell. The first two are shares of the estimate.
var (
	outcomes = []policy.Outcome{
		{Name: "payment", Label: "payment", Format: report.Percent},
		{Name: "risk_premium", Label: "winner's risk premium", Format: report.Percent},
		{Name: "bidders", Label: "bidders", Format: report.Plain},
		{Name: "award_probability", Label: "chance of an award", Format: report.Percent},
	}
	cellOutcomes = []int{maths.PaymentOutcome, maths.PremiumOutcome, maths.BiddersOutcome, maths.AwardOutcome}
)

const premiumPlace, awardPlace = 1, 3

// question is a policy on its way through the engine. Its settings are repeated for each kind of entry.
type question struct {
	policy.Question[rule]
	world *maths.World
	// estimates has the value of each of the world's projects.
	estimates []float64
	cells     *grid.Result
}

// compare solves the auctions under each setting, of which the first is the status quo.
func (p *shared) compare(
	ctx context.Context, session model.Session, frame policy.Frame, settings []setting,
) (model.Table, report.Document, error) {
	q, err := p.pose(session, frame, settings)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	a, err := policy.Run(ctx, session, &q.Question)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	q.addToAnswer(a)
	if types, fitted := q.world.Fit, session.Study().(*study).RiskAversion; types.Spreads != nil && p.assumed() &&
		(types.Averse || p.RiskAversion != fitted) {
		a.Document.Warnings.Addf(false, "The fit read costs from the scores under another risk aversion than this "+
			"one, so the status quo here need not pay what was paid. Give --risk-aversion to the fit for costs that "+
			"agree with it.")
	}
	return a.Table, a.Document, session.WriteCSV(a.File("auctions"), func(row model.Row) error {
		q.writeAuctions(row, a.Comparison)
		return nil
	})
}

func (p *shared) pose(session model.Session, frame policy.Frame, settings []setting) (*question, error) {
	w, err := p.newWorld(session, settings)
	if err != nil {
		return nil, err
	}
	q := &question{Question: policy.Question[rule]{Frame: frame}, world: w}
	for _, project := range w.Projects {
		q.IDs = append(q.IDs, project.ID)
	}
	if q.Auctions, err = policy.Pick(session, q.IDs); err != nil {
		return nil, err
	}
	w.Keep(q.Auctions)
	for _, project := range w.Projects {
		q.estimates = append(q.estimates, project.Value())
	}
	q.Outcomes, q.Unit, q.NoAward, q.Spread = outcomes, "of the estimate", policy.GivenAward, policy.FewDraws
	q.Method = "Each auction's equilibrium is solved under each setting. A change is over the auctions that have an " +
		"equilibrium under both of the settings that it compares."
	q.Keys, q.OwnAuctionFile = []string{"value", "setting", "entry", "against"}, true
	q.Brief = []string{"setting", "entry", "payment", "payment_change", "median_change", "auctions"}
	q.addColumns()
	for k, entry := range w.Entries {
		for _, s := range settings {
			q.Add(rule{s.Rules, entry}, policy.Setting{
				Keys:  []any{s.value, s.label, entry, settings[s.against].label},
				Label: s.label + " with " + entry + " entry", Against: k*len(settings) + s.against,
			})
		}
	}
	q.Evaluate = func(ctx context.Context, request policy.Request[rule]) (policy.Cells, error) {
		return q.evaluate(ctx, session, request)
	}
	return q, nil
}

func (q *question) evaluate(
	ctx context.Context, session model.Session, request policy.Request[rule],
) (_ policy.Cells, err error) {
	w := q.world
	for _, r := range request.Rules[:len(request.Rules)/len(w.Entries)] {
		w.Rules = append(w.Rules, r.Rules)
	}
	q.cells, err = session.Grid(ctx, request.Step, maths.PolicyGrid, w.Plan(), codec.Encode(w))
	return policy.Cells{
		Draws:   len(w.Fit.Draws),
		Payment: func(draw, rule, auction int) float64 { return q.at(draw, rule, auction, maths.PaymentOutcome) },
		Each: func(draw, rule, auction, outcome int) float64 {
			value := q.at(draw, rule, auction, cellOutcomes[outcome])
			if outcome <= premiumPlace {
				value /= q.estimates[auction]
			}
			return value
		},
	}, err
}

func (q *question) obstacle(draw, rule, auction int) maths.Obstacle {
	cell := draw*len(q.estimates) + auction
	if q.cells.Failed(cell, rule) {
		return maths.NotSolved
	}
	return maths.Obstacle(q.cells.At(cell, rule, maths.ObstacleOutcome))
}

// at is NaN where there is no equilibrium, except that no entry means no bidders and no award.
func (q *question) at(draw, rule, auction, outcome int) float64 {
	why, ofEntry := q.obstacle(draw, rule, auction), outcome == maths.BiddersOutcome || outcome == maths.AwardOutcome
	if why == maths.NoObstacle || why == maths.NoEntrant && ofEntry {
		return q.cells.At(draw*len(q.estimates)+auction, rule, outcome)
	}
	return math.NaN()
}

// payments returns an auction's payment under a setting's baseline, and under the setting.
func (q *question) payments(c *policy.Comparison, draw, setting, auction int) (before, after float64) {
	return q.at(draw, c.Rule(c.Settings[setting].Against), auction, maths.PaymentOutcome),
		q.at(draw, c.Rule(setting), auction, maths.PaymentOutcome)
}

// changes lists a measure of the change in the payment, over the auctions that have one.
func (q *question) changes(
	c *policy.Comparison, draw, setting int, measure func(before, after float64) float64,
) (all []float64) {
	for auction := range q.estimates {
		if change := measure(q.payments(c, draw, setting, auction)); !math.IsNaN(change) {
			all = append(all, change)
		}
	}
	return all
}

func relative(before, after float64) float64 { return after/before - 1 }
func inMoney(before, after float64) float64  { return after - before }

func (q *question) medianChange(c *policy.Comparison, setting int) sample.Summary {
	return c.Describe(func(draw int) float64 { return sample.Median(q.changes(c, draw, setting, relative)) })
}

// obstacles counts the auctions by their obstacle under a setting, at the estimates.
func (q *question) obstacles(c *policy.Comparison, setting int) (counts [maths.ObstacleCount]int) {
	for auction := range q.estimates {
		counts[q.obstacle(0, c.Rule(setting), auction)]++
	}
	return counts
}

func (q *question) addColumns() {
	q.Columns = []policy.Column{
		policy.WithInterval("median_change", q.medianChange),
		policy.WithInterval("money_change", func(c *policy.Comparison, setting int) sample.Summary {
			return c.Describe(func(draw int) float64 { return sample.Mean(q.changes(c, draw, setting, inMoney)) })
		}),
		policy.Plain("auctions", func(c *policy.Comparison, setting int) any {
			return q.obstacles(c, setting)[maths.NoObstacle]
		}),
		policy.Plain("no_equilibrium", func(c *policy.Comparison, setting int) any {
			counts := q.obstacles(c, setting)
			return len(q.estimates) - counts[maths.NoObstacle] - counts[maths.NotSolved]
		}),
		policy.Plain("unsolved", func(c *policy.Comparison, setting int) any {
			return q.obstacles(c, setting)[maths.NotSolved]
		}),
		policy.Plain("regret", func(c *policy.Comparison, setting int) any {
			worst := 0.0
			for auction := range q.estimates {
				if regret := q.at(0, c.Rule(setting), auction, maths.RegretOutcome); regret > worst {
					worst = regret
				}
			}
			return worst
		}),
	}
	q.Order = slices.Clone(q.Keys)
	for _, name := range strings.Fields("payment payment_change median_change money_change risk_premium bidders " +
		"award_probability") {
		q.Order = append(q.Order, name, name+"_q2.5", name+"_q97.5")
	}
	q.Order = append(q.Order, "chance_cheaper", "status_quo", "auctions", "no_equilibrium", "unsolved", "regret")
}

func (q *question) writeAuctions(row model.Row, c *policy.Comparison) {
	row("auction", "value", "setting", "entry", "against", "estimate", "payment", "payment_change", "risk_premium",
		"certainty_equivalent", "bidders", "award_probability", "entry_threshold", "regret", "no_equilibrium")
	for n, p := range q.world.Projects {
		for setting, s := range c.Settings {
			at := func(outcome int) float64 { return q.at(0, c.Rule(setting), n, outcome) }
			before, after := q.payments(c, 0, setting, n)
			row(slices.Concat([]any{p.ID}, s.Keys, []any{
				q.estimates[n], after, after - before, at(maths.PremiumOutcome), at(maths.WorthOutcome),
				at(maths.BiddersOutcome), at(maths.AwardOutcome), at(maths.ThresholdOutcome), at(maths.RegretOutcome),
				q.obstacle(0, c.Rule(setting), n).Error(),
			})...)
		}
	}
}
