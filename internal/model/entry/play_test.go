package entry

import (
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

var studyTrim = flag.Float64("trim", newStudy().Trim, "--trim in the study of equilibrium play")

// playedSpecs are in examples/specs. shareBias bounds the documented relative
// error of effects on the share of awards.
var playedSpecs = []struct {
	name      string
	shareBias float64
}{{"entry", 0.1}, {"entry-skewed", 0.8}}

// playedText renames the types, so that the fit keeps them in the spec's order.
func playedText(name string) string {
	text := must(os.ReadFile(filepath.Join("..", "..", "..", "examples", "specs", name+".toml")))
	return strings.NewReplacer(`"small"`, `"a"`, `"large"`, `"b"`).Replace(string(text))
}

func simulateDesign(t testing.TB, s *study, text string, auctions int, seed uint64) *maths.Design {
	var csv strings.Builder
	row := func(cells ...any) { csv.WriteString(strings.ReplaceAll(fmt.Sprintln(cells...), " ", ",")) }
	path := filepath.Join(t.TempDir(), "bids.csv")
	if err := simulate(t.Context(), specFile(text), auctions, seed, row); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(csv.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return must(newDesign(s, must(s.Read([]string{path})).Clean.(*bids.Dataset)))
}

// trueOutcomes returns the buyer's cost and the first group's share of awards, from the spec itself.
func trueOutcomes(t *testing.T, s spec, r maths.Rule) (payment, share float64) {
	s.bidding.Preference = r.Preference
	st, awarded := must(s.solveAuctions(t.Context(), maths.Counts{6, 7})), 0.0
	for _, lineup := range s.lineups {
		for node, z := range maths.FactorNodes {
			g, weight := st.game(lineup, math.Exp(s.SigmaU*z)), maths.FactorWeights[node]/float64(len(s.lineups))
			g.Subsidy = maths.Pair{r.Subsidy[0] * s.Reserve, r.Subsidy[1] * s.Reserve}
			g.EachTurnout(g.Equilibria(16)[0].P, func(n maths.Counts, chance float64) {
				a := st.awards.At(n)
				payment += weight * chance * (g.Size*s.buyerPays(a) + float64(n[0])*g.Subsidy[0] +
					float64(n[1])*g.Subsidy[1]) / s.Reserve
				share, awarded = share+weight*chance*a.Wins[0], awarded+weight*chance*(a.Wins[0]+a.Wins[1])
			})
		}
	}
	return payment, share / awarded
}

// Log-normal bids only approximate equilibrium play, so this measures a bias. docs/entry.md quotes it.
func TestPolicyEffectsFromEquilibriumPlay(t *testing.T) {
	rules := []maths.Rule{{Preference: maths.Pair{0.05, 0}}, {}, {Preference: maths.Pair{0.2, 0}},
		{Preference: maths.Pair{0.05, 0}, Subsidy: maths.Pair{0.01, 0}}}
	names := []string{"status quo", "no preference", "20% preference", "1% subsidy"}
	for _, played := range playedSpecs {
		text := playedText(played.name)
		spec, draws := must(readSpec(specFile(text))), map[string][]float64{}
		for seed := range *samples {
			s := newStudy()
			s.Trim = *studyTrim
			d := simulateDesign(t, s, text, 4000, uint64(1+seed))
			in := estimateOf(t, d)
			for _, s := range must(d.Statistics(in.Estimate)) {
				draws[s.Name] = append(draws[s.Name], s.Value)
			}
			out := evaluateRules(t, &maths.PolicyInput{Design: d, Draws: maths.Matrix{nil, in.Estimate}, Rules: rules,
				Projects: d.AllProjects()}, 1)
			for i, name := range names {
				for key, outcome := range map[string]int{"payment, ": maths.OutPayment, "share, ": maths.OutWinShare} {
					draws[key+name] = append(draws[key+name], out[i][outcome]-numeric.Indicator(i > 0)*out[0][outcome])
				}
			}
		}
		compare := func(name string, want, bias float64) {
			mean, se := meanAndError(draws[name])
			t.Logf("%-12s %-24s true %8.4f  mean %8.4f  sd %.4f", played.name, name, want, mean,
				math.Sqrt(sample.Variance(draws[name])))
			check.Absolute(t, played.name+": "+name, mean, want, bias+3*se)
		}
		for _, known := range must(truth(specFile(text), nil)) {
			kind, _, _ := strings.Cut(known.Name, "[")
			compare(known.Name, known.Value, known.Value*map[string]float64{"cost_mean": 0.1, "cost_sd": 0.25,
				"entry_cost_mean": 0.4, "sigma_u": 0.05}[kind])
		}
		before := maths.Pair{}
		for i, r := range rules {
			payment, share := trueOutcomes(t, *spec, r)
			if i == 0 {
				compare("payment, "+names[i], payment, 0.02)
				compare("share, "+names[i], share, 0.03)
				before = maths.Pair{payment, share}
				continue
			}
			// The approximation overstates some effects by three quarters, so the test is on the log of their ratio.
			name, effect := "payment, "+names[i], payment-before[0]
			mean, se := meanAndError(draws[name])
			t.Logf("%-12s %-24s true %8.5f  mean %8.5f ± %.5f", played.name, name, effect, mean, se)
			check.Absolute(t, played.name+": log ratio of "+name, math.Log(mean/effect), 0,
				math.Ln2+min(3*se/math.Abs(mean), 0.5))
			compare("share, "+names[i], share-before[1], played.shareBias*math.Abs(share-before[1]))
		}
	}
}
