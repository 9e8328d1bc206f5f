package nonparametric

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
)

// experiment is a policy's rules, with the words that present them.
type experiment struct {
	rules
	title, method string
	// labels name the values, each as the subject of a sentence.
	labels []string
}

type secondPriceSettings struct{}

func (*secondPriceSettings) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return runExperiment(ctx, session, func(*prepared) (experiment, error) {
		return experiment{
			rules: rules{Name: secondPricePolicy, Values: []float64{1}}, labels: []string{"a second-price auction"}, title: "A second-price auction",
			method: "In a second-price or open auction each bidder goes as far as it can, and the best one wins at the runner-up's limit, or at the reserve.",
		}, nil
	})
}

type optimalSettings struct {
	Fallback float64     `toml:"fallback" help:"what the buyer pays if it makes no award, in the units of the results (default: the reserve; without one, an award is always made)"`
	Grid     model.Range `toml:"grid" help:"several fallback prices, as FROM:TO:STEP"`
}

func (s *optimalSettings) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return runExperiment(ctx, session, func(p *prepared) (x experiment, err error) {
		x = experiment{
			rules: rules{Name: optimalPolicy, Values: []float64{s.Fallback}}, title: "The optimal auction",
			method: "Myerson's auction awards by virtual " + p.noun() + ", which favours weaker types, and sets each type's reserve by the fallback price. A binding reserve cannot be relaxed, since nothing is known beyond it.",
		}
		switch {
		case s.Grid != "" && s.Fallback != 0:
			return x, usage.Errorf("give --fallback or --grid, not both")
		case s.Grid != "":
			x.Values, err = s.Grid.Values()
		case s.Fallback == 0 && p.Rivals == potential:
			x.Values[0] = 1
		case s.Fallback == 0:
			x.Values[0], x.labels = math.Inf(int(p.sign)), []string{"the optimal auction that always makes an award"}
			return x, nil
		}
		format, _ := p.priceUnits()
		for _, value := range x.Values {
			if value < 0 || math.IsInf(value, 0) {
				return x, usage.Errorf("a fallback price must be a number from 0 up")
			}
			x.labels = append(x.labels, "the optimal auction with a fallback of "+format.Of(value))
		}
		return x, err
	})
}

type subsidySettings struct {
	PublicFunds float64            `toml:"public-funds" help:"extra cost of raising one unit of public money"`
	Amounts     map[string]float64 `toml:"subsidy" help:"TYPE=AMOUNT, in the units of the results (repeatable; default: each type's gap in mean cost from the strongest)"`
}

func (s *subsidySettings) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return runExperiment(ctx, session, func(p *prepared) (experiment, error) {
		x := experiment{
			rules: rules{Name: subsidyPolicy, Values: []float64{0, 1, 1 + s.PublicFunds}}, title: "A subsidy for weaker bidders",
			labels: []string{"a subsidy that costs nothing to give", "a subsidy paid in full", fmt.Sprintf("a subsidy whose funds cost %s extra", report.Percent.Of(s.PublicFunds))},
			method: "A weaker type gets a subsidy if it wins, and the same firms bid. The price is that of a second-price auction, which equals a first-price auction's on average if the subsidy makes the types alike.",
		}
		switch {
		case len(p.types) < 2:
			return x, usage.Errorf("a subsidy favours one type over another, and this fit has one type; fit again with --type")
		case s.PublicFunds < 0 || math.IsInf(s.PublicFunds, 0):
			return x, usage.Errorf("--public-funds must be a number from 0 up, such as 0.3")
		case len(s.Amounts) > 0:
			x.Subsidies = make([]float64, len(p.types))
		}
		for _, name := range slices.Sorted(maps.Keys(s.Amounts)) {
			kind, err := model.FindType("--subsidy", name, p.types)
			if err != nil {
				return x, err
			}
			if x.Subsidies[kind] = s.Amounts[name]; x.Subsidies[kind] < 0 || math.IsInf(x.Subsidies[kind], 0) {
				return x, usage.Errorf("--subsidy must be a number from 0 up")
			}
		}
		return x, nil
	})
}

func runExperiment(ctx context.Context, session model.Session, design func(*prepared) (experiment, error)) (table model.Table, d report.Document, err error) {
	p, err := session.Study().(*study).prepare(session)
	if err != nil {
		return table, d, err
	}
	if p.Boundary == trim {
		return table, d, usage.Errorf("a policy needs every bidder's %s, and this fit trimmed some; fit again with --boundary correct", p.noun())
	}
	x, err := design(p)
	if err != nil {
		return table, d, err
	}
	in, names := newInput(p.data, p.method), x.outcomes(p.layout)
	in.Policy, p.plan.Statistics = &x.rules, (1+len(x.Values))*len(names)
	result, err := session.Bootstrap(ctx, "bootstrap", policyJob, p.plan, codec.Encode(in))
	if err != nil {
		return table, d, err
	}
	c := model.Comparison{
		Keys: []string{"value", "setting"}, Settings: [][]any{{math.NaN(), "status quo"}}, Outcomes: names, Sale: p.HighestWins,
		Draws:    func(setting, outcome int) []float64 { return result.Values(setting*len(names) + outcome) },
		Estimate: func(setting, outcome int) float64 { return result.Estimate(setting*len(names) + outcome) },
	}
	for _, value := range x.Values {
		if math.IsInf(value, 0) {
			value = math.NaN()
		}
		c.Settings = append(c.Settings, []any{value, x.Name})
	}
	return c.Table(), x.document(p, c), nil
}
