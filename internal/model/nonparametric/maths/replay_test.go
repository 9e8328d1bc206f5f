package maths

import (
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// outcomesOf returns a function of the setting and the outcome's name.
func outcomesOf(t *testing.T, w world, r rules) func(int, string) float64 {
	data, _ := w.draw(12000, 1)
	e := estimateFrom(t, data, func(m *Method) { m.HighestWins = w.sale })
	names := r.outcomes(e.layout)
	out := make([]float64, (1+len(r.Values))*len(names))
	if err := r.evaluate(e, out); err != nil {
		t.Fatal(err)
	}
	return func(setting int, name string) float64 { return out[setting*len(names)+slices.Index(names, name)] }
}

func TestRevenueEquivalence(t *testing.T) {
	for _, game := range []equilibrium.Game{
		{Types: []equilibrium.Type{{Bidders: 3, Cost: uniform(1, 2)}}},
		{Types: []equilibrium.Type{{Bidders: 3, Cost: uniform(1, 2)}}, Reserve: 1.5, HasReserve: true},
		{Types: []equilibrium.Type{{Bidders: 3, Cost: uniform(-2, -1)}}, Reserve: -1.5, HasReserve: true},
	} {
		of := outcomesOf(t, solve(t, game), rules{Name: secondPricePolicy, Values: []float64{1}})
		check.Absolute(t, "the second price", of(1, "payment"), of(0, "payment"), 0.004)
		check.Absolute(t, "its loss", of(1, "efficiency_loss"), 0, 0)
	}
}

// With costs uniform from a, the virtual cost is 2c − a, and the buyer expects to pay the lowest of those.
func TestOptimalAuctionMatchesItsFormula(t *testing.T) {
	w := solve(t, equilibrium.Game{Types: []equilibrium.Type{{Bidders: 2, Cost: uniform(1, 2)}, {Bidders: 2, Cost: uniform(1.2, 2)}}})
	fallbacks := []float64{1.7, math.Inf(1)}
	of := outcomesOf(t, w, rules{Name: optimalPolicy, Values: fallbacks})
	for i, fallback := range fallbacks {
		want := 1.0
		for level := 1.0005; level < min(fallback, 2.8); level += 0.001 {
			want += 0.001 * math.Pow((3-level)/2*min(1, (2.8-level)/1.6), 2)
		}
		check.Absolute(t, "the payment", of(1+i, "payment"), want, 0.006)
	}
	check.Absolute(t, "a's reserve", of(1, "reserve[a]"), 1.35, 0.04)
	check.Absolute(t, "b's reserve", of(1, "reserve[b]"), 1.45, 0.04)
	check.Absolute(t, "the chance of an award", of(2, "award_probability"), 1, 1e-12)
}

// Under ironing, bidders often tie. Myerson's identity must hold all the same.
func TestIronedAuctionPaysTheExpectedVirtualCost(t *testing.T) {
	stream := random.New(1, "test", 0, 0)
	quantile := func(q float64) float64 { return q + 2*min(max(0, q-0.2), 0.2) }
	var costs []float64
	for k := range 27000 {
		costs = append(costs, quantile((float64(k)+0.5)/27000))
	}
	virtual := []virtualCost{newVirtualCost(costs, slices.Repeat([]float64{1}, len(costs)))}
	var paid, second average
	for range 200_000 {
		offers := []offer{{0, quantile(stream.Float64())}, {0, quantile(stream.Float64())}, {0, quantile(stream.Float64())}}
		paid.add(1, optimalAward(offers, virtual, 5).payment)
		second.add(1, secondPrice(offers, 5).payment)
	}
	// The slope of a convex minorant is a max-min of chords. Without ironing, the mean is the second price.
	const n = 200
	chord := func(a, b float64) float64 { return (b*quantile(b/n) - a*quantile(a/n)) / (b - a) }
	saving := 0.0
	for i := 0.0; i < n; i++ {
		ironed := math.Inf(-1)
		for a := 0.0; a <= i; a++ {
			least := math.Inf(1)
			for b := i + 1; b <= n; b++ {
				least = min(least, chord(a, b))
			}
			ironed = max(ironed, least)
		}
		saving += (chord(i, i+1) - ironed) * (numeric.Power(1-i/n, 3) - numeric.Power(1-(i+1)/n, 3))
	}
	check.Absolute(t, "the saving over a second price", second.mean()-paid.mean(), saving, saving/4)
}

func TestSubsidyMakesShiftedTypesAlike(t *testing.T) {
	w := solve(t, equilibrium.Game{Types: []equilibrium.Type{{Bidders: 2, Cost: uniform(1, 2)}, {Bidders: 3, Cost: uniform(1.2, 2.2)}}})
	of := outcomesOf(t, w, rules{Name: subsidyPolicy, Values: []float64{0, 1, 1.3}})
	check.Absolute(t, "the subsidy", of(1, "subsidy[b]"), 0.2, 0.015)
	check.Absolute(t, "the weak type's wins", of(1, "win_share[b]"), 0.6, 0.02)
	for i, cost := range []float64{0, 1, 1.3} {
		// Five alike bidders ask 1 + 2/6, and three in five winners are subsidised.
		check.Absolute(t, "the payment", of(1+i, "payment"), 1+2.0/6+cost*0.6*0.2, 0.012)
		check.Absolute(t, "the rent", of(1+i, "rent"), 1.0/6, 0.006)
	}
}
