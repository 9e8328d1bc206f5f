package maths

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// The example in the paper's appendix. The bids are evenly spaced, to leave out sampling error.
func TestUniformBidsGiveThePapersCosts(t *testing.T) {
	const auctions = 6000
	data := &bids.Dataset{Types: []string{"strong", "weak"}, Auctions: make([]bids.Auction, auctions)}
	for kind, group := range []struct{ bidders, low float64 }{{6, 7}, {11, 9}} {
		for k := range auctions * int(group.bidders) {
			a := &data.Auctions[k%auctions]
			a.Bids = append(a.Bids, bids.Bid{Type: kind, Amount: group.low + 6*(float64(k)+0.5)/(auctions*group.bidders)})
		}
	}
	for _, a := range data.Auctions {
		slices.SortFunc(a.Bids, func(a, b bids.Bid) int { return cmp.Compare(a.Amount, b.Amount) })
	}
	e := estimateFrom(t, data, func(m *Method) { m.Corrected = false }) // there is no noise to correct for
	for kind, want := range []struct{ bid, cost float64 }{{9.100, 8.782}, {9.098, 8.788}} {
		i := slices.IndexFunc(e.bids, func(b bid) bool { return int(b.kind) == kind && math.Abs(b.share-want.bid) < 1e-4 })
		// The paper cuts its figures short: the second is 8.7886.
		check.Absolute(t, "the cost", e.costs[i], want.cost+0.0005, 0.0005)
		check.Absolute(t, "the cost", e.costs[i], want.bid-1/(float64(5+kind)/(13-want.bid)+float64(11-kind)/(15-want.bid)), 1e-4)
	}
}

// plainCost is equations (7) and (8) by the paper's double sums, for a bid of an
// auction whose index is z. chances are those of equation (9).
func plainCost(e *estimate, i int, z float64, chances []float64) float64 {
	b, hazard := e.bids[i], 0.0
	for kind, rivals := range e.auctions[b.auction].rivals {
		h, density, below, total := e.pools[kind].bandwidth, 0.0, 0.0, 0.0
		for index, a := range e.auctions {
			own := slices.DeleteFunc(slices.Clone(e.bids[a.first:a.end]), func(other bid) bool { return int(other.kind) != kind })
			for _, other := range own {
				weight := 1 / float64(len(own))
				if e.index != nil {
					weight *= biweight((z - e.index.values[index]) / e.index.bandwidth)
				}
				density += weight * biweight((b.share-other.share)/h) / h
				below, total = below+weight*numeric.Indicator(other.share <= b.share), total+weight
			}
		}
		hazard += (float64(rivals) - numeric.Indicator(kind == int(b.kind))) * chances[kind] * density / (total - below*chances[kind])
	}
	return b.share - 1/hazard
}

func withIndex(data *bids.Dataset, use bids.Use, effect func(z float64) float64) {
	data.Covariates = []bids.Covariate{{Name: "size", Use: use}}
	for i := range data.Auctions {
		a, z := &data.Auctions[i], random.New(1, "index", i, 0).Float64()
		a.Covariates = []float64{z}
		for k := range a.Bids {
			a.Bids[k].Amount *= effect(z)
		}
	}
}

func TestFastSumsEqualThePapersDoubleSums(t *testing.T) {
	paper := func(m *Method) {
		m.Rule, m.Transform, m.Boundary, m.Weights, m.Corrected = PaperRule, "none", "none", "auction", false
	}
	for name, c := range map[string]struct {
		reserve, tolerance float64
		indexed            bool
	}{"no reserve": {0, 1e-10, false}, "reserve": {1.7, 1e-10, false}, "index, between its nodes": {0, 0.01, true}} {
		data, _ := asymmetric(t, c.reserve).draw(301, 1)
		if c.indexed {
			withIndex(data, bids.ShapesCosts, func(z float64) float64 { return 1 + z/5 })
		}
		e, compared := estimateFrom(t, data, paper), 0
		prices := sample.Sorted(e.prices)
		for i, b := range e.bids {
			z, tolerance := 0.0, c.tolerance
			if c.indexed {
				if z = e.index.values[b.auction]; z == e.index.median {
					tolerance = 1e-10
				}
			}
			// At the very ends the floors on density come in.
			if (i%7 == 0 || tolerance != c.tolerance) && b.share > sample.Quantile(prices, 0.1) && b.share < sample.Quantile(prices, 0.9) {
				markup := b.share - plainCost(e, i, z, e.participation[2*b.auction:])
				check.Absolute(t, name, b.share-e.costs[i], markup, tolerance*max(markup, 0.1))
				compared++
			}
		}
		if compared < 50 {
			t.Errorf("%s: only %d bids were compared", name, compared)
		}
	}
}

