package run

import (
	"context"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// session implements model.Session, and gathers what the script's steps have to report.
type session struct {
	stepRunner
	part     part
	scenario model.Scenario
}

func (s *session) Study() model.Study { return s.run.Study.Settings }
func (s *session) Seed() uint64       { return s.run.Study.Common.Seed }

func (s *session) Scenario() model.Scenario { return s.scenario }

func (s *session) Data(target any) error { return s.run.decodeClean(target) }

func (s *session) Save(name string, value any) error  { return s.run.Save("values/"+name, value) }
func (s *session) Load(name string, target any) error { return s.run.mustLoad("values/"+name, target) }

func (s *session) Run(ctx context.Context, step model.Step) (task.Snapshot, error) {
	return s.do(ctx, step, nil)
}

func (s *session) Sampler() mcmc.Settings { return s.run.Study.Sampler }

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
		return nil, usage.Errorf("%s lacks the draws of step %s; run `%s` first", s.run.Dir, step, s.run.Command("resume"))
	}
	return result, err
}
