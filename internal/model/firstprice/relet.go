package firstprice

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

type relet struct {
	scope
	Grid      model.Range `toml:"grid" help:"thresholds above which bids are rejected, as shares of the reserve or estimate: FROM:TO:STEP or a list"`
	DelayCost float64     `toml:"delay-cost" help:"what letting again costs the buyer, as a share of the reserve or estimate"`
	Costs     string      `toml:"costs" help:"whether firms draw new costs for the second letting, or keep theirs" choices:"both,new,kept"`
}

var reletPhrases = map[maths.Relet]string{maths.NewCosts: "if firms draw new costs", maths.KeptCosts: "if firms keep their costs"}

func (p *relet) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	b, err := p.open(session)
	if err != nil {
		return failed(err)
	}
	if !(p.DelayCost >= 0 && p.DelayCost < 1000) {
		return failed(usage.Errorf("--delay-cost is %g; give a share of %s from 0 up, such as 0.03", p.DelayCost, scaleName(b.data)))
	}
	thresholds := reserves{Grid: cmp.Or(p.Grid, map[bool]model.Range{true: "0.7:0.95:0.05", false: "1:1.3:0.05"}[b.Capped]), Fallback: 1}
	levels, err := thresholds.levels(b)
	if err != nil {
		return failed(err)
	}
	// The delay is a price paid where the first letting makes no award, as a fallback is.
	b.fallback = p.DelayCost
	q := b.question("Rejecting high bids and letting again", "costs")
	q.NoAward = policy.AlwaysAwarded
	q.Outcomes[maths.Awarded].Label = "the chance of an award at the first letting"
	q.Method = "The threshold is announced, so it acts as a reserve. If no bid is under it, the same firms bid again under today's rules, " +
		"for a project that is as dear as before. Payments include the cost of delay, " + report.Percent.Of(p.DelayCost) + " " + q.Unit + "."
	q.Add(maths.Rule{}, policy.Setting{Keys: []any{math.NaN(), ""}, Label: statusQuo})
	var ways []maths.Relet
	for _, how := range []maths.Relet{maths.NewCosts, maths.KeptCosts} {
		if p.Costs != "both" && p.Costs != string(how) {
			continue
		}
		curve := policy.Curve{Name: reletPhrases[how]}
		for _, level := range levels {
			setting := b.addReserves(q, b.forAll(level), false, level, string(how))
			q.Settings[setting].Label = fmt.Sprintf("letting again above %s %s (%s)", report.Percent.Of(level), q.Unit, reletPhrases[how])
			if q.Rules[setting].Reserves != nil {
				q.Rules[setting].Relet = how
			}
			curve.Add(level, setting)
		}
		ways, q.Curves = append(ways, how), append(q.Curves, curve)
	}
	q.Axis, q.Plotted = b.reserveAxis(), []int{maths.Awarded}
	q.Columns = []policy.Column{policy.WithInterval("break_even_delay_cost", b.breakEven)}
	q.Brief = []string{"value", "costs", "payment", "payment_change", "award_probability", "break_even_delay_cost"}
	q.Findings = func(c *policy.Comparison) (findings []string) {
		for _, how := range ways {
			if best := c.CheapestWhere(maths.Payment, func(setting int) bool { return q.Rules[setting].Relet == how }); best >= 0 {
				findings = append(findings, b.reletFinding(c, best))
			}
		}
		return findings
	}
	a, err := policy.Run(ctx, session, q)
	if err != nil {
		return failed(err)
	}
	a.Document.Warnings.Addf(false, "Firms are taken to bid in the first letting as if there were no second. "+
		"Those that learn to wait for it will leave the buyer less of the saving, and none if costs stay the same.")
	return a.Result()
}

func (b *basis) reletFinding(c *policy.Comparison, setting int) string {
	lead := "The best threshold tried is"
	if !(c.Change(setting, maths.Payment).Mean < 0) {
		lead = "No threshold that was tried saves money. The least costly is"
	}
	return fmt.Sprintf("%s %s. It changes the payment by %s, lets %s of auctions again, and breaks even if a delay costs %s.",
		lead, c.Settings[setting].Label, c.Say(c.Change(setting, maths.Payment)), report.Percent.Of(1-c.Level(setting, maths.Awarded).Mean),
		c.Say(b.breakEven(c, setting)))
}

// rarelyUnawarded is a chance of no award too small to divide by.
const rarelyUnawarded = 1e-6

// breakEven describes the price of an auction with no award at which a setting pays what the status quo does.
// The payment is linear in that price, with the chance of no award for its slope.
func (b *basis) breakEven(c *policy.Comparison, setting int) sample.Summary {
	return c.Describe(func(draw int) float64 {
		unawarded := 1 - c.At(draw, setting, maths.Awarded)
		if unawarded < rarelyUnawarded {
			return math.NaN()
		}
		return b.fallback - (c.At(draw, setting, maths.Payment)-c.At(draw, 0, maths.Payment))/unawarded
	})
}
