package firstprice

import (
	"maps"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
)

type study struct {
	bids.Options
	Risk          string             `toml:"risk" choices:"by-type,common,neutral" help:"whose risk aversion is estimated"`
	Heterogeneity string             `toml:"heterogeneity" choices:"normal,flexible,none" help:"law of the unobserved factor that scales all costs of an auction"`
	Terms         int                `toml:"terms" help:"number of Legendre terms in each type's cost density"`
	PriorScale    float64            `toml:"prior-scale" help:"factor on the prior deviations of the Legendre coefficients"`
	Outliers      float64            `toml:"outliers" help:"prior share of auctions that come from a wide distribution; 0 gives the published model"`
	Preferences   map[string]float64 `toml:"preference" help:"TYPE=0.05: the bid preference under which the data were collected (repeatable)"`
	Resolution    int                `toml:"resolution" help:"factor on the fineness of the mesh and the quadrature"`
}

func newStudy() *study {
	return &study{Risk: "by-type", Heterogeneity: "normal", Terms: 5, PriorScale: 1, Outliers: 0.01, Resolution: 1}
}

const maxResolution = 4

func (s *study) check() error {
	switch {
	case s.Terms < 1 || s.Terms > dist.MaxTerms:
		return usage.Errorf("--terms is %d; give a number from 1 to %d", s.Terms, dist.MaxTerms)
	case !(s.PriorScale > 0 && s.PriorScale <= 100):
		return usage.Errorf("--prior-scale is %g; give a positive number up to 100", s.PriorScale)
	case !(s.Outliers >= 0 && s.Outliers <= 0.5):
		return usage.Errorf("--outliers is %g; give a share from 0 to 0.5", s.Outliers)
	case s.Resolution < 1 || s.Resolution > maxResolution:
		return usage.Errorf("--resolution is %d; give a number from 1 to %d", s.Resolution, maxResolution)
	}
	return nil
}

func (s *study) Read(paths []string) (*model.Data, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	rules := bids.FirstPrice()
	rules.NeedScale = len(s.Covariates) == 0
	data, err := model.ReadBids(paths, &s.Options, rules)
	if err != nil {
		return nil, err
	}
	set := data.Clean.(*bids.Dataset)
	if len(set.Types) > maths.MaxTypes {
		return nil, usage.Errorf("the bids have %d types; group them into at most %d, or leave out --type to sort firms by how often they bid", len(set.Types), maths.MaxTypes)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Preferences)) {
		if _, err := model.FindType("--preference", name, set.Types); err != nil {
			return nil, err
		}
		if err := model.CheckPreference("--preference", s.Preferences[name]); err != nil {
			return nil, err
		}
	}
	d, err := s.design(set)
	if err == nil && s.Outliers == 0 {
		// Refuse impossible bids before a run folder is made.
		err = d.ChooseStart()
	}
	return data, err
}

func (s *study) design(data *bids.Dataset) (*maths.Design, error) {
	d := &maths.Design{
		Risk: s.Risk, Heterogeneity: s.Heterogeneity, Terms: s.Terms, PriorScale: s.PriorScale,
		Outliers: s.Outliers, Resolution: s.Resolution,
	}
	for _, name := range data.Types {
		d.Preferences = append(d.Preferences, s.Preferences[name])
	}
	return maths.NewDesign(d, data)
}
