package scaling

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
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

const (
	fixedEntry      = "fixed"
	endogenousEntry = "endogenous"
)

// play holds the settings that all policies share.
type play struct {
	Entry        string  `toml:"entry" help:"keep each auction's bidders, let entry respond, or show both" choices:"both,fixed,endogenous"`
	Draws        int     `toml:"draws" help:"replicates or posterior draws behind the intervals; 0 gives none"`
	RiskAversion float64 `toml:"risk-aversion" help:"assume this γ per unit of money for all bidders, in place of the estimates"`
	Relative     float64 `toml:"relative-risk-aversion" help:"give bidders CRRA utility with this coefficient"`
	Wealth       float64 `toml:"wealth" help:"their wealth (default: that at which their absolute risk aversion is γ)"`
	TwoTypes     bool    `toml:"two-types" help:"give frequent and rare firms a risk aversion each, which rivals know; entry is fixed"`
}

func newPlay() play { return play{Entry: "both", Draws: 20} }

// assumed reports that the settings replace the estimated risk aversions.
func (p *play) assumed() bool { return p.RiskAversion > 0 || p.Wealth > 0 }

func (p *play) check(fit *typeFit, settings []rules) error {
	switch {
	case fit.Auctions == nil:
		return usage.Errorf("this fit could not identify efficiency, so it has no counterfactuals")
	case p.Draws < 0 || p.Draws > mostDraws:
		return usage.Errorf("--draws is %d; give a number from 0 to %d", p.Draws, mostDraws)
	case !notNegative(p.RiskAversion) || !notNegative(p.Relative) || !notNegative(p.Wealth):
		return usage.Errorf("--risk-aversion, --relative-risk-aversion and --wealth cannot be negative")
	case p.Wealth > 0 && (p.Relative == 0 || p.RiskAversion > 0):
		return usage.Errorf("--wealth goes with --relative-risk-aversion, and not with --risk-aversion")
	case !fit.Averse && !p.assumed():
		return usage.Errorf("this fit could not identify risk aversion, which needs final quantities; assume one with --risk-aversion, per unit of money (such as 0.00005)")
	case p.TwoTypes && (p.assumed() || p.Relative > 0 || p.Entry == endogenousEntry):
		return usage.Errorf("--two-types needs the estimated risk aversions and fixed entry; leave out --risk-aversion, --relative-risk-aversion and --entry")
	case fit.Beliefs.Model == nil && slices.ContainsFunc(settings, func(r rules) bool { return r.Hazard }):
		return usage.Errorf("moral hazard is bounded by the overruns that were seen, and these data have no final quantities; fit again with --final-quantity")
	}
	return nil
}

func (p *play) newWorld(t *tabs, fit *typeFit, ceiling float64, settings []rules) (w *world, err error) {
	if err := p.check(fit, settings); err != nil {
		return nil, err
	}
	fit.Draws = append([]typeDraw{{-1, 1, 1, 1}}, fit.Draws[:min(p.Draws, len(fit.Draws))]...)
	for n := range fit.Auctions {
		a := &fit.Auctions[n]
		if p.RiskAversion > 0 {
			a.attitude = attitude{Aversion: p.RiskAversion}
		}
		if p.Relative > 0 {
			a.attitude = attitude{Aversion: p.Relative, Wealth: cmp.Or(p.Wealth, p.Relative/a.Aversion)}
		}
	}
	for k := 0; k < len(fit.Draws) && p.assumed(); k++ {
		fit.Draws[k].Aversion = 1
	}
	w = &world{Projects: t.Projects, Starts: t.starts(), Fit: fit, Ceiling: ceiling, Rules: settings, Entries: []string{p.Entry}, TwoTypes: p.TwoTypes}
	if p.TwoTypes {
		w.Entries = []string{fixedEntry}
	} else if p.Entry == "both" {
		w.Entries = []string{fixedEntry, endogenousEntry}
	}
	w.Markets, err = calibrate(t, fit, ceiling)
	return w, err
}

// compare plays every auction under each setting, of which the first is the status quo.
func (p *play) compare(ctx context.Context, session model.Session, policy string, settings []rules) (model.Table, report.Document, error) {
	t, fit := new(tabs), new(typeFit)
	if err := errors.Join(session.Data(t), session.Load(typesValue, fit)); err != nil {
		return model.Table{}, report.Document{}, err
	}
	w, err := p.newWorld(t, fit, session.Study().(*study).Ceiling, settings)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	cells, err := session.Grid(ctx, "auctions", policyGrid, w.plan(), codec.Encode(w))
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	c := newComparison(w, cells)
	return c.table(), c.document(policy), session.WriteCSV("counterfactuals/"+policy+"-auctions.csv", c.writeAuctions)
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
