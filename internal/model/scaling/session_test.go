package scaling

import (
	"context"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/run"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
	"github.com/lowbid-project/lowbid/pkg/portfolio"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// memorySession runs a script in memory, with short chains. It keeps stage 1 for the next fit.
type memorySession struct {
	model.Session
	study      *study
	values     map[string][]byte
	files      map[string][][]any
	estimates  []model.Estimate
	quantities *mcmc.Result
	sampler    mcmc.Settings
	replicates int
	dropped    []bids.Dropped
	scenario   model.Scenario
}

// newSession reads what write writes as a CSV file.
func newSession(t testing.TB, s *study, write func(model.Row) error) *memorySession {
	t.Helper()
	path := filepath.Join(t.TempDir(), "tabs.csv")
	file := must(os.Create(path))
	defer file.Close()
	if err := run.WriteCSV(file, write); err != nil {
		t.Fatal(err)
	}
	data := must(s.Read([]string{path}))
	return &memorySession{
		study: s, values: map[string][]byte{"data": codec.Encode(data.Clean)}, files: map[string][][]any{},
		sampler: mcmc.Settings{Seed: 1, Chains: 2, Warmup: 100, Draws: 150}, replicates: 300, dropped: data.Dropped,
	}
}

func bridgesFile() *settings.File {
	return must(settings.Parse("scaling.toml", must(os.ReadFile("../../../examples/specs/scaling.toml"))))
}

func (s *memorySession) Study() model.Study    { return s.study }
func (s *memorySession) Seed() uint64          { return 1 }
func (s *memorySession) Replicates() int       { return s.replicates }
func (s *memorySession) Data(target any) error { return s.Load("data", target) }

func (s *memorySession) Load(name string, target any) error {
	return codec.Decode(s.values[name], target)
}

func (s *memorySession) Save(name string, value any) error {
	s.values[name] = codec.Encode(value)
	return nil
}

func (s *memorySession) tabs() *maths.Tabs {
	t := new(maths.Tabs)
	return must(t, s.Data(t))
}

func (s *memorySession) Sample(ctx context.Context, _ string, kind mcmc.Kind, input []byte) (*mcmc.Result, error) {
	if kind == maths.QuantityPosterior && s.quantities != nil {
		return s.quantities, nil
	}
	var host tasktest.Host
	if err := host.RunJob(ctx, string(kind), s.sampler.Encode(), input); err != nil {
		return nil, err
	}
	result, err := mcmc.Read(host.Snapshot)
	if kind == maths.QuantityPosterior {
		s.quantities = result
	}
	return result, err
}

func (s *memorySession) Grid(ctx context.Context, _ string, kind grid.Kind, plan grid.Plan, input []byte) (*grid.Result, error) {
	var host tasktest.Host
	if err := host.RunJob(ctx, string(kind), plan.Encode(), input); err != nil {
		return nil, err
	}
	return grid.Read(host.Snapshot)
}

func (s *memorySession) Bootstrap(ctx context.Context, step string, kind bootstrap.Kind, plan bootstrap.Plan, input []byte) (*bootstrap.Result, error) {
	cells, input := plan.Grid(input)
	return bootstrap.Read(must(s.Grid(ctx, step, grid.Kind(kind), cells, input)))
}

func (s *memorySession) WritePosterior(result *mcmc.Result) error {
	return s.WriteEstimates(posteriorEstimates(result))
}

func (s *memorySession) WriteEstimates(estimates []model.Estimate) error {
	s.estimates = estimates
	return nil
}

func (s *memorySession) WriteDropped(rows []bids.Dropped) error {
	s.dropped = append(s.dropped, rows...)
	return nil
}

func (s *memorySession) WriteCSV(name string, write func(model.Row) error) error {
	s.files[name] = nil
	return write(func(cells ...any) { s.files[name] = append(s.files[name], cells) })
}

func (s *memorySession) estimate(name string) model.Estimate {
	return s.estimates[(&inference{estimates: s.estimates}).index(name)]
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (s *memorySession) Scenario() model.Scenario { return s.scenario }

func (s *memorySession) WriteCosts(costs model.Costs) error {
	return s.WriteCSV("costs.csv", costs.Write)
}

func (s *memorySession) Run(ctx context.Context, step model.Step) (task.Snapshot, error) {
	var host tasktest.Host
	err := host.RunJob(ctx, step.Kind, step.Settings, step.Input)
	return host.Snapshot, err
}

// column returns the numbers under a header of a file that the script wrote.
func (s *memorySession) column(file, name string) (values []float64) {
	k := slices.Index(s.files[file][0], any(name))
	for _, row := range s.files[file][1:] {
		values = append(values, row[k].(float64))
	}
	return values
}

// randomLines returns items of every size, with beliefs.
func randomLines(r *rand.Rand, n int) (lines []maths.Line) {
	for range n {
		lines = append(lines, maths.Line{Value: 1e4 * math.Exp(r.NormFloat64()), Ratio: 1 + 0.1*r.NormFloat64(), Deviation: 0.1 + 0.4*r.Float64()})
	}
	return lines
}

func valueOf(lines []maths.Line) (value float64) {
	for _, l := range lines {
		value += l.Value
	}
	return value
}

// bestAmounts spreads a score over lines.
func bestAmounts(lines []maths.Line, score, efficiency, aversion float64) []float64 {
	items, maxima, amounts := make([]portfolio.Item, len(lines)), make([]float64, len(lines)), make([]float64, len(lines))
	for i, l := range lines {
		items[i] = portfolio.Item{Quantity: 1, Expected: l.Ratio, Variance: l.Deviation * l.Deviation, Cost: l.Value}
		maxima[i] = math.Inf(1)
	}
	must(must(portfolio.New(items)).Solve(score, efficiency, aversion, amounts))
	return amounts
}
