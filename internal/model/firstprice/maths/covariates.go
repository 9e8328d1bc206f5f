package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// regressor is a numeric covariate or one level of a categorical one. Auctions
// hold it less its mean and over Spread, so that one prior suits all.
type regressor struct {
	Name   string
	Spread float64

	mean float64
	of   func(data *bids.Dataset, a *bids.Auction) float64
}

func (r *regressor) standard(data *bids.Dataset, a *bids.Auction) float64 {
	return (r.of(data, a) - r.mean) / r.Spread
}

func (r *regressor) values(data *bids.Dataset) []float64 {
	values := make([]float64, len(data.Auctions))
	for i := range values {
		values[i] = r.standard(data, &data.Auctions[i])
	}
	return values
}

// newRegressor centres a regressor, and scales it too if asked. It reports whether it varies.
func newRegressor(
	data *bids.Dataset, name string, scaled bool, of func(*bids.Dataset, *bids.Auction) float64,
) (r regressor, varies bool) {
	r = regressor{Name: name, Spread: 1, of: of}
	values := r.values(data)
	r.mean = sample.Mean(values)
	if scaled {
		r.Spread = math.Sqrt(sample.Variance(values))
	}
	return r, slices.Min(values) != slices.Max(values)
}

// maxRegressors keeps a column of ids, taken as categories, from stalling a fit.
const maxRegressors = 100

// The names of the regressors that the model adds of its own.
const (
	sizeName    = "log size"
	biddersName = "log bidders"
)

func (d *Design) chooseRegressors(data *bids.Dataset) error {
	for c, covariate := range data.Covariates {
		if len(covariate.Levels)+len(d.Scaling)+len(d.Shaping) > maxRegressors {
			return usage.Errorf("the covariate %s has %d levels; group them, so that there are at most %d effects in all",
				covariate.Name, len(covariate.Levels), maxRegressors)
		}
		// A number is one regressor, and so is each level but the first.
		for level := 1; level < max(2, len(covariate.Levels)); level++ {
			name, _ := data.Regressor(c, level)
			r, varies := newRegressor(data, name, covariate.Levels == nil, func(_ *bids.Dataset, a *bids.Auction) float64 {
				if covariate.Levels == nil {
					return a.Covariates[c]
				}
				return numeric.Indicator(int(a.Covariates[c]) == level)
			})
			switch {
			case !varies:
				return usage.Errorf("the covariate %s is the same in every auction, so it has no effect to estimate; "+
					"leave it out", covariate.Name)
			case covariate.Use == bids.ShapesCosts:
				d.Shaping = append(d.Shaping, r)
			default:
				d.Scaling = append(d.Scaling, r)
			}
		}
	}
	if d.BiddersShift {
		r, _ := newRegressor(data, biddersName, true, func(_ *bids.Dataset, a *bids.Auction) float64 {
			return math.Log(float64(len(a.Bids)))
		})
		d.addLevel(data, r)
	}
	if d.SizeClasses > 0 {
		d.chooseSize(data)
	}
	return nil
}

// addLevel lets a regressor shift log u, unless it is constant or a covariate already does its work.
func (d *Design) addLevel(data *bids.Dataset, r regressor) {
	if !(r.Spread > 1e-9) {
		return
	}
	values := r.values(data)
	repeats := func(other regressor) bool {
		others := other.values(data)
		return numeric.Power(numeric.Dot(values, others), 2) > 0.999*numeric.Dot(values, values)*numeric.Dot(others, others)
	}
	if !slices.ContainsFunc(d.Scaling, repeats) {
		d.Scaling = append(d.Scaling, r)
	}
}

// sizing measures a project's size, and sorts it into a class.
type sizing struct {
	regressor
	// classes holds each one's mean size, ascending.
	classes []float64
}

// chooseSize takes the logarithm of the reserve or estimate for the size or, with neither, the first number among
// the covariates that scale costs, in its standard deviations. If sizes do not vary, it turns their effects off.
func (d *Design) chooseSize(data *bids.Dataset) {
	logScale := func(data *bids.Dataset, a *bids.Auction) float64 { return math.Log(data.ScaleOf(a)) }
	size, varies := newRegressor(data, sizeName, false, logScale)
	number := slices.IndexFunc(data.Covariates, func(c bids.Covariate) bool {
		return c.Levels == nil && c.Use != bids.ShapesCosts
	})
	if data.Scale == bids.NoScale && number >= 0 {
		size, varies = newRegressor(data, sizeName, true, func(_ *bids.Dataset, a *bids.Auction) float64 {
			return a.Covariates[number]
		})
	}
	if !varies {
		d.SizeClasses = 0
		return
	}
	d.size = sizing{size, []float64{0}}
	if d.Peaked {
		d.size.classes = classMeans(sample.Sorted(size.values(data)), d.SizeClasses)
	}
	// Where u is bounded by the reserve, its spread sets its level.
	if d.logLaw() && (!d.Capped || !d.PointLaw()) {
		level, _ := newRegressor(data, sizeName, true, size.of)
		d.addLevel(data, level)
	}
}

// classMeans cuts sorted values into at most that many classes with the least variance within, by Lloyd's method.
func classMeans(sorted []float64, count int) (means []float64) {
	for i := range count {
		means = append(means, sample.Quantile(sorted, (float64(i)+0.5)/float64(count)))
	}
	for range 30 {
		members := make([][]float64, len(means))
		for _, value := range sorted {
			i := nearest(means, value)
			members[i] = append(members[i], value)
		}
		means = means[:0]
		for _, class := range members {
			if len(class) > 0 {
				means = append(means, sample.Mean(class))
			}
		}
	}
	return means
}

func nearest(among []float64, value float64) (best int) {
	for i, other := range among {
		if math.Abs(other-value) < math.Abs(among[best]-value) {
			best = i
		}
	}
	return best
}
