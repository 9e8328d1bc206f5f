package run

import (
	"context"
	"fmt"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// format1PartBytes is the size of the parts into which runs of format 1 cut a large grid.
var format1PartBytes = 16 << 20

// computeGrid runs a grid as one job, after any parts of it that the folder has from format 1.
func (s *session) computeGrid(ctx context.Context, step string, kind grid.Kind, plan grid.Plan, input []byte) (*grid.Result, error) {
	perPart := max(1, format1PartBytes/max(1, plan.Settings*(1+plan.Outcomes)*codec.FloatSize))
	var parts []task.Snapshot
	for rest, name := plan, step; len(parts) == 0 || rest.Draws > 0; {
		some, next := rest, fmt.Sprintf("%s.%d", step, len(parts)+2)
		if s.run.HasStep(s.scope + "/" + next) {
			some.Draws = min(some.Draws, perPart)
		}
		job := model.Step{Name: name, Kind: string(kind), Settings: some.Encode(), Input: input}
		snapshot, err := s.do(ctx, job, func(encoded []byte) bool {
			var earlier grid.Plan
			return codec.Decode(encoded, &earlier) == nil && some.Extends(earlier)
		})
		if err != nil {
			return nil, err
		}
		parts, name = append(parts, snapshot), next
		rest.FirstDraw, rest.Draws = rest.FirstDraw+some.Draws, rest.Draws-some.Draws
	}
	return grid.Read(parts...)
}

func (s *session) Grid(ctx context.Context, step string, kind grid.Kind, plan grid.Plan, input []byte) (*grid.Result, error) {
	result, err := s.computeGrid(ctx, step, kind, plan, input)
	if err != nil {
		return nil, err
	}
	failed := 0
	for setting := range plan.Settings {
		failed += result.Failures(setting)
	}
	if failed > 0 {
		s.part.Doubts.Addf(100*failed > plan.Draws*plan.Settings, "%d of the %d cells of step %s could not be computed, and the figures that need them leave them out. The first cause: %s.",
			failed, plan.Draws*plan.Settings, step, result.FirstFailure)
	}
	return result, nil
}

// Resampling describes one step's bootstrap.
type Resampling struct {
	Step       string `json:"step"`
	Replicates int    `json:"replicates"`
	Failed     int    `json:"failed"`
	Reliable   bool   `json:"reliable"`
	// Reasons say why it is not reliable, if not for its failures.
	Reasons []string `json:"reasons,omitempty" cbor:",omitempty"`
}

// fewReplicates cannot place the ends of a 95% interval.
const fewReplicates = 100

func (s *session) Replicates() int { return s.run.Study.Resampler.Replicates }

func (s *session) Bootstrap(ctx context.Context, step string, kind bootstrap.Kind, plan bootstrap.Plan, input []byte) (*bootstrap.Result, error) {
	resampler, err := bootstrap.NewResampler(plan.Design, plan.Seed)
	if err != nil {
		return nil, usage.Mark(err)
	}
	cellsPlan, input := plan.Grid(input)
	cells, err := s.computeGrid(ctx, step, grid.Kind(kind), cellsPlan, input)
	if err != nil {
		return nil, err
	}
	r, err := bootstrap.Read(cells)
	if err != nil {
		return nil, err
	}
	s.part.Resamplings = append(s.part.Resamplings, Resampling{step, r.Replicates, r.Failed, r.Reliable(), nil})
	switch {
	case !r.Reliable():
		s.part.Doubts.Addf(true, "%d of the %d bootstrap replicates of step %s failed, which is more than %.0f%%, so its standard errors and intervals are unreliable. The first cause: %s.",
			r.Failed, r.Replicates, step, 100*bootstrap.MostFailures, r.FirstFailure)
	case r.Failed > 0:
		s.part.Doubts.Addf(false, "%d of the %d bootstrap replicates of step %s failed and are left out. The first cause: %s.", r.Failed, r.Replicates, step, r.FirstFailure)
	case r.Replicates > 0 && r.Replicates < fewReplicates:
		s.part.Doubts.Addf(false, "With only %d bootstrap replicates, the intervals of step %s are rough and tend to be too narrow.", r.Replicates, step)
	}
	s.DoubtBootstrap(append(resampler.Doubts(), r.Doubts()...))
	return r, nil
}

// DoubtBootstrap implements model.BootstrapDoubter.
func (s *session) DoubtBootstrap(reasons []string) {
	if len(reasons) == 0 || len(s.part.Resamplings) == 0 {
		return
	}
	if last := &s.part.Resamplings[len(s.part.Resamplings)-1]; last.Replicates > 0 {
		last.Reliable, last.Reasons = false, append(last.Reasons, reasons...)
		s.part.Doubts.Addf(true, "The standard errors and intervals of step %s are unreliable: %s.",
			last.Step, strings.Join(reasons, "; "))
	}
}

// offCentre gives the reason to doubt a bootstrap whose resamples miss their estimates.
func offCentre(estimates []model.Estimate, replicates int) []string {
	var names []string
	for _, e := range estimates {
		if !e.Centred() {
			names = append(names, e.Name)
		}
	}
	if names == nil || replicates < bootstrap.FewestReplicates {
		return nil
	}
	return []string{"the resamples lie to one side of the estimates of " + strings.Join(names, ", ") +
		", which may rest on a few records or on a bound; their intervals were widened to hold them"}
}
