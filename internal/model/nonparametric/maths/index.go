package maths

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// index is the first principal component of the standardised covariates.
type index struct {
	names     []string
	loadings  []float64
	explained float64 // share of the covariates' variance
	// values has one for each auction. The outer 1% on each side are pulled in,
	// since an auction with no neighbours would be estimated from itself.
	values            []float64
	median, bandwidth float64
	// columns are the covariates, with their means and deviations. The values lie from low to high.
	columns           []int
	means, deviations []float64
	low, high         float64
}

func newIndex(data *bids.Dataset, columns []int, m Method) (*index, error) {
	if len(columns) == 0 {
		return nil, nil
	}
	x := &index{columns: columns, values: make([]float64, len(data.Auctions))}
	var standardised [][]float64
	for _, column := range columns {
		c, values := data.Covariates[column], make([]float64, len(data.Auctions))
		for i, a := range data.Auctions {
			values[i] = a.Covariates[column]
		}
		mean, deviation := sample.Mean(values), math.Sqrt(sample.Variance(values))
		switch {
		case len(c.Levels) > 2:
			return nil, usage.Errorf("%s has %d categories, which have no order to put in an index; fit each with --where", c.Name, len(c.Levels))
		case slices.Min(values) == slices.Max(values):
			return nil, usage.Errorf("%s is the same in every auction; leave it out", c.Name)
		}
		for i := range values {
			values[i] = (values[i] - mean) / deviation
		}
		x.means, x.deviations = append(x.means, mean), append(x.deviations, deviation)
		x.names, standardised = append(x.names, c.Name), append(standardised, values)
	}
	x.loadings = firstComponent(standardised)
	for k, values := range standardised {
		numeric.AddScaled(x.values, x.loadings[k], values)
	}
	x.explained = sample.Variance(x.values) / float64(len(columns))
	sorted := sample.Sorted(x.values)
	x.median, x.bandwidth = sample.Quantile(sorted, 0.5), cmp.Or(m.IndexBandwidth, m.ruleOfThumb(sorted, false))
	x.low, x.high = sample.Quantile(sorted, 0.01), sample.Quantile(sorted, 0.99)
	for i, z := range x.values {
		x.values[i] = min(max(z, x.low), x.high)
	}
	return x, nil
}

// of is the index of any auction.
func (x *index) of(covariates []float64) (z float64) {
	for k, column := range x.columns {
		z += x.loadings[k] * (covariates[column] - x.means[k]) / x.deviations[k]
	}
	return min(max(z, x.low), x.high)
}

func (x *index) nearestNode(z float64) float64 {
	spacing := x.bandwidth / nodesPerBandwidth
	return x.median + spacing*math.Round((z-x.median)/spacing)
}

// indexOf is an auction's index, or 0 if there is none.
func (l *layout) indexOf(auction int) float64 {
	if l.index == nil {
		return 0
	}
	return l.index.values[auction]
}

// firstComponent squares the correlation matrix until one direction is left.
func firstComponent(columns [][]float64) []float64 {
	gram := func(rows [][]float64) [][]float64 {
		product, trace := make([][]float64, len(rows)), 0.0
		for _, row := range rows {
			trace += numeric.Dot(row, row)
		}
		for i, row := range rows {
			for _, other := range rows {
				product[i] = append(product[i], numeric.Dot(row, other)/trace)
			}
		}
		return product
	}
	for range 30 {
		columns = gram(columns)
	}
	longest := slices.MaxFunc(columns, func(a, b []float64) int { return cmp.Compare(numeric.Dot(a, a), numeric.Dot(b, b)) })
	loadings := make([]float64, len(longest))
	numeric.AddScaled(loadings, math.Copysign(1/math.Sqrt(numeric.Dot(longest, longest)), longest[0]), longest)
	return loadings
}

// slice is the data as seen from one value of the index.
type slice struct {
	// weights are the auctions' counts, times a kernel that is 1 at its centre.
	weights []float64
	// shares say how much each auction takes from this slice. They add to 1 over the slices.
	shares []float64
}

// nodesPerBandwidth spaces the slices, between which estimates are interpolated.
const nodesPerBandwidth = 6

// slices yields the slices that some auction takes from. Without an index there is one.
func (l *layout) slices(counts []int) iter.Seq[slice] {
	return func(yield func(slice) bool) {
		near := slice{make([]float64, len(l.auctions)), slices.Repeat([]float64{1}, len(l.auctions))}
		if l.index == nil {
			l.weighAt(0, counts, near.weights)
			yield(near)
			return
		}
		x := l.index
		spacing := x.bandwidth / nodesPerBandwidth
		for node := math.Floor((slices.Min(x.values) - x.median) / spacing); !math.IsInf(node, 1); {
			next := math.Inf(1)
			for a, z := range x.values {
				position := (z - x.median) / spacing
				if near.shares[a] = max(0, 1-math.Abs(position-node)); position > node {
					next = min(next, max(node+1, math.Floor(position)))
				}
			}
			if l.weighAt(x.median+node*spacing, counts, near.weights); !yield(near) {
				return
			}
			node = next
		}
	}
}

func (l *layout) weighAt(z float64, counts []int, weights []float64) {
	for a, count := range counts {
		if weights[a] = float64(count); l.index != nil {
			weights[a] *= biweight((l.index.values[a]-z)/l.index.bandwidth) / biweight(0)
		}
	}
}
