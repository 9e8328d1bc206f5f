package firstprice

import (
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// maxRiskAversion bounds the uniform prior of η.
const maxRiskAversion = 0.9

// lawKind says how u is modelled.
type lawKind int

const (
	unitLaw     lawKind = iota // u = 1
	published                  // equation (4): σ
	flexibleLaw                // section 5.3: σ, the floor, the centre
	levelLaw                   // log u is its centre
	logNormal                  // the centre, σ
	splitNormal                // the centre, σ below, σ above
)

// layout places the unconstrained coordinates: ψ by type, then the probits of risk
// aversion, the law's own, the effects on log u, and those on each type's rate.
type layout struct {
	*design
	kind                               lawKind
	risk, law, scaling, shaping, count int
	// spare holds *primitives to borrow.
	spare sync.Pool
}

func newLayout(d *design) *layout {
	l := &layout{design: d, risk: len(d.Types) * d.Terms}
	l.spare.New = func() any { return newPrimitives(l) }
	l.law = l.risk + map[string]int{"by-type": len(d.Types), "common": 1}[d.Risk]
	// Covariates act on log u, so with them the reserve only cuts its law off at 1.
	if d.Capped && len(d.Scaling) == 0 {
		l.kind = map[string]lawKind{"none": unitLaw, "normal": published, "flexible": flexibleLaw}[d.Heterogeneity]
	} else {
		l.kind = map[string]lawKind{"none": levelLaw, "normal": logNormal, "flexible": splitNormal}[d.Heterogeneity]
	}
	l.scaling = l.law + [...]int{0, 1, 3, 1, 2, 3}[l.kind]
	l.shaping = l.scaling + len(d.Scaling)
	l.count = l.shaping + len(d.Types)*len(d.Shaping)
	return l
}

// share maps a coordinate to (0, 1), and probit back. A uniform prior is then a
// standard normal one, whose short tails suit the sampler better than a logit's.
func share(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

func probit(p float64) float64 { return mathext.NormalQuantile(p) }

func (l *layout) psi(x []float64, k int) []float64 { return x[k*l.Terms:][:l.Terms] }

func (l *layout) rates(x []float64, k int) []float64 {
	return x[l.shaping+k*len(l.Shaping):][:len(l.Shaping)]
}

// riskIndex returns the coordinate of type k's risk aversion, or -1 if it is neutral.
func (l *layout) riskIndex(k int) int {
	if l.law == l.risk {
		return -1
	}
	return min(l.risk+k, l.law-1)
}

func (l *layout) riskAversion(x []float64, k int) float64 {
	if i := l.riskIndex(k); i >= 0 {
		return maxRiskAversion * share(x[i])
	}
	return 0
}

// lawOf returns the law of u in an auction with these scaling covariates.
func (l *layout) lawOf(x, scaling []float64) law {
	own := x[l.law:l.scaling]
	switch l.kind {
	case unitLaw:
		return publishedLaw(0)
	case published:
		return publishedLaw(maxSigma * share(own[0]))
	case flexibleLaw:
		sigma, floor := share(own[0]), lowestFloor+(1-lowestFloor)*share(own[1])
		return newLaw(lawParameters{floor + (1-floor)*share(own[2]), sigma, sigma, floor}, 1, false)
	default:
		p, ceiling := lawParameters{centre: own[0] + numeric.Dot(scaling, x[l.scaling:]), floor: math.Inf(-1)}, math.Inf(1)
		if l.kind != levelLaw {
			p.below, p.above = math.Exp(own[1]), math.Exp(own[len(own)-1])
		}
		if l.Capped {
			ceiling = 0
		}
		return newLaw(p, ceiling, true)
	}
}

// addLawGradient reverses lawOf, for a law with spread.
func (l *layout) addLawGradient(x, scaling []float64, u *law, by lawParameters, grad []float64) {
	own, out := x[l.law:l.scaling], grad[l.law:l.scaling]
	switch l.kind {
	case published:
		out[0] += (by.below + by.above - publishedReach*by.floor) * maxSigma * dist.NormalDensity(own[0])
	case flexibleLaw:
		out[0] += (by.below + by.above) * dist.NormalDensity(own[0])
		out[1] += (by.floor + by.centre*(1-share(own[2]))) * (1 - lowestFloor) * dist.NormalDensity(own[1])
		out[2] += by.centre * (1 - u.floor) * dist.NormalDensity(own[2])
	default:
		out[0] += by.centre
		out[1] += by.below * u.below
		out[len(out)-1] += by.above * u.above
		numeric.AddScaled(grad[l.scaling:l.shaping], by.centre, scaling)
	}
}

// prior is one coordinate's normal prior.
type prior struct {
	mean, scale float64
	// ofLog makes it half-normal, on the coordinate's exponential.
	ofLog bool
}

func (l *layout) priorOf(i int) prior {
	switch {
	case i < l.risk:
		return prior{scale: math.Ldexp(l.PriorScale, -1-i%l.Terms)}
	case i < l.law, i < l.scaling && l.kind < levelLaw:
		return prior{scale: 1}
	case i == l.law && l.kind >= levelLaw:
		// Bids are typically about 60% of the cost ceiling.
		return prior{mean: l.Level + 0.5, scale: 1}
	case i < l.scaling:
		return prior{scale: 1, ofLog: true}
	}
	return prior{scale: 2}
}

// LogPrior implements mcmc.Model.
func (l *layout) LogPrior(x, grad []float64) (sum float64) {
	for i, value := range x {
		p := l.priorOf(i)
		z := (value - p.mean) / p.scale
		logDensity, slope := -z*z/2, -z/p.scale
		if p.ofLog {
			z = math.Exp(value) / p.scale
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
func (l *layout) report(x []float64, emit func(format string, value float64, args ...any)) {
	for k, name := range l.Types {
		if l.Risk == "by-type" {
			emit("risk_aversion[%s]", l.riskAversion(x, k), name)
		}
	}
	if l.Risk == "common" {
		emit("risk_aversion", l.riskAversion(x, 0))
	}
	means, deviations := make([]float64, len(l.Types)), make([]float64, len(l.Types))
	cost := new(dist.Legendre)
	for k, name := range l.Types {
		cost.Set(l.psi(x, k))
		means[k], deviations[k] = dist.Moments(cost)
		emit("cost_mean[%s]", means[k], name)
	}
	for k, name := range l.Types {
		emit("cost_sd[%s]", deviations[k], name)
	}
	l.reportLaw(x, emit)
	for j, r := range l.Scaling {
		emit("scale_effect[%s]", x[l.scaling+j]/r.Spread, r.Name)
	}
	for k, name := range l.Types {
		for j, r := range l.Shaping {
			emit("shape_effect[%s,%s]", l.rates(x, k)[j]/r.Spread, name, r.Name)
		}
	}
	for k, name := range l.Types {
		for j, psi := range l.psi(x, k) {
			emit("psi[%s,%d]", psi, name, j+1)
		}
	}
}

func (l *layout) reportLaw(x []float64, emit func(format string, value float64, args ...any)) {
	u := l.lawOf(x, nil)
	if !u.isPoint() {
		emit("sigma_u", u.below)
	}
	if l.kind == splitNormal {
		emit("sigma_u_above", u.above)
	}
	if l.kind >= flexibleLaw {
		emit("mu_u", u.centre)
	}
	if l.kind == flexibleLaw {
		emit("floor_u", u.floor)
	}
}

// Names implements mcmc.Model.
func (l *layout) Names() (names []string) {
	l.report(make([]float64, l.count), func(format string, _ float64, args ...any) { names = append(names, fmt.Sprintf(format, args...)) })
	return names
}

// Quantities implements mcmc.Model.
func (l *layout) Quantities(x, out []float64) {
	l.report(x, func(_ string, value float64, _ ...any) { out[0], out = value, out[1:] })
}
