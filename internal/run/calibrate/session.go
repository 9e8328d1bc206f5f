package calibrate

import (
	"context"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/registry"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// session runs one trial's fit inside a task: on one core, and with no files.
type session struct {
	*trials
	study      model.Study
	seed       uint64
	clean      []byte
	values     map[string][]byte
	posteriors map[string]*mcmc.Result

	truth    []model.Known
	out      []float64
	doubtful bool
}

func (s *session) Study() model.Study     { return s.study }
func (s *session) Seed() uint64           { return s.seed }
func (s *session) Data(target any) error  { return codec.Decode(s.clean, target) }
func (s *session) Sampler() mcmc.Settings { return s.trials.Sampler }
func (s *session) Replicates() int        { return s.trials.Replicates }

func (*session) Scenario() model.Scenario { return model.Scenario{} }

func (s *session) Load(name string, target any) error { return codec.Decode(s.values[name], target) }

func (s *session) Save(name string, value any) error {
	s.values[name] = codec.Encode(value)
	return nil
}

func (*session) WriteDropped([]bids.Dropped) error                                   { return nil }
func (*session) WriteCosts(model.Costs) error                                        { return nil }
func (*session) WriteCSV(string, func(model.Row) error) error                        { return nil }
func (*session) WriteLogLikelihood([]string, int, int, func(int, int) float64) error { return nil }

func (s *session) WritePosterior(result *mcmc.Result) error {
	for i, e := range result.Summaries() {
		s.note(e.Name, e.Mean, e.SD, e.Lower, e.Upper, result.Quantity(i))
	}
	return s.enough()
}

func (s *session) WriteEstimates(estimates []model.Estimate) error {
	for _, e := range estimates {
		s.note(e.Name, e.Estimate, e.SE, e.Lower, e.Upper, nil)
	}
	return s.enough()
}

func (s *session) Sample(ctx context.Context, step string, kind mcmc.Kind, input []byte) (*mcmc.Result, error) {
	sampler := s.Sampler()
	sampler.Seed, sampler.Placement = s.seed, mcmc.Chains
	snapshot, err := s.Run(ctx, model.Step{Kind: string(kind), Settings: sampler.Encode(), Input: input})
	if err != nil {
		return nil, err
	}
	result, err := mcmc.Read(snapshot)
	if err == nil {
		s.posteriors[step], s.doubtful = result, s.doubtful || !result.Converged()
	}
	return result, err
}

func (s *session) Posterior(step string) (*mcmc.Result, error) {
	if result, ok := s.posteriors[step]; ok {
		return result, nil
	}
	return nil, fmt.Errorf("step %s has not been sampled", step)
}

func (s *session) Grid(ctx context.Context, _ string, kind grid.Kind, plan grid.Plan, input []byte) (*grid.Result, error) {
	snapshot, err := s.Run(ctx, model.Step{Kind: string(kind), Settings: plan.Encode(), Input: input})
	if err != nil {
		return nil, err
	}
	return grid.Read(snapshot)
}

func (s *session) Bootstrap(ctx context.Context, step string, kind bootstrap.Kind, plan bootstrap.Plan, input []byte) (*bootstrap.Result, error) {
	cellsPlan, input := plan.Grid(input)
	cells, err := s.Grid(ctx, step, grid.Kind(kind), cellsPlan, input)
	if err != nil {
		return nil, err
	}
	result, err := bootstrap.Read(cells)
	if err != nil {
		return nil, err
	}
	resampler, err := bootstrap.NewResampler(plan.Design, plan.Seed)
	if err != nil {
		return nil, err
	}
	s.doubtful = s.doubtful || !result.Reliable()
	s.DoubtBootstrap(append(resampler.Doubts(), result.Doubts()...))
	return result, nil
}

// DoubtBootstrap implements model.BootstrapDoubter.
func (s *session) DoubtBootstrap(reasons []string) { s.doubtful = s.doubtful || len(reasons) > 0 }

func (*session) Run(ctx context.Context, step model.Step) (task.Snapshot, error) {
	job, ok := registry.Find[task.Job](step.Kind)
	if !ok {
		return task.Snapshot{}, fmt.Errorf("no job is called %q", step.Kind)
	}
	h := &host{step: step, loaded: map[string]task.Func{}, saved: task.Snapshot{State: map[string][]byte{}, Streams: map[string][]byte{}}}
	err := job(ctx, h)
	return h.saved, err
}

// host runs a job's tasks one at a time, where the job itself runs.
type host struct {
	step   model.Step
	mutex  sync.Mutex
	loaded map[string]task.Func
	saved  task.Snapshot
}

func (h *host) Settings() []byte                             { return h.step.Settings }
func (h *host) Input() []byte                                { return h.step.Input }
func (*host) Slots() int                                     { return 1 }
func (*host) Report(task.Progress)                           {}
func (*host) Restore(context.Context) (task.Snapshot, error) { return task.Snapshot{}, nil }

func (h *host) Commit(_ context.Context, change task.Snapshot) error {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	maps.Copy(h.saved.State, change.State)
	for name, data := range change.Streams {
		h.saved.Streams[name] = append(h.saved.Streams[name], data...)
	}
	return nil
}

func (h *host) Run(ctx context.Context, tasks []task.Task) (results []task.Result, err error) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	// A job calls this on goroutines of its own, where the worker could not catch a panic.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the fit panicked: %v", cause)
		}
	}()
	for _, t := range tasks {
		if h.loaded[t.Kind] == nil {
			load, _ := registry.Find[task.Loader](t.Kind)
			if h.loaded[t.Kind], err = load(h.step.Input); err != nil {
				return nil, err
			}
		}
		began := time.Now()
		data, err := h.loaded[t.Kind](ctx, t.Args)
		if err != nil {
			return nil, err
		}
		results = append(results, task.Result{Data: data, Elapsed: time.Since(began)})
	}
	return results, nil
}
