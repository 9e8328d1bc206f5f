package maths

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

const (
	probedConfigurations = 4
	// ProbePoints counts the points at which a bid function is reported.
	ProbePoints = 25
	// DensityPoints counts those of a density.
	DensityPoints = 65
	// Costs are binned this much finer than their density is reported.
	binsPerPoint = 16
)

// probe is a run of weightless bids that traces one type's bid function in one configuration.
type probe struct {
	configuration *configuration
	kind, first   int
}

// curves says where the bid functions and the cost densities are evaluated.
type curves struct {
	probes []probe
	// The densities are reported from low to high. The bins reach further, to hold what the kernel sees.
	low, high  float64
	bandwidths []float64
}

// addCurves adds probes for the commonest configurations, at the median index.
// It also returns the estimate from the data themselves.
func (l *layout) addCurves() (*curves, *estimate) {
	c, e := &curves{}, &estimate{}
	if l.sieve != nil {
		e.prepareFactor(l, l.everyAuctionOnce(), nil)
	}
	configurations, index := l.configurations(), 0.0
	if l.index != nil {
		index = l.index.median
	}
	slices.SortStableFunc(configurations, func(a, b *configuration) int { return len(b.auctions) - len(a.auctions) })
	for _, common := range configurations[:min(probedConfigurations, len(configurations))] {
		phantom := l.auctions[common.auctions[0]]
		phantom.first, phantom.like = len(l.bids), common.auctions[0]
		for kind, p := range phantom.pools {
			if p < 0 {
				continue
			}
			var prices []float64
			for _, b := range l.original.lists[p] {
				if b.own {
					prices = append(prices, l.original.prices[b.bid])
				}
			}
			slices.Sort(prices)
			c.probes = append(c.probes, probe{common, kind, len(l.bids)})
			for k := range ProbePoints {
				chance := (float64(k) + 0.5) / ProbePoints
				price := sample.Quantile(prices, chance)
				if l.sieve != nil {
					_, price = e.common.privateAt(phantom.like, kind, index, chance)
				}
				l.bids = append(l.bids, bid{auction: int32(len(l.auctions)), kind: int32(kind), share: l.sign * price / l.rankBy[kind]})
			}
		}
		phantom.end = len(l.bids)
		if l.auctions = append(l.auctions, phantom); l.index != nil {
			l.index.values = append(l.index.values, l.index.median)
		}
	}
	l.original = l.withProbes(l.original)
	e.fill(l, l.everyAuctionOnce())
	c.placeDensities(e)
	return c, e
}

// withProbes merges the probes into a ranking of the data, which spares a second sort.
func (l *layout) withProbes(r *ranking) *ranking {
	for _, b := range l.bids[l.realBids:] {
		r.prices = append(r.prices, l.priceOf(b))
	}
	probes := make([][]listed, len(r.lists))
	for _, i := range ascending(r.prices[l.realBids:]) {
		l.enlist(probes, i+int32(l.realBids), r.prices)
	}
	for p, extra := range probes {
		slices.SortStableFunc(extra, func(a, b listed) int { return cmp.Compare(a.place, b.place) })
		from := len(r.lists[p]) - 1
		r.lists[p] = append(r.lists[p], extra...)
		for list, k := r.lists[p], len(extra)-1; k >= 0; {
			if to := from + k + 1; from >= 0 && list[from].place > extra[k].place {
				list[to], from = list[from], from-1
			} else {
				list[to], k = extra[k], k-1
			}
		}
	}
	return r
}

// placeDensities covers all but the outer 1% of the costs. Nothing is gained by
// undersmoothing a picture, so the rule is the robust one unless it is the paper's.
func (c *curves) placeDensities(e *estimate) {
	l, all := e.layout, make([]float64, 0, e.realBids)
	byKind := make([][]float64, len(l.types))
	for kind := range byKind {
		byKind[kind] = make([]float64, 0, l.count(func(p pool) bool { return p.kind == kind }))
	}
	costs := make([]float64, e.realBids)
	for i := range costs {
		costs[i] = e.costs[i] / l.rankBy[l.bids[i].kind]
	}
	for _, i := range ascending(costs) {
		if cost := costs[i]; !math.IsNaN(cost) {
			all, byKind[l.bids[i].kind] = append(all, cost), append(byKind[l.bids[i].kind], cost)
		}
	}
	c.low, c.high = sample.Quantile(all, 0.01), sample.Quantile(all, 0.99)
	m := l.Method
	if m.Rule != PaperRule {
		m.Rule = robust
	}
	for _, costs := range byKind {
		chosen := cmp.Or(l.CostBandwidth, m.ruleOfThumb(costs, l.index != nil))
		c.bandwidths = append(c.bandwidths, max(chosen, 4*c.binWidth()))
	}
}

func (c *curves) binWidth() float64 { return (c.high - c.low) / (DensityPoints - 1) / binsPerPoint }

func (c *curves) densityAt(point int) float64 {
	return c.low + float64(point*binsPerPoint)*c.binWidth()
}

// costDensities is the second step. It appends each type's density, at the
// median index, times its chance of a cost below the reserve.
func (c *curves) costDensities(e *estimate, out []float64) []float64 {
	width := c.binWidth()
	if !(width > 0) {
		return append(out, slices.Repeat([]float64{math.NaN()}, DensityPoints*len(e.types))...)
	}
	const span = (DensityPoints - 1) * binsPerPoint
	margin := int(min(slices.Max(c.bandwidths)/width, 2*span)) + 2
	places, weights := make([]float64, span+2*margin+1), make([]float64, len(e.auctions))
	for k := range places {
		places[k] = c.low + float64(k-margin)*width
	}
	if e.index != nil {
		e.weighAt(e.index.median, e.counts, weights)
	} else {
		e.weighAt(0, e.counts, weights)
	}
	bins := make([]float64, len(places)*len(e.types))
	for i, b := range e.bids[:e.realBids] {
		// Costs beyond the bins go to the end ones, which no reported point's kernel reaches.
		if position := min(max((e.costs[i]/e.rankBy[b.kind]-places[0])/width, 0), float64(len(places))-1.001); !math.IsNaN(position) {
			k, weight := int(position), b.weight*weights[b.auction]
			own := bins[int(b.kind)*len(places):]
			own[k] += weight * (1 - (position - float64(k)))
			own[k+1] += weight * (position - float64(k))
		}
	}
	var smoothed []float64
	for kind := range e.types {
		own := bins[kind*len(places):][:len(places)]
		smoothed = numeric.Resize(smoothed, len(places))
		smoother{c.bandwidths[kind], e.Boundary == correct}.densities(places, own, smoothed)
		low, high, _ := support(places, own)
		for point := range DensityPoints {
			k := margin + point*binsPerPoint
			if e.Boundary == correct && (places[k] < low || places[k] > high) {
				smoothed[k] = 0
			}
			out = append(out, smoothed[k]*e.participation[(len(e.auctions)-1)*len(e.types)+kind])
		}
	}
	return out
}
