package maths

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
	"github.com/lowbid-project/lowbid/internal/testkit/versus"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// paperSizedQuantities has the default features of 30,000 simulated items.
func paperSizedQuantities(b *testing.B) *QuantityModel {
	const rows, auctions = 30_000, 420
	t, left := simulatedTabs(bridges(), auctions, 1), rows
	for n := range t.Projects {
		p := &t.Projects[n]
		p.Items = p.Items[:min(left, len(p.Items))]
		left -= len(p.Items)
	}
	if left > 0 {
		b.Fatalf("the simulation is %d items short", left)
	}
	return newQuantityModel(t, &Options{Components: 15})
}

// BenchmarkVersusStan gives both samplers the same posterior, start, chains, warm-up and
// draws. Warm-up is timed, and one estimator gives both effective sample sizes.
func BenchmarkVersusStan(b *testing.B) {
	row := versus.Row{Work: "Quantity model, 30,000 rows", Baseline: "rstan", Unit: versus.ESSPerCoreSecond, Target: 5}
	versus.Need(b, row, "r-cran-rstan", "Rscript", "-e", "library(rstan)")
	m, settings := paperSizedQuantities(b), mcmc.Settings{Seed: 1, Chains: 4, Warmup: 150, Draws: 250}

	host, input := tasktest.Host{Workers: 1}, codec.Encode(m)
	seconds := versus.Time(func() { must(0, host.RunJob(b.Context(), string(QuantityPosterior), settings.Encode(), input)) })
	result := must(mcmc.Read(host.Snapshot))
	ours := result.Summaries()
	stanSeconds, stanGradients, theirs := sampleWithStan(b, m, settings)

	gap := 0.0
	for k, s := range ours {
		t := theirs[k]
		gap = max(gap, math.Abs(s.Mean-t.Mean)/math.Sqrt(s.SD*s.SD/s.BulkESS+t.SD*t.SD/t.BulkESS))
	}
	if !(gap < 4.5) {
		b.Fatalf("a posterior mean differs by %.1f Monte Carlo errors", gap)
	}
	gradients := float64(result.Warmup.Evaluations + result.Sampling.Evaluations)
	b.Logf("%d parameters; lowbid: %.0f gradients in %.3g s; Stan: %.0f in %.3g s", len(ours), gradients, seconds, stanGradients, stanSeconds)
	rate := func(summaries []mcmc.Summary, seconds float64) (float64, string) {
		least := slices.Min(mapped(summaries, func(s mcmc.Summary) float64 { return min(s.BulkESS, s.TailESS) }))
		return least / seconds, fmt.Sprintf("least bulk or tail ESS %.0f", least)
	}
	row.Ours, row.OurAccuracy = rate(ours, seconds)
	row.Theirs, row.TheirAccuracy = rate(theirs, stanSeconds)
	row.TheirAccuracy += fmt.Sprintf("; means within %.1f Monte Carlo errors", gap)
	versus.Record(b, row)
}

func sampleWithStan(b *testing.B, m *QuantityModel, s mcmc.Settings) (seconds, gradients float64, summaries []mcmc.Summary) {
	features, rows := len(m.Features), len(m.Finals)
	input := slices.Concat([]float64{
		float64(s.Chains), float64(s.Warmup), float64(s.Draws), float64(rows), float64(features), leastDeviation, coefficientPrior,
	}, m.Start(), m.Finals)
	for k := range features {
		for i := range rows {
			input = append(input, m.Rows[i*features+k])
		}
	}
	output := versus.RunR(b, input, "../../../../bench/baselines/quantities.R", "../../../../bench/baselines/quantities.stan", "../../../../bin/bench/stan")
	for k, name := range m.Names() {
		draws := output[2+k*s.Chains*s.Draws:][:s.Chains*s.Draws]
		rescale(draws, 1/m.Scales[k%features])
		summaries = append(summaries, mcmc.Summarize(name, slices.Collect(slices.Chunk(draws, s.Draws))))
	}
	return output[0], output[1], summaries
}
