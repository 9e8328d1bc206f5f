package run

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
)

// PolicyResult is what a counterfactual found.
type PolicyResult struct {
	// Name is that of the results, and Policy the policy's.
	Name, Policy, File string
	Table              model.Table
	Findings, Warnings []string
}

func policyFile(name string) string { return "counterfactuals/" + name + ".csv" }
func tableValue(name string) string { return "tables/" + name }

// Counterfactual evaluates a policy on the finished fit, and writes the report.
// Other processes may do so at the same time, under other names.
func (r *Run) Counterfactual(ctx context.Context, call *PolicyCall, options Options) error {
	if err := errors.Join(r.CheckFitted(), call.check(r.Study.Model)); err != nil {
		return err
	}
	release, err := r.holdName(call.Name())
	if err != nil {
		return err
	}
	defer release()
	if err := r.Queue(call); err != nil {
		return err
	}
	return r.runPolicy(ctx, call.Name(), options)
}

func (r *Run) holdName(name string) (release func(), err error) {
	release, err = r.LockName("script/" + name)
	if err == nil && release == nil {
		err = usage.Errorf("another process is working on %s in %s; wait for it, or choose another --name", name, r.Dir)
	}
	return release, err
}

func skipped(name string, cause error) string {
	return fmt.Sprintf("The study file's policy %s does not suit this fit, and is left out: %v.", name, cause)
}

// runPolicy runs a queued policy. It stays queued if it has begun work that a later try might finish.
func (r *Run) runPolicy(ctx context.Context, name string, options Options) error {
	var q queued
	if err := r.mustLoad(queuedValue(name), &q); err != nil {
		return err
	}
	begun := false
	err := r.evaluatePolicy(ctx, name, q, options, &begun)
	if interrupted(err) || err != nil && begun && !usage.Is(err) {
		return err
	}
	finished := err == nil
	if q.Inherited && usage.Is(err) {
		options.Note("warning: " + skipped(name, err))
		err = nil
	}
	return errors.Join(err, r.Exclusively(func() error {
		if err := errors.Join(removeIfThere(r.StatePath(queuedValue(name))), r.saveStudy()); err != nil || !finished {
			return err
		}
		return r.WriteReport()
	}), r.forgetJob(name))
}

func (r *Run) evaluatePolicy(ctx context.Context, name string, q queued, options Options, begun *bool) error {
	call, err := ParsePolicyCall(r.Study.Model, q.Line)
	if err != nil {
		return err
	}
	scenario, err := r.scenario(call, q.Other)
	if err != nil {
		return err
	}
	fit, err := r.loadPart(fitScope)
	if err != nil {
		return err
	}
	return r.perform(ctx, name, options, func(s *session) error {
		s.scenario = scenario
		// The policy may fill in its settings as it runs.
		s.part.Policy, s.part.Arguments = call.Policy.Name, call.arguments()
		s.part.Basis, s.part.Provisional = fit.digest(), !fit.converged()
		if q.Other != nil {
			for _, warning := range q.Other.Data.Warnings {
				s.part.Doubts.Addf(false, "In the auctions of --data: %s", warning)
			}
		}
		table, document, err := call.Settings.Run(ctx, s)
		*begun = len(s.used) > 0
		if err != nil {
			return err
		}
		s.part.Document, s.part.Advice = document, table.Advice
		if scenario.By == "" {
			err = removeIfThere(r.Path(policyFile(name + "-by")))
		}
		return errors.Join(err, r.writeTable(policyFile(name), table), r.Save(tableValue(name), table))
	})
}

// fitWarnings are all the doubts of a fit and of its data, which whatever is built on it repeats.
func (r *Run) fitWarnings(fit *part) []report.Warning {
	warnings := fit.warnings()
	for _, text := range r.Data.Warnings {
		warnings = append(warnings, report.Warning{Text: text})
	}
	return warnings
}

// PolicyResult returns the results of a policy that has been run in this format.
func (r *Run) PolicyResult(name string) (*PolicyResult, error) {
	fit, err := r.loadPart(fitScope)
	if err != nil {
		return nil, err
	}
	p, err := r.loadPart(name)
	if err != nil {
		return nil, err
	}
	result := &PolicyResult{
		Name: name, Policy: p.Policy, File: r.Path(policyFile(name)), Findings: p.Document.Findings,
		Warnings: texts(slices.Concat(r.fitWarnings(fit), p.warnings())),
	}
	return result, r.mustLoad(tableValue(name), &result.Table)
}
