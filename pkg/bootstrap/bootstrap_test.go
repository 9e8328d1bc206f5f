package bootstrap

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

type testInput struct {
	Columns   [][]float64
	FailEvery int
	// NeedsFirstUnit leaves the first statistic out of resamples that lack that unit.
	NeedsFirstUnit bool
}

// means estimates the mean of each column, plus the index of the first stage.
var means = Register("means", func(encoded []byte) (Func, error) {
	var input testInput
	return func(_ context.Context, r Replicate, out []float64) error {
		if input.FailEvery > 0 && (r.Index+1)%input.FailEvery == 0 {
			return errors.New("singular")
		}
		var units []int
		for unit, count := range r.Counts {
			units = append(units, slices.Repeat([]int{unit}, count)...)
		}
		for k, column := range input.Columns {
			out[k] = float64(max(0, r.FirstStage))
			for _, unit := range units {
				out[k] += column[unit] / float64(len(units))
			}
		}
		if input.NeedsFirstUnit && r.Counts[0] == 0 {
			out[0] = math.NaN()
		}
		return nil
	}, codec.Decode(encoded, &input)
})

func normals(columns, units int) (input testInput) {
	for k := range columns {
		stream, column := random.New(1, "test", k, 0), make([]float64, units)
		for i := range column {
			column[i] = stream.NormFloat64()
		}
		input.Columns = append(input.Columns, column)
	}
	return input
}

func run(t *testing.T, host *tasktest.Host, design Design, replicates int, input testInput) (*Result, error) {
	t.Helper()
	plan, encoded := Plan{design, 1, replicates, len(input.Columns)}.Grid(codec.Encode(input))
	if err := host.RunJob(t.Context(), string(means), plan.Encode(), encoded); err != nil {
		return nil, err
	}
	cells, err := grid.Read(host.Snapshot)
	if err != nil {
		t.Fatal(err)
	}
	return Read(cells)
}

func mustRun(t *testing.T, host *tasktest.Host, design Design, replicates int, input testInput) *Result {
	t.Helper()
	result, err := run(t, host, design, replicates, input)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestStandardErrorsMatchTheirFormulas(t *testing.T) {
	const n = 200
	x := normals(1, n).Columns[0]
	plain := math.Sqrt(sample.Variance(x) / n)
	var pairs, halves []int
	for i := range 2 * n {
		pairs, halves = append(pairs, -7*(i%n)), append(halves, i/n)
	}
	shifted := slices.Clone(x)
	for i := range shifted {
		shifted[i] += 100
	}
	for name, c := range map[string]struct {
		design Design
		column []float64
		want   float64
	}{
		"plain":                       {Design{Units: n}, x, plain},
		"copies in one cluster":       {Design{Units: 2 * n, Clusters: pairs}, slices.Concat(x, x), plain},
		"strata with different means": {Design{Units: 2 * n, Strata: halves}, slices.Concat(x, shifted), plain / math.Sqrt2},
		"a first stage of 0 or 1":     {Design{Units: n, FirstStageDraws: 2}, x, math.Hypot(plain, 0.5)},
	} {
		s := mustRun(t, &tasktest.Host{}, c.design, 4000, testInput{Columns: [][]float64{c.column}}).Summary(0)
		if math.Abs(s.SE/c.want-1) > 0.05 || math.Abs(s.Estimate-sample.Mean(c.column)) > 1e-9 {
			t.Errorf("%s: %+v, want a standard error of %v", name, s, c.want)
		}
		if width := (s.Upper - s.Lower) / c.want; c.design.FirstStageDraws == 0 && math.Abs(width-3.92) > 0.25 {
			t.Errorf("%s: the interval is %v standard errors wide", name, width)
		}
	}
}

// Where the bootstrap is exact, the truth is one more draw like the replicates.
func TestIntervalsOfFewReplicatesCoverAtTheirLevel(t *testing.T) {
	const trials = 20_000
	for _, replicates := range []int{FewestReplicates, 100} {
		covered := 0.0
		for draws := range slices.Chunk(normals(1, trials*(1+replicates)).Columns[0], 1+replicates) {
			if s := Summarize(0, draws[1:]); s.Lower <= draws[0] && draws[0] <= s.Upper {
				covered++
			}
		}
		if share := covered / trials; math.Abs(share-0.95) > 0.005 {
			t.Errorf("intervals of %d replicates cover in %.3f", replicates, share)
		}
	}
}

func TestBandOfIndependentMeansIsSidaks(t *testing.T) {
	result := mustRun(t, &tasktest.Host{}, Design{Units: 300}, 3000, normals(10, 300))
	estimate, lower, upper := result.Band(0, 10)
	want := math.Sqrt2 * math.Erfinv(math.Pow(0.95, 0.1))
	if got := (upper[3] - estimate[3]) / result.Summary(3).SE; math.Abs(got-want) > 0.1 || math.Abs(lower[3]+upper[3]-2*estimate[3]) > 1e-12 {
		t.Errorf("the band spans %v standard errors, want %v", got, want)
	}
}

func TestWorkersAndExtensionChangeNoBit(t *testing.T) {
	design, input := Design{Units: 50}, normals(1, 50)
	want := mustRun(t, &tasktest.Host{Workers: 1}, design, 40, input).Values(0)
	host := &tasktest.Host{Workers: 64}
	for _, replicates := range []int{0, 3, 40} {
		if got := mustRun(t, host, design, replicates, input).Values(0); !slices.Equal(got, want[:replicates]) {
			t.Errorf("%d replicates differ", replicates)
		}
	}
	if tasks := host.Tasks[string(means)]; tasks > 37 {
		t.Errorf("adding 37 replicates took %d tasks", tasks)
	}
}

func TestFailuresAreCounted(t *testing.T) {
	input := normals(1, 50)
	for input.FailEvery = range map[int]bool{20: true, 10: true} {
		r := mustRun(t, &tasktest.Host{}, Design{Units: 50}, 100, input)
		if r.Failed != 100/input.FailEvery || r.Reliable() != (input.FailEvery == 20) || r.FirstFailure != "singular" || !(r.Summary(0).SE > 0) {
			t.Errorf("%+v", r)
		}
	}
	input.FailEvery = 1
	if _, err := run(t, &tasktest.Host{}, Design{Units: 50}, 5, input); err == nil {
		t.Error("a failure on the data went unnoticed")
	}
	if s := Summarize(1, []float64{1, 2, math.NaN(), math.NaN()}); !math.IsNaN(s.SE) || !math.IsNaN(s.Upper) {
		t.Errorf("half of the resamples gave %+v", s)
	}
}

func TestUselessDesignsAreRefused(t *testing.T) {
	for _, design := range []Design{
		{}, {Units: 1}, {Units: 3, Clusters: []int{1}}, {Units: 2, Clusters: []int{5, 5}}, {Units: 2, Strata: []int{0, 1}},
		{Units: 4, Clusters: []int{0, 1, 1, 2}, Strata: []int{0, 0, 1, 1}},
	} {
		if _, err := NewResampler(design, 1); err == nil {
			t.Errorf("%+v was accepted", design)
		}
	}
}
