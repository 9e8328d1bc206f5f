package maths

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// The objective is on the scale of a χ² statistic, so a search that stops with
// less than t to gain is within √t standard errors of the minimum.
const (
	firstStepTolerance = 0.01
	estimateTolerance  = 1e-4
	replicateTolerance = 0.003
)

// terms returns each sampled auction's terms of the moments, and how often it counts.
func (m *Moments) terms(theta []float64) (rows Matrix, counts []int, err error) {
	err = m.each(theta, false, func(j int, terms []float64) {
		rows, counts = append(rows, slices.Clone(terms)), append(counts, m.counts[j])
	})
	return rows, counts, err
}

// objective is the moments under weights from their covariance at theta: its
// inverse if efficient, and otherwise the inverse of its diagonal. Efficient
// weights leave out moments that the others determine, as n³ when n ≤ 2.
func (m *Moments) objective(theta []float64, efficient bool) (_ *sumOfSquares, weights Matrix, _ error) {
	rows, counts, err := m.terms(theta)
	if err != nil {
		return nil, nil, err
	}
	covariance := rows.scatter(counts)
	for i := 0; !efficient && i < len(covariance); i++ {
		clear(covariance[i][:i])
		clear(covariance[i][i+1:])
	}
	if weights, _ = covariance.whiten(covariance.diagonal()); weights == nil {
		return nil, nil, errNotFinite
	}
	s := &sumOfSquares{residual: func(x []float64, nearby bool) ([]float64, error) {
		total, err := m.sum(x, nearby)
		if err != nil {
			return nil, err
		}
		return weights.times(total), nil
	}}
	s.lower, s.upper = m.d.bounds()
	return s, weights, nil
}

// Pilot fixes the final objective, and holds a point near its minimum.
type Pilot struct {
	// FirstStep is where the moments' covariance is taken.
	FirstStep, SecondStep []float64
	Corrections           corrections
}

// RunPilot takes both steps of GMM, and solves the first-price auctions after each.
func (d *Design) RunPilot(ctx context.Context) (p Pilot, _ error) {
	theta, err := d.start(nil)
	if err != nil {
		return p, err
	}
	for _, efficient := range []bool{false, true} {
		objective, _, err := NewMoments(d, p.Corrections, nil).objective(theta, efficient)
		if err != nil {
			return p, err
		}
		found, err := objective.minimise(ctx, theta, firstStepTolerance)
		if err != nil {
			return p, err
		}
		theta, p.FirstStep, p.SecondStep = found.X, theta, found.X
		e, err := d.economy(theta)
		if err != nil {
			return p, err
		}
		if p.Corrections, err = e.corrections(ctx); err != nil {
			return p, err
		}
	}
	return p, nil
}

// minimise searches the final objective of a sample from one point.
func (p *Pilot) minimise(ctx context.Context, d *Design, counts []int, from []float64, tolerance float64) (Minimum,
	error) {
	objective, _, err := NewMoments(d, p.Corrections, counts).objective(p.FirstStep, true)
	if err != nil {
		return Minimum{}, err
	}
	return objective.minimise(ctx, from, tolerance)
}

// start returns rough parameters, from simple averages. With rng they are scattered widely.
func (d *Design) start(rng *rand.Rand) ([]float64, error) {
	jitter := func(spread float64) float64 {
		if rng == nil {
			return 0
		}
		return spread * (2*rng.Float64() - 1)
	}
	theta := make([]float64, d.Dimension())
	level, spread, between, entered := d.averages()
	theta[d.atVariance()] = min(between*math.Exp(jitter(1)), mostVariance)
	for k, g := range d.View(theta).group {
		g.own[atMean], g.own[atLogSpread], g.own[AtPrecision] = level[k]+jitter(spread/3), math.Log(spread)+jitter(0.25),
			LeastPrecision
		g.own[atPerFirst], g.own[atPerSecond] = jitter(spread/30), jitter(spread/30)
	}
	e, err := d.economy(theta)
	if err != nil {
		return nil, err
	}
	// Entry costs start where the mean profit gives the observed rate of entry.
	var profit, markets Pair
	profits := e.Profits(nil)
	for i := range d.Markets {
		e.Resize(&d.Markets[i], e.Open(&d.Markets[i], profits))
		thresholds, _ := e.Game.Thresholds(entered)
		for k, firms := range d.Markets[i].Potential {
			profit[k], markets[k] = profit[k]+float64(firms)*thresholds[k], markets[k]+float64(firms)
		}
	}
	for k, g := range e.group {
		typical, share := max(profit[k]/markets[k], 1e-3), entered[k]*(1+jitter(0.5)*(1-entered[k]))
		precision := min(max(math.Exp(jitter(1.5))/(4*typical*typical), LeastPrecision), mostPrecision)
		miss := func(rate float64) float64 {
			cost := NewTruncatedNormal(rate, precision)
			chance, _ := cost.Below(typical)
			return chance - share
		}
		reach := 100 / typical
		g.own[atRate], g.own[AtPrecision] = numeric.Root(miss, -reach, reach, miss(-reach), miss(reach), 1e-6), precision
	}
	return theta, nil
}

// averages returns the mean log bids, their spread within auctions and their
// variance between them, and the shares of potential bidders that entered.
func (d *Design) averages() (level Pair, spread, between float64, entered Pair) {
	var logBids [2][]float64
	var means, variances []float64
	var potential Pair
	for _, a := range d.Auctions {
		all := slices.Concat(a.LogBids[0], a.LogBids[1])
		for k, own := range a.LogBids {
			entered[k], potential[k] = entered[k]+float64(len(own)), potential[k]+float64(d.Markets[a.Market].Potential[k])
			if len(all) > 1 {
				logBids[k] = append(logBids[k], own...)
			}
		}
		if len(all) > 1 {
			means, variances = append(means, sample.Mean(all)), append(variances, sample.Variance(all))
		}
	}
	for k := range level {
		level[k], entered[k] = sample.Mean(logBids[k]), min(max(entered[k]/potential[k], 0.02), 0.98)
	}
	within := max(sample.Mean(variances), 1e-6)
	return level, math.Sqrt(within), max(sample.Variance(means)-within*d.MeanReciprocal, within/20), entered
}

// Search is the end of the search from one starting point. Theta is nil if it failed.
type Search struct {
	Theta     []float64
	Objective float64
	Converged bool
}

// sameMinimum is the gap in the objective within which two searches are taken to agree.
const sameMinimum = 0.05

// BestSearch returns the lowest, preferring an earlier or converged one that is as good.
func BestSearch(searches []Search) (best Search, _ error) {
	for _, s := range searches {
		gain := best.Objective - s.Objective
		if s.Theta != nil && (best.Theta == nil || gain > sameMinimum || gain > -sameMinimum && s.Converged &&
			!best.Converged) {
			best = s
		}
	}
	if best.Theta == nil {
		return best, fmt.Errorf("the search failed from all %d starting points", len(searches))
	}
	return best, nil
}

// Agreeing counts the searches that ended at the estimate's objective.
func Agreeing(searches []Search, best Search) (count int) {
	for _, s := range searches {
		count += int(numeric.Indicator(math.Abs(s.Objective-best.Objective) <= sameMinimum))
	}
	return count
}
