package maths

import (
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// MaxRiskAversion bounds the uniform prior of η.
const MaxRiskAversion = 0.9

// lawKind says how u is modelled.
type lawKind int

const (
	unitLaw       lawKind = iota // u = 1
	PublishedKind                // equation (4): σ
	FlexibleKind                 // section 5.3: σ, the floor, the centre
	levelLaw                     // log u is its centre
	LogNormalKind                // the centre, σ
	SplitKind                    // the centre, σ below, σ above
)

// Layout places the unconstrained coordinates: ψ by type, then the probits of risk
// aversion, the law's own, the effects on log u, and those on each type's rate.
type Layout struct {
	*Design
	Kind                                           lawKind
	RiskAt, LawAt, ScalingAt, ShapingAt, Dimension int
	// spare holds *primitives to borrow.
	spare sync.Pool
}

func NewLayout(d *Design) *Layout {
	l := &Layout{Design: d, RiskAt: len(d.Types) * d.Terms}
	l.spare.New = func() any { return NewPrimitives(l) }
	l.LawAt = l.RiskAt + map[string]int{"by-type": len(d.Types), "common": 1}[d.Risk]
	// Covariates act on log u, so with them the reserve only cuts its law off at 1.
	if d.Capped && len(d.Scaling) == 0 {
		l.Kind = map[string]lawKind{"none": unitLaw, "normal": PublishedKind, "flexible": FlexibleKind}[d.Heterogeneity]
	} else {
		l.Kind = map[string]lawKind{"none": levelLaw, "normal": LogNormalKind, "flexible": SplitKind}[d.Heterogeneity]
	}
	l.ScalingAt = l.LawAt + [...]int{0, 1, 3, 1, 2, 3}[l.Kind]
	l.ShapingAt = l.ScalingAt + len(d.Scaling)
	l.Dimension = l.ShapingAt + len(d.Types)*len(d.Shaping)
	return l
}

// Share maps a coordinate to (0, 1), and probit back. A uniform prior is then a
// standard normal one, whose short tails suit the sampler better than a logit's.
func Share(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

func Probit(p float64) float64 { return mathext.NormalQuantile(p) }

func (l *Layout) Psi(x []float64, k int) []float64 { return x[k*l.Terms:][:l.Terms] }

func (l *Layout) rates(x []float64, k int) []float64 {
	return x[l.ShapingAt+k*len(l.Shaping):][:len(l.Shaping)]
}

// riskIndex returns the coordinate of type k's risk aversion, or -1 if it is neutral.
func (l *Layout) riskIndex(k int) int {
	if l.LawAt == l.RiskAt {
		return -1
	}
	return min(l.RiskAt+k, l.LawAt-1)
}

func (l *Layout) RiskAversion(x []float64, k int) float64 {
	if i := l.riskIndex(k); i >= 0 {
		return MaxRiskAversion * Share(x[i])
	}
	return 0
}

// LawOf returns the law of u in an auction with these scaling covariates.
func (l *Layout) LawOf(x, scaling []float64) law {
	own := x[l.LawAt:l.ScalingAt]
	switch l.Kind {
	case unitLaw:
		return PublishedLaw(0)
	case PublishedKind:
		return PublishedLaw(MaxSigma * Share(own[0]))
	case FlexibleKind:
		sigma, floor := Share(own[0]), lowestFloor+(1-lowestFloor)*Share(own[1])
		return newLaw(lawParameters{floor + (1-floor)*Share(own[2]), sigma, sigma, floor}, 1, false)
	default:
		p, ceiling := lawParameters{centre: own[0] + numeric.Dot(scaling, x[l.ScalingAt:]), floor: math.Inf(-1)}, math.Inf(1)
		if l.Kind != levelLaw {
			p.Below, p.above = math.Exp(own[1]), math.Exp(own[len(own)-1])
		}
		if l.Capped {
			ceiling = 0
		}
		return newLaw(p, ceiling, true)
	}
}

// addLawGradient reverses lawOf, for a law with spread.
func (l *Layout) addLawGradient(x, scaling []float64, u *law, by lawParameters, grad []float64) {
	own, out := x[l.LawAt:l.ScalingAt], grad[l.LawAt:l.ScalingAt]
	switch l.Kind {
	case PublishedKind:
		out[0] += (by.Below + by.above - publishedReach*by.floor) * MaxSigma * dist.NormalDensity(own[0])
	case FlexibleKind:
		out[0] += (by.Below + by.above) * dist.NormalDensity(own[0])
		out[1] += (by.floor + by.centre*(1-Share(own[2]))) * (1 - lowestFloor) * dist.NormalDensity(own[1])
		out[2] += by.centre * (1 - u.floor) * dist.NormalDensity(own[2])
	default:
		out[0] += by.centre
		out[1] += by.Below * u.Below
		out[len(out)-1] += by.above * u.above
		numeric.AddScaled(grad[l.ScalingAt:l.ShapingAt], by.centre, scaling)
	}
}

// prior is one coordinate's normal prior.
type prior struct {
	mean, Scale float64
	// ofLog makes it half-normal, on the coordinate's exponential.
	ofLog bool
}

func (l *Layout) PriorOf(i int) prior {
	switch {
	case i < l.RiskAt:
		return prior{Scale: math.Ldexp(l.PriorScale, -1-i%l.Terms)}
	case i < l.LawAt, i < l.ScalingAt && l.Kind < levelLaw:
		return prior{Scale: 1}
	case i == l.LawAt && l.Kind >= levelLaw:
		// Bids are typically about 60% of the cost ceiling.
		return prior{mean: l.Level + 0.5, Scale: 1}
	case i < l.ScalingAt:
		return prior{Scale: 1, ofLog: true}
	}
	return prior{Scale: 2}
}

// LogPrior implements mcmc.Model.
func (l *Layout) LogPrior(x, grad []float64) (sum float64) {
	for i, value := range x {
		p := l.PriorOf(i)
		z := (value - p.mean) / p.Scale
		logDensity, slope := -z*z/2, -z/p.Scale
		if p.ofLog {
			z = math.Exp(value) / p.Scale
			logDensity, slope = value-z*z/2, 1-z*z
		}
		sum += logDensity
		if grad != nil {
			grad[i] += slope
		}
	}
	return sum
}

// report calls emit with each reported quantity at x, the headline ones first.
func (l *Layout) report(x []float64, emit func(format string, value float64, args ...any)) {
	for k, name := range l.Types {
		if l.Risk == "by-type" {
			emit("risk_aversion[%s]", l.RiskAversion(x, k), name)
		}
	}
	if l.Risk == "common" {
		emit("risk_aversion", l.RiskAversion(x, 0))
	}
	means, deviations := make([]float64, len(l.Types)), make([]float64, len(l.Types))
	cost := new(dist.Legendre)
	for k, name := range l.Types {
		cost.Set(l.Psi(x, k))
		means[k], deviations[k] = dist.Moments(cost)
		emit("cost_mean[%s]", means[k], name)
	}
	for k, name := range l.Types {
		emit("cost_sd[%s]", deviations[k], name)
	}
	l.reportLaw(x, emit)
	for j, r := range l.Scaling {
		emit("scale_effect[%s]", x[l.ScalingAt+j]/r.Spread, r.Name)
	}
	for k, name := range l.Types {
		for j, r := range l.Shaping {
			emit("shape_effect[%s,%s]", l.rates(x, k)[j]/r.Spread, name, r.Name)
		}
	}
	for k, name := range l.Types {
		for j, psi := range l.Psi(x, k) {
			emit("psi[%s,%d]", psi, name, j+1)
		}
	}
}

func (l *Layout) reportLaw(x []float64, emit func(format string, value float64, args ...any)) {
	u := l.LawOf(x, nil)
	if !u.isPoint() {
		emit("sigma_u", u.Below)
	}
	if l.Kind == SplitKind {
		emit("sigma_u_above", u.above)
	}
	if l.Kind >= FlexibleKind {
		emit("mu_u", u.centre)
	}
	if l.Kind == FlexibleKind {
		emit("floor_u", u.floor)
	}
}

// Names implements mcmc.Model.
func (l *Layout) Names() (names []string) {
	l.report(make([]float64, l.Dimension), func(format string, _ float64, args ...any) { names = append(names, fmt.Sprintf(format, args...)) })
	return names
}

// Quantities implements mcmc.Model.
func (l *Layout) Quantities(x, out []float64) {
	l.report(x, func(_ string, value float64, _ ...any) { out[0], out = value, out[1:] })
}

// PointLaw reports whether u has no spread.
func (l *Layout) PointLaw() bool { return l.Heterogeneity == "none" }
