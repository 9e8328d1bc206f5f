package run

import (
	"context"
	"fmt"

	"github.com/lowbid-project/lowbid/internal/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/usage"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// session implements model.Session, and gathers what the script's steps have to report.
type session struct {
	stepRunner
	part part
}

func (s *session) Study() model.Study { return s.run.Study.Settings }
func (s *session) Seed() uint64       { return s.run.Study.Common.Seed }

func (s *session) Data(target any) error {
	var clean []byte
	if err := s.run.mustLoad(cleanValue, &clean); err != nil {
		return err
	}
	return codec.Decode(clean, target)
}

func (s *session) Save(name string, value any) error  { return s.run.Save("values/"+name, value) }
func (s *session) Load(name string, target any) error { return s.run.mustLoad("values/"+name, target) }

func (s *session) Run(ctx context.Context, step model.Step) (task.Snapshot, error) {
	return s.do(ctx, step, func(*task.Progress) {})
}

func (s *session) Sample(ctx context.Context, step string, kind mcmc.Kind, input []byte) (*mcmc.Result, error) {
	study := s.run.Study
	wanted := study.Sampler.WithDefaults()
	wanted.Seed = s.Seed()
	result, err := s.run.storedDraws(s.scope + "/" + step)
	if err != nil {
		return nil, err
	}
	if result != nil && result.Finished && result.Settings.Draws == wanted.Draws && result.Settings.MaxDraws == wanted.MaxDraws {
		s.used = append(s.used, "steps/"+s.scope+"/"+step)
	} else {
		snapshot, err := s.Run(ctx, model.Step{Name: step, Kind: string(kind), Settings: wanted.Encode(), Input: input, Extendable: true})
		if err != nil {
			return nil, err
		}
		if result, err = mcmc.Read(snapshot); err != nil {
			return nil, err
		}
	}
	s.part.addSampling(step, result)
	if study.Sampler.Warmup == 0 {
		study.Sampler.Warmup = result.Settings.Warmup
		err = s.run.saveStudy()
	}
	return result, err
}

// storedDraws returns the draws of a step, or nil if the folder has none of it.
func (r *Run) storedDraws(step string) (*mcmc.Result, error) {
	stored, err := r.LoadStep(step)
	if stored == nil {
		return nil, err
	}
	return mcmc.Read(stored.Snapshot)
}

func (s *session) Posterior(step string) (*mcmc.Result, error) {
	result, err := s.run.storedDraws(fitScope + "/" + step)
	if err == nil && (result == nil || !result.Finished) {
		return nil, usage.Errorf("%s lacks the draws of step %s; run `%s resume %s` first", s.run.Dir, step, s.run.Program, s.run.Dir)
	}
	return result, err
}

// gridPartBytes bounds the cells of one job. A job's cells pass through memory
// at its end, so a larger grid is cut into several.
var gridPartBytes = 16 << 20

func (s *session) Grid(ctx context.Context, step string, kind grid.Kind, plan grid.Plan, input []byte) (*grid.Result, error) {
	perPart := max(1, gridPartBytes/max(1, plan.Settings*(1+plan.Outcomes)*codec.FloatSize))
	var parts []task.Snapshot
	for done := 0; done == 0 || done < plan.Draws; done += perPart {
		some, name := plan, step
		some.FirstDraw, some.Draws = plan.FirstDraw+done, min(perPart, plan.Draws-done)
		if done > 0 {
			name = fmt.Sprintf("%s.%d", step, len(parts)+1)
		}
		snapshot, err := s.do(ctx, model.Step{Name: name, Kind: string(kind), Settings: some.Encode(), Input: input}, func(p *task.Progress) {
			perDraw := p.Total / int64(max(1, some.Draws))
			p.Done, p.Total = p.Done+perDraw*int64(done), perDraw*int64(plan.Draws)
		})
		if err != nil {
			return nil, err
		}
		parts = append(parts, snapshot)
	}
	result, err := grid.Read(parts...)
	if err != nil {
		return nil, err
	}
	failed := 0
	for setting := range plan.Settings {
		failed += result.Failures(setting)
	}
	if failed > 0 {
		s.part.doubt(100*failed > plan.Draws*plan.Settings, "%d of the %d cells of step %s could not be computed, and the figures that need them leave them out. The first cause: %s.",
			failed, plan.Draws*plan.Settings, step, result.FirstFailure)
	}
	return result, nil
}
