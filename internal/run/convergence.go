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
}

func describeSampling(step string, result *mcmc.Result, summaries []mcmc.Summary) Sampling {
	worst := mcmc.Worst(summaries)
	return Sampling{
		step, result.Settings.Sampler, len(result.Chains), result.Settings.Warmup, result.Draws(),
		Number(worst.RHat), Number(worst.ESS), worst.Converged(), result.Sampling, result.Warmup,
	}
}

func (p *part) addSampling(step string, result *mcmc.Result) {
	summaries := result.Summaries()
	s := describeSampling(step, result, summaries)
	p.doubtSampling(s, mcmc.Worst(summaries), result.FirstFailure)
	section := convergenceSection(s, result, summaries)
	if len(p.Samplings) > 0 {
		section.Title += " of step " + step
	}
	p.Samplings, p.Sections = append(p.Samplings, s), append(p.Sections, section)
}

func (p *part) doubtSampling(s Sampling, worst mcmc.Diagnosis, firstFailure string) {
	switch {
	case math.IsNaN(worst.RHat):
		p.Doubts.Addf(true, "Convergence cannot be judged: the draws of %s are too few, never change or are not all numbers. Do not rely on these results.",
			cmp.Or(worst.RHatName, "every quantity"))
	case !s.Converged:
		p.Doubts.Addf(true, "The chains have not converged: R-hat reaches %.3f (%s) and should be below 1.01; the effective sample size falls to %.0f (%s) and should be at least 400. Do not rely on these results before extending the run with resume.",
			worst.RHat, worst.RHatName, math.Floor(worst.ESS), worst.ESSName)
	}
	// One draw in a hundred is enough to move the ends of a 95% interval.
	draws := s.Chains * s.Draws
	if s.Failures > 0 {
		tries := draws
		if s.Sampler == mcmc.Metropolis {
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
	if s.Sampler == mcmc.Metropolis {
		method = "adaptive Metropolis"
	} else if s.Proposals > 0 {
		method = "Hamiltonian proposals on a learned surrogate, accepted by the exact posterior"
	}
	if !s.Converged {
		verdict = "These chains do not pass."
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
		Text: []string{
			fmt.Sprintf("The estimates rest on %d chains of %d draws from %s, each after %d warm-up iterations. Chains that agree have an R-hat below 1.01, and enough draws give an effective sample size (ESS) of at least 400. Here the largest R-hat is %s and the smallest ESS %s. %s",
				s.Chains, s.Draws, method, s.Warmup, report.RHat(float64(s.RHat)), report.Integer.Of(math.Floor(float64(s.ESS))), verdict),
			events,
		},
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
