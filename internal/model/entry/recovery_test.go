package entry

import (
"github.com/lowbid-project/lowbid/internal/testkit/check"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

var samples = flag.Int("samples", 4, "data sets in each recovery study")

var studyTrim = flag.Float64("trim", newStudy().Trim, "--trim in the study of equilibrium play")

func newTestRandom() *rand.Rand { return random.New(1, "test", 0, 0) }

func meanAndError(values []float64) (mean, se float64) {
	return sample.Mean(values), math.Sqrt(sample.Variance(values) / float64(len(values)))
}

// logNormalWorld has a regressor of each kind, and entry that responds strongly to u.
func logNormalWorld() (*design, []float64) {
	d := &design{
		Types: [2]string{"small", "large"}, Preference: pair{0.05, 0}, LonePrice: 1.35, Trim: 0.025, Moments: highestPower, Sizes: 1, Most: counts{6, 7},
		Scaling: []regressor{{"x", 1}}, Shaping: []regressor{{"y", 1}}, Shifting: []regressor{{"z", 1}}, Classes: [][]float64{{-1}, {1}},
		MeanEntrants: pair{1.5, 2.5}, MeanReciprocal: 0.3,
		Turnouts: []seenTurnout{{counts{1, 1}, 2}, {counts{0, 2}, 2}, {counts{1, 2}, 4}, {counts{2, 2}, 4}, {counts{2, 3}, 3}, {counts{3, 4}, 1}},
	}
	for _, potential := range []counts{{1, 2}, {3, 2}, {2, 5}, {6, 3}, {5, 7}} {
		for i := range 8 {
			d.Markets = append(d.Markets, market{potential, i % 2, []float64{float64(i&2 - 1)}, []float64{float64(i&4/2 - 1)}})
		}
	}
	return d, []float64{
		0.12, -0.02, -0.035, math.Log(0.15), -20, 250, 0.02, 0.05, -5,
		0.07, -0.015, -0.04, math.Log(0.13), -20, 400, -0.01, -0.04, 4,
		0.25 * 0.25, 0.6, 0.1,
	}
}

// drawSample fills a design with auctions of the log-normal model.
func drawSample(t testing.TB, d *design, theta []float64, auctions, index int) {
	e, rng := must(d.economy(theta)), random.New(1, "log-normal sample", index, 0)
	profits := e.profits(must(e.corrections(t.Context())))
	d.Auctions = nil
	for j := range auctions {
		at := j % len(d.Markets)
		d.Auctions = append(d.Auctions, auction{Market: at, Scale: 1, LogBids: must(e.drawLogBids(&d.Markets[at], profits, rng))})
	}
}

func estimateOf(t testing.TB, d *design) *fitInput {
	in := &fitInput{Design: d, Seed: 1, Pilot: must(d.runPilot(t.Context()))}
	// A fit tries further starts in any case. To save time, these are tried only at need.
	var searches []search
	for start := range 5 {
		found, err := in.searchFrom(t.Context(), start)
		searches = append(searches, search{found.x, found.value, found.converged})
		if best, _ := bestSearch(searches); best.Converged {
			in.Estimate = best.Theta
			return in
		}
		t.Logf("start %d did not converge (%v), at %.3f", start+1, err, found.value)
	}
	t.Error("no search converged")
	in.Estimate = must(bestSearch(searches)).Theta
	return in
}

// The printed moments, which take u as independent of the number of bidders, fail this.
func TestMomentsAreZeroAtTheTruth(t *testing.T) {
	d, theta := logNormalWorld()
	drawSample(t, d, theta, 60_000, 0)
	rows, _, err := newMoments(d, must(must(d.economy(theta)).corrections(t.Context())), nil).terms(theta)
	if err != nil {
		t.Fatal(err)
	}
	column := make([]float64, len(rows))
	for i := range rows[0] {
		for j := range rows {
			column[j] = rows[j][i]
		}
		mean, se := meanAndError(column)
		check.Absolute(t, fmt.Sprint("moment ", i), mean, 0, 4*se)
	}
	uncorrected := column[:0]
	for _, a := range d.Auctions {
		uncorrected = append(uncorrected, d.view(theta).residuals(&a).powers[1][0])
	}
	if mean, se := meanAndError(uncorrected); mean < 8*se {
		t.Errorf("without the correction the first moment is %g ± %g, so this test is too weak", mean, se)
	}
}

func TestRecoveryOfTheLogNormalModel(t *testing.T) {
	d, theta := logNormalWorld()
	drawSample(t, d, theta, len(d.Markets), 0) // the classes' shares
	truth := must(d.statistics(theta))
	misses, scores := newMatrix(len(truth), *samples), newMatrix(len(truth), *samples)
	rejected, covered := 0.0, 0.0
	for s := range *samples {
		drawSample(t, d, theta, 4000, 1+s)
		in := estimateOf(t, d)
		result := must(in.Pilot.infer(d, in.Estimate))
		rejected += numeric.Indicator(!(result.test(1) > 0.05))
		for i, got := range result.statistics {
			misses[i][s], scores[i][s] = got.value-truth[i].value, (got.value-truth[i].value)/result.errors[i]
			covered += numeric.Indicator(math.Abs(scores[i][s]) < normalQuantile95)
		}
	}
	count := float64(*samples)
	for i, want := range truth {
		// GMM has a bias of a fraction of a standard error, which many samples would detect.
		check.Absolute(t, "the mean standard score of "+want.name, sample.Mean(scores[i]), 0, 0.5+3/math.Sqrt(count))
		t.Logf("%-24s true %8.4f  bias %8.4f  sd %.4f  standard score %5.2f ± %.2f", want.name, want.value,
			sample.Mean(misses[i]), math.Sqrt(sample.Variance(misses[i])), sample.Mean(scores[i]), math.Sqrt(sample.Variance(scores[i])))
	}
	covered /= count * float64(len(truth))
	t.Logf("95%% intervals cover in %.3f; the test rejects at 5%% in %.3f", covered, rejected/count)
	if covered < 0.87 || rejected > 0.1*count+2 {
		t.Errorf("coverage is %.3f, and the test rejected %g times", covered, rejected)
	}
}

// The test is taken at the true parameters, which spares a search and changes it only at second order.
func TestSizeOfHansensTest(t *testing.T) {
	d, theta := logNormalWorld()
	p := pilot{FirstStep: theta, Corrections: must(must(d.economy(theta)).corrections(t.Context()))}
	count, rejected, byChiSquared := 8**samples, 0.0, 0.0
	for s := range count {
		drawSample(t, d, theta, 700, 1+s)
		r := must(p.infer(d, theta))
		// The bootstrap's p-value is the larger, so it need not be found far from the level.
		if asymptotic := r.asymptotic(); asymptotic < 0.15 {
			rejected, byChiSquared = rejected+numeric.Indicator(r.test(uint64(s)) <= 0.05), byChiSquared+numeric.Indicator(asymptotic <= 0.05)
		}
	}
	n := float64(count)
	t.Logf("at 5%% the test rejects in %.3f of %d samples, and by χ² it would in %.3f", rejected/n, count, byChiSquared/n)
	check.Absolute(t, "the size", rejected/n, 0.05, 3*math.Sqrt(0.05*0.95/n))
}

func TestBootstrapCorrectsTheTestOfSkewedMoments(t *testing.T) {
	const trials, clusters, freedom = 200, 60, 3
	rng := newTestRandom()
	skewed := func(shift float64) restrictions {
		rests := newMatrix(clusters, freedom)
		for _, rest := range rests {
			for i := range rest {
				z := rng.NormFloat64()
				rest[i] = z*z - 1 + shift
			}
		}
		return newRestrictions(rests, freedom)
	}
	var rejected, byChiSquared float64
	for trial := range uint64(trials) {
		r := skewed(0)
		rejected, byChiSquared = rejected+numeric.Indicator(r.test(trial) <= 0.05)/trials, byChiSquared+numeric.Indicator(r.asymptotic() <= 0.05)/trials
	}
	if rejected > 0.05+3*math.Sqrt(0.05*0.95/trials) || byChiSquared < 1.5*rejected {
		t.Errorf("at 5%% the bootstrap rejects in %.3f of trials, and χ² in %.3f", rejected, byChiSquared)
	}
	if r := skewed(1); r.test(1) > 0.05 {
		t.Errorf("wrong moments have a p-value of %v", r.test(1))
	}
}

func TestStartsAgreeAndTheBootstrapMatchesTheory(t *testing.T) {
	d, theta := logNormalWorld()
	drawSample(t, d, theta, 2000, 0)
	in := estimateOf(t, d)
	result := must(in.Pilot.infer(d, in.Estimate))
	var searches []search
	for start := range 5 {
		found := must(in.searchFrom(t.Context(), start))
		searches = append(searches, search{found.x, found.value, found.converged})
		for i, s := range must(d.statistics(found.x)) {
			if found.value < searches[0].Objective+sameMinimum {
				check.Absolute(t, s.name, s.value, result.statistics[i].value, 0.05*result.errors[i])
			}
		}
	}
	// Where the equilibrium in use is about to jump, the objective has local minima.
	searches = append([]search{{theta, 1e3, true}, {nil, math.NaN(), false}}, searches...)
	best := must(bestSearch(searches))
	if !slices.Equal(best.Theta, in.Estimate) || agreeing(searches, best) < 3 || agreeing(searches, best) > 5 {
		t.Errorf("%d of 7 searches agree", agreeing(searches, best))
	}
	resampler, replicates := must(bootstrap.NewResampler(d.resampling(), 1)), newMatrix(30, len(theta)+len(result.statistics))
	for r, out := range replicates {
		if err := in.replicate(t.Context(), resampler.Replicate(r+1), out); err != nil {
			t.Fatal(err)
		}
	}
	var ratios []float64
	for i, squares := range replicates.scatter(nil).diagonal()[len(theta):] {
		ratios = append(ratios, math.Sqrt(squares/float64(len(replicates)-1))/result.errors[i])
	}
	check.Absolute(t, "the median ratio of standard errors", sample.Quantile(sample.Sorted(ratios), 0.5), 1, 0.2)

	// Two copies of each auction tell no more than one, if they share a cluster.
	d.Auctions, d.Clusters = slices.Repeat(d.Auctions, 2), slices.Repeat(d.allProjects(), 2)
	doubled := must(in.Pilot.infer(d, in.Estimate))
	check.Absolute(t, "clustered J", doubled.j, result.j, 1e-4)
	for i, se := range doubled.errors {
		check.Absolute(t, "clustered error", se/result.errors[i], 1, 1e-4)
	}
}

func TestARepeatedCovariateIsUnidentified(t *testing.T) {
	d, theta := logNormalWorld()
	d.Scaling, theta = append(d.Scaling, regressor{"copy", 1}), append(theta, 0)
	for i := range d.Markets {
		d.Markets[i].Scaling = slices.Repeat(d.Markets[i].Scaling, 2)
	}
	drawSample(t, d, theta, 1000, 0)
	in := estimateOf(t, d)
	result := must(in.Pilot.infer(d, in.Estimate))
	for i, s := range result.statistics {
		if want := strings.HasPrefix(s.name, "scale_effect["); result.unidentified[i] != want || want && !math.IsNaN(result.errors[i]) {
			t.Errorf("%s: unidentified is %t, with error %g", s.name, result.unidentified[i], result.errors[i])
		}
	}
}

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

func simulateDesign(t testing.TB, s *study, text string, auctions int, seed uint64) *design {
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
func trueOutcomes(t *testing.T, s spec, r rule) (payment, share float64) {
	s.bidding.preference = r.Preference
	st, awarded := must(s.solveAuctions(t.Context(), counts{6, 7})), 0.0
	for _, lineup := range s.lineups {
		for node, z := range factorNodes {
			g, weight := st.game(lineup, math.Exp(s.SigmaU*z)), factorWeights[node]/float64(len(s.lineups))
			g.subsidy = pair{r.Subsidy[0] * s.Reserve, r.Subsidy[1] * s.Reserve}
			g.eachTurnout(g.equilibria(16)[0].p, func(n counts, chance float64) {
				a := st.awards.at(n)
				payment += weight * chance * (g.size*s.buyerPays(a) + float64(n[0])*g.subsidy[0] + float64(n[1])*g.subsidy[1]) / s.Reserve
				share, awarded = share+weight*chance*a.wins[0], awarded+weight*chance*(a.wins[0]+a.wins[1])
			})
		}
	}
	return payment, share / awarded
}

// Log-normal bids only approximate equilibrium play, so this measures a bias. docs/entry.md quotes it.
func TestPolicyEffectsFromEquilibriumPlay(t *testing.T) {
	rules := []rule{{Preference: pair{0.05, 0}}, {}, {Preference: pair{0.2, 0}}, {Preference: pair{0.05, 0}, Subsidy: pair{0.01, 0}}}
	names := []string{"status quo", "no preference", "20% preference", "1% subsidy"}
	for _, played := range playedSpecs {
		text := playedText(played.name)
		spec, draws := must(readSpec(specFile(text))), map[string][]float64{}
		for seed := range *samples {
			s := newStudy()
			s.Trim = *studyTrim
			d := simulateDesign(t, s, text, 4000, uint64(1+seed))
			in := estimateOf(t, d)
			for _, s := range must(d.statistics(in.Estimate)) {
				draws[s.name] = append(draws[s.name], s.value)
			}
			out := evaluateRules(t, &policyInput{Design: d, Draws: matrix{nil, in.Estimate}, Rules: rules, Projects: d.allProjects()}, 1)
			for i, name := range names {
				for key, outcome := range map[string]int{"payment, ": outPayment, "share, ": outWinShare} {
					draws[key+name] = append(draws[key+name], out[i][outcome]-numeric.Indicator(i > 0)*out[0][outcome])
				}
			}
		}
		compare := func(name string, want, bias float64) {
			mean, se := meanAndError(draws[name])
			t.Logf("%-12s %-24s true %8.4f  mean %8.4f  sd %.4f", played.name, name, want, mean, math.Sqrt(sample.Variance(draws[name])))
			check.Absolute(t, played.name+": "+name, mean, want, bias+3*se)
		}
		for _, known := range must(truth(specFile(text), nil)) {
			kind, _, _ := strings.Cut(known.Name, "[")
			compare(known.Name, known.Value, known.Value*map[string]float64{"cost_mean": 0.1, "cost_sd": 0.25, "entry_cost_mean": 0.4, "sigma_u": 0.05}[kind])
		}
		before := pair{}
		for i, r := range rules {
			payment, share := trueOutcomes(t, *spec, r)
			if i == 0 {
				compare("payment, "+names[i], payment, 0.02)
				compare("share, "+names[i], share, 0.03)
				before = pair{payment, share}
				continue
			}
			compare("payment, "+names[i], payment-before[0], 0.004)
			compare("share, "+names[i], share-before[1], played.shareBias*math.Abs(share-before[1]))
		}
	}
}
