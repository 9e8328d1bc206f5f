package run

import (
	"cmp"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// part is what one finished script adds to the report and the summary.
type part struct {
	// Document is the model's own.
	Document report.Document
	// Doubts and Sections come from the script's steps.
	Doubts      report.Warnings
	Sections    []report.Section
	Samplings   []Sampling
	Resamplings []Resampling
	Estimates   []mcmc.Summary
	// For a counterfactual, Arguments are its flags, and Basis the digest of the fit that it used.
	Arguments []string
	Basis     task.Hash
	// Provisional means that the fit it used had not converged.
	Provisional bool
	// Policy is the policy's name. It and Advice are empty in format 1.
	Policy string
	Advice *model.Advice
}

const partsDir = "parts"

func partValue(scope string) string { return partsDir + "/" + scope }

// loadPart returns an empty part for a script that has never finished.
func (r *Run) loadPart(scope string) (*part, error) {
	p := &part{}
	_, err := r.Load(partValue(scope), p)
	return p, err
}

// line returns the name and flags of the policy whose results have this name.
func (p *part) line(name string) string { return policyLine(cmp.Or(p.Policy, name), p.Arguments) }

func (p *part) warnings() []report.Warning { return slices.Concat(p.Doubts, p.Document.Warnings) }

func texts(warnings []report.Warning) []string {
	list := []string{}
	for _, warning := range warnings {
		list = append(list, warning.Text)
	}
	return list
}

func (p *part) converged() bool {
	return !slices.ContainsFunc(p.Samplings, func(s Sampling) bool { return !s.Converged })
}

func (p *part) reliable() bool {
	return !slices.ContainsFunc(p.Resamplings, func(r Resampling) bool { return !r.Reliable })
}

func (p *part) digest() task.Hash {
	var moments []byte
	for _, e := range p.Estimates {
		moments = codec.AppendFloats(moments, e.Mean, e.SD)
	}
	return task.Sum(moments)
}
