package mcmc

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
)

var seeds = flag.Int("seeds", 0, "run the studies with this many seeds for every sampler")

// tally is a test that notes a failure in place of failing.
type tally struct {
	testing.TB
	missed bool
}

func (t *tally) Errorf(format string, args ...any) {
	t.Helper()
	t.Logf(format, args...)
	t.missed = true
}

// overSeeds runs a check for seeds from 1. At an ESS of 400 the standard error of a skewed quantity is itself
// rough, so about one sound run in a hundred misses a limit of four. A study may miss one seed in twenty.
func overSeeds(t *testing.T, count int, run func(t testing.TB, seed int)) {
	t.Helper()
	missed := 0
	for seed := range count {
		one := &tally{TB: t}
		if run(one, seed+1); one.missed {
			missed++
		}
	}
	if missed > count/20 {
		t.Errorf("%d of %d seeds missed", missed, count)
	}
}

// part is a normal with independent coordinates, and its weight in a mixture.
type part struct {
	weight        float64
	means, scales []float64
}

// ball is a part with one scale, whose mean is shifted along the first axis.
func ball(weight float64, dimension int, shift, scale float64) part {
	p := part{weight, make([]float64, dimension), slices.Repeat([]float64{scale}, dimension)}
	p.means[0] = shift
	return p
}

type mixture []part

// mixtureEvidence is the log of the integral of every mixture's density.
const mixtureEvidence = -3.5

func (m mixture) model() *testModel {
	dimension := len(m[0].means)
	model := oneBlock(slices.Repeat([]float64{0.3}, dimension), func(x, grad []float64) (float64, error) {
		terms, total := make([]float64, len(m)), 0.0
		for k, p := range m {
			terms[k] = math.Log(p.weight) - float64(dimension)/2*math.Log(2*math.Pi)
			volume := 1.0
			for i, v := range x {
				z := (v - p.means[i]) / p.scales[i]
				terms[k], volume = terms[k]-z*z/2, volume*p.scales[i]
			}
			// Like many users' densities, this one underflows far out.
			terms[k] = math.Exp(terms[k]) / volume
			total += terms[k]
		}
		for k, p := range m {
			for i := range grad {
				grad[i] -= terms[k] / total * (x[i] - p.means[i]) / (p.scales[i] * p.scales[i])
			}
		}
		return math.Log(total) + mixtureEvidence, nil
	})
	model.costly = true
	return model
}

func (m mixture) moments(i int) (mean, deviation float64) {
	square := 0.0
	for _, p := range m {
		mean += p.weight * p.means[i]
		square += p.weight * (p.means[i]*p.means[i] + p.scales[i]*p.scales[i])
	}
	return mean, math.Sqrt(square - mean*mean)
}

// require samples the mixture with default settings, and checks its first and last coordinates.
func (m mixture) require(t testing.TB, sampler string, seed int) {
	t.Helper()
	result := sampleOn(t, &tasktest.Host{}, m.model(), Settings{Seed: uint64(seed), Sampler: sampler})
	t.Logf("%s, seed %d: %d draws, %d + %d evaluations, %+v, %+v", sampler, seed, result.Draws(),
		result.Warmup.Evaluations, result.Sampling.Evaluations, result.Audit, result.Evidence)
	if !result.Converged() {
		t.Errorf("not converged: %+v, %+v", Worst(result.Summaries()), result.Audit)
		return
	}
	for _, i := range []int{0, len(m[0].means) - 1} {
		mean, deviation := m.moments(i)
		checkMoments(t, result, i, mean, deviation, exact)
	}
	if sampler == Population {
		check.Absolute(t, "log evidence", result.Evidence.Log, mixtureEvidence, min(0.2, 5*result.Evidence.Error))
	}
}

var everySampler = []string{Surrogate, NUTS, Metropolis, Population}

func TestSeparateScalesAndModesGetTheirWeights(t *testing.T) {
	for name, m := range map[string]mixture{
		"two scales": {ball(0.7, 10, 0, 1), ball(0.3, 10, 0, 4)},
		"10 apart":   {ball(0.5, 2, 0, 1), ball(0.5, 2, 10, 1)},
		"7 apart":    {ball(0.5, 2, 0, 1), ball(0.5, 2, 7, 1)},
	} {
		for _, sampler := range everySampler {
			t.Run(name+"/"+sampler, func(t *testing.T) {
				overSeeds(t, max(1, *seeds), func(t testing.TB, seed int) { m.require(t, sampler, seed) })
			})
		}
	}
}

