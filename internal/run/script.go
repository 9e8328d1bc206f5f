package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/lowbid-project/lowbid/internal/base/usage"
)

// A script's scope is one of these, or the name of a policy's results.
const (
	fitScope     = "fit"
	predictScope = "predict"
)

// Fit runs the model's fit to its end, and writes the report.
func (r *Run) Fit(ctx context.Context, options Options) error {
	err := r.perform(ctx, fitScope, options, func(s *session) (err error) {
		s.part.Document, err = r.Study.Settings.Fit(ctx, s)
		return err
	})
	if err != nil {
		return err
	}
	if err := r.editJournal(func(j *journal) { j.Fitted = true }); err != nil {
		return err
	}
	return errors.Join(r.Exclusively(r.WriteReport), r.forgetJob(fitScope))
}

// perform runs a script in a new session, and stores its part of the report.
func (r *Run) perform(ctx context.Context, scope string, options Options, script func(*session) error) error {
	s := &session{stepRunner: stepRunner{run: r, options: options, scope: scope}}
	err := script(s)
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		err = ErrUnfinished
	}
	if err = cmp.Or(err, s.close()); errors.Is(err, ErrUnfinished) {
		return r.stopped()
	} else if err != nil {
		return err
	}
	if scope == predictScope { // it is no part of the report
		return s.prune()
	}
	return errors.Join(r.Save(partValue(scope), s.part), s.prune())
}

func (r *Run) stopped() error {
	return fmt.Errorf("%w: it stopped at a checkpoint; continue with `%s`", ErrUnfinished, r.Command("resume"))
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
		r.journal.Fitted = false
	}
	if err := r.saveJournal(); err != nil {
		return err
	}
	return r.saveStudy()
}
