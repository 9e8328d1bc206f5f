package nonparametric

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/nonparametric/maths"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/report"
)

const (
	secondPricePolicy = "second-price"
	optimalPolicy     = "optimal"
	subsidyPolicy     = "subsidy"
)

type secondPriceSettings struct{}

func (*secondPriceSettings) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return ask(ctx, session, func(q *question) error {
		q.Title = "A second-price auction"
		q.Method = "In a second-price or open auction each bidder goes as far as it can, and the best one wins at " +
			"the runner-up's limit, or at the reserve. Any bid preference stays. Among bidders of one type it pays " +
			"exactly what a first-price auction does."
		q.addStatusQuo(maths.Rule{}, "the status quo")
		q.add(maths.Rule{Format: maths.SecondPrice}, 1, secondPricePolicy, "a second-price auction")
		return nil
	})
}

type optimalSettings struct {
	Fallback float64     `toml:"fallback" help:"what the buyer pays if it makes no award, in the units of the results (default: the reserve; without one, an award is always made)"`
	Grid     model.Range `toml:"grid" help:"several fallback prices, as FROM:TO:STEP"`
}

func (s *optimalSettings) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return ask(ctx, session, func(q *question) (err error) {
		q.Title = "The optimal auction"
		q.Method = "Myerson's auction awards by virtual " + q.method.Noun() + ", which favours weaker types, and sets " +
			"each type's reserve by the fallback price. A binding reserve cannot be relaxed, since nothing is known " +
			"beyond it. The rule is tuned to each auction's bidders and to any factor common to them, so its gain " +
			"is the most that a buyer could hope for."
		q.addOutcomeByType("reserve", q.priceFormat())
		q.addStatusQuo(maths.Rule{}, "the status quo")
		fallbacks := []float64{s.Fallback}
		switch {
		case s.Grid != "" && s.Fallback != 0:
			return usage.Errorf("give --fallback or --grid, not both")
		case s.Grid != "":
			fallbacks, err = s.Grid.Values()
		case s.Fallback == 0 && q.method.Rivals == maths.Potential:
			fallbacks[0] = 1
		case s.Fallback == 0:
			rule := maths.Rule{Format: maths.Optimal, Fallback: math.Inf(int(q.method.Sign()))}
			q.add(rule, math.NaN(), optimalPolicy, "the optimal auction that always makes an award")
			return nil
		}
		q.NoAward = policy.CountsFallback("the fallback price" + q.noBids())
		q.Axis, q.Curves = q.priceAxis("fallback"), []policy.Curve{{Name: "optimal auction"}}
		for _, value := range fallbacks {
			if value < 0 || math.IsInf(value, 0) {
				return usage.Errorf("a fallback price must be a number from 0 up")
			}
			label := "the optimal auction with a fallback of " + q.priceFormat().Of(value)
			q.Curves[0].Add(value, q.add(maths.Rule{Format: maths.Optimal, Fallback: value}, value, optimalPolicy, label))
		}
		return err
	})
}

type subsidySettings struct {
	PublicFunds float64            `toml:"public-funds" help:"extra cost of raising one unit of public money"`
	Amounts     map[string]float64 `toml:"subsidy" help:"TYPE=AMOUNT, in the units of the results (repeatable; default: each type's gap in mean cost from the strongest)"`
}

func (s *subsidySettings) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return ask(ctx, session, func(q *question) error {
		q.Title = "A subsidy for weaker bidders"
		q.Method = "A weaker type gets a subsidy if it wins, and the same firms bid. With the subsidy and without it, " +
			"the price is that of a second-price auction, so that no change of format is credited to the subsidy."
		rule, err := s.rule(q.types)
		if err != nil {
			return err
		}
		q.addOutcomeByType("subsidy", q.priceFormat())
		q.addStatusQuo(maths.Rule{Format: maths.SecondPrice}, "no subsidy")
		labels := []string{
			"a subsidy that costs nothing to give", "a subsidy paid in full",
			fmt.Sprintf("a subsidy whose funds cost %s extra", report.Percent.Of(s.PublicFunds)),
		}
		for i, cost := range []float64{0, 1, 1 + s.PublicFunds} {
			if rule.CloseGaps || rule.Subsidies != nil {
				rule.SubsidyCost = cost
			}
			q.add(rule, cost, subsidyPolicy, labels[i])
		}
		return nil
	})
}

// rule writes a subsidy of nothing as no subsidy.
func (s *subsidySettings) rule(types []string) (maths.Rule, error) {
	rule := maths.Rule{Format: maths.SecondPrice, CloseGaps: len(s.Amounts) == 0}
	switch {
	case len(types) < 2:
		return rule, usage.Errorf("a subsidy favours one type over another, and this fit has one type; fit again with --type")
	case s.PublicFunds < 0 || math.IsInf(s.PublicFunds, 0):
		return rule, usage.Errorf("--public-funds must be a number from 0 up, such as 0.3")
	}
	amounts := make([]float64, len(types))
	for _, name := range slices.Sorted(maps.Keys(s.Amounts)) {
		kind, err := model.FindType("--subsidy", name, types)
		if err != nil {
			return rule, err
		}
		amounts[kind] = s.Amounts[name]
		if !(amounts[kind] >= 0) || math.IsInf(amounts[kind], 0) {
			return rule, usage.Errorf("--subsidy must be a number from 0 up")
		}
	}
	if slices.Max(amounts) > 0 {
		rule.Subsidies = amounts
	}
	return rule, nil
}