// randomMixture has parts of random weights and shapes. After the first, each is moved from 6 to 20
// deviations away if its letter in kinds is m, made 2 to 8 times as wide if it is w, and both if it is b.
func randomMixture(random *rand.Rand, kinds string) mixture {
	dimension := 2 + random.IntN(11)
	m := mixture{ball(0.2+random.Float64(), dimension, 0, 1)}
	total := m[0].weight
	for _, kind := range kinds {
		p := ball(0.2+random.Float64(), dimension, 0, 1)
		for i := range p.scales {
			p.scales[i] = math.Exp(0.3 * (2*random.Float64() - 1))
		}
		if kind != 'w' {
			direction := standardNormal(random, dimension)
			p.means = scaled((6+14*random.Float64())/math.Sqrt(numeric.Dot(direction, direction)), direction)
		}
		if kind != 'm' {
			p.scales = scaled(2+6*random.Float64(), p.scales)
		}
		m, total = append(m, p), total+p.weight
	}
	for k := range m {
		m[k].weight /= total
	}
	return m
}

// A narrow mode under a wide part, as in the kinds mw and mb, is a needle that the survey often misses.
var kinds = flag.String("kinds", "m,w,b,mm,ww", "the kinds of random mixtures")

func TestRandomMixtures(t *testing.T) {
	for k, kind := range strings.Split(*kinds, ",") {
		for seed := range max(2, len(everySampler)**seeds) {
			sampler := everySampler[(seed+2*k)%len(everySampler)]
			t.Run(fmt.Sprint(kind, "/", seed, "/", sampler), func(t *testing.T) {
				m := randomMixture(rand.New(rand.NewPCG(uint64(seed), 1)), kind)
				if m.require(t, sampler, seed); t.Failed() {
					t.Logf("%.2f", m)
				}
			})
		}
	}
}

func TestFoldKeepsTheIntegralAndHasItsGradient(t *testing.T) {
	// The regions are far from the mixture's parts, as exactness must not depend on them.
	model := mixture{ball(0.6, 2, 0, 1), ball(0.4, 2, 3, 2)}.model()
	f := fold{{[]float64{0.5, 0}, matrix{{1.2}, {0.3, 0.8}}, 0}, {[]float64{2, 1}, matrix{{2}, {-0.5, 1.5}}, -1}}
	folded := f.apply((&evaluator{model: model}).density(t.Context(), false)).at(model.start)
	var integral, mean float64
	stream := rand.New(rand.NewPCG(1, 1))
	for a := -15.0; a < 15; a += 0.2 {
		for b := -15.0; b < 15; b += 0.2 {
			p, _ := folded([]float64{a, b}, false)
			if mass := 0.04 * math.Exp(p.LogDensity-mixtureEvidence); p.possible() {
				position, _ := f.unfold(p, stream)
				integral, mean = integral+mass, mean+mass*position[0]
			}
		}
	}
	check.Absolute(t, "integral", integral, 1, 1e-4)
	check.Absolute(t, "mean", mean, 1.2, 0.15)
	at, want := []float64{1.1, -0.4}, make([]float64, 2)
	_, _ = differenced(func(x []float64) float64 {
		p, _ := folded(x, false)
		return p.LogDensity
	})(at, want)
	p, _ := folded(at, true)
	check.Absolute(t, "error of the gradient", largestMagnitude(plus(p.Gradient, -1, want)), 0, 1e-7)
}

func TestTooManyModesAreNotCalledConverged(t *testing.T) {
	// Each of six coordinates is near -6 or 6.
	corners := oneBlock(slices.Repeat([]float64{0.3}, 6), func(x, grad []float64) (sum float64, _ error) {
		for i, v := range x {
			gap := v - math.Copysign(6, v)
			if sum -= gap * gap / 2; grad != nil {
				grad[i] -= gap
			}
		}
		return sum, nil
	})
	result := sampleOn(t, &tasktest.Host{}, corners, Settings{Seed: 1})
	if !Worst(result.Summaries()).Converged() || result.Converged() || !strings.Contains(result.Audit.Doubt, "separate modes") {
		t.Errorf("%+v, %+v", Worst(result.Summaries()), result.Audit)
	}
}

func TestChainsLeaveAModeWithoutMass(t *testing.T) {
	m := mixture{ball(1e-9, 3, 0, 1), ball(1, 3, 14, 1)}
	result := sampleOn(t, &tasktest.Host{}, m.model(), Settings{Seed: 1, Sampler: NUTS})
	if checkMoments(t, result, 0, 14, 1, exact); result.Audit.Regions != 1 {
		t.Errorf("%+v", result.Audit)
	}
}

func TestPanicFarOutIsNoFailure(t *testing.T) {
	model := oneBlock([]float64{0}, differenced(func(x []float64) float64 {
		if math.Abs(x[0]) > 12 {
			panic("off the table")
		}
		return -x[0] * x[0] / 2
	}))
	if result := sampleOn(t, &tasktest.Host{}, model, Settings{Seed: 1}); !result.Converged() || result.FirstFailure != "" {
		t.Errorf("%+v, %q", result.Audit, result.FirstFailure)
	}
}
