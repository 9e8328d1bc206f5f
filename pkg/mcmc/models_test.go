package mcmc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"sync"
	"testing"

	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
)

// testModel is a Model made of functions.
type testModel struct {
	start      []float64
	prior      func(x, grad []float64) float64
	blocks     int
	block      func(index int, reference []float64) (Block, error)
	names      []string
	quantities func(x, out []float64)
	rough      bool
	rugged     bool
	costly     bool
}

func (m *testModel) Start() []float64                        { return m.start }
func (m *testModel) Blocks() int                             { return m.blocks }
func (m *testModel) GradientFree() bool                      { return m.rough }
func (m *testModel) Costly() bool                            { return m.costly }
func (m *testModel) Rugged() bool                            { return m.rugged }
func (m *testModel) Block(i int, r []float64) (Block, error) { return m.block(i, r) }

func (m *testModel) LogPrior(x, grad []float64) float64 {
	if m.prior == nil {
		return 0
	}
	return m.prior(x, grad)
}

func (m *testModel) Names() []string {
	if m.names != nil {
		return m.names
	}
	var names []string
	for i := range m.start {
		names = append(names, "x["+strconv.Itoa(i+1)+"]")
	}
	return names
}

func (m *testModel) Quantities(x, out []float64) {
	if copy(out, x); m.quantities != nil {
		m.quantities(x, out)
	}
}

func oneBlock(start []float64, block Block) *testModel {
	return &testModel{start: start, blocks: 1, block: func(int, []float64) (Block, error) { return block, nil }}
}

// differenced gives a log density a gradient by central differences.
func differenced(logDensity func(x []float64) float64) Block {
	return func(x, grad []float64) (float64, error) {
		shifted := append([]float64(nil), x...)
		for i := range grad {
			shifted[i] = x[i] + 1e-6
			ahead := logDensity(shifted)
			shifted[i] = x[i] - 1e-6
			grad[i] += (ahead - logDensity(shifted)) / 2e-6
			shifted[i] = x[i]
		}
		return logDensity(x), nil
	}
}

var (
	testModels sync.Map
	testKind   = Register("test", loadTestModel)
)

func loadTestModel(input []byte) (Model, error) {
	if model, ok := testModels.Load(string(input)); ok {
		return model.(Model), nil
	}
	return nil, errors.New("no such model")
}

func inputOf(model *testModel) []byte {
	key := fmt.Sprintf("%p", model)
	testModels.Store(key, model)
	return []byte(key)
}

func runOn(ctx context.Context, host *tasktest.Host, model *testModel, settings Settings) error {
	return host.RunJob(ctx, string(testKind), settings.Encode(), inputOf(model))
}

func sampleOn(t testing.TB, host *tasktest.Host, model *testModel, settings Settings) *Result {
	t.Helper()
	if err := runOn(t.Context(), host, model, settings); err != nil {
		t.Fatal(err)
	}
	result, err := Read(host.Snapshot)
	if err != nil || !result.Finished {
		t.Fatalf("the job did not finish: %v", err)
	}
	return result
}

// chainedNormal has x[0] ~ N(1, 1) and x[i] ~ N(x[i-1], 10^-(i mod 3)), one
// block each. Like a warm-started solver's, its values depend a little on the reference.
func chainedNormal(dimension int) *testModel {
	return &testModel{start: make([]float64, dimension), blocks: dimension, block: func(i int, reference []float64) (Block, error) {
		precision := math.Pow(100, float64(i%3)) * (1 + 1e-9*math.Sin(reference[i]))
		return func(x, grad []float64) (float64, error) {
			gap := x[i] - 1
			if i > 0 {
				gap = x[i] - x[i-1]
			}
			if grad != nil {
				grad[i] -= precision * gap
				if i > 0 {
					grad[i-1] += precision * gap
				}
			}
			return -precision * gap * gap / 2, nil
		}, nil
	}}
}

// awkward is shaped like an auction posterior. Of its 20 coordinates, three are
// logits of shares that pile up at a bound, two form a curved ridge, one has a
// kink, and all are mixed and scaled by a linear map. It reports the unmixed ones.
func awkward() (model *testModel, means, deviations []float64) {
	const dimension = 20
	mixing := identity(dimension)
	for i, row := range mixing {
		for k := range i {
			row[k] = 0.6 * math.Sin(float64(7*i+3*k))
		}
		for k := range row {
			row[k] *= math.Pow(5, float64(k%4))
		}
	}
	model = oneBlock(make([]float64, dimension), func(x, grad []float64) (float64, error) {
		z := mixing.times(x)
		slope, sum := make([]float64, dimension), 0.0
		for i := range 3 { // Beta(1, 12)
			share := 1 / (1 + math.Exp(-z[i]))
			sum, slope[i] = sum+z[i]-13*math.Log1p(math.Exp(z[i])), 1-13*share
		}
		ridge := z[4] - 0.4*z[3]*z[3]
		sum -= z[3]*z[3]/2 + ridge*ridge/2 + math.Abs(z[5]-2)
		slope[3], slope[4], slope[5] = -z[3]+0.8*z[3]*ridge, -ridge, -math.Copysign(1, z[5]-2)
		for i := 6; i < dimension; i++ {
			sum, slope[i] = sum-(z[i]-20)*(z[i]-20)/2, 20-z[i]
		}
		if grad != nil {
			addScaled(grad, 1, mixing.transposeTimes(slope))
		}
		return sum, nil
	})
	model.quantities = func(x, out []float64) {
		copy(out, mixing.times(x))
		for i := range 3 {
			out[i] = 1 / (1 + math.Exp(-out[i]))
		}
	}
	shareSD := math.Sqrt(12.0 / (13 * 13 * 14))
	means = []float64{1.0 / 13, 1.0 / 13, 1.0 / 13, 0, 0.4, 2}
	deviations = []float64{shareSD, shareSD, shareSD, 1, math.Sqrt(1.32), math.Sqrt2}
	for len(means) < dimension {
		means, deviations = append(means, 20), append(deviations, 1)
	}
	return model, means, deviations
}

// checkMoments allows four standard errors, counting those of a reference made of referenceDraws.
// Chains that mix badly have large errors, so the limit must also reject a mean that is a quarter
// of a deviation off, and half of the variance.
func checkMoments(t testing.TB, result *Result, index int, mean, deviation, referenceDraws float64) {
	t.Helper()
	draws := result.Quantity(index)
	squares := transform(draws, func(v float64) float64 { return (v - mean) * (v - mean) })
	compare := func(got Summary, want, widest float64) {
		t.Helper()
		limit := min(widest, 4*math.Hypot(got.MCSE, got.SD/math.Sqrt(referenceDraws)))
		check.Absolute(t, got.Name+" of "+result.Names[index], got.Mean, want, limit)
	}
	compare(Summarize("mean", draws), mean, deviation/4)
	compare(Summarize("variance", squares), deviation*deviation, 0.4*deviation*deviation)
}
