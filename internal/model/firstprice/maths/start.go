package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// ChooseStart sets the starting point to the best of a coarse set of symmetric
// models. From a poor start the search could take every auction for an outlier.
func (d *Design) ChooseStart() error {
	// What shapes costs starts with no effect, so auctions share equilibria.
	plain := *d
	plain.Resolution, plain.Auctions = 1, slices.Clone(d.Auctions)
	for i := range plain.Auctions {
		plain.Auctions[i].Shaping, plain.Auctions[i].Class = nil, 0
	}
	p, best := newPosterior(&plain), math.Inf(-1)
	e := p.evaluator()
	var parts []part
	for _, g := range plain.Groups() {
		own := part{Group: g}
		for _, index := range g.Auctions {
			own.plans = append(own.plans, plainPlan(&plain.Auctions[index], 2))
		}
		parts = append(parts, own)
	}
	for _, x := range p.candidates() {
		if value, err := e.logLikelihood(parts, x, nil); err == nil && value+p.LogPrior(x, nil) > best {
			best, d.StartingPoint = value+p.LogPrior(x, nil), x
		}
	}
	if d.StartingPoint == nil {
		return usage.Errorf("some bids lie further apart, or further below the reserve, than any starting model allows; " +
			"`lowbid inspect` lists them, and a positive --outliers lets the fit set them aside")
	}
	return nil
}

func (l *Layout) candidates() (points [][]float64) {
	effects, spread, highest := l.regressLevels()
	etas := []float64{0.4, 0.85}
	if l.Peaked {
		etas = []float64{0.4}
	}
	for _, costs := range l.startingCosts() {
		for _, eta := range etas {
			x := slices.Clone(costs)
			for i := l.RiskAt; i < l.LawAt; i++ {
				x[i] = Probit(eta / MaxRiskAversion)
			}
			for i := l.strayAt; i < l.Dimension; i++ {
				x[i] = l.PriorOf(i).Mean
			}
			copy(x[l.ScalingAt:], effects)
			l.startLaw(x, spread, highest)
			points = append(points, x)
		}
	}
	return points
}

// startingCosts returns points whose types have the same costs. Peaks take their width from the bids.
func (l *Layout) startingCosts() (points [][]float64) {
	if !l.Peaked {
		for _, psi := range [][]float64{{0, 0}, {-1, 0}, {1, 0}, {2.5, 0}, {5, 0}, {0, -0.7}, {-0.7, -1}, {1, -1}} {
			x := make([]float64, l.Dimension)
			for k := range l.Types {
				copy(l.Psi(x, k), psi)
			}
			points = append(points, x)
		}
		return points
	}
	var bids []float64
	for _, a := range l.Auctions {
		bids = append(bids, a.Bids...)
	}
	typical := sample.Median(bids)
	for _, width := range []float64{l.Gap, 2 * l.Gap} {
		for _, reach := range []float64{1, 3, 7} {
			x, location := make([]float64, l.Dimension), 1/(1+reach*width)
			if l.Capped {
				location = typical * math.Exp(-(reach-1)*width/6)
			}
			l.family.SetPeak(x, location, width*max(location, typical*numeric.Indicator(l.Capped)))
			points = append(points, x)
		}
	}
	return points
}

// startLaw matches the law of u to the bids, given the costs in x.
func (l *Layout) startLaw(x []float64, spread, highest float64) {
	own := x[l.LawAt:l.ScalingAt]
	switch l.Kind {
	case UnitLaw:
	case PublishedLaw:
		own[0] = Probit(min(spread/MaxSigma, 0.9))
	case FlexibleLaw:
		copy(own, []float64{Probit(min(spread, 0.5)), -0.6, 1.2})
	case LevelLaw:
		own[0] = highest - l.family.Lift(x)
		if l.Peaked && l.Strays {
			own[0] = l.Level
		}
		if l.Capped {
			clear(x[l.LawAt:l.ShapingAt])
		}
	default:
		costs := sealed.NewCosts(&l.family)
		costs.Set(x)
		mean, deviation := dist.Moments(&costs.Of[0])
		if l.Heavy {
			spread /= sealed.HeavyDeviation
		}
		own[0] = l.Level - math.Log(mean+deviation/2) - l.family.Lift(x)
		own[1], own[len(own)-1] = math.Log(spread), math.Log(spread)
	}
}

// regressLevels regresses the auctions' mean log bids on the scaling covariates.
// It returns the effects, the residuals' spread, and the log bid, net of the
// effects, that only outliers exceed.
func (d *Design) regressLevels() (effects []float64, spread, highest float64) {
	n := len(d.Scaling)
	normal, pivots, effects := make([]float64, n*n), make([]int, n), make([]float64, n)
	levels := make([]float64, len(d.Auctions))
	for i, a := range d.Auctions {
		for _, bid := range a.Bids {
			levels[i] += math.Log(bid) / float64(len(a.Bids))
		}
		numeric.AddScaled(effects, levels[i]-d.Level, a.Scaling)
		for j, value := range a.Scaling {
			numeric.AddScaled(normal[j*n:][:n], value, a.Scaling)
			// A slight ridge, since covariates may be collinear.
			normal[j*n+j] += 1e-6
		}
	}
	numeric.Factor(normal, pivots)
	numeric.Solve(normal, pivots, effects)
	tops := make([]float64, len(d.Auctions))
	for i, a := range d.Auctions {
		levels[i] -= numeric.Dot(effects, a.Scaling)
		tops[i] = math.Log(slices.Max(a.Bids)) - numeric.Dot(effects, a.Scaling)
	}
	spread = 0.02
	if len(levels) > 1 {
		spread = max(spread, math.Sqrt(sample.Variance(levels)))
	}
	return effects, spread, 0.01 + sample.Quantile(sample.Sorted(tops), 1-d.Outliers)
}

func (d *Design) typicalGap() float64 {
	var gaps []float64
	for _, a := range d.Auctions {
		for i, bid := range a.Bids {
			for _, other := range a.Bids[max(0, i-20):i] {
				gaps = append(gaps, math.Abs(math.Log(bid/other)))
			}
		}
	}
	return min(max(sample.Median(gaps), 0.005), 1)
}
