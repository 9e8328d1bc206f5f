package entry

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// statistic is a row of summary.csv.
type statistic struct {
	name  string
	value float64
}

// statistics returns the parameters in the user's units, the headline ones first.
// Costs are at u = 1, averaged over the classes, and entry costs at the mean regressors.
func (d *design) statistics(theta []float64) (all []statistic, _ error) {
	e, err := d.economy(theta)
	if err != nil {
		return nil, err
	}
	var mean, deviation pair
	for class, share := range d.classShares() {
		for k, cost := range e.classes[class].cost {
			first, second := dist.Moments(cost)
			mean[k], deviation[k] = mean[k]+share*first, deviation[k]+share*second
		}
	}
	byGroup := func(name, suffix string, value func(k int, g groupParameters) float64) {
		for k, g := range e.group {
			all = append(all, statistic{name + "[" + d.Types[k] + suffix + "]", value(k, g)})
		}
	}
	own := func(at int) func(int, groupParameters) float64 {
		return func(_ int, g groupParameters) float64 { return g.own[at] }
	}
	byGroup("cost_mean", "", func(k int, _ groupParameters) float64 { return mean[k] })
	byGroup("cost_sd", "", func(k int, _ groupParameters) float64 { return deviation[k] })
	byGroup("entry_cost_mean", "", func(_ int, g groupParameters) float64 {
		cost := newTruncatedNormal(g.own[atRate], g.own[atPrecision])
		return cost.mean()
	})
	all = append(all, statistic{"sigma_u", e.sigmaU})
	byGroup("log_bid_mean", "", own(atMean))
	byGroup("log_bid_sd", "", func(_ int, g groupParameters) float64 { return math.Exp(g.own[atLogSpread]) })
	byGroup("per_bidder", ","+d.Types[0], own(atPerFirst))
	byGroup("per_bidder", ","+d.Types[1], own(atPerSecond))
	all = append(all, statistic{"log_sd_by_rivalry", e.byRivalry})
	for i, r := range d.Scaling {
		all = append(all, statistic{"scale_effect[" + r.Name + "]", e.scaling[i] / r.Spread})
	}
	for i, r := range d.Shaping {
		byGroup("shape_mean", ","+r.Name, func(_ int, g groupParameters) float64 { return g.meanSlopes[i] / r.Spread })
		byGroup("shape_log_sd", ","+r.Name, func(_ int, g groupParameters) float64 { return g.spreadSlopes[i] / r.Spread })
	}
	byGroup("entry_mu", "", func(_ int, g groupParameters) float64 { return -g.own[atRate] / g.own[atPrecision] })
	byGroup("entry_sigma", "", func(_ int, g groupParameters) float64 { return 1 / math.Sqrt(g.own[atPrecision]) })
	for i, r := range d.Shifting {
		byGroup("entry_mu", ","+r.Name, func(_ int, g groupParameters) float64 { return -g.rateSlopes[i] / g.own[atPrecision] / r.Spread })
	}
	return all, nil
}

func (d *design) classShares() []float64 {
	shares := make([]float64, len(d.Classes))
	for _, a := range d.Auctions {
		shares[d.Markets[a.Market].Class] += 1 / float64(len(d.Auctions))
	}
	return shares
}

// inference is the asymptotic theory of an estimate.
type inference struct {
	statistics []statistic
	// errors is NaN for a statistic that is unidentified, or set by a bound.
	errors       []float64
	unidentified []bool
	// bounded marks the parameters that lie on a bound. They are treated as fixed.
	bounded []bool
	restrictions
	// several counts the markets with more than one entry equilibrium.
	several int
}

func (p *pilot) infer(d *design, theta []float64) (*inference, error) {
	m := newMoments(d, p.Corrections, nil)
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
	in := &inference{several: m.several}
	for i, x := range theta {
		if in.bounded = append(in.bounded, x <= objective.lower[i] || x >= objective.upper[i]); in.bounded[i] {
			clear(derivatives[i])
		}
	}
	// Each cluster's weighted moments split into a pull on the parameters and a rest that tests the model.
	curvature := derivatives.gram()
	root, tied := curvature.whiten(curvature.diagonal())
	rests := d.sumClusters(rows)
	pulls := newMatrix(len(rests), len(theta))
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

func (d *design) sumClusters(rows matrix) matrix {
	if d.Clusters == nil {
		return rows
	}
	sums := make(matrix, slices.Max(d.Clusters)+1)
	for j, cluster := range d.Clusters {
		if sums[cluster] == nil {
			sums[cluster] = make([]float64, len(rows[j]))
		}
		numeric.AddScaled(sums[cluster], 1, rows[j])
	}
	return slices.DeleteFunc(sums, func(sum []float64) bool { return sum == nil })
}

// propagate carries the parameters' covariance to the statistics, by the delta method.
func (in *inference) propagate(d *design, theta []float64, covariance matrix, tied []bool) (err error) {
	if in.statistics, err = d.statistics(theta); err != nil {
		return err
	}
	slopes := newMatrix(len(in.statistics), len(theta))
	in.unidentified = make([]bool, len(slopes))
	for i := range theta {
		moved, step := slices.Clone(theta), differenceStep(theta[i])
		moved[i] += step
		after, err := d.statistics(moved)
		if err != nil {
			return err
		}
		for s, before := range in.statistics {
			slopes[s][i] = (after[s].value - before.value) / step
			in.unidentified[s] = in.unidentified[s] || slopes[s][i] != 0 && tied[i] && !in.bounded[i]
		}
	}
	for s, slope := range slopes {
		variance := numeric.Dot(slope, covariance.times(slope))
		if in.unidentified[s] || variance == 0 {
			variance = math.NaN()
		}
		in.errors = append(in.errors, math.Sqrt(variance))
	}
	return nil
}
