package maths

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mathext"

	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// MaxRiskAversion bounds the prior of η.
const MaxRiskAversion = 0.9

// LawKind says how u is modelled.
type LawKind int

// The kinds of law, with their coordinates.
const (
	UnitLaw      LawKind = iota // u = 1
	PublishedLaw                // equation (4): σ
	FlexibleLaw                 // section 5.3: σ, the floor, the centre
	LevelLaw                    // log u is its centre
	LogLaw                      // the centre of log u, its spread
	SplitLaw                    // the centre, the spread below, the spread above
)

// Layout places the unconstrained coordinates: those of the costs, then the probits of risk aversion, the law's
// own, the effects on log u, those on each type's rate, those of size on spreads, and those of stray bids.
type Layout struct {
	*Design
	Kind LawKind
	// These are where each part begins. An empty one begins where the next does.
	RiskAt, LawAt, ScalingAt, ShapingAt int
	spreadAt, wideningAt, strayAt       int
	Dimension                           int

	family sealed.CostFamily
	// risks has the coordinate of each type's risk aversion, or -1 if that is fixed.
	risks     []int
	tolerance float64
	// spare holds *Primitives to borrow.
	spare sync.Pool
}

// NewLayout returns a design's layout. It needs the settings and the names alone.
func NewLayout(d *Design) *Layout {
	l := &Layout{Design: d, tolerance: usualTolerance, family: sealed.CostFamily{
		Types: len(d.Types), Terms: d.Terms, Peaked: d.Peaked, Capped: d.Capped, Pooled: d.Pooled, PriorScale: d.PriorScale,
	}}
	l.spare.New = func() any { return NewPrimitives(l) }
	take := func(count int, wanted bool) (first int) {
		first = l.Dimension
		if wanted {
			l.Dimension += count
		}
		return first
	}
	l.Dimension = l.family.Dimension()
	l.RiskAt = l.Dimension
	for k := range d.Types {
		switch {
		case d.Risk == "neutral" || d.RiskPrior(k).Fixed:
			l.risks = append(l.risks, -1)
		case d.Risk == "common" && k > 0:
			l.risks = append(l.risks, l.RiskAt)
		default:
			l.risks = append(l.risks, take(1, true))
		}
	}
	l.Kind = map[string]LawKind{"none": UnitLaw, "normal": PublishedLaw, "flexible": FlexibleLaw}[d.Heterogeneity]
	if d.logLaw() {
		l.Kind += LevelLaw
	}
	l.LawAt = take([...]int{0, 1, 3, 1, 2, 3}[l.Kind], true)
	l.ScalingAt = take(len(d.Scaling), true)
	l.ShapingAt = take(len(d.Types)*len(d.Shaping), true)
	l.spreadAt = take(1, d.SizeClasses > 0 && !d.PointLaw())
	l.wideningAt = take(1, d.SizeClasses > 0 && (d.Peaked || d.Strays))
	l.strayAt = take(len(sealed.StrayPriors), d.Strays)
	return l
}

// logLaw reports whether the law is one of log u. Covariates act on that, so with them a reserve only cuts it off.
func (d *Design) logLaw() bool { return !d.Capped || len(d.Scaling) > 0 || d.Heavy }

// PointLaw reports whether u has no spread.
func (d *Design) PointLaw() bool { return d.Heterogeneity == "none" }

// RiskPrior returns type k's.
func (d *Design) RiskPrior(k int) RiskPrior {
	if d.RiskPriors == nil {
		return RiskPrior{}
	}
	return d.RiskPriors[k]
}

