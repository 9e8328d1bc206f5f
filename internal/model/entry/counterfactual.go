package entry

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

const (
	preferencePolicy = "preference"
	subsidyPolicy    = "entry-subsidy"

	defaultReplicates = 200
	mostRules         = 10_000
)

// common is the settings that both policies have.
type common struct {
	Types    []string           `toml:"type" help:"type to which the grid applies (repeatable; default: both)"`
	Projects []string           `toml:"project" help:"id of an auction to evaluate (repeatable; default: the whole sample)"`
	Target   map[string]float64 `toml:"target" help:"TYPE=0.25: also find the cheapest setting that gives a type at least this share of awards"`
	Fallback float64            `toml:"fallback" help:"what the buyer pays if nobody bids, as a multiple of the estimate or reserve (default: the lone bidder's price)"`
	Draws    int                `toml:"draws" help:"most bootstrap replicates of the fit behind the intervals; 0 gives none"`
}

func defaultCommon() common { return common{Draws: defaultReplicates} }

type preferenceSettings struct {
	Grid   model.Range `toml:"grid" help:"preferences, each tried for one type with none for the other, as FROM:TO:STEP"`
	Common common
}

type subsidySettings struct {
	Grid           model.Range `toml:"grid" help:"payments to each entrant, as shares of the estimate or reserve, as FROM:TO:STEP; a tax is negative"`
	DropPreference bool        `toml:"drop-preference" help:"replace the preference by the subsidy, in place of adding to it"`
	Common         common
}

// policy is a counterfactual while it is evaluated.
type policy struct {
	name string
	maths.PolicyInput
	stored
	data *bids.Dataset
	// groups lists the groups to which the grid's values apply.
	groups []int
	values []float64
	// The target is a share of awards for one group. It is 0 if there is none.
	targetGroup int
	target      float64

	keys     []string
	settings [][]any
}

func (c *common) prepare(session model.Session, name string, levels model.Range) (p *policy, err error) {
	p = &policy{name: name}
	if p.values, err = levels.Values(); err != nil {
		return nil, err
	}
	slices.Sort(p.values)
	p.values = slices.Compact(p.values)
	if p.data, p.Design, err = session.Study().(*study).prepare(session); err != nil {
		return nil, err
	}
	if err := session.Load(storedName, &p.stored); err != nil {
		return nil, err
	}
	switch {
	case !(c.Fallback >= 0 && c.Fallback <= 100):
		return nil, usage.Errorf("--fallback is %g; give a multiple of the %s, such as 1.5", c.Fallback, scaleName(p.Design))
	case c.Draws < 0:
		return nil, usage.Errorf("--draws is %d; give 0 or more", c.Draws)
	case len(c.Target) > 1:
		return nil, usage.Errorf("--target is given for %d types; give it for one", len(c.Target))
	}
	p.PolicyInput.Draws, p.Fallback = p.firstDraws(c.Draws), cmp.Or(c.Fallback, p.Design.LonePrice)
	for _, name := range slices.Sorted(maps.Keys(c.Target)) {
		if p.targetGroup, err = model.FindType("--target", name, p.data.Types); err != nil {
			return nil, err
		}
		if p.target = c.Target[name]; !(p.target > 0 && p.target <= 1) {
			return nil, usage.Errorf("--target has %g; give a share above 0 and up to 1, such as 0.25", p.target)
		}
	}
	return p, c.choose(p)
}

// choose finds the groups and the projects that the user named.
func (c *common) choose(p *policy) error {
	for _, name := range c.Types {
		k, err := model.FindType("--type", name, p.data.Types)
		if err != nil {
			return err
		}
		if !slices.Contains(p.groups, k) {
			p.groups = append(p.groups, k)
		}
	}
	for _, id := range c.Projects {
		j := slices.IndexFunc(p.data.Auctions, func(a bids.Auction) bool { return a.ID == id })
		if j < 0 {
			return usage.Errorf("--project %q is no auction of the fit; costs.csv lists them, and dropped.csv those left out", id)
		}
		if !slices.Contains(p.Projects, j) {
			p.Projects = append(p.Projects, j)
		}
	}
	if p.groups == nil {
		p.groups = []int{0, 1}
	}
	if p.Projects == nil {
		p.Projects = p.Design.AllProjects()
	}
	return nil
}

// add lists a rule with the keys of its row, unless it is there, and returns its place.
func (p *policy) add(r maths.Rule, keys ...any) int {
	if at := slices.Index(p.Rules, r); at >= 0 {
		return at
	}
	p.Rules, p.settings = append(p.Rules, r), append(p.settings, keys)
	return len(p.Rules) - 1
}

