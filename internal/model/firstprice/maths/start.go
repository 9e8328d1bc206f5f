package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// ChooseStart sets the starting point to the best of a coarse set of symmetric
// models. From a poor start the search could take every auction for an outlier.
func (d *Design) ChooseStart() error {
	// The covariates that shape costs start at zero, so auctions share equilibria.
	plain := *d
	plain.Shaping, plain.Resolution, plain.Auctions = nil, 1, slices.Clone(d.Auctions)
	for i := range plain.Auctions {
		plain.Auctions[i].Shaping = nil
	}
	l := NewLayout(&plain)
	e, best := newEvaluator(l), math.Inf(-1)
	var parts []part
	for _, g := range plain.Groups() {
		parts = append(parts, part{Group: g, panels: slices.Repeat([]int{2}, len(g.Auctions))})
	}
	effects, spread, highest := d.regressLevels()
	for _, psi := range [][]float64{{0, 0}, {-1, 0}, {1, 0}, {2.5, 0}, {5, 0}, {0, -0.7}, {-0.7, -1}, {1, -1}} {
		for _, eta := range []float64{0.4, 0.85} {
			x := make([]float64, l.Dimension)
			for k := range d.Types {
				copy(l.Psi(x, k), psi)
			}
			for i := l.RiskAt; i < l.LawAt; i++ {
				x[i] = Probit(eta / MaxRiskAversion)
			}
			copy(x[l.ScalingAt:], effects)
			l.startLaw(x, spread, highest)
			if value, err := e.logLikelihood(parts, x, nil); err == nil && value+l.LogPrior(x, nil) > best {
				best, d.StartingPoint = value+l.LogPrior(x, nil), x
			}
		}
	}
	if d.StartingPoint == nil {
		return usage.Errorf("some bids lie further apart, or further below the reserve, than any starting model allows; " +
			"`lowbid inspect` lists them, and a positive --outliers lets the fit set them aside")
	}
	d.StartingPoint = append(d.StartingPoint, make([]float64, len(d.Types)*len(d.Shaping))...)
	return nil
}

// startLaw matches the law of u to the bids, given the costs in x.
func (l *Layout) startLaw(x []float64, spread, highest float64) {
	own := x[l.LawAt:l.ScalingAt]
	switch l.Kind {
	case unitLaw:
	case PublishedKind:
		own[0] = Probit(min(spread/MaxSigma, 0.9))
	case FlexibleKind:
		copy(own, []float64{Probit(min(spread, 0.5)), -0.6, 1.2})
	case levelLaw:
		if own[0] = highest; l.Capped {
			clear(x[l.LawAt:l.ShapingAt])
		}
	default:
		cost := new(dist.Legendre)
		cost.Set(l.Psi(x, 0))
		mean, deviation := dist.Moments(cost)
		own[0], own[1], own[len(own)-1] = l.Level-math.Log(mean+deviation/2), math.Log(spread), math.Log(spread)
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
