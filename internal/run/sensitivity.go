package run

import (
	"cmp"

	"slices"

	"github.com/lowbid-project/lowbid/internal/base/durable"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/run/sensitivity"
	"github.com/lowbid-project/lowbid/pkg/task"
)

const (
	// SensitivityFile has every estimate of every specification.
	SensitivityFile  = "sensitivity.csv"
	sensitivityValue = "sensitivity"
)

// Results gathers what a finished run found, for setting beside others.
func (r *Run) Results(name string) (*sensitivity.Results, error) {
	if err := r.CheckFitted(); err != nil {
		return nil, err
	}
	fit, err := r.loadPart(fitScope)
	if err != nil {
		return nil, err
	}
	results := &sensitivity.Results{
		Name: name, Model: r.Study.Model.Name, Data: r.Data.Size, OutcomeHash: r.Data.OutcomeHash,
		Converged: fit.converged() && fit.reliable(), Headlines: r.Study.Model.Headlines, Warnings: r.fitWarnings(fit),
	}
	for _, e := range fit.Estimates {
		results.Estimates = append(results.Estimates, sensitivity.Estimate{Quantity: e.Name, Mean: e.Mean, Lower: e.Lower, Upper: e.Upper})
	}
	// A fit whose likelihood cannot be read has no score, like one that has no likelihood.
	if units, err := r.leaveOneOut(); err == nil {
		results.Scores = rank(name, units, true).elpds
	}
	policies, err := r.policiesRun()
	for _, policy := range policies {
		effects, err := r.readPolicy(policy)
		if err != nil {
			return nil, err
		}
		results.Policies = append(results.Policies, effects)
	}
	return results, err
}

func (r *Run) readPolicy(name string) (*sensitivity.Policy, error) {
	p, err := r.loadPart(name)
	if err != nil {
		return nil, err
	}
	var effects *sensitivity.Policy
	text, err := durable.ReadFile(r.Path(policyFile(name)))
	if err == nil {
		effects, err = sensitivity.ReadPolicy(name, text, p.Advice)
	}
	if err != nil {
		return nil, usage.Errorf("cannot read %s (%w); run that counterfactual again", r.Dir+"/"+policyFile(name), err)
	}
	effects.Line = p.line(name)
	return effects, nil
}

// storedSensitivity is the analysis, with the digest of the fit that it began from.
type storedSensitivity struct {
	Analysis *sensitivity.Analysis
	Basis    task.Hash
}

func (r *Run) writeSensitivity(refits []*refit) error {
	base, err := r.Results(sensitivity.Base)
	if err != nil {
		return err
	}
	all := []*sensitivity.Results{base}
	for _, f := range refits {
		results := &sensitivity.Results{Name: f.Name}
		if f.run != nil && f.run.Fitted() {
			if results, err = f.run.Results(f.Name); err != nil {
				return err
			}
		}
		results.Assumption, results.Settings = f.Assumption, f.Settings
		if f.failure != nil {
			results.Failure = f.failure.Error()
		}
		all = append(all, results)
	}
	fit, err := r.loadPart(fitScope)
	if err != nil {
		return err
	}
	analysis, rows := sensitivity.Analyse(all)
	err = r.writeTable(SensitivityFile, model.Table{Columns: sensitivity.Columns(), Rows: rows})
	if err := cmp.Or(err, r.Save(sensitivityValue, storedSensitivity{analysis, fit.digest()})); err != nil {
		return err
	}
	return r.Exclusively(r.WriteReport)
}

// Sensitivity returns the range of the run's answers over specifications, or nil if there is none yet.
// It leaves out the policies that have been replaced since.
func (r *Run) Sensitivity() (*sensitivity.Analysis, error) {
	var stored storedSensitivity
	if found, err := r.Load(sensitivityValue, &stored); !found || err != nil {
		return nil, err
	}
	fit, err := r.loadPart(fitScope)
	if err != nil {
		return nil, err
	}
	a := stored.Analysis
	if stored.Basis != fit.digest() {
		a.Warnings.Addf(false, "The fit has been extended since its refits were compared; run `sensitivity` again.")
	}
	lines, err := r.policyLines()
	a.Ranges = slices.DeleteFunc(a.Ranges, func(r sensitivity.Range) bool { return r.Policy != "" && !slices.Contains(lines, r.Line) })
	return a, err
}
