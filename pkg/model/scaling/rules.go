package scaling

import (
	"context"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/usage"
)

var policies = []model.Policy{
	{Name: "lump-sum", Summary: "Pay the winning score, whatever the final quantities", New: func() model.Counterfactual {
		return &lumpSum{newPlay()}
	}},
	{Name: "renegotiation", Summary: "Pay the score, and a share of each change in quantity at its unit bid", New: func() model.Counterfactual {
		return &renegotiation{"0.25:0.75:0.25", newPlay()}
	}},
	{Name: "no-risk", Summary: "Let bidders know the final quantities, with and without correcting the estimates", New: func() model.Counterfactual {
		return &noRisk{newPlay()}
	}},
	{Name: "minimum-bid", Summary: "Refuse unit bids below a share of the unit cost", New: func() model.Counterfactual {
		return &minimumBid{"0.25,0.5", newPlay()}
	}},
	{Name: "moral-hazard", Summary: "Compare formats if the winner can cause the overruns that paid it", New: func() model.Counterfactual {
		return &moralHazard{"0,0.5", newPlay()}
	}},
}

// rules are one setting of a policy.
type rules struct {
	Label string
	Value float64
	// Against is the index of the setting that this one is compared with.
	Against int
	// Share is as in terms, and Floor is the lowest unit bid over the unit cost.
	Share, Floor float64
	// Informed bidders expect the final quantities, and Riskless ones are sure.
	// Corrected makes those the buyer's estimates too.
	Informed, Riskless, Corrected bool
	Hazard                        bool
}

func statusQuo(value float64) []rules { return []rules{{Label: "status quo", Value: value, Share: 1}} }

// apply changes a project's status quo to these rules.
func (r *rules) apply(p *project, lines []line, winner float64) []line {
	for i := range lines {
		l := &lines[i]
		if r.Hazard && !l.Fixed && p.Items[i].Final > 1 && l.Ratio > 0 && p.Bids[0].Amounts[i] > winner*l.Value {
			l.Overuse, l.Deviation, l.Final = l.Final-1, 0, l.Ratio
		}
		if !l.Fixed {
			l.Floor = max(l.Floor, r.Floor*l.Value)
		}
		if r.Informed {
			l.Ratio = l.Final
		}
		if r.Riskless {
			l.Deviation = 0
		}
		if r.Corrected {
			l.Value, l.Floor, l.Ratio, l.Final = l.Value*l.Final, l.Floor*l.Final, 1, 1
		}
	}
	return slices.DeleteFunc(lines, func(l line) bool { return l.Value <= 0 })
}

func paying(share float64) rules {
	switch share {
	case 0:
		return rules{Label: "lump sum"}
	case 1:
		return rules{Label: "scaling", Value: 1, Share: 1}
	}
	return rules{Label: fmt.Sprintf("renegotiation of %v", share), Value: share, Share: share}
}

func shares(grid model.Range) ([]float64, error) {
	values, err := grid.Values()
	if err == nil && slices.ContainsFunc(values, func(share float64) bool { return !validShare(share) }) {
		err = usage.Errorf("--grid %s: a share must be 0 (a lump sum), or from 0.001 to 1 (the status quo)", grid)
	}
	return slices.DeleteFunc(values, func(share float64) bool { return share == 1 }), err
}

type lumpSum struct{ play }

func (p *lumpSum) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return p.compare(ctx, session, "lump-sum", append(statusQuo(1), paying(0)))
}

type renegotiation struct {
	Grid model.Range `toml:"grid" help:"shares of a change in quantity that are paid, as FROM:TO:STEP or a list"`
	play
}

func (p *renegotiation) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	values, err := shares(p.Grid)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	return p.compare(ctx, session, "renegotiation", append(statusQuo(1), mapped(values, paying)...))
}

type noRisk struct{ play }

// Run's value is the share of the risk that is left.
func (p *noRisk) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	const informed = 3
	return p.compare(ctx, session, "no-risk", append(statusQuo(1),
		rules{Label: "no risk, estimates corrected", Share: 1, Informed: true, Riskless: true, Corrected: true},
		rules{Label: "no risk, estimates kept", Share: 1, Informed: true, Riskless: true},
		rules{Label: "right expectations", Value: 1, Share: 1, Informed: true},
		rules{Label: "no risk, from right expectations", Against: informed, Share: 1, Informed: true, Riskless: true, Corrected: true},
	))
}

type minimumBid struct {
	Grid model.Range `toml:"grid" help:"lowest unit bids as shares of the unit cost, as FROM:TO:STEP or a list"`
	play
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
			settings = append(settings, rules{Label: fmt.Sprintf("minimum of %v", floor), Value: floor, Share: 1, Floor: floor})
		}
	}
	return p.compare(ctx, session, "minimum-bid", settings)
}

type moralHazard struct {
	Grid model.Range `toml:"grid" help:"shares of a change in quantity that are paid, as FROM:TO:STEP or a list"`
	play
}

func (p *moralHazard) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	values, err := shares(p.Grid)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	const scalingWithHazard = 1
	hazardous := func(r rules, against int) rules {
		r.Label, r.Hazard, r.Against = r.Label+" with moral hazard", true, against
		return r
	}
	settings := append(statusQuo(1), hazardous(paying(1), 0))
	for _, share := range values {
		settings = append(settings, hazardous(paying(share), scalingWithHazard), paying(share))
	}
	return p.compare(ctx, session, "moral-hazard", settings)
}
