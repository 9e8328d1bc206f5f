package maths

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// smallMode fits stage 2 under the true beliefs of scaling.toml.
func smallMode(t *testing.T) *mode {
	data := simulatedTabs(bridges(), 20, 1)
	return must(findMode(t.Context(), data, newSecondStage(data, assumedBeliefs(data, 1, 0), &Options{FirmBids: 10})))
}

func TestGradients(t *testing.T) {
	m, r := smallMode(t), rand.New(rand.NewPCG(1, 1))
	heavy := newQuantityModel(m.tabs, &Options{Components: 3, Robust: true})
	heavy.Shape.Tail = 0.2
	normal, unanchored := newQuantityModel(m.tabs, &Options{Components: 3}), newTypeModel(m)
	for _, target := range []mcmc.Model{normal, heavy, unanchored} {
		density := func(x, grad []float64) float64 {
			sum := target.LogPrior(x, grad)
			for block := range target.Blocks() {
				sum += must(must(target.Block(block, nil))(x, grad))
			}
			return sum
		}
		x := mapped(target.Start(), func(x float64) float64 { return x + 0.05*r.NormFloat64() })
		grad := make([]float64, len(x))
		density(x, grad)
		for k := range x {
			up, down := slices.Clone(x), slices.Clone(x)
			up[k], down[k] = x[k]+1e-5, x[k]-1e-5
			if want := (density(up, nil) - density(down, nil)) / 2e-5; math.Abs(grad[k]-want) > 1e-4*(1+math.Abs(want)) {
				t.Errorf("%T, coordinate %d: %v, by differences %v", target, k, grad[k], want)
			}
		}
	}
}

// TestLikelihoodAgainstQuadrature integrates a bid's exact density, with the true
// chance of each zero bid, over its α, θ and multiplier.
func TestLikelihoodAgainstQuadrature(t *testing.T) {
	m := smallMode(t)
	for i := range 3 {
		u, items, own, spread := &m.Units[i], m.itemsOf(i, m.items), m.own(i), m.signals[i].Spread
		if !slices.Contains(u.Amounts, 0) {
			t.Fatal("the bid has no zero")
		}
		mass := 0.0
		for k, x := range items {
			mass += u.Weights[k] * x.safety * x.safety
		}
		projections, covariance := [2]pair{own, own.plus(1, pair{0.1, 0.1 * own[1]})}, square{0.01, 0, 0.01 * own[1] * own[1]}
		var exact [2]float64
		reach := pair{math.Sqrt(spread[0]), 0.1 * own[1]}
		for a := -7.0; a <= 7; a += 0.5 {
			for b := -4.0; b <= 4; b += 0.1 {
				eta, integral := pair{own[0] + a*reach[0], own[1] + b*reach[1]}, 0.0
				for c := -4.0; c <= 4; c++ {
					at, density := regressors{eta[0], eta[1], m.evidence[i].level(eta, m.Noise) + c*m.Noise/math.Sqrt(mass)}, 1.0
					for k, x := range items {
						if z := (u.Amounts[k] - x.dot(at)) / (m.Noise * math.Hypot(x.value, m.beliefNoise*x.safety)); u.Amounts[k] == 0 {
							density *= dist.NormalMass(math.Inf(-1), z)
						} else {
							density *= dist.NormalDensity(z)
						}
					}
					integral += density
				}
				for k, p := range projections {
					exact[k] += integral * math.Exp(-numeric.Power(eta[0]-p[0], 2)/(2*covariance[0])-numeric.Power(eta[1]-p[1], 2)/(2*covariance[2]))
				}
			}
		}
		d := dispersion{m.Noise, covariance}
		first, _, _, _ := m.evidence[i].logLikelihood(projections[0], d, 0)
		second, _, _, _ := m.evidence[i].logLikelihood(projections[1], d, 0)
		check.Relative(t, "the log likelihood ratio", second-first, math.Log(exact[1]/exact[0]), 0.03)
	}
}

func TestShocksAreFound(t *testing.T) {
	m := smallMode(t)
	before, _ := m.mean(0, m.coefficients, m.moments)
	// Halving the regressor of θ in one auction doubles its bidders' θ.
	for k := range m.Starts[1] {
		m.items[k].skew /= 2
	}
	m.signals = signalsOf(m.SecondStage.evidence(m.items, -1), m.dispersion)
	efficiency, shocks, err := m.withShocks()
	check.Relative(t, "the shock", must(shocks, err)[0], 2, 0.15)
	check.Relative(t, "the others", sample.Median(shocks), 1, 0.05)
	check.Relative(t, "efficiency", efficiency, before, 0.01)
}

func TestCalibrationFindsTheEntryCost(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var curves []*entryCurve
	for range 40 {
		lines, extra, bidders := randomLines(r, 10), 3e4*r.Float64(), population{narrowTypes, Attitude{Aversion: 2e-5}}
		c := scalingContract(lines)
		curve := newEntryCurve(c, entryGame{bidders, 3, 2000, 1.1 * c.value}, extra)
		threshold := must(curve.threshold(must(newContract(terms{lines, 1, 0.4 * extra}, false))))
		curve.observed = 1 - dist.Survival(bidders.efficiency, threshold)
		curves = append(curves, curve)
	}
	got := calibrateMarket(curves)
	check.Relative(t, "the entry cost", got.Cost, 2000, 0.03)
	check.Relative(t, "the share of extra work", got.ExtraShare, 0.4, 0)
}

func TestPotentialBiddersHaveTheFittedEntrants(t *testing.T) {
	p, threshold := (&auctionTypes{Mean: 0.05, SD: 0.02, Entry: 0.6}).potential()
	mean, deviation := dist.Moments(p.below(threshold).efficiency)
	check.Relative(t, "the share that enters", 1-dist.Survival(p.efficiency, threshold), 0.6, 1e-9)
	check.Relative(t, "the entrants' mean", mean, math.Exp(0.05), 1e-3)
	check.Relative(t, "their deviation", deviation, 0.02*mean, 0.02)
}
