package mcmc

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
)

// roughWeights are a standard normal's, each shaken.
func roughWeights(dimension int, shake float64, random *rand.Rand) []float64 {
	weights := untrainedWeights(dimension, nil, random)
	return plus(weights, shake, standardNormal(random, len(weights)))
}

func TestSurrogateDerivativesMatchDifferences(t *testing.T) {
	const dimension, byValue = 3, 0.7
	random := rand.New(rand.NewPCG(1, 1))
	weights, z, byGradient := roughWeights(dimension, 0.3, random), standardNormal(random, dimension), standardNormal(random, dimension)
	check := func(what string, got, at []float64, f func([]float64) float64) {
		want := make([]float64, len(at))
		if _, _ = differenced(f)(at, want); !(largestMagnitude(plus(got, -1, want)) < 1e-6) {
			t.Errorf("the derivative in %s is %v, want %v", what, got, want)
		}
	}
	n, derivative := newNetwork(dimension, weights), make([]float64, len(weights))
	n.at(z)
	check("z", n.gradient, z, newNetwork(dimension, weights).at)
	n.addDerivative(newNetwork(dimension, derivative), byValue, byGradient, make([]float64, len(n.features)), make([]float64, ridgeCount))
	check("the weights", derivative, weights, func(shifted []float64) float64 {
		other := newNetwork(dimension, shifted)
		value := other.at(z)
		return byValue*value + numeric.Dot(byGradient, other.gradient)
	})
}

// The surrogate is random and off centre. Where it is too low, NUTS is called on more often.
func TestBadSurrogateKeepsTheTarget(t *testing.T) {
	// exp(x[0]) is Gamma(2), and x[1] is x[0] plus a standard normal.
	model := oneBlock(make([]float64, 2), differenced(func(x []float64) float64 {
		return 2*x[0] - math.Exp(x[0]) - (x[1]-x[0])*(x[1]-x[0])/2
	}))
	target, random := prepareBlocks(model, model.start).density(t.Context(), model), rand.New(rand.NewPCG(1, 1))
	bad := &guidance{Surrogate: &surrogate{Centre: []float64{-1, 1}, Weights: roughWeights(2, 0.1, random)}, Proposals: 1, NUTSShare: 0.05}
	// This height leaves it too low over much of the target.
	newNetwork(2, bad.Surrogate.Weights).offset[2] = -2.5
	move := transition{density: target, stepSize: 0.25, metric: matrix{{2}, {-0.5, 2.5}}, random: random}
	result := &Result{Names: model.Names(), Chains: make([][]Draw, 1)}
	p, err := target(model.start, false)
	for i := 0; i < 20000 && err == nil; i++ {
		p, err = move.guided(p, bad, false)
		result.Chains[0] = append(result.Chains[0], Draw{Quantities: []float64{math.Exp(p.Position[0]), p.Position[1] - p.Position[0]}})
	}
	if ess := Worst(result.Summaries()).ESS; err != nil || 2*move.Rejections < move.Proposals || ess < 1000 {
		t.Errorf("the surrogate is too good or too bad to show a bias: %+v, ESS %.0f, %v", move.Counts, ess, err)
	}
	checkMoments(t, result, 0, 2, math.Sqrt2, exact)
	checkMoments(t, result, 1, 0, 1, exact)
}

func TestCostlyModelNeedsFewEvaluations(t *testing.T) {
	model, _, _ := awkward()
	perEffectiveDraw := func(want string) float64 {
		result := sampleOn(t, &tasktest.Host{}, model, Settings{Seed: 1, Draws: 400})
		if t.Logf("%+v %+v", result.Sampling, Worst(result.Summaries())); result.Settings.Sampler != want {
			t.Errorf("the sampler is %s, want %s", result.Settings.Sampler, want)
		}
		return float64(result.Sampling.Evaluations) / Worst(result.Summaries()).ESS
	}
	plain := perEffectiveDraw(NUTS)
	model.costly = true
	if guided := perEffectiveDraw(Surrogate); !(guided < plain/2) {
		t.Errorf("%.1f evaluations per effective draw, against %.1f by NUTS", guided, plain)
	}
}

func TestUselessSurrogateLeavesSamplingToNUTS(t *testing.T) {
	// Ripples in 30 coordinates are more than the surrogate's ridges can follow.
	ripples := oneBlock(make([]float64, 30), func(x, grad []float64) (sum float64, _ error) {
		for i, v := range x {
			sin, cos := math.Sincos(8 * v)
			if sum += cos - v*v/2; grad != nil {
				grad[i] -= 8*sin + v
			}
		}
		return sum, nil
	})
	result := sampleOn(t, &tasktest.Host{}, ripples, Settings{Seed: 1, Sampler: Surrogate, Chains: 2, Warmup: 60, Draws: 200})
	if result.Warmup.Proposals == 0 || result.Sampling.Proposals > 0 || result.Sampling.Trajectories != 400 {
		t.Errorf("warm-up %+v, sampling %+v", result.Warmup, result.Sampling)
	}
}

func TestShortestWarmupsServeTheSurrogate(t *testing.T) {
	for warmup := 1; warmup < 6; warmup++ {
		result := sampleOn(t, &tasktest.Host{}, chainedNormal(2), Settings{Sampler: Surrogate, Chains: 1, Warmup: warmup, Draws: 20})
		if s := result.Summaries()[0]; !(s.SD > 0) {
			t.Errorf("after %d warm-up iterations: %+v", warmup, s)
		}
	}
}

func TestFailuresInTheModeSearchAreCounted(t *testing.T) {
	// Only the search's first step, from the start towards the mode at 0, meets the failure.
	model := oneBlock([]float64{50}, func(x, grad []float64) (float64, error) {
		if math.Abs(x[0]-49) < 0.1 {
			return 0, errors.New("no equilibrium")
		}
		return differenced(func(x []float64) float64 { return -x[0] * x[0] / 2 })(x, grad)
	})
	result := sampleOn(t, &tasktest.Host{}, model, Settings{Draws: 10})
	if result.Warmup.Failures == 0 || !strings.Contains(result.FirstFailure, "no equilibrium") {
		t.Errorf("%+v, %q", result.Warmup, result.FirstFailure)
	}
}

func TestChainsDoNotStickWhereTheSurrogateIsTooLow(t *testing.T) {
	// The target's tails are exponential, and the surrogate's are a standard normal's.
	model := oneBlock([]float64{0}, differenced(func(x []float64) float64 { return 1 - math.Hypot(1, x[0]) }))
	target, random := prepareBlocks(model, model.start).density(t.Context(), model), rand.New(rand.NewPCG(1, 1))
	narrow := &guidance{Surrogate: &surrogate{Centre: model.start, Weights: roughWeights(1, 0, random)}, Proposals: 1, NUTSShare: 0.015}
	move := transition{density: target, stepSize: 0.8, metric: matrix{{1}}, random: random}
	p, err := target(model.start, false)
	var stay, longest int
	for i := 0; i < 10000 && err == nil; i++ {
		before := p.LogDensity
		if p, err = move.guided(p, narrow, false); p.LogDensity != before {
			stay = 0
		}
		stay++
		longest = max(longest, stay)
	}
	// With a fixed share of NUTS, a chain in a tail would wait 67 iterations on average.
	if err != nil || longest > 30 {
		t.Errorf("a chain stayed put for %d iterations: %v", longest, err)
	}
}
