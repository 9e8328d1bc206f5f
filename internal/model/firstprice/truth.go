package firstprice

import (
	"fmt"
	"math/rand/v2"

	"github.com/pelletier/go-toml/v2"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// truth lists what a fit of simulate's data should find. Costs are on the fit's
// scale only where the written reserve is their ceiling.
func truth(file *settings.File, fit model.Study) (known []model.Known, _ error) {
	spec, err := auctionspec.Read(file)
	if err != nil {
		return nil, err
	}
	ceiling, column, err := simulatedScale(spec, file.Name)
	if err != nil {
		return nil, err
	}
	s, alike := fit.(*study), true
	add := func(value float64, format string, args ...any) {
		known = append(known, model.Known{Name: fmt.Sprintf(format, args...), Value: value})
	}
	for _, t := range spec.Types {
		if alike = alike && t.RiskAversion == spec.Types[0].RiskAversion; s.Risk == "by-type" {
			add(t.RiskAversion, "risk_aversion[%s]", t.Name)
		}
	}
	if s.Risk == "common" && alike {
		add(spec.Types[0].RiskAversion, "risk_aversion")
	}
	if column != "reserve" || spec.Reserve != nil {
		return known, nil
	}
	for k, t := range spec.Types {
		mean, deviation := dist.Moments(spec.Costs[k])
		add(mean/ceiling, "cost_mean[%s]", t.Name)
		add(deviation/ceiling, "cost_sd[%s]", t.Name)
	}
	if s.Heterogeneity == "normal" {
		add(spec.SigmaU, "sigma_u")
	}
	return known, nil
}

// fromPrior keeps a spec's types and lineups, and draws the rest.
func fromPrior(file *settings.File, fit model.Study, stream *rand.Rand) ([]byte, error) {
	spec, err := auctionspec.Read(file)
	if err != nil {
		return nil, err
	}
	s := fit.(*study)
	if err := s.check(); err != nil {
		return nil, err
	}
	if s.Heterogeneity == "flexible" || s.Outliers != 0 || len(s.Preferences) > 0 {
		return nil, usage.Errorf("--from-prior simulates the published model; give --outliers 0, and neither --preference nor --heterogeneity flexible")
	}
	l := maths.NewLayout(&maths.Design{
		Types: make([]string, len(spec.Types)), Capped: true, Risk: s.Risk, Heterogeneity: s.Heterogeneity, Terms: s.Terms, PriorScale: s.PriorScale,
	})
	x := make([]float64, l.Dimension)
	for i := range x {
		x[i] = l.PriorOf(i).Scale * stream.NormFloat64()
	}
	drawn := auctionspec.Auction{Lineups: spec.Lineups, SigmaU: l.LawOf(x, nil).Below}
	for k, t := range spec.Types {
		drawn.Types = append(drawn.Types, auctionspec.Type{
			Name: t.Name, Bidders: t.Bidders, RiskAversion: l.RiskAversion(x, k), Cost: &auctionspec.Family{Family: "legendre", Psi: l.Psi(x, k)},
		})
	}
	return toml.Marshal(drawn)
}
