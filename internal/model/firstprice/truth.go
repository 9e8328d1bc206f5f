package firstprice

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/pelletier/go-toml/v2"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	sealedmaths "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// truth lists what a fit of simulate's data should find. Costs are on the fit's
// scale only where the written reserve is their ceiling.
func truth(file *settings.File, fit model.Study) (known []model.Known, _ error) {
	w, err := readWorld(file)
	if err != nil {
		return nil, err
	}
	s := fit.(*study).resolved(w.column == "reserve")
	d, err := s.model(w.typeNames(), 0)
	if err != nil {
		return nil, err
	}
	add := func(value float64, format string, args ...any) {
		known = append(known, model.Known{Name: fmt.Sprintf(format, args...), Value: value})
	}
	alike := true
	for k, t := range w.Types {
		alike = alike && t.RiskAversion == w.Types[0].RiskAversion
		if s.Risk == "by-type" && !d.RiskPrior(k).Fixed {
			add(t.RiskAversion, "risk_aversion[%s]", t.Name)
		}
	}
	if s.Risk == "common" && alike && !d.RiskPrior(0).Fixed {
		add(w.Types[0].RiskAversion, "risk_aversion")
	}
	if w.Reserve != nil {
		return known, nil
	}
	if s.Headline == "median" {
		values, err := w.headline()
		if err != nil {
			return nil, err
		}
		for i, name := range maths.HeadlineNames(d.Types) {
			add(values[i], "%s", name)
		}
	}
	if w.column == "reserve" {
		for k, t := range w.Types {
			mean, deviation := dist.Moments(w.Costs[k])
			add(mean/w.ceiling, "cost_mean[%s]", t.Name)
			add(deviation/w.ceiling, "cost_sd[%s]", t.Name)
		}
	}
	if w.column == "reserve" && s.Heterogeneity == "normal" && !s.BiddersShift || w.Market.Estimate && !d.PointLaw() {
		add(w.SigmaU, "sigma_u")
	}
	if d.Strays && w.Market.StrayShare > 0 {
		add(w.Market.StrayShare, "stray_share")
	}
	if d.SizeClasses > 0 && w.Market.SizeEffectWidth != 0 && (d.Peaked || d.Strays) {
		add(w.Market.SizeEffectWidth, "size_effect_width")
	}
	return known, nil
}

func (w *world) typeNames() (names []string) {
	for _, t := range w.Types {
		names = append(names, t.Name)
	}
	return names
}

// headline returns the true values of maths.HeadlineNames.
func (w *world) headline() ([]float64, error) {
	var sizes, chances []float64
	for _, size := range w.Market.Sizes {
		sizes, chances = append(sizes, math.Log(size)-w.meanSize), append(chances, 1)
	}
	for z := -4.0; z <= 4 && len(w.Market.Sizes) == 0; z++ {
		sizes, chances = append(sizes, sizeDeviation*z), append(chances, dist.NormalDensity(z))
	}
	var tally maths.MarkupTally
	for lineup := range w.Lineups {
		for i, size := range sizes {
			g, err := w.game(lineup, size)
			if err != nil {
				return nil, err
			}
			law, level := w.factor(lineup, size)
			tally.Add(g.solution, chances[i], chances[i]*math.Exp(size)*level*law.Mean())
		}
	}
	markups := tally.Markups()
	values := []float64{markups.Median, markups.Mean, markups.Weighted}
	law, _ := w.factor(0, 0)
	for _, cost := range w.Costs {
		mean, _ := dist.Moments(cost)
		values = append(values, mean/w.ceiling*law.Mean())
	}
	return values, nil
}

// fromPrior keeps a spec's types and lineups, and draws the rest, for data with a reserve. Where size has effects,
// projects come in two sizes, which a fit's classes then hold exactly. No auction is made an outlier.
func fromPrior(file *settings.File, fit model.Study, stream *rand.Rand) ([]byte, error) {
	w, err := readWorld(file)
	if err != nil {
		return nil, err
	}
	s := fit.(*study).resolved(true)
	if err := s.check(); err != nil {
		return nil, err
	}
	if s.Heterogeneity == "flexible" || s.Heterogeneity == "heavy" || s.BiddersShift || len(s.Preferences) > 0 {
		return nil, usage.Errorf("--from-prior simulates the published law of u under a reserve; " +
			"leave out --preference, --bidders-shift, and --heterogeneity flexible or heavy")
	}
	d, err := s.model(w.typeNames(), 0)
	if err != nil {
		return nil, err
	}
	d.Capped = true
	l := maths.NewLayout(d)
	x := l.DrawPrior(stream)
	// The posterior gives no weight to densities that cannot be represented, so the prior must not either.
	for l.Costs(x) == nil {
		x = l.DrawPrior(stream)
	}
	law := l.MeanLaw(x)
	drawn := auctionspec.Auction{Lineups: w.Lineups, SigmaU: law.Sigma()}
	for k, t := range w.Types {
		cost := &auctionspec.Family{Family: "legendre", Psi: l.Psi(x, k)}
		if d.Peaked {
			location, width := l.Peak(x)
			cost.Family, cost.Location, cost.Width = "peaked", &location, &width
		}
		drawn.Types = append(drawn.Types, auctionspec.Type{
			Name: t.Name, Bidders: t.Bidders, RiskAversion: l.RiskAversion(x, k), Cost: cost,
		})
	}
	m := &drawn.Market
	if d.SizeClasses > 0 {
		m.Sizes = []float64{typicalSize / 2, typicalSize * 2}
		m.SizeEffectSigmaU, m.SizeEffectWidth = l.SizeEffects(x)
	}
	if d.Strays {
		strays := sealedmaths.NewStrays(l.StrayCoordinates(x), 0, 0)
		m.StrayShare, m.StrayCentre, m.StrayWidth = strays.Share, strays.Centre, strays.Width
	}
	return toml.Marshal(drawn)
}
