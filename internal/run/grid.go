package run

import (
	"context"
	"fmt"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// gridPartBytes bounds the cells of one job. A job's cells pass through memory
// at its end, so a larger grid is cut into several.
var gridPartBytes = 16 << 20

func (s *session) gridInParts(ctx context.Context, step string, kind grid.Kind, plan grid.Plan, input []byte) (*grid.Result, error) {
	perPart := max(1, gridPartBytes/max(1, plan.Settings*(1+plan.Outcomes)*codec.FloatSize))
	var parts []task.Snapshot
	for done := 0; done == 0 || done < plan.Draws; done += perPart {
		some, name := plan, step
		some.FirstDraw, some.Draws = plan.FirstDraw+done, min(perPart, plan.Draws-done)
		if done > 0 {
			name = fmt.Sprintf("%s.%d", step, len(parts)+1)
		}
		snapshot, err := s.do(ctx, model.Step{Name: name, Kind: string(kind), Settings: some.Encode(), Input: input}, stepHooks{
			adjustProgress: func(p *task.Progress) {
				perDraw := p.Total / int64(max(1, some.Draws))
				p.Done, p.Total = p.Done+perDraw*int64(done), perDraw*int64(plan.Draws)
			},
			extends: func(encoded []byte) bool {
				var earlier grid.Plan
				return codec.Decode(encoded, &earlier) == nil && some.Extends(earlier)
			},
		})
		if err != nil {
			return nil, err
		}
		parts = append(parts, snapshot)
	}
	return grid.Read(parts...)
}

func (s *session) Grid(ctx context.Context, step string, kind grid.Kind, plan grid.Plan, input []byte) (*grid.Result, error) {
	result, err := s.gridInParts(ctx, step, kind, plan, input)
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
}

// fewReplicates cannot place the ends of a 95% interval.
const fewReplicates = 100

func (s *session) Replicates() int { return s.run.Study.Resampler.Replicates }

func (s *session) Bootstrap(ctx context.Context, step string, kind bootstrap.Kind, plan bootstrap.Plan, input []byte) (*bootstrap.Result, error) {
	if _, err := bootstrap.NewResampler(plan.Design, plan.Seed); err != nil {
		return nil, usage.Mark(err)
	}
	cellsPlan, input := plan.Grid(input)
	cells, err := s.gridInParts(ctx, step, grid.Kind(kind), cellsPlan, input)
	if err != nil {
		return nil, err
	}
	r, err := bootstrap.Read(cells)
	if err != nil {
		return nil, err
	}
	s.part.Resamplings = append(s.part.Resamplings, Resampling{step, r.Replicates, r.Failed, r.Reliable()})
	switch {
	case !r.Reliable():
		s.part.Doubts.Addf(true, "%d of the %d bootstrap replicates of step %s failed, which is more than %.0f%%, so its standard errors and intervals are unreliable. The first cause: %s.",
			r.Failed, r.Replicates, step, 100*bootstrap.MostFailures, r.FirstFailure)
	case r.Failed > 0:
		s.part.Doubts.Addf(false, "%d of the %d bootstrap replicates of step %s failed and are left out. The first cause: %s.", r.Failed, r.Replicates, step, r.FirstFailure)
	case r.Replicates > 0 && r.Replicates < fewReplicates:
		s.part.Doubts.Addf(false, "With only %d bootstrap replicates, the intervals of step %s are rough and tend to be too narrow.", r.Replicates, step)
	}
	return r, nil
}
