package scaling

import (
	"cmp"
	"errors"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
)

// shared holds the settings that all policies share.
type shared struct {
	Entry        string  `toml:"entry" help:"keep each auction's bidders, let entry respond, or show both" choices:"both,fixed,endogenous"`
	Draws        int     `toml:"draws" help:"replicates or posterior draws behind the intervals; 0 gives none"`
	RiskAversion float64 `toml:"risk-aversion" help:"assume this γ per unit of money for all bidders, in place of the estimates"`
	Relative     float64 `toml:"relative-risk-aversion" help:"give bidders CRRA utility with this coefficient"`
	Wealth       float64 `toml:"wealth" help:"their wealth (default: that at which their absolute risk aversion is γ)"`
	TwoTypes     bool    `toml:"two-types" help:"give frequent and rare firms a risk aversion each, which rivals know; entry is fixed"`
}

func newShared() shared { return shared{Entry: "both", Draws: 20} }

// assumed reports that the settings replace the estimated risk aversions.
func (p *shared) assumed() bool { return p.RiskAversion > 0 || p.Wealth > 0 }

func (p *shared) check(fit *maths.TypeFit, settings []setting) error {
	switch {
	case fit.Auctions == nil:
		return usage.Errorf("this fit could not identify efficiency, or only reviewed the bids, so it has no " +
			"counterfactuals")
	case p.Draws < 0 || p.Draws > maths.MostDraws:
		return usage.Errorf("--draws is %d; give a number from 0 to %d", p.Draws, maths.MostDraws)
	case !maths.NotNegative(p.RiskAversion) || !maths.NotNegative(p.Relative) || !maths.NotNegative(p.Wealth):
		return usage.Errorf("--risk-aversion, --relative-risk-aversion and --wealth cannot be negative")
	case p.Wealth > 0 && (p.Relative == 0 || p.RiskAversion > 0):
		return usage.Errorf("--wealth goes with --relative-risk-aversion, and not with --risk-aversion")
	case !fit.Averse && !p.assumed():
		return usage.Errorf("this fit could not identify risk aversion, which needs final quantities; assume one " +
			"with --risk-aversion, per unit of money (such as 0.00005)")
	case p.TwoTypes && (p.assumed() || p.Relative > 0 || p.Entry == maths.EndogenousEntry):
		return usage.Errorf("--two-types needs the estimated risk aversions and fixed entry; leave out " +
			"--risk-aversion, --relative-risk-aversion and --entry")
	case fit.Beliefs.Model == nil && slices.ContainsFunc(settings, func(s setting) bool { return s.Hazard }):
		return usage.Errorf("moral hazard is bounded by the overruns that were seen, and these data have no final " +
			"quantities; fit again with --final-quantity")
	}
	return nil
}

// assume puts the risk attitudes that the settings give in place of a fit's.
func (p *shared) assume(fit *maths.TypeFit) {
	for n := range fit.Auctions {
		a := &fit.Auctions[n]
		if p.RiskAversion > 0 {
			a.Attitude = maths.Attitude{Aversion: p.RiskAversion}
		}
		if p.Relative > 0 {
			a.Attitude = maths.Attitude{Aversion: p.Relative, Wealth: cmp.Or(p.Wealth, p.Relative/a.Aversion)}
		}
	}
	for k := 0; k < len(fit.Draws) && p.assumed(); k++ {
		fit.Draws[k].Aversion = 1
	}
}

// newWorld calibrates entry on the fit's own auctions, and then takes the scenario's in their place if it has others.
func (p *shared) newWorld(session model.Session, settings []setting) (*maths.World, error) {
	f, types := &fit{study: session.Study().(*study)}, new(maths.TypeFit)
	if err := errors.Join(f.load(session), session.Load(typesValue, types)); err != nil {
		return nil, err
	}
	if !types.Averse && !p.assumed() {
		p.RiskAversion = f.RiskAversion
	}
	if err := p.check(types, settings); err != nil {
		return nil, err
	}
	f.data.Disbelieve(types.Beliefs)
	types.Draws = append([]maths.TypeDraw{maths.PointDraw}, types.Draws[:min(p.Draws, len(types.Draws))]...)
	p.assume(types)
	markets, err := maths.Calibrate(f.data, types, f.Ceiling)
	if err != nil {
		return nil, err
	}
	t := f.data
	if decode := session.Scenario().Other; decode != nil {
		t = new(maths.Tabs)
		if err := decode(t); err != nil {
			return nil, err
		}
		types = types.For(f.data, t, new(f.options()))
		for _, project := range t.Projects {
			if _, known := markets[project.Market]; !known && p.Entry != maths.FixedEntry && !p.TwoTypes {
				return nil, usage.Errorf("auction %s is in the market %q, whose entry cost the fit does not know; "+
					"pass --entry fixed", project.ID, project.Market)
			}
		}
	}
	w := &maths.World{
		Projects: t.Projects, Starts: t.Starts(), Fit: types, Markets: markets, Ceiling: f.Ceiling,
		Entries: []string{p.Entry}, TwoTypes: p.TwoTypes,
	}
	if p.TwoTypes {
		w.Entries = []string{maths.FixedEntry}
	} else if p.Entry == "both" {
		w.Entries = []string{maths.FixedEntry, maths.EndogenousEntry}
	}
	return w, nil
}