func TestSlidingSumsSurviveOutliersAndTies(t *testing.T) {
	stream := random.New(1, "test", 0, 0)
	places, weights := []float64{-1e9, 3e11}, []float64{1, 1}
	for range 2000 {
		places, weights = append(places, 1e4+math.Round(30*stream.NormFloat64())/10), append(weights, float64(stream.IntN(3)))
	}
	slices.Sort(places)
	fast := make([]float64, len(places))
	smoother{bandwidth: 0.35}.densities(places, weights, fast)
	_, _, total := support(places, weights)
	for i, at := range places {
		plain := 0.0
		for k, place := range places {
			plain += weights[k] * biweight((at-place)/0.35) / 0.35 / total
		}
		check.Absolute(t, "the density", fast[i], plain, 1e-12)
	}
}

func TestBoundaryKernelIsExactForALine(t *testing.T) {
	var places, weights []float64
	for k := range 2001 {
		places, weights = append(places, float64(k)/2000), append(weights, 1+2*float64(k)/2000)
	}
	densities := make([]float64, len(places))
	smoother{0.3, true}.densities(places, weights, densities)
	for k, density := range densities {
		check.Absolute(t, "the density", density, weights[k]/2, 0.01)
	}
}

// errorsOf returns the mean absolute error of the costs: of all, and in the lowest and highest 5%.
func errorsOf(e *estimate, truth []float64) (errs [3]float64) {
	var means [3]average
	sorted := sample.Sorted(truth)
	for i, cost := range truth {
		for zone, in := range []bool{true, cost < sample.Quantile(sorted, 0.05), cost > sample.Quantile(sorted, 0.95)} {
			means[zone].add(numeric.Indicator(in), math.Abs(e.costs[i]-cost))
		}
	}
	return [3]float64{means[0].mean(), means[1].mean(), means[2].mean()}
}

func TestErrorFallsWithTheSampleUpToTheBoundaries(t *testing.T) {
	mirrored := func(reserve float64) world {
		return solve(t, equilibrium.Game{Reserve: -reserve, HasReserve: reserve > 0, Types: []equilibrium.Type{
			{Bidders: 2, Cost: uniform(-2, -1)},
			{Bidders: 2, Cost: dist.Mirrored{Of: dist.Stretched{Interval: dist.Interval{Low: 1, High: 2}, Unit: dist.NewBeta(1, 2, 0.5)}}},
		}})
	}
	for name, w := range map[string]world{
		"no reserve": asymmetric(t, 0), "reserve": asymmetric(t, 1.7), "sale": mirrored(0), "sale with a reserve": mirrored(1.3),
	} {
		var errs [2][3]float64
		for size, auctions := range []int{250, 8000} {
			repeats := []int{24, 8}[size]
			for seed := range uint64(repeats) {
				data, truth := w.draw(auctions, seed)
				for zone, err := range errorsOf(estimateFrom(t, data, func(m *Method) { m.HighestWins = w.sale }), truth) {
					errs[size][zone] += err / float64(repeats)
				}
			}
		}
		t.Logf("%s: %.4f", name, errs)
		// Theory gives a factor of 32^0.36, or 3.5.
		for zone, large := range errs[1] {
			if !(large < errs[0][zone]/2 && large < 0.02) {
				t.Errorf("%s: in zone %d the error went from %v to %v", name, zone, errs[0][zone], large)
			}
		}
	}
}

func TestBoundaryCorrectionHelpsTheWinners(t *testing.T) {
	data, truth := asymmetric(t, 0).draw(3000, 1)
	corrected := errorsOf(estimateFrom(t, data, nil), truth)[1]
	if plain := errorsOf(estimateFrom(t, data, func(m *Method) { m.Boundary = "none" }), truth)[1]; corrected > plain/2 {
		t.Errorf("the error of the lowest costs is %v with the correction and %v without", corrected, plain)
	}
	trimmed := estimateFrom(t, data, func(m *Method) { m.Boundary = Trim })
	if lowest, middle := slices.Index(truth, slices.Min(truth)), slices.IndexFunc(truth, func(c float64) bool { return math.Abs(c-1.5) < 0.01 }); !math.IsNaN(trimmed.costs[lowest]) || math.IsNaN(trimmed.costs[middle]) {
		t.Error("trimming took the wrong bids")
	}
}

