package run

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// Sampling describes one step's chains. The embedded counts are those after warm-up.
type Sampling struct {
	Step      string `json:"step"`
	Sampler   string `json:"sampler"`
	Chains    int    `json:"chains"`
	Warmup    int    `json:"warmup"`
	Draws     int    `json:"draws"`
	RHat      Number `json:"max_rhat"`
	ESS       Number `json:"min_ess"`
	Converged bool   `json:"converged"`
	mcmc.Counts
	InWarmup mcmc.Counts `json:"in_warmup"`
	// Regions is 0 if the draws were not audited.
	Regions          int `json:"regions"`
	AuditEvaluations int `json:"audit_evaluations"`
	// These are the population sampler's.
	Population       int    `json:"population,omitzero"`
	NestedRHat       Number `json:"max_nested_rhat,omitzero"`
	LogEvidence      Number `json:"log_evidence,omitzero"`
	LogEvidenceError Number `json:"log_evidence_se,omitzero"`
}

func describeSampling(step string, result *mcmc.Result, summaries []mcmc.Summary) Sampling {
	worst := mcmc.Worst(summaries)
	s := Sampling{
		Step: step, Sampler: result.Settings.Sampler, Chains: len(result.Chains), Warmup: result.Settings.Warmup,
		Draws: result.Draws(), RHat: Number(worst.RHat), ESS: Number(worst.ESS),
		Converged: worst.Converged() && result.Converged(), Counts: result.Sampling, InWarmup: result.Warmup,
		Regions: result.Audit.Regions, AuditEvaluations: result.Audit.Evaluations,
		Population: result.Settings.Population, NestedRHat: Number(result.NestedRHat),
	}
	if e := result.Evidence; e != nil {
		s.LogEvidence, s.LogEvidenceError = Number(e.Log), Number(e.Error)
	}
	return s
}

// Remarks are sentences on what the audit and the population sampler found.
func (s Sampling) Remarks() (remarks []string) {
	if s.Regions > 1 {
		remarks = append(remarks, fmt.Sprintf("The posterior has %d separate modes or scales, and the draws cover "+
			"each in proportion to its mass. A mean may lie between them.", s.Regions))
	}
	if s.LogEvidenceError > 0 {
		remarks = append(remarks, fmt.Sprintf("The log evidence is %.2f, with a standard error of %.2f, "+
			"apart from any constant that the model's density leaves out.", s.LogEvidence, s.LogEvidenceError))
	}
	return remarks
}

func (p *part) addSampling(step string, result *mcmc.Result) {
	summaries := result.Summaries()
	s := describeSampling(step, result, summaries)
	p.doubtConvergence(s, mcmc.Worst(summaries), result.Audit.Doubt)
	p.doubtEvents(s, result.FirstFailure)
	section := convergenceSection(s, result, summaries)
	if len(p.Samplings) > 0 {
		section.Title += " of step " + step
	}
	p.Samplings, p.Sections = append(p.Samplings, s), append(p.Sections, section)
}

func (p *part) doubtConvergence(s Sampling, worst mcmc.Diagnosis, auditDoubt string) {
	const extend = "Do not rely on these results before extending the run with resume."
	switch {
	case s.Converged:
	case auditDoubt != "":
		p.Doubts.Addf(true, "The chains agree but have not converged: %s. Do not rely on these results. %s",
			auditDoubt, "Without --draws, resume goes on with chains that cover what is missing, if it can; "+
				"otherwise restrict the model to one mode, or choose coordinates in which its tails are shorter.")
	case s.Draws < 20 && math.IsNaN(worst.RHat+worst.ESS+float64(s.NestedRHat)):
		p.Doubts.Addf(true, "Convergence cannot be judged: %d in a chain are too few draws to tell. %s", s.Draws, extend)
	case math.IsNaN(worst.RHat + worst.ESS):
		name := worst.ESSName
		if math.IsNaN(worst.RHat) {
			name = worst.RHatName
		}
		p.Doubts.Addf(true, "Convergence cannot be judged: the draws of %s are too few, never change or are not all "+
			"numbers. Do not rely on these results.", cmp.Or(name, "every quantity"))
	case !worst.Converged():
		p.Doubts.Addf(true, "The chains have not converged: R-hat reaches %.3f (%s) and should be below 1.01; "+
			"the effective sample size falls to %.0f (%s) and should be at least 400. %s",
			worst.RHat, worst.RHatName, math.Floor(worst.ESS), worst.ESSName, extend)
	case math.IsNaN(float64(s.NestedRHat)):
		p.Doubts.Addf(true, "Convergence cannot be judged: there are too few draws to tell, less than one for each "+
			"of the population's %d short chains. %s", s.Population, extend)
	default:
		p.Doubts.Addf(true, "The population has not converged: its nested R-hat reaches %.3f and should be below 1.01. %s",
			s.NestedRHat, extend)
	}
}

