package maths

import (
	"math"
	"math/rand/v2"
	"slices"

	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// Prior is one coordinate's normal prior.
type Prior struct {
	sealed.Normal
	// ofLog makes it half-normal, on the coordinate's exponential.
	ofLog bool
}

// PriorOf returns the prior of a coordinate that is not the costs'. A user's prior on risk aversion multiplies it.
func (l *Layout) PriorOf(i int) Prior {
	normal := func(mean, deviation float64) Prior { return Prior{Normal: sealed.Normal{Mean: mean, SD: deviation}} }
	switch {
	case i < l.LawAt, i < l.ScalingAt && l.Kind < LevelLaw:
		return normal(0, 1)
	case i == l.LawAt && l.Kind >= LevelLaw && l.Peaked && !l.Capped:
		return normal(l.Level, 1)
	case i == l.LawAt && l.Kind >= LevelLaw:
		// Bids are typically about 60% of the cost ceiling.
		return normal(l.Level+0.5, 1)
	case i < l.ScalingAt:
		return Prior{sealed.Normal{SD: 1}, true}
	case i < l.spreadAt:
		return normal(0, 2)
	case i < l.strayAt:
		// A project ten times as large seldom has spreads that differ by more than a factor of three.
		return normal(0, 0.25)
	}
	return Prior{Normal: sealed.StrayPriors[i-l.strayAt]}
}

// ownRiskPrior returns the user's prior on the risk aversion at a coordinate, if there is one.
func (l *Layout) ownRiskPrior(i int) (sealed.Normal, bool) {
	k := slices.Index(l.risks, i)
	if k < 0 {
		return sealed.Normal{}, false
	}
	own := l.RiskPrior(k)
	return sealed.Normal{Mean: own.Mean, SD: own.SD}, own.SD > 0
}

// LogPrior implements mcmc.Model.
func (l *Layout) LogPrior(x, grad []float64) float64 {
	sum := l.family.LogPrior(x, grad)
	for i := l.RiskAt; i < len(x); i++ {
		p := l.PriorOf(i)
		logDensity, slope := p.LogDensity(x[i])
		if p.ofLog {
			z := math.Exp(x[i]) / p.SD
			logDensity, slope = x[i]-z*z/2, 1-z*z
		}
		if own, given := l.ownRiskPrior(i); given {
			more, byRisk := own.LogDensity(MaxRiskAversion * Share(x[i]))
			logDensity, slope = logDensity+more, slope+byRisk*MaxRiskAversion*dist.NormalDensity(x[i])
		}
		sum += logDensity
		if grad != nil {
			grad[i] += slope
		}
	}
	return sum
}

// DrawPrior returns a point from the prior.
func (l *Layout) DrawPrior(rng *rand.Rand) []float64 {
	x := make([]float64, l.Dimension)
	l.family.Draw(rng, x)
	for i := l.RiskAt; i < len(x); i++ {
		p := l.PriorOf(i)
		x[i] = p.Draw(rng)
		if p.ofLog {
			x[i] = math.Log(math.Abs(x[i]))
		}
		if own, given := l.ownRiskPrior(i); given {
			low, high := Share(-own.Mean/own.SD), Share((MaxRiskAversion-own.Mean)/own.SD)
			x[i] = Probit((own.Mean + own.SD*Probit(low+(high-low)*Share(x[i]))) / MaxRiskAversion)
		}
	}
	return x
}
