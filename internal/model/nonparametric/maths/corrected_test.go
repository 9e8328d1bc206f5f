package maths

import (
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

func TestLeftOutSumsEqualPlainSums(t *testing.T) {
	const h = 0.1
	stream, places, weights := random.New(1, "test", 0, 0), make([]float64, 300), make([]float64, 300)
	for i := range places {
		places[i], weights[i] = stream.Float64(), float64(stream.IntN(3))
	}
	places = sample.Sorted(places)
	fast := make([]float64, len(places))
	smoother{h, true}.leftOut(places, weights, slices.Repeat([]float64{1}, len(places)), nil, fast)
	low, high, total := support(places, weights)
	for i, at := range places {
		if at < low+h || at > high-h {
			continue
		}
		plain := 0.0
		for k, weight := range weights {
			plain += 0.75 * 5 / 7 * weight * weight / total
			if k != i {
				plain += weight * biweight((at-places[k])/h)
			}
		}
		check.Absolute(t, "the density", fast[i], plain/h/(total-weights[i]), 1e-10)
	}
	check.Absolute(t, "the roughness far from an edge", edgeRoughness(-1, 1), 5.0/7, 1e-12)
	a0, a1, a2 := kernelMoments(-0.2, 1)
	squares := 0.0
	for u := -0.19995; u < 1; u += 1e-4 {
		squares += 1e-4 * math.Pow(16.0/15*biweight(u)*(a2-a1*u)/(a0*a2-a1*a1), 2)
	}
	check.Relative(t, "the roughness near an edge", edgeRoughness(-0.2, 1), squares, 1e-6)
}

// Types that mean nothing cut the pools small. Kept apart, they cost the paper's estimator 7% of the markup.
func TestSmallPoolsHaveNoBias(t *testing.T) {
	d := designNamed("labels")
	var corrected, paper average
	for seed := range uint64(60) {
		data, truth := d.draw(t, d.auctions, seed)
		const name = "winner_markup_median"
		corrected.add(1, estimateFrom(t, data, nil).named(name)/truth[name])
		paper.add(1, estimateFrom(t, data, func(m *Method) { m.Corrected = false }).named(name)/truth[name])
	}
	check.Absolute(t, "the corrected markup over the truth", corrected.mean(), 1, 0.03)
	if paper.mean() > 0.96 {
		t.Errorf("the paper's markup is %v of the truth, so this design tests nothing", paper.mean())
	}
}

// The paper's estimator has rents 7% too low here, and covers them three times in four.
func TestIntervalsHoldWithManyBidders(t *testing.T) {
	for k, r := range designNamed("100-sales-of-10").recover(t, 60, bootstrap.FewestReplicates, 20_000) {
		if math.Abs(r.bias) > 0.05 || r.coverage < 0.85 {
			t.Errorf("%s: %+v", recovered[k], r)
		}
	}
}

func TestCostsAllowForAPreference(t *testing.T) {
	const preference = 0.1
	for name, game := range map[string]equilibrium.Game{
		"no reserve": {}, "a reserve": {Reserve: 1.8, HasReserve: true}, "a sale": {},
	} {
		costs := uniform(1, 2)
		game.Types = []equilibrium.Type{{Bidders: 2, Cost: costs}, {Bidders: 2, Cost: costs, Preference: preference}}
		if name == "a sale" {
			costs = uniform(-2, -1)
			game.Types = []equilibrium.Type{{Bidders: 2, Cost: costs}, {Bidders: 2, Cost: costs, Preference: 1/(1+preference) - 1}}
		}
		w := solve(t, game)
		data, _ := w.draw(6000, 1)
		cost, rent, payment := w.truth()
		sign := Method{HighestWins: w.sale}.Sign()
		e := estimateFrom(t, data, func(m *Method) { m.HighestWins, m.Preferences = w.sale, map[string]float64{"b": preference} })
		check.Relative(t, name+": the rent", e.named("rent_mean"), rent, 0.03)
		check.Relative(t, name+": the payment", e.named("payment"), sign*payment, 0.004)
		for _, kind := range e.types {
			check.Relative(t, name+": a type's mean", e.named(e.Noun()+"_mean["+kind+"]"), sign*cost, 0.006)
		}
	}
}

func TestTailsGiveTheBootstrapsInterval(t *testing.T) {
	stream := random.New(1, "test", 0, 0)
	for count := 2; count <= mostBidReplicates; count++ {
		var kept tails
		values := make([]float64, count)
		for i := range values {
			values[i] = stream.NormFloat64()
			kept.add(values[i])
		}
		want := bootstrap.Summarize(sample.Median(values), values)
		if lower, upper := kept.interval(want.Estimate, count); lower != want.Lower || upper != want.Upper {
			t.Fatalf("%d values give %v to %v, want %+v", count, lower, upper, want)
		}
	}
}