func (p *part) doubtEvents(s Sampling, firstFailure string) {
	// One draw in a hundred is enough to move the ends of a 95% interval.
	draws := s.Chains * s.Draws
	if s.Failures > 0 {
		tries := draws
		if s.Sampler == mcmc.Metropolis || s.Sampler == mcmc.Population && s.Trajectories+s.Proposals == 0 {
			tries = s.Evaluations
		}
		p.Doubts.Addf(100*s.Failures > tries, "%d of %d evaluations after warm-up failed. Those points were rejected, which may cut off part of the posterior. The first cause: %s.",
			s.Failures, s.Evaluations, firstFailure)
	}
	if s.Divergences > 0 {
		// Beside a surrogate there are few trajectories, and one or two may diverge by chance.
		p.Doubts.Addf(s.Divergences > 2 && 100*s.Divergences > s.Trajectories, "%d of %d trajectories diverged, so a sharply curved part of the posterior may be undersampled. A fit with a higher --target-acceptance, such as 0.95, takes smaller steps.",
			s.Divergences, s.Trajectories)
	}
	if 10*s.Truncated > s.Trajectories {
		p.Doubts.Addf(false, "%d of %d trajectories were cut short at their greatest length. That is slow but not wrong; some parameter may be barely identified.", s.Truncated, s.Trajectories)
	}
}

func convergenceSection(s Sampling, result *mcmc.Result, summaries []mcmc.Summary) report.Section {
	method, verdict := "the no-U-turn sampler", "These chains pass both tests."
	if s.Sampler == mcmc.Metropolis || s.Trajectories+s.Proposals == 0 {
		method = "adaptive Metropolis"
	} else if s.Proposals > 0 {
		method = "Hamiltonian proposals on a learned surrogate, accepted by the exact posterior"
	}
	if !s.Converged {
		verdict = "These chains do not pass."
	} else if s.Regions > 0 {
		verdict += " A search for other modes and an audit of the tails found no mass that they have missed."
	}
	if s.Population > 0 {
		verdict += fmt.Sprintf(" Each chain strings together its share of a population of %d short ones, whose "+
			"largest nested R-hat is %s.", s.Population, report.RHat(float64(s.NestedRHat)))
	}
	events := fmt.Sprintf("Of %s evaluations of the model after warm-up, %d failed. Of %s in warm-up, %d failed.",
		report.Integer.Of(float64(s.Evaluations)), s.Failures, report.Integer.Of(float64(s.InWarmup.Evaluations)), s.InWarmup.Failures)
	if s.Proposals > 0 {
		events += fmt.Sprintf(" Rejected proposals after warm-up: %d of %d.", s.Rejections, s.Proposals)
	}
	if s.Trajectories > 0 {
		events += fmt.Sprintf(" Divergent trajectories after warm-up: %d of %d.", s.Divergences, s.Trajectories)
	}
	table := report.Table{
		Name: "estimates-" + s.Step, Title: "Estimates and their diagnostics", Folded: true,
		Caption: "Posterior means with 95% intervals. MCSE is the error of the mean that comes from having only so many draws.",
		Columns: []report.Column{
			{Name: "Quantity"}, {Name: "Mean"}, {Name: "SD"}, {Name: "Bulk ESS", Format: report.Integer},
			{Name: "Tail ESS", Format: report.Integer}, {Name: "R-hat", Format: report.Precise}, {Name: "MCSE"},
		},
	}
	for _, e := range summaries {
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(e.Name), report.Interval(e.Mean, e.Lower, e.Upper), report.Number(e.SD),
			report.Number(e.BulkESS), report.Number(e.TailESS), report.Number(e.RHat), report.Number(e.MCSE),
		})
	}
	return report.Section{
		Title: "Convergence",
		Text: append([]string{
			fmt.Sprintf("The estimates rest on %d chains of %d draws from %s, each after %d warm-up iterations. Chains that agree have an R-hat below 1.01, and enough draws give an effective sample size (ESS) of at least 400. Here the largest R-hat is %s and the smallest ESS %s. %s",
				s.Chains, s.Draws, method, s.Warmup, report.RHat(float64(s.RHat)), report.Integer.Of(math.Floor(float64(s.ESS))), verdict),
			events,
		}, s.Remarks()...),
		Figures: []report.Figure{traces(s.Step, result, summaries)},
		Tables:  []report.Table{table},
	}
}

// traces plots the quantities that mix worst.
func traces(step string, result *mcmc.Result, summaries []mcmc.Summary) report.Figure {
	const panels, chains, points = 2, 4, 250
	var varying []int
	for i, s := range summaries {
		if s.SD != 0 {
			varying = append(varying, i)
		}
	}
	slices.SortStableFunc(varying, func(a, b int) int { return cmp.Compare(summaries[a].BulkESS, summaries[b].BulkESS) })
	if varying == nil {
		varying = []int{0}
	}
	figure := report.Figure{
		Name: "traces-" + step, Title: "The slowest quantities, draw by draw",
		Caption: "Chains that have mixed cover the same band and show no trend.",
	}
	for _, quantity := range varying[:min(panels, len(varying))] {
		panel := report.Panel{Title: result.Names[quantity], X: report.Axis{Label: "Draw", Format: report.Integer}}
		for chain, values := range result.Quantity(quantity)[:min(chains, len(result.Chains))] {
			series := report.Series{Kind: report.Line, Name: fmt.Sprintf("chain %d", chain+1)}
			for draw := 0; draw < len(values); draw += (len(values) + points - 1) / points {
				series.X, series.Y = append(series.X, float64(draw+1)), append(series.Y, values[draw])
			}
			panel.Series = append(panel.Series, series)
		}
		figure.Panels = append(figure.Panels, panel)
	}
	return figure
}