func (s *preferenceSettings) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	p, err := s.Common.prepare(session, preferencePolicy, s.Grid)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	d := p.Design
	p.keys = []string{"value", "type"}
	add := func(preference maths.Pair) int {
		favoured, name := int(numeric.Indicator(math.Abs(preference[1]) > math.Abs(preference[0]))), ""
		if preference != (maths.Pair{}) {
			name = d.Types[favoured]
		}
		return p.add(maths.Rule{Preference: preference}, preference[favoured], name)
	}
	for _, k := range p.groups {
		for _, value := range p.values {
			if err := model.CheckPreference("--grid", value); err != nil {
				return model.Table{}, report.Document{}, err
			}
			var preference maths.Pair
			preference[k] = value
			add(preference)
		}
	}
	return p.run(ctx, session, add(d.Preference))
}

func (s *subsidySettings) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	p, err := s.Common.prepare(session, subsidyPolicy, s.Grid)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	d, first, others := p.Design, p.groups[0], []float64{0}
	if len(p.groups) == 2 {
		others = p.values
	}
	switch {
	case p.values[0] < -1 || slices.Max(p.values) > 1:
		err = usage.Errorf("--grid %s: a subsidy is a share of the %s, from -1 to 1, such as 0.01", s.Grid, scaleName(d))
	case len(p.values)*len(others) > mostRules:
		err = usage.Errorf("--grid %s makes over %d pairs of subsidies; take a longer STEP, or name one --type", s.Grid, mostRules)
	}
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	p.keys = []string{"value", "subsidy[" + d.Types[0] + "]", "subsidy[" + d.Types[1] + "]"}
	r := maths.Rule{Preference: d.Preference}
	if s.DropPreference {
		r.Preference = maths.Pair{}
	}
	for _, r.Subsidy[first] = range p.values {
		for _, other := range others {
			r.Subsidy[1-first] = other
			p.add(r, r.Subsidy[first], r.Subsidy[0], r.Subsidy[1])
		}
	}
	return p.run(ctx, session, p.add(maths.Rule{Preference: d.Preference}, 0.0, 0.0, 0.0))
}

func newComparison(d *maths.Design, cells *grid.Result, statusQuo int) *model.Comparison {
	c := &model.Comparison{StatusQuo: statusQuo, Outcomes: d.OutcomeNames()}
	c.UseReplicates(cells)
	return c
}

func (p *policy) run(ctx context.Context, session model.Session, statusQuo int) (model.Table, report.Document, error) {
	cells, err := session.Grid(ctx, "rules", maths.PolicyJob, p.Plan(), codec.Encode(p.PolicyInput))
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	c := newComparison(p.Design, cells, statusQuo)
	c.Keys, c.Settings = p.keys, p.settings
	cheapest, atTarget := c.Cheapest(), p.cheapestAtTarget(c, 0)
	table := c.Table()
	table.Columns = append(table.Columns, "cheapest", "cheapest_at_target", "several_equilibria", "regret")
	for i, row := range table.Rows {
		table.Rows[i] = append(row, i == cheapest, i == atTarget, c.Estimate(i, maths.OutSeveral), c.Estimate(i, maths.OutRegret))
	}
	shown := p.keys
	if p.name == subsidyPolicy {
		shown = shown[1:]
	}
	group := p.groups[0]
	if p.target > 0 {
		group = p.targetGroup
	}
	table.Brief = append(slices.Clone(shown), "payment", "payment_change", c.Outcomes[maths.OutWinShare+group], "chance_cheaper")
	document, err := p.document(ctx, c)
	return table, document, err
}

// cheapestAtTarget returns the cheapest setting that meets the target at the estimate,
// or -1. part is 0 for endogenous participation, or outFixed.
func (p *policy) cheapestAtTarget(c *model.Comparison, part int) int {
	if p.target == 0 {
		return -1
	}
	return cheapestWhere(c, part, func(setting int) bool { return c.Estimate(setting, part+maths.OutWinShare+p.targetGroup) >= p.target })
}

// cheapestWhere passes over the settings that Comparison.Cheapest does, and returns -1 if none is allowed.
func cheapestWhere(c *model.Comparison, part int, allowed func(setting int) bool) int {
	best, lowest := -1, math.Inf(1)
	for setting := range c.Settings {
		payment := c.Estimate(setting, part+maths.OutPayment)
		if payment < lowest && allowed(setting) && 20*c.Failed(setting) <= len(c.Draws(setting, maths.OutPayment)) {
			best, lowest = setting, payment
		}
	}
	return best
}
