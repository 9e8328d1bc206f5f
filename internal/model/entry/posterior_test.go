package entry

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths/exact"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

var (
	posteriorSamples = flag.Int("posterior-samples", 0, "data sets of each design in the study of the exact likelihood")
	posteriorFirst   = flag.Int("posterior-first", 1, "seed of the first of them")
	posteriorDraws   = flag.Int("posterior-draws", 0, "draws of each chain in that study; 0 runs to convergence")
	posteriorWarmup  = flag.Int("posterior-warmup", 0, "warm-up of each chain in that study; 0 is the default")
)

func samplePosterior(t *testing.T, d *exact.Data, seed uint64) *mcmc.Result {
	host := &tasktest.Host{}
	sampler := mcmc.Settings{Seed: seed, Draws: *posteriorDraws, Warmup: *posteriorWarmup}
	if err := host.RunJob(t.Context(), string(exact.PosteriorJob), sampler.Encode(), codec.Encode(d)); err != nil {
		t.Fatal(err)
	}
	return must(mcmc.Read(host.Snapshot))
}

// studyRules are the status quo of both designs, no preference, and one of 20%.
var studyRules = []maths.Rule{{Preference: maths.Pair{0.05, 0}}, {}, {Preference: maths.Pair{0.2, 0}}}

// posteriorOfTruths returns the draws of each quantity that truthsOf lists.
func posteriorOfTruths(t *testing.T, text string, seed uint64) map[string][]float64 {
	s := newStudy()
	s.Method = methodBayes
	d := s.exactData(simulateDesign(t, s, text, 400, seed))
	result, draws := samplePosterior(t, d, seed), map[string][]float64{}
	for i, name := range result.Names {
		draws[name] = slices.Concat(result.Quantity(i)...)
	}
	t.Logf("seed %d: converged %t, %d and %d evaluations, %d failed; strays %.3f, ceiling %.3f, freedom %.1f, "+
		"thinning %.1f", seed, result.Converged(),
		result.Warmup.Evaluations, result.Sampling.Evaluations, result.Sampling.Failures,
		sample.Mean(draws["stray_share"]), sample.Mean(draws["cost_ceiling"]), sample.Mean(draws["cost_tail_freedom"]),
		sample.Mean(draws["low_cost_thinning"]))
	in := &exact.PolicyInput{Data: d, Draws: positions(result.Thin(100)), Rules: studyRules,
		Projects: d.Design.AllProjects()}
	for draw := range in.Draws {
		out := evaluateCells(t, in.Fill, len(studyRules), draw)
		for i := 1; i < len(studyRules); i++ {
			for name, outcome := range map[string]int{"payment": maths.OutPayment, "share": maths.OutWinShare} {
				name = effectName(name, i)
				draws[name] = append(draws[name], out[i][outcome]-out[0][outcome])
			}
		}
	}
	return draws
}

func effectName(outcome string, rule int) string {
	return fmt.Sprintf("%s at %g", outcome, studyRules[rule].Preference[0])
}

func truthsOf(t *testing.T, text string) []model.Known {
	known, spec := must(truth(specFile(text), nil)), must(readSpec(specFile(text)))
	known = slices.DeleteFunc(known, func(k model.Known) bool { return k.Name == "sigma_u" })
	payment, share := trueOutcomes(t, *spec, studyRules[0])
	for i := 1; i < len(studyRules); i++ {
		newPayment, newShare := trueOutcomes(t, *spec, studyRules[i])
		known = append(known, model.Known{Name: effectName("payment", i), Value: newPayment - payment},
			model.Known{Name: effectName("share", i), Value: newShare - share})
	}
	return known
}

// The data are equilibrium play by the general solver, with costs and entry costs outside the fit's families.
// make study-entry runs enough data sets to measure coverage and bias.
func TestPosteriorRecoversEquilibriumPlay(t *testing.T) {
	if *posteriorSamples == 0 {
		t.Skip("a data set takes ten seconds; give -posterior-samples")
	}
	for _, played := range playedSpecs {
		t.Run(played.name, func(t *testing.T) {
			text := playedText(played.name)
			truths, covered := truthsOf(t, text), 0.0
			means, spreads, covers := make([][]float64, len(truths)), make([][]float64, len(truths)), make([]int, len(truths))
			for seed := range *posteriorSamples {
				draws, line := posteriorOfTruths(t, text, uint64(*posteriorFirst+seed)), ""
				for i, known := range truths {
					s := sample.Summarize(draws[known.Name])
					means[i], spreads[i] = append(means[i], s.Mean), append(spreads[i], s.SD)
					if s.Lower <= known.Value && known.Value <= s.Upper {
						covers[i]++
						covered += 1 / float64(len(truths)**posteriorSamples)
					}
					line += fmt.Sprintf(" %5.1f", (s.Mean-known.Value)/s.SD)
				}
				t.Log("standard scores:" + line)
			}
			for i, known := range truths {
				mean, se := meanAndError(means[i])
				t.Logf("%-20s true %8.5f  mean %8.5f  bias %5.1f errors  posterior sd %.5f  covered %d",
					known.Name, known.Value, mean, (mean-known.Value)/se, sample.Mean(spreads[i]), covers[i])
				if *posteriorSamples >= 15 {
					check.Absolute(t, known.Name, mean, known.Value, 3*se)
				} else if spread := sample.Mean(spreads[i]); math.Abs(known.Value) > 1e-3 {
					// One data set cannot tell the smallest effect from zero. For the rest, zero must fail.
					check.Absolute(t, known.Name, mean, known.Value, min(3.5*spread, 0.5*math.Abs(known.Value)))
				}
			}
			t.Logf("95%% intervals cover in %.3f", covered)
			if *posteriorSamples >= 15 && covered < 0.88 {
				t.Error("that is below 0.88")
			}
		})
	}
}
