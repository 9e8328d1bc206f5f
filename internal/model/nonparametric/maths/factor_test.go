package maths

import (
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

func TestShapeMatchesQuadrature(t *testing.T) {
	stream, logs := random.New(1, "test", 0, 0), make([]float64, len(privateKnots))
	for j, z := range privateKnots {
		logs[j] = -math.Abs(z) + stream.Float64()
	}
	logs[20] = logs[21] // a flat segment
	var s shape
	s.set(logs)
	density := func(z float64) float64 {
		z, j := within(z)
		return math.Exp(s.intercept[j] + s.slope[j]*z)
	}
	for _, chance := range []float64{0.001, 0.3, 0.62, 0.99} {
		z, below := s.quantile(chance), 0.0
		for i := range 100_000 {
			below += density(z-(float64(i)+0.5)*3e-4) * 3e-4
		}
		check.Relative(t, "the mass below a quantile", below, chance, 1e-5)
		check.Relative(t, "the hazard", s.hazard(z), density(z)/(1-chance), 1e-9)
	}
}

func TestSieveGradientMatchesDifferences(t *testing.T) {
	d := designNamed("types-preference-factor-0.2")
	data, _ := d.draw(t, 40, 1)
	withIndex(data, bids.ShapesCosts, math.Exp)
	l := lay(t, data, func(m *Method) { m.Preferences = d.method(data).Preferences })
	s, state := newSieve(l), new(sieveState)
	state.reset(s, l.original.prices)
	if err := s.adopt(state, s.theta); err != nil {
		t.Fatal(err)
	}
	stream, theta, counts := random.New(1, "test", 0, 0), slices.Clone(s.theta), make([]int, l.units)
	for i := range theta {
		theta[i] += 0.05 * stream.NormFloat64()
	}
	for i := range counts {
		counts[i] = i % 3
	}
	gradient, unused := make([]float64, len(theta)), make([]float64, len(theta))
	state.objective(counts, theta, gradient)
	for i, want := range gradient {
		const step = 1e-7
		theta[i] += step
		above := state.objective(counts, theta, unused)
		theta[i] -= 2 * step
		check.Close(t, "a derivative", (above-state.objective(counts, theta, unused))/(2*step), want, 1e-3, 1e-3)
		theta[i] += step
	}
}

// The estimator that ignores the factor is 10% too high at the smaller, and 40% at the larger.
func TestMarkupsAllowForACommonFactor(t *testing.T) {
	for _, name := range []string{"factor-0.04", "labels-factor-0.2", "types-preference-factor-0.2"} {
		d := designNamed(name)
		data, truth := d.draw(t, 5000, 1)
		e := estimateFrom(t, data, func(m *Method) { *m = d.method(data) })
		if e.sieve == nil || e.fit.Unsettled {
			t.Fatalf("%s: %+v", name, e.fit)
		}
		check.Relative(t, name+": the winners' markup", e.named("winner_markup_median"), truth["winner_markup_median"], 0.05)
		check.Relative(t, name+": the factor's spread", e.named("sigma_u"), d.shock, 0.15)
		check.Relative(t, name+": the mean cost", e.named("cost_mean"), truth["cost_mean"], 0.01)
		check.Relative(t, name+": the payment", e.named("payment"), truth["payment"], 1e-12)
	}
}

func TestTheDataChooseWhatTheyShow(t *testing.T) {
	const studies = 40
	for name, want := range map[string]struct{ merged, factor float64 }{
		"labels": {1, 0}, "labels-factor-0.2": {1, 1}, "types-preference": {0, 0}, "types-preference-factor-0.2": {0, 1},
	} {
		d := designNamed(name)
		var merged, factor average
		for seed := range uint64(studies) {
			data, _ := d.draw(t, 200, seed)
			e := estimateFrom(t, data, nil)
			merged.add(1, numeric.Indicator(e.alikeTest() > alikeLevel))
			factor.add(1, numeric.Indicator(e.togetherness() > factorEvidence))
		}
		check.Absolute(t, name+": the share merged", merged.mean(), want.merged, 0.125)
		check.Absolute(t, name+": the share with a factor", factor.mean(), want.factor, 0.125)
	}
}

func TestOnlyAnIdleReserveIsCalledIdle(t *testing.T) {
	for seed := range uint64(10) {
		// At 2 the bids run right up to the reserve.
		for _, reserve := range []float64{2, 2.5} {
			d := designNamed("idle-reserve")
			d.reserve = reserve
			if data, _ := d.draw(t, 300, seed); !ReserveIsIdle(data, false) {
				t.Errorf("a reserve of %v above all costs was taken to bind, with seed %d", reserve, seed)
			}
		}
	}
	for _, reserve := range []float64{1.35, 1.7, 1.95} {
		w := asymmetric(t, reserve)
		for seed := range uint64(10) {
			if data, _ := w.draw(300, seed); ReserveIsIdle(data, false) {
				t.Errorf("a reserve of %v that binds was taken to be idle, with seed %d", reserve, seed)
			}
		}
	}
}
