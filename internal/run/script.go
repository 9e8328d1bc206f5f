package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
)

const fitScope = "fit"

// Fit runs the model's fit to its end, and writes the report.
func (r *Run) Fit(ctx context.Context, options Options) error {
	err := r.perform(ctx, fitScope, options, func(s *session) (err error) {
		s.part.Document, err = r.Study.Settings.Fit(ctx, s)
		return err
	})
	if err != nil {
		return err
	}
	r.journal.Fitted = true
	return r.finish(r.journal.Policy, r.journal.PolicySettings)
}

// Queue names a counterfactual that Resume runs after the fit. Its settings are TOML text.
func (r *Run) Queue(policy string, settings []byte) error {
	r.journal.Policy, r.journal.PolicySettings = policy, settings
	return r.saveJournal()
}

// Policy finds one of the model's policies.
func (r *Run) Policy(name string) (model.Policy, error) {
	var names []string
	for _, policy := range r.Study.Model.Policies {
		if names = append(names, policy.Name); policy.Name == name {
			return policy, nil
		}
	}
	if names == nil {
		return model.Policy{}, usage.Errorf("the model %s has no counterfactuals", r.Study.Model.Name)
	}
	return model.Policy{}, usage.Errorf("the model %s has no policy %q; %s", r.Study.Model.Name, name, usage.Hint(name, names))
}

// Counterfactual evaluates a policy on the finished fit, and writes the report.
func (r *Run) Counterfactual(ctx context.Context, kind model.Policy, counterfactual model.Counterfactual, options Options) (*PolicyResult, error) {
	policy := kind.Name
	if err := r.CheckFitted(); err != nil {
		return nil, err
	}
	text, err := settings.Format(counterfactual)
	if err != nil {
		return nil, err
	}
	fit, err := r.loadPart(fitScope)
	if err != nil {
		return nil, err
	}
	before, arguments := r.journal, settings.Arguments(counterfactual, kind.New())
	r.journal.Policy, r.journal.PolicySettings = policy, text
	if err := r.saveJournal(); err != nil {
		return nil, err
	}
	result := &PolicyResult{Policy: policy, File: r.Path(policyFile(policy))}
	var done *part
	err = r.perform(ctx, policy, options, func(s *session) (err error) {
		if result.Table, s.part.Document, err = counterfactual.Run(ctx, s); err != nil {
			return err
		}
		done, s.part.Arguments, s.part.Basis = &s.part, arguments, fit.digest()
		s.part.Provisional = !fit.converged()
		return r.writeTable(policyFile(policy), result.Table)
	})
	if err != nil && !errors.Is(err, ErrUnfinished) && !errors.Is(err, ErrDetached) && (usage.Is(err) || r.journal.Job == before.Job) {
		// Resuming would only repeat the mistake.
		r.journal = before
		return nil, errors.Join(err, r.saveJournal())
	} else if err != nil {
		return nil, err
	}
	severe := slices.DeleteFunc(fit.warnings(), func(w report.Warning) bool { return !w.Severe })
	result.Findings, result.Warnings = done.Document.Findings, texts(append(severe, done.warnings()...))
	return result, r.finish("", nil)
}

func policyFile(policy string) string { return "counterfactuals/" + policy + ".csv" }

// PolicyResult is what a counterfactual found.
type PolicyResult struct {
	Policy, File       string
	Table              model.Table
	Findings, Warnings []string
}

// perform runs a script in a new session, and stores its part of the report.
func (r *Run) perform(ctx context.Context, scope string, options Options, script func(*session) error) error {
	s := &session{stepRunner: stepRunner{run: r, options: options, scope: scope}}
	err := script(s)
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		err = ErrUnfinished
	}
	if err = cmp.Or(err, s.close()); errors.Is(err, ErrUnfinished) {
		return fmt.Errorf("%w: it stopped at a checkpoint; continue with `%s resume %s`", err, r.Program, r.Dir)
	} else if err != nil {
		return err
	}
	return errors.Join(r.Save(partValue(scope), s.part), s.prune())
}

// finish writes the report, and notes that no script is under way. nextPolicy may be empty.
func (r *Run) finish(nextPolicy string, settings []byte) error {
	if err := r.WriteReport(); err != nil {
		return err
	}
	r.journal = journal{Token: r.journal.Token, Fitted: r.journal.Fitted, Builds: r.journal.Builds}
	return r.Queue(nextPolicy, settings)
}

// Extension holds the settings that may change when a fit is resumed.
type Extension struct {
	Draws     int    `toml:"draws" help:"extend each chain to this many draws; 0 runs on until convergence"`
	MaxDraws  int    `toml:"max-draws" help:"a new cap on draws per chain"`
	Placement string `toml:"placement" help:"what workers are sent; the draws are the same" choices:"auto,shards,chains"`
	Bootstrap int    `toml:"bootstrap" help:"extend the bootstrap to this many replicates"`
}

// Extend lets change edit the run's Extension, and stores the outcome.
func (r *Run) Extend(change func(*Extension) error) error {
	sampler := &r.Study.Sampler
	before := Extension{sampler.Draws, sampler.MaxDraws, sampler.Placement, r.Study.Resampler.Replicates}
	after := before
	if err := change(&after); err != nil || after == before {
		return err
	}
	newDraws, newReplicates := after.Draws != before.Draws || after.MaxDraws != before.MaxDraws, after.Bootstrap != before.Bootstrap
	switch m := r.Study.Model; {
	case !m.Sampled && (newDraws || after.Placement != before.Placement):
		return usage.Errorf("the model %s has no chains; leave out --draws, --max-draws and --placement", m.Name)
	case m.Replicates == 0 && newReplicates:
		return usage.Errorf("the model %s has no bootstrap; leave out --bootstrap", m.Name)
	case r.journal.Fitted && after.Bootstrap < before.Bootstrap:
		return usage.Errorf("%s already has %d replicates; ask for more, counting those", r.Dir, before.Bootstrap)
	}
	r.Study.Resampler.Replicates = after.Bootstrap
	sampler.Draws, sampler.MaxDraws, sampler.Placement = after.Draws, after.MaxDraws, after.Placement
	if err := r.Study.Check(); err != nil {
		return err
	}
	if newDraws || newReplicates {
		fit, err := r.loadPart(fitScope)
		if err != nil {
			return err
		}
		for _, sampling := range fit.Samplings {
			if cmp.Or(sampler.Draws, sampler.MaxDraws) < sampling.Draws {
				return usage.Errorf("%s already has %d draws per chain; ask for more, counting those", r.Dir, sampling.Draws)
			}
		}
		if r.journal.Fitted {
			r.journal.Fitted, r.journal.Policy = false, ""
		}
	}
	if err := r.saveJournal(); err != nil {
		return err
	}
	return r.saveStudy()
}

// Resume goes on with the fit, and then with the counterfactual that is queued
// or unfinished. The result is nil if there is none.
func (r *Run) Resume(ctx context.Context, options Options) (*PolicyResult, error) {
	name, text := r.journal.Policy, r.journal.PolicySettings
	if name == "" || !r.journal.Fitted {
		if err := r.Fit(ctx, options); err != nil || name == "" {
			return nil, err
		}
		r.journal.Policy = "" // if the fit does not suit it, it is not tried again
	}
	policy, err := r.Policy(name)
	if err != nil {
		return nil, err
	}
	file, err := settings.Parse("the settings of "+name, text)
	if err != nil {
		return nil, err
	}
	counterfactual := policy.New()
	if err := file.Load(counterfactual); err != nil {
		return nil, err
	}
	return r.Counterfactual(ctx, policy, counterfactual, options)
}
