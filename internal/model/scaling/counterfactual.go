package scaling

import (
	"context"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

var policies = []model.Policy{
	{Name: "lump-sum", Summary: "Pay the winning score, whatever the final quantities",
		New: func() model.Counterfactual {
			return &lumpSum{newShared()}
		}},
	{Name: "renegotiation", Summary: "Pay the score, and a share of each change in quantity at its unit bid",
		New: func() model.Counterfactual {
			return &renegotiation{"0.25:0.75:0.25", newShared()}
		}},
	{Name: "no-risk", Summary: "Let bidders know the final quantities, with and without correcting the estimates",
		New: func() model.Counterfactual {
			return &noRisk{newShared()}
		}},
	{Name: "minimum-bid", Summary: "Refuse unit bids below a share of the unit cost", New: func() model.Counterfactual {
		return &minimumBid{"0.25,0.5", newShared()}
	}},
	{Name: "moral-hazard", Summary: "Compare formats if the winner can cause the overruns that paid it",
		New: func() model.Counterfactual {
			return &moralHazard{"0,0.5", newShared()}
		}},
}

// setting is some rules, with their row in a policy's table.
type setting struct {
	maths.Rules
	label string
	value float64
	// against is the place of the setting that this one is measured against.
	against int
}

func statusQuo(value float64) []setting {
	return []setting{{Rules: maths.Rules{Share: 1}, label: "status quo", value: value}}
}

func paying(share float64) setting {
	s := setting{Rules: maths.Rules{Share: share}, label: fmt.Sprintf("renegotiation of %v", share), value: share}
	switch share {
	case 0:
		s.label = "lump sum"
	case 1:
		s.label = "scaling"
	}
	return s
}

// choice frames a policy whose settings the buyer may choose from.
func choice(title string) policy.Frame { return policy.Frame{Title: title, Choice: true} }

func shares(grid model.Range) ([]float64, error) {
	values, err := grid.Values()
	if err == nil && slices.ContainsFunc(values, func(share float64) bool { return !validShare(share) }) {
		err = usage.Errorf("--grid %s: a share must be 0 (a lump sum), or from 0.001 to 1 (the status quo)", grid)
	}
	return slices.DeleteFunc(values, func(share float64) bool { return share == 1 }), err
}

type lumpSum struct{ shared }

func (p *lumpSum) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return p.compare(ctx, session, choice("Lump sums"), append(statusQuo(1), paying(0)))
}

type renegotiation struct {
	Grid model.Range `toml:"grid" help:"shares of a change in quantity that are paid, as FROM:TO:STEP or a list"`
	shared
}

func (p *renegotiation) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	values, err := shares(p.Grid)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	settings := statusQuo(1)
	for _, share := range values {
		settings = append(settings, paying(share))
	}
	return p.compare(ctx, session, choice("Renegotiation"), settings)
}

type noRisk struct{ shared }

// Run's value is the share of the risk that is left.
func (p *noRisk) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	const informed = 3
	corrected := maths.Rules{Share: 1, Informed: true, Riskless: true, Corrected: true}
	return p.compare(ctx, session, policy.Frame{Title: "No risk in quantities"}, append(statusQuo(1),
		setting{Rules: corrected, label: "no risk, estimates corrected"},
		setting{Rules: maths.Rules{Share: 1, Informed: true, Riskless: true}, label: "no risk, estimates kept"},
		setting{Rules: maths.Rules{Share: 1, Informed: true}, label: "right expectations", value: 1},
		setting{Rules: corrected, label: "no risk, from right expectations", against: informed},
	))
}

type minimumBid struct {
	Grid model.Range `toml:"grid" help:"lowest unit bids as shares of the unit cost, as FROM:TO:STEP or a list"`
	shared
}

func (p *minimumBid) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	values, err := p.Grid.Values()
	if err == nil && (slices.Min(values) < 0 || slices.Max(values) > 1) {
		err = usage.Errorf("--grid %s: a minimum must be from 0 to 1, as a share of the unit cost", p.Grid)
	}
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	settings := statusQuo(0)
	for _, floor := range values {
		if floor > 0 {
			rules := maths.Rules{Share: 1, Floor: floor}
			settings = append(settings, setting{Rules: rules, label: fmt.Sprintf("minimum of %v", floor), value: floor})
		}
	}
	return p.compare(ctx, session, choice("Minimum unit bids"), settings)
}

type moralHazard struct {
	Grid model.Range `toml:"grid" help:"shares of a change in quantity that are paid, as FROM:TO:STEP or a list"`
	shared
}

func (p *moralHazard) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	values, err := shares(p.Grid)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	const scalingWithHazard = 1
	hazardous := func(s setting, against int) setting {
		s.label, s.Hazard, s.against = s.label+" with moral hazard", true, against
		return s
	}
	settings := append(statusQuo(1), hazardous(paying(1), 0))
	for _, share := range values {
		settings = append(settings, hazardous(paying(share), scalingWithHazard), paying(share))
	}
	return p.compare(ctx, session, policy.Frame{Title: "Moral hazard"}, settings)
}
