package maths

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Spec is one project's primitives.
type Spec struct {
	Share            float64 `toml:"low_cost_share"`
	LowCost          float64 `toml:"low_cost"`
	HighCost         float64 `toml:"high_cost"`
	Tolerance        float64 `toml:"risk_tolerance"`
	Limit            float64 `toml:"penalty_limit"`
	SearchCost       float64 `toml:"search_cost"`
	EntryCost        float64 `toml:"entry_cost"`
	SolicitationCost float64 `toml:"solicitation_cost"`
	SolicitationSD   float64 `toml:"solicitation_cost_sd"`

	Outcomes   []Outcome   `toml:"outcome"`
	Continuous *Continuous `toml:"continuous_outcome"`
}

// Outcome is one that may follow the award, with its probability for each type of seller.
type Outcome struct {
	CostChange float64 `toml:"cost_change"`
	Low        float64 `toml:"probability_low"`
	High       float64 `toml:"probability_high"`
	Benefit    float64 `toml:"benefit"`
	DelayDays  float64 `toml:"delay"`
}

// Continuous is a cost change with a density for each type of seller.
type Continuous struct {
	Family   string  `toml:"family"`
	MeanLow  float64 `toml:"mean_low"`
	SDLow    float64 `toml:"sd_low"`
	MeanHigh float64 `toml:"mean_high"`
	SDHigh   float64 `toml:"sd_high"`
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// Problem says what is wrong with the spec, if anything.
func (s *Spec) Problem() string {
	var low, high, others float64
	for _, o := range s.Outcomes {
		if !(o.Low >= 0 && o.High >= 0 && o.Low+o.High > 0) {
			return "no probability of an outcome may be negative, and one of its two must be positive"
		}
		low, high, others = low+o.Low, high+o.High, others+o.CostChange+o.Benefit+o.DelayDays
	}
	c := s.Continuous
	switch {
	case !finite(others + s.LowCost + s.HighCost + s.Limit + s.SearchCost + s.EntryCost + s.SolicitationCost + s.SolicitationSD):
		return "every number but risk_tolerance must be finite"
	case !(s.Share > 0 && s.Share < 1):
		return "low_cost_share must lie strictly between 0 and 1"
	case s.HighCost <= s.LowCost:
		return "high_cost must exceed low_cost"
	case !(s.Tolerance > 0):
		return "risk_tolerance must be positive; give inf for risk-neutral sellers"
	case s.Limit > 0:
		return "penalty_limit is the lowest reward that a seller can be given, so it must be negative, or 0"
	case s.SearchCost < 0 || s.EntryCost < 0 || s.SearchCost+s.EntryCost == 0:
		return "search_cost and entry_cost cannot be negative, and one must be positive, or the buyer would search without end"
	case s.SolicitationSD < 0:
		return "solicitation_cost_sd cannot be negative"
	case (c == nil) == (len(s.Outcomes) == 0):
		return "give either [[outcome]] tables or one [continuous_outcome]"
	case c == nil && (math.Abs(low-1) > 1e-9 || math.Abs(high-1) > 1e-9):
		return "probability_low and probability_high must each sum to 1 over the outcomes"
	case c == nil:
	case c.Family != "normal" && c.Family != "lognormal" && c.Family != "gamma":
		return "continuous_outcome's family must be normal, lognormal or gamma"
	case !(c.SDLow > 0 && c.SDHigh > 0) || !finite(c.MeanLow+c.MeanHigh+c.SDLow+c.SDHigh):
		return "continuous_outcome needs finite means, and a positive sd_low and sd_high"
	case c.Family != "normal" && min(c.MeanLow, c.MeanHigh) <= 0:
		return "a lognormal or gamma outcome needs a positive mean_low and mean_high"
	}
	return ""
}

// law is a continuous distribution, with its quantiles by normal score.
type law struct{ cdf, survival, logDensity, atScore func(float64) float64 }

func newLaw(family string, mean, sd float64) law {
	if family == "gamma" {
		shape, scale := mean*mean/(sd*sd), sd*sd/mean
		return law{
			func(x float64) float64 { return mathext.GammaIncReg(shape, x/scale) },
			func(x float64) float64 { return mathext.GammaIncRegComp(shape, x/scale) },
			func(x float64) float64 { return gammaLogDensity(x, shape, scale) },
			func(z float64) float64 {
				if z > 0 {
					return scale * mathext.GammaIncRegCompInv(shape, normalCDF(-z))
				}
				return max(1e-300, scale*mathext.GammaIncRegInv(shape, normalCDF(z)))
			},
		}
	}
	toLine, fromLine := func(x float64) float64 { return x }, func(x float64) float64 { return x }
	if family == "lognormal" {
		variance := math.Log1p(sd * sd / (mean * mean))
		mean, sd, toLine, fromLine = math.Log(mean)-variance/2, math.Sqrt(variance), math.Log, math.Exp
	}
	score := func(x float64) float64 { return (toLine(x) - mean) / sd }
	return law{
		func(x float64) float64 { return normalCDF(score(x)) },
		func(x float64) float64 { return normalCDF(-score(x)) },
		func(x float64) float64 { return -score(x)*score(x)/2 - math.Log(sd) }, // but for terms that the types share
		func(z float64) float64 { return fromLine(mean + sd*z) },
	}
}

// mass is the probability between two points, from the tail that keeps its digits.
func (l law) mass(from, to float64) float64 {
	if below := l.cdf(to); below < 0.5 {
		return max(0, below-l.cdf(from))
	}
	return max(0, l.survival(from)-l.survival(to))
}

func gammaLogDensity(x, shape, scale float64) float64 {
	logGamma, _ := math.Lgamma(shape)
	return (shape-1)*math.Log(x) - x/scale - shape*math.Log(scale) - logGamma
}

func (c *Continuous) laws() (low, high law) {
	return newLaw(c.Family, c.MeanLow, c.SDLow), newLaw(c.Family, c.MeanHigh, c.SDHigh)
}

func (c *Continuous) gap(x float64) float64 {
	low, high := c.laws()
	return -math.Expm1(low.logDensity(x) - high.logDensity(x))
}
