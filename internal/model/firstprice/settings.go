package firstprice

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// auto is the value of a setting that the data decide.
const auto = "auto"

type study struct {
	bids.Options
	Risk          string             `toml:"risk" choices:"by-type,common,neutral" help:"whose risk aversion is estimated"`
	FixedRisk     []string           `toml:"risk-aversion" help:"VALUE or TYPE=VALUE: fix risk aversion, for all or for one type (repeatable)"`
	RiskPriors    []string           `toml:"risk-prior" help:"MEAN:SD or TYPE=MEAN:SD: a normal prior on risk aversion, in place of the uniform (repeatable)"`
	Heterogeneity string             `toml:"heterogeneity" choices:"auto,heavy,normal,flexible,none" help:"law of the unobserved factor that scales all costs of an auction"`
	BiddersShift  bool               `toml:"bidders-shift" help:"let the number of bidders shift that factor, so that it does not pass for risk aversion"`
	Densities     string             `toml:"densities" choices:"auto,peaked,flat" format1:"flat" help:"what the Legendre series reshapes: a peak with long tails, or the uniform"`
	Terms         int                `toml:"terms" help:"number of Legendre terms in each type's cost density"`
	Pooling       string             `toml:"pooling" choices:"auto,on,off" format1:"off" help:"shrink the types' cost densities towards each other"`
	PriorScale    float64            `toml:"prior-scale" help:"factor on the prior deviations of the Legendre coefficients (default: learned, or 1 without pooling)"`
	SizeEffects   string             `toml:"size-effects" choices:"auto,on,off" format1:"off" help:"let the level and the spreads of costs move with the project's size"`
	SizeClasses   int                `toml:"size-classes" help:"number of classes of size, each with its own equilibria (default: 2 to 5, by the number of auctions)"`
	StrayBids     string             `toml:"stray-bids" choices:"auto,on,off" format1:"off" help:"let single bids follow no equilibrium, and learn their share"`
	Outliers      float64            `toml:"outliers" help:"prior share of auctions that come from a wide distribution; 0 with a reserve gives the published model"`
	Preferences   map[string]float64 `toml:"preference" help:"TYPE=0.05: the bid preference under which the data were collected (repeatable)"`
	Resolution    int                `toml:"resolution" help:"factor on the fineness of the mesh and the quadrature"`
	Headline      string             `toml:"headline" choices:"median,mean" format1:"mean" help:"the winners' markup to lead with; median also adds the markups and cost levels to the draws"`
}

func newStudy() *study {
	return &study{
		Risk: "by-type", Heterogeneity: auto, Densities: auto, Terms: 5, Pooling: auto, SizeEffects: auto,
		StrayBids: auto, Outliers: 0.01, Resolution: 1, Headline: "median",
	}
}

const maxResolution, maxSizeClasses = 4, 20

func (s *study) check() error {
	switch {
	case s.Terms < 1 || s.Terms > dist.MaxTerms:
		return usage.Errorf("--terms is %d; give a number from 1 to %d", s.Terms, dist.MaxTerms)
	case !(s.PriorScale >= 0 && s.PriorScale <= 100):
		return usage.Errorf("--prior-scale is %g; give a positive number up to 100, or 0 to learn it", s.PriorScale)
	case !(s.Outliers >= 0 && s.Outliers <= 0.5):
		return usage.Errorf("--outliers is %g; give a share from 0 to 0.5", s.Outliers)
	case s.Resolution < 1 || s.Resolution > maxResolution:
		return usage.Errorf("--resolution is %d; give a number from 1 to %d", s.Resolution, maxResolution)
	case s.SizeClasses < 0 || s.SizeClasses > maxSizeClasses:
		return usage.Errorf("--size-classes is %d; give a number from 1 to %d", s.SizeClasses, maxSizeClasses)
	}
	return nil
}