// With this reserve one auction in seven draws no bid, and is not seen.
func TestParticipationAllowsForAuctionsWithoutBids(t *testing.T) {
	w := asymmetric(t, 1.35)
	data, _ := w.draw(6000, 1)
	e := estimateFrom(t, data, nil)
	for kind, name := range e.types {
		check.Absolute(t, "participation", e.named("participation["+name+"]"), 1-dist.Survival(w.game.Types[kind].Cost, 1.35), 0.015)
	}
	if dispersion := e.entryDispersion(); !slices.Equal(e.auctions[0].rivals, []int{2, 2}) || dispersion > 1.1 {
		t.Errorf("%v potential bidders, dispersion %v", e.auctions[0].rivals, dispersion)
	}
}

func TestCovariatesRemoveTheCorrelationOfBids(t *testing.T) {
	w := asymmetric(t, 0)
	_, rent, _ := w.truth()
	data, _ := w.draw(6000, 1)
	withIndex(data, bids.ForModel, func(z float64) float64 { return math.Exp(0.6 * (z - 0.5)) })
	if e := estimateFrom(t, data, nil); e.named("bid_correlation") < 0.4 || e.named("rent_mean") < 1.3*rent {
		t.Errorf("ignoring the covariate gave %v", e.scalars())
	}
	data.Covariates[0].Use = bids.ScalesCosts
	e := estimateFrom(t, data, nil)
	check.Absolute(t, "the effect", e.named("scale_effect[size]"), 0.6, 0.01)
	check.Absolute(t, "the correlation", e.named("bid_correlation"), 0, 0.02)
	check.Absolute(t, "the rent", e.named("rent_mean"), rent, 0.04*rent)
	data.Covariates[0].Use = bids.ShapesCosts
	e = estimateFrom(t, data, nil)
	check.Absolute(t, "the correlation given the index", e.named("bid_correlation"), 0, 0.03)
	check.Absolute(t, "the rent given the index", e.named("rent_mean"), rent, 0.05*rent)
}

func TestFirstComponent(t *testing.T) {
	got := firstComponent([][]float64{{1, -1, 1, -1}, {-1, 1, -1, 1}, {1, 1, -1, -1}})
	for i, want := range []float64{math.Sqrt(0.5), -math.Sqrt(0.5), 0} {
		check.Absolute(t, "a loading", got[i], want, 1e-12)
	}
}

func TestNumbersOfBiddersAreKeptApartOrPooled(t *testing.T) {
	data, truth := &bids.Dataset{Types: []string{"a"}}, []float64(nil)
	for _, c := range [][2]int{{2, 2000}, {5, 2000}, {6, 3}, {7, 2}} {
		more, costs := solve(t, equilibrium.Game{Types: []equilibrium.Type{{Bidders: c[0], Cost: uniform(1, 2)}}}).draw(c[1], uint64(c[0]))
		data.Auctions, truth = append(data.Auctions, more.Auctions...), append(truth, costs...)
	}
	e := estimateFrom(t, data, nil)
	check.Absolute(t, "the error", errorsOf(e, truth)[0], 0, 0.01)
	if e.pools[0].mixed || e.pools[1].bids != 10032 || !e.pools[1].mixed {
		t.Errorf("%+v", e.pools)
	}
}

// Weighting by counts must be the same as repeating the auctions.
func TestCountsAreRepeatedAuctions(t *testing.T) {
	data, _ := asymmetric(t, 1.7).draw(200, 1)
	fixed := func(m *Method) { m.Bandwidth, m.Corrected = 0.1, false }
	l, repeated := lay(t, data, fixed), &bids.Dataset{Types: data.Types, Scale: data.Scale}
	counts := make([]int, l.units)
	for i, a := range data.Auctions {
		counts[i] = i % 3
		repeated.Auctions = append(repeated.Auctions, slices.Repeat([]bids.Auction{a}, counts[i])...)
	}
	e := estimateFrom(t, repeated, fixed)
	want := e.scalars()
	e.fill(l, counts)
	for i, got := range e.scalars() {
		check.Absolute(t, got.name, got.value, want[i].value, 1e-9)
	}
}

func TestCostDensityIsRecovered(t *testing.T) {
	w := asymmetric(t, 1.7)
	data, _ := w.draw(20000, 1)
	c, e := lay(t, data, nil).addCurves()
	var err average
	for i, got := range c.costDensities(e, nil) {
		if cost := 1.7 * c.densityAt(i%DensityPoints); cost > 1 {
			_, want, _ := w.game.Types[i/DensityPoints].Cost.At(cost)
			err.add(1, math.Abs(got/1.7/want-1))
		}
	}
	check.Absolute(t, "the mean relative error", err.mean(), 0, 0.06)
}
