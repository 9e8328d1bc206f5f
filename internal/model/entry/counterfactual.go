package entry

import (
	"context"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

const (
	preferencePolicy = "preference"
	subsidyPolicy    = "entry-subsidy"
	reservePolicy    = "reserve"
	extraPolicy      = "extra-bidder"

	defaultDraws = 200
	mostRules    = 10_000
)

// common is the settings that all policies have.
type common struct {
	Types    []string           `toml:"type" help:"type to which the grid applies (repeatable; default: both)"`
	Projects []string           `toml:"project" help:"id of an auction to evaluate (repeatable; default: the whole sample)"`
	Target   map[string]float64 `toml:"target" help:"TYPE=0.25: also find the cheapest setting that gives a type at least this share of awards"`
	Fallback float64            `toml:"fallback" help:"what the buyer pays if nobody bids, as a multiple of the estimate or reserve (default: the lone bidder's price)"`
	Draws    int                `toml:"draws" help:"most replicates or posterior draws behind the intervals; 0 gives none"`
}

func defaultCommon() common { return common{Draws: defaultDraws} }

type preferenceSettings struct {
	Grid   model.Range `toml:"grid" help:"preferences, each tried for one type with none for the other, as FROM:TO:STEP"`
	Common common
}

type subsidySettings struct {
	Grid           model.Range `toml:"grid" help:"payments to each entrant, as shares of the estimate or reserve, as FROM:TO:STEP; a tax is negative"`
	DropPreference bool        `toml:"drop-preference" help:"replace the preference by the subsidy, in place of adding to it"`
	Common         common
}

type reserveSettings struct {
	Grid   model.Range `toml:"grid" help:"highest bids accepted, after any preference, as multiples of the estimate or reserve, as FROM:TO:STEP"`
	Common common
}

type extraSettings struct{ Common common }

// pose checks the shared settings, and begins a question with them.
func (c *common) pose(session model.Session, title string, levels model.Range) (*question, error) {
	values, err := levels.Values()
	switch {
	case err != nil:
		return nil, err
	case !(c.Fallback >= 0 && c.Fallback <= 100):
		return nil, usage.Errorf("--fallback is %g; give a multiple of the estimate or reserve, such as 1.5", c.Fallback)
	case c.Draws < 0:
		return nil, usage.Errorf("--draws is %d; give 0 or more", c.Draws)
	case len(c.Target) > 1:
		return nil, usage.Errorf("--target is given for %d types; give it for one", len(c.Target))
	}
	fit, err := loadSource(session, c.Draws)
	if err != nil {
		return nil, err
	}
	projects, err := c.projects(session, fit.ids)
	if err != nil {
		return nil, err
	}
	q := fit.newQuestion(session, title, projects, c.Fallback)
	q.Choice, q.values = true, slices.Compact(sample.Sorted(values))
	return q, c.chooseGroups(q)
}

// projects returns those that both --project and --where keep.
func (c *common) projects(session model.Session, ids []string) ([]int, error) {
	picked, err := policy.Pick(session, ids)
	if err != nil || len(c.Projects) == 0 {
		return picked, err
	}
	var named []int
	for _, id := range c.Projects {
		j := slices.Index(ids, id)
		switch {
		case j < 0:
			return nil, usage.Errorf("--project %q is no auction of the fit; costs.csv lists them, and dropped.csv those "+
				"left out", id)
		case !slices.Contains(picked, j):
			return nil, usage.Errorf("--where leaves out --project %q; drop one of the two", id)
		case !slices.Contains(named, j):
			named = append(named, j)
		}
	}
	return named, nil
}

// chooseGroups finds the groups of --type and --target.
func (c *common) chooseGroups(q *question) (err error) {
	types := q.design.Types[:]
	for name, share := range c.Target {
		if q.targetGroup, err = model.FindType("--target", name, types); err != nil {
			return err
		}
		if !(share > 0 && share <= 1) {
			return usage.Errorf("--target has %g; give a share above 0 and up to 1, such as 0.25", share)
		}
		q.target = share
	}
	for _, name := range c.Types {
		k, err := model.FindType("--type", name, types)
		if err != nil {
			return err
		}
		if !slices.Contains(q.groups, k) {
			q.groups = append(q.groups, k)
		}
	}
	if q.groups == nil {
		q.groups = []int{0, 1}
	}
	return nil
}

func (s *preferenceSettings) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	q, err := s.Common.pose(session, "Other preferences", s.Grid)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	d := q.design
	q.Keys, q.Axis = []string{"value", "type"}, report.Axis{Label: "Preference", Format: report.Percent}
	add := func(preference maths.Pair) int {
		k, name := int(numeric.Indicator(math.Abs(preference[1]) > math.Abs(preference[0]))), ""
		if preference != (maths.Pair{}) {
			name = d.Types[k]
		}
		return q.add(maths.Rule{Preference: preference}, preference[k], name)
	}
	add(d.Preference)
	for _, k := range q.groups {
		curve := policy.Curve{Name: "For type " + d.Types[k]}
		for _, value := range q.values {
			if err := model.CheckPreference("--grid", value); err != nil {
				return model.Table{}, report.Document{}, err
			}
			var preference maths.Pair
			preference[k] = value
			curve.Add(value, add(preference))
		}
		q.Curves = append(q.Curves, curve)
	}
	return q.answer(ctx, session, q.Keys...)
}

func (s *subsidySettings) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	q, err := s.Common.pose(session, "Entry subsidies and taxes", s.Grid)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	d, first, others := q.design, q.groups[0], []float64{0}
	if len(q.groups) == 2 {
		others = q.values
	}
	switch {
	case q.values[0] < -1 || slices.Max(q.values) > 1:
		err = usage.Errorf("--grid %s: a subsidy is a share of the %s, from -1 to 1, such as 0.01", s.Grid, scaleName(d))
	case len(q.values)*len(others) > mostRules:
		err = usage.Errorf("--grid %s makes over %d pairs of subsidies; take a longer STEP, or name one --type", s.Grid,
			mostRules)
	}
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	q.Keys, q.transfer = []string{"value", "subsidy[" + d.Types[0] + "]", "subsidy[" + d.Types[1] + "]"}, true
	q.Axis = report.Axis{Label: "Subsidy", Format: report.Percent}
	q.Curves = []policy.Curve{{Name: "Type " + d.Types[0] + " alone"}, {Name: "Type " + d.Types[1] + " alone"},
		{Name: "Both types"}}
	r := maths.Rule{Preference: d.Preference}
	q.add(r, 0.0, 0.0, 0.0)
	if s.DropPreference {
		r.Preference = maths.Pair{}
	}
	for _, r.Subsidy[first] = range q.values {
		for _, r.Subsidy[1-first] = range others {
			setting := q.add(r, r.Subsidy[first], r.Subsidy[0], r.Subsidy[1])
			for k, subsidy := range r.Subsidy {
				if r.Subsidy[1-k] == 0 {
					q.Curves[k].Add(subsidy, setting)
				}
			}
			if r.Subsidy[0] == r.Subsidy[1] {
				q.Curves[2].Add(r.Subsidy[0], setting)
			}
		}
	}
	return q.answer(ctx, session, q.Keys[1:]...)
}
