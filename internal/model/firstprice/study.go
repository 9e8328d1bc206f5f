package firstprice

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
)

// Read implements model.Study. It settles the settings that were left to the data.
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
	*s = *s.resolved(set.Scale == bids.ReserveScale)
	d, err := s.design(set)
	if err == nil && s.Outliers == 0 {
		// Refuse impossible bids before a run folder is made.
		err = d.ChooseStart()
	}
	return data, err
}

func (s *study) design(data *bids.Dataset) (*maths.Design, error) {
	d, err := s.resolved(data.Scale == bids.ReserveScale).model(data.Types, len(data.Auctions))
	if err != nil {
		return nil, err
	}
	return maths.NewDesign(d, data)
}

// ReadOther implements model.OtherReader. The auctions need their bidders, but no amounts.
func (s *study) ReadOther(paths []string, fitted func(target any) error) (*model.Data, error) {
	own := new(bids.Dataset)
	if err := fitted(own); err != nil {
		return nil, err
	}
	other, err := own.ReadLettings(paths, bids.FirstPrice())
	if err != nil {
		return nil, err
	}
	other.Drop("fewer than two bidders", func(a *bids.Auction) bool { return len(a.Bids) < 2 })
	if len(other.Auctions) == 0 {
		return nil, usage.Errorf("none of these auctions has two bidders; give a row for each bidder, with or without its bid")
	}
	return model.DataOf(other), nil
}

// alternatives are the specifications that `sensitivity` refits.
func alternatives(fit model.Study) (all []model.Alternative) {
	s := fit.(*study)
	add := func(name, assumption string, settings ...string) {
		all = append(all, model.Alternative{Name: name, Assumption: assumption, Settings: strings.Join(settings, "\n")})
	}
	const free = "risk-aversion = []\nrisk-prior = []"
	for _, risk := range []string{"neutral", "common", "by-type"} {
		add("risk-"+risk, "risk aversion", fmt.Sprintf("risk = %q", risk), free)
	}
	const shifting = "whether the number of bidders shifts costs"
	add("bidders-shift", shifting, "bidders-shift = true")
	add("bidders-no-shift", shifting, "bidders-shift = false")
	add("neutral-bidders-shift", shifting, "bidders-shift = true", `risk = "neutral"`, free)
	add("densities-peaked", "the cost family", `densities = "peaked"`)
	add("densities-flat", "the cost family", `densities = "flat"`)
	add("prior-scale-3", "the prior of costs", "prior-scale = 3.0")
	add("stray-bids-on", "stray bids", `stray-bids = "on"`)
	add("stray-bids-off", "stray bids", `stray-bids = "off"`)
	add("heterogeneity-flexible", "the common factor", `heterogeneity = "flexible"`)
	// Other types would not have the names that these settings use.
	if len(s.Preferences) == 0 && !strings.Contains(strings.Join(slices.Concat(s.FixedRisk, s.RiskPriors), ""), "=") {
		add("types-by-participation", "the types", `type = "none"`, "frequent-share = 0.05", "fringe-bids = -1")
	}
	return all
}
