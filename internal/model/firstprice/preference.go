package firstprice

import (
	"context"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/report"
)

type preference struct {
	scope
	Grid model.Range `toml:"grid" help:"preferences to try, as FROM:TO:STEP or a list; 0.05 is 5%"`
	Type string      `toml:"type" help:"the type to favour (default: those favoured in the data, or else each in turn)"`
}

func (p *preference) favoured(b *basis) (kinds []int, _ error) {
	if len(b.Types) < 2 {
		return nil, usage.Errorf("the fit has one type of bidder, so a preference would change nothing; fit with --type")
	}
	if p.Type != "" {
		k, err := model.FindType("--type", p.Type, b.Types)
		return []int{k}, err
	}
	for k, now := range b.Preferences {
		if now > 0 || slices.Max(b.Preferences) <= 0 {
			kinds = append(kinds, k)
		}
	}
	return kinds, nil
}

func (p *preference) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	b, err := p.open(session)
	if err != nil {
		return failed(err)
	}
	kinds, err := p.favoured(b)
	if err != nil {
		return failed(err)
	}
	values, err := p.Grid.Values()
	if err != nil {
		return failed(err)
	}
	current := math.NaN()
	if len(kinds) == 1 || slices.Max(b.Preferences) == 0 {
		current = b.Preferences[kinds[0]]
	}
	q := b.question("A bid preference", "type")
	q.Add(maths.Rule{}, policy.Setting{Keys: []any{current, ""}, Label: statusQuo})
	for _, k := range kinds {
		curve := policy.Curve{Name: "type " + b.Types[k] + " favoured"}
		for _, value := range values {
			if err := model.CheckPreference("--grid", value); err != nil {
				return failed(err)
			}
			var rule maths.Rule
			if value != b.Preferences[k] {
				rule.Preferences = slices.Clone(b.Preferences)
				rule.Preferences[k] = value
			}
			curve.Add(value, q.Add(rule, policy.Setting{
				Keys: []any{value, b.Types[k]}, Evidence: b.ofType(k),
				Label: "a preference of " + report.Percent.Of(value) + " for type " + b.Types[k],
			}))
		}
		q.Curves = append(q.Curves, curve)
	}
	wins := maths.WinShare(kinds[0])
	q.Axis, q.Plotted = report.Axis{Label: "preference", Format: report.Percent}, []int{maths.Efficient, wins}
	q.Brief = []string{"value", "type", "payment", "payment_change", q.Outcomes[wins].Name, "chance_cheaper"}
	return policy.Ask(ctx, session, q)
}
