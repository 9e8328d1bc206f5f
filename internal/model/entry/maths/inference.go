package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Statistic is a row of summary.csv.
type Statistic struct {
	Name  string
	Value float64
}

// Statistics returns the parameters in the user's units, the headline ones first.
// Costs are at u = 1, averaged over the classes, and entry costs at the mean regressors.
func (d *Design) Statistics(theta []float64) (all []Statistic, _ error) {
	e, err := d.economy(theta)
	if err != nil {
		return nil, err
	}
	var mean, deviation Pair
	for class, share := range d.ClassShares() {
		for k, cost := range e.Classes[class].Cost {
			first, second := dist.Moments(cost)
			mean[k], deviation[k] = mean[k]+share*first, deviation[k]+share*second
		}
	}
	byGroup := func(name, suffix string, value func(k int, g groupParameters) float64) {
		for k, g := range e.group {
			all = append(all, Statistic{name + "[" + d.Types[k] + suffix + "]", value(k, g)})
		}
	}
	own := func(at int) func(int, groupParameters) float64 {
		return func(_ int, g groupParameters) float64 { return g.own[at] }
	}
	byGroup("cost_mean", "", func(k int, _ groupParameters) float64 { return mean[k] })
	byGroup("cost_sd", "", func(k int, _ groupParameters) float64 { return deviation[k] })
	byGroup("entry_cost_mean", "", func(_ int, g groupParameters) float64 {
		cost := NewTruncatedNormal(g.own[atRate], g.own[AtPrecision])
		return cost.Mean()
	})
	all = append(all, Statistic{"sigma_u", e.sigmaU})
	byGroup("log_bid_mean", "", own(atMean))
	byGroup("log_bid_sd", "", func(_ int, g groupParameters) float64 { return math.Exp(g.own[atLogSpread]) })
	byGroup("per_bidder", ","+d.Types[0], own(atPerFirst))
	byGroup("per_bidder", ","+d.Types[1], own(atPerSecond))
	all = append(all, Statistic{"log_sd_by_rivalry", e.byRivalry})
	for i, r := range d.Scaling {
		all = append(all, Statistic{"scale_effect[" + r.Name + "]", e.scaling[i] / r.Spread})
	}
	for i, r := range d.Shaping {
		byGroup("shape_mean", ","+r.Name, func(_ int, g groupParameters) float64 { return g.meanSlopes[i] / r.Spread })
		byGroup("shape_log_sd", ","+r.Name, func(_ int, g groupParameters) float64 { return g.spreadSlopes[i] / r.Spread })
	}
	byGroup("entry_mu", "", func(_ int, g groupParameters) float64 { return -g.own[atRate] / g.own[AtPrecision] })
	byGroup("entry_sigma", "", func(_ int, g groupParameters) float64 { return 1 / math.Sqrt(g.own[AtPrecision]) })
	for i, r := range d.Shifting {
		byGroup("entry_mu", ","+r.Name, func(_ int,
			g groupParameters) float64 {
			return -g.rateSlopes[i] / g.own[AtPrecision] / r.Spread
		})
	}
	return all, nil
}

// ClassShares returns each class's part of the auctions.
func (d *Design) ClassShares() []float64 {
	shares := make([]float64, len(d.Classes))
	for _, a := range d.Auctions {
		shares[d.Markets[a.Market].Class] += 1 / float64(len(d.Auctions))
	}
	return shares
}

// Inference is the asymptotic theory of an estimate.
type Inference struct {
	Statistics []Statistic
	// Errors is NaN for a statistic that is unidentified, or set by a bound.
	Errors       []float64
	Unidentified []bool
	// Bounded marks the parameters that lie on a bound. They are treated as fixed.
	Bounded []bool
	restrictions
	// Several counts the markets with more than one entry equilibrium.
	Several int
	// covariance is that of the parameters.
	covariance Matrix
}

// Infer gives an estimate's standard errors and Hansen's statistic.
func (p *Pilot) Infer(d *Design, theta []float64) (*Inference, error) {
	m := NewMoments(d, p.Corrections, nil)
	objective, weights, err := m.objective(p.FirstStep, true)
	if err != nil {
		return nil, err
	}
	rows, _, err := m.terms(theta)
	if err != nil {
		return nil, err
	}
	_, derivatives, err := objective.linearise(theta)
	if err != nil {
		return nil, err
	}
	in := &Inference{Several: m.several}
	for i, x := range theta {
		if in.Bounded = append(in.Bounded, x <= objective.lower[i] || x >= objective.upper[i]); in.Bounded[i] {
			clear(derivatives[i])
		}
	}
	// Each cluster's weighted moments split into a pull on the parameters and a rest that tests the model.
	curvature := derivatives.gram()
	root, tied := curvature.whiten(curvature.diagonal())
	rests := d.sumClusters(rows)
	pulls := NewMatrix(len(rests), len(theta))
	for c := range rests {
		rests[c] = weights.times(rests[c])
		for i, along := range root.times(derivatives.times(rests[c])) {
			numeric.AddScaled(pulls[c], along, root[i])
		}
		for i, pull := range pulls[c] {
			numeric.AddScaled(rests[c], -pull, derivatives[i])
		}
	}
	in.restrictions = newRestrictions(rests, len(weights)-len(root))
	return in, in.propagate(d, theta, pulls.scatter(nil), tied)
}

func (d *Design) sumClusters(rows Matrix) Matrix {
	if d.Clusters == nil {
		return rows
	}
	sums := make(Matrix, slices.Max(d.Clusters)+1)
	for j, cluster := range d.Clusters {
		if sums[cluster] == nil {
			sums[cluster] = make([]float64, len(rows[j]))
		}
		numeric.AddScaled(sums[cluster], 1, rows[j])
	}
	return slices.DeleteFunc(sums, func(sum []float64) bool { return sum == nil })
}

// propagate carries the parameters' covariance to the statistics, by the delta method.
func (in *Inference) propagate(d *Design, theta []float64, covariance Matrix, tied []bool) (err error) {
	in.covariance = covariance
	if in.Statistics, err = d.Statistics(theta); err != nil {
		return err
	}
	slopes := NewMatrix(len(in.Statistics), len(theta))
	in.Unidentified = make([]bool, len(slopes))
	for i := range theta {
		moved, step := slices.Clone(theta), differenceStep(theta[i])
		moved[i] += step
		after, err := d.Statistics(moved)
		if err != nil {
			return err
		}
		for s, before := range in.Statistics {
			slopes[s][i] = (after[s].Value - before.Value) / step
			in.Unidentified[s] = in.Unidentified[s] || slopes[s][i] != 0 && tied[i] && !in.Bounded[i]
		}
	}
	for s, slope := range slopes {
		variance := numeric.Dot(slope, covariance.times(slope))
		if in.Unidentified[s] || variance == 0 {
			variance = math.NaN()
		}
		in.Errors = append(in.Errors, math.Sqrt(variance))
	}
	return nil
}

// ErrorOf returns the standard error of another function of the parameters.
func (in *Inference) ErrorOf(theta []float64, statistic func(theta []float64) float64) float64 {
	slope, before := make([]float64, len(theta)), statistic(theta)
	for i := range theta {
		moved, step := slices.Clone(theta), differenceStep(theta[i])
		moved[i] += step
		slope[i] = (statistic(moved) - before) / step
	}
	return math.Sqrt(numeric.Dot(slope, in.covariance.times(slope)))
}