// resolved returns the settings with none left to the data, which are described by whether they have a reserve.
// With one, and no outliers, each part that was not asked for is the published model's.
func (s study) resolved(capped bool) *study {
	published := capped && s.Outliers == 0
	choose := func(setting *string, usual, otherwise string, isUsual bool) {
		if *setting == auto && isUsual {
			*setting = usual
		} else if *setting == auto {
			*setting = otherwise
		}
	}
	choose(&s.Densities, "peaked", "flat", !published)
	choose(&s.Pooling, "on", "off", !published)
	choose(&s.SizeEffects, "on", "off", !published || s.SizeClasses > 0)
	choose(&s.StrayBids, "on", "off", !published)
	// Under a reserve and with nothing to shift it, u has the published law, whose range is bounded.
	choose(&s.Heterogeneity, "heavy", "normal", !published && (!capped || len(s.Covariates) > 0 || s.BiddersShift))
	if s.Pooling == "off" && s.PriorScale == 0 {
		s.PriorScale = 1
	}
	return &s
}

// model returns a design that holds these resolved settings, and no data yet.
func (s *study) model(types []string, auctions int) (*maths.Design, error) {
	d := &maths.Design{
		Types: types, Risk: s.Risk, Heterogeneity: s.Heterogeneity, Terms: s.Terms, PriorScale: s.PriorScale,
		Outliers: s.Outliers, Resolution: s.Resolution, BiddersShift: s.BiddersShift,
		Peaked: s.Densities == "peaked", Pooled: s.Pooling == "on", Strays: s.StrayBids == "on",
	}
	if s.Heterogeneity == "heavy" {
		d.Heterogeneity, d.Heavy = "normal", true
	}
	if s.SizeEffects == "on" {
		d.SizeClasses = cmp.Or(s.SizeClasses, min(2+auctions/250, 5))
	}
	for _, name := range types {
		d.Preferences = append(d.Preferences, s.Preferences[name])
	}
	var err error
	d.RiskPriors, err = s.riskPriors(types)
	return d, err
}

// riskPriors reads --risk-aversion and --risk-prior. What names a type overrides what names none.
// Neutral bidders need neither.
func (s *study) riskPriors(types []string) ([]maths.RiskPrior, error) {
	if len(s.FixedRisk)+len(s.RiskPriors) == 0 {
		return nil, nil
	}
	if s.Risk == "neutral" {
		return nil, usage.Errorf("--risk neutral fixes risk aversion at 0; leave it out, or --risk-aversion and --risk-prior")
	}
	byName := map[string]maths.RiskPrior{}
	for i, entry := range slices.Concat(s.FixedRisk, s.RiskPriors) {
		fixed, flag, example := i < len(s.FixedRisk), "--risk-prior", "a mean from 0 to 0.9 and a deviation of 0.001 or more, as in 0.3:0.1"
		if fixed {
			flag, example = "--risk-aversion", "a number from 0 to 0.9"
		}
		equals := strings.LastIndex(entry, "=")
		name := entry[:max(equals, 0)]
		if _, err := model.FindType(flag, name, types); equals >= 0 && err != nil {
			return nil, err
		}
		prior, valid := parseRiskPrior(entry[equals+1:], fixed)
		_, twice := byName[name]
		switch {
		case !valid:
			return nil, usage.Errorf("%s is %q; give %s", flag, entry, example)
		case twice:
			return nil, usage.Errorf("%s %s sets a risk aversion that is already set; give one or the other", flag, entry)
		case name != "" && s.Risk == "common":
			return nil, usage.Errorf("%s %s names a type, but --risk common gives all one value; leave out either", flag, entry)
		}
		byName[name] = prior
	}
	var priors []maths.RiskPrior
	for _, name := range types {
		priors = append(priors, cmp.Or(byName[name], byName[""]))
	}
	return priors, nil
}

func parseRiskPrior(text string, fixed bool) (prior maths.RiskPrior, valid bool) {
	mean, deviation, both := strings.Cut(text, ":")
	var errMean, errDeviation error
	prior.Fixed = fixed
	prior.Mean, errMean = strconv.ParseFloat(strings.TrimSpace(mean), 64)
	if both {
		prior.SD, errDeviation = strconv.ParseFloat(strings.TrimSpace(deviation), 64)
	}
	inRange := prior.Mean >= 0 && prior.Mean <= maths.MaxRiskAversion && (fixed || prior.SD >= 0.001 && prior.SD < 1e6)
	return prior, errMean == nil && errDeviation == nil && both != fixed && inRange
}