// Share maps a coordinate to (0, 1). A uniform prior is then a standard normal one,
// whose short tails suit the sampler better than a logit's.
func Share(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// Probit is the inverse of Share.
func Probit(p float64) float64 { return mathext.NormalQuantile(p) }

// Psi returns type k's Legendre coefficients.
func (l *Layout) Psi(x []float64, k int) []float64 { return l.family.Psi(x, k) }

// Peak returns the location and the width of the costs' peak, at the mean size.
func (l *Layout) Peak(x []float64) (location, width float64) { return l.family.Peak(x) }

// Costs returns each type's distribution at the mean covariates, or nil if they cannot be represented.
func (l *Layout) Costs(x []float64) []dist.Tilted {
	costs := sealed.NewCosts(&l.family)
	if !costs.Set(x) {
		return nil
	}
	return costs.Of
}

func (l *Layout) rates(x []float64, k int) []float64 {
	return x[l.ShapingAt+k*len(l.Shaping):][:len(l.Shaping)]
}

// RiskIndex returns the coordinate of type k's risk aversion, or -1 if that is fixed.
func (l *Layout) RiskIndex(k int) int { return l.risks[k] }

// RiskAversion returns type k's.
func (l *Layout) RiskAversion(x []float64, k int) float64 {
	if i := l.risks[k]; i >= 0 {
		return MaxRiskAversion * Share(x[i])
	}
	return l.RiskPrior(k).Mean
}

// SizeEffects returns what a unit of size adds to the coordinate of u's spread, and to the log width of costs
// and of stray bids.
func (l *Layout) SizeEffects(x []float64) (spread, widening float64) {
	if l.spreadAt < l.wideningAt {
		spread = x[l.spreadAt]
	}
	if l.wideningAt < l.strayAt {
		widening = x[l.wideningAt]
	}
	return spread, widening
}

func (l *Layout) addWideningGradient(derivative float64, grad []float64) {
	if l.wideningAt < l.strayAt {
		grad[l.wideningAt] += derivative
	}
}

// StrayCoordinates returns those that sealed.NewStrays takes, or none.
func (l *Layout) StrayCoordinates(x []float64) []float64 { return x[l.strayAt:l.Dimension] }

// ownLaw reports whether an auction's law of u differs from that at the mean covariates.
func (a *Auction) ownLaw() bool { return len(a.Scaling) > 0 || a.Size != 0 }

// MeanLaw returns the law of u at the mean covariates and size.
func (l *Layout) MeanLaw(x []float64) Law { return l.LawOf(x, new(Auction)) }

// LawOf returns the law of u in an auction.
func (l *Layout) LawOf(x []float64, a *Auction) Law {
	own := x[l.LawAt:l.ScalingAt]
	bySize, _ := l.SizeEffects(x)
	bySize *= a.Size
	switch l.Kind {
	case UnitLaw:
		return publishedLaw(0)
	case PublishedLaw:
		return publishedLaw(MaxSigma * Share(own[0]+bySize))
	case FlexibleLaw:
		sigma, floor := Share(own[0]+bySize), lowestFloor+(1-lowestFloor)*Share(own[1])
		return newLaw(lawParameters{floor + (1-floor)*Share(own[2]), sigma, sigma, floor}, 1, false)
	default:
		centre := own[0] + numeric.Dot(a.Scaling, x[l.ScalingAt:]) + l.family.Lift(x)
		p, ceiling := lawParameters{centre: centre, floor: math.Inf(-1)}, math.Inf(1)
		if l.Kind != LevelLaw {
			p.below, p.above = math.Exp(own[1]+bySize), math.Exp(own[len(own)-1]+bySize)
		}
		if l.Capped {
			ceiling = 0
		}
		if l.Heavy {
			return newHeavyLaw(p, ceiling)
		}
		return newLaw(p, ceiling, true)
	}
}

// addLawGradient reverses LawOf.
func (l *Layout) addLawGradient(x []float64, a *Auction, u *Law, by lawParameters, grad []float64) {
	own, out := x[l.LawAt:l.ScalingAt], grad[l.LawAt:l.ScalingAt]
	bySize, _ := l.SizeEffects(x)
	bySize *= a.Size
	var bySpread float64
	switch l.Kind {
	case UnitLaw:
	case PublishedLaw:
		bySpread = (by.below + by.above - publishedReach*by.floor) * MaxSigma * dist.NormalDensity(own[0]+bySize)
		out[0] += bySpread
	case FlexibleLaw:
		bySpread = (by.below + by.above) * dist.NormalDensity(own[0]+bySize)
		out[0] += bySpread
		out[1] += (by.floor + by.centre*(1-Share(own[2]))) * (1 - lowestFloor) * dist.NormalDensity(own[1])
		out[2] += by.centre * (1 - u.floor) * dist.NormalDensity(own[2])
	default:
		out[0] += by.centre
		if l.Kind != LevelLaw {
			out[1] += by.below * u.below
			out[len(out)-1] += by.above * u.above
		}
		bySpread = by.below*u.below + by.above*u.above
		numeric.AddScaled(grad[l.ScalingAt:l.ShapingAt], by.centre, a.Scaling)
		l.family.AddLiftGradient(x, by.centre, grad)
	}
	if l.spreadAt < l.wideningAt {
		grad[l.spreadAt] += bySpread * a.Size
	}
}
