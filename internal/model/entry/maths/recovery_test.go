package maths

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

func newTestRandom() *rand.Rand { return random.New(1, "test", 0, 0) }

// logNormalWorld has a regressor of each kind, and entry that responds strongly to u.
func logNormalWorld() (*Design, []float64) {
	d := &Design{
		Types: [2]string{"small", "large"}, Preference: Pair{0.05, 0}, LonePrice: 1.35, Trim: 0.025, Moments: HighestPower,
		Sizes: 1, Most: Counts{6, 7},
		Scaling: []Regressor{{"x", 1}}, Shaping: []Regressor{{"y", 1}}, Shifting: []Regressor{{"z", 1}},
		Classes:      [][]float64{{-1}, {1}},
		MeanEntrants: Pair{1.5, 2.5}, MeanReciprocal: 0.3,
		Turnouts: []SeenTurnout{{Counts{1, 1}, 2}, {Counts{0, 2}, 2}, {Counts{1, 2}, 4}, {Counts{2, 2}, 4},
			{Counts{2, 3}, 3}, {Counts{3, 4}, 1}},
	}
	for _, potential := range []Counts{{1, 2}, {3, 2}, {2, 5}, {6, 3}, {5, 7}} {
		for i := range 8 {
			d.Markets = append(d.Markets, Market{potential, i % 2, []float64{float64(i&2 - 1)},
				[]float64{float64(i&4/2 - 1)}})
		}
	}
	return d, []float64{
		0.12, -0.02, -0.035, math.Log(0.15), -20, 250, 0.02, 0.05, -5,
		0.07, -0.015, -0.04, math.Log(0.13), -20, 400, -0.01, -0.04, 4,
		0.25 * 0.25, 0.6, 0.1,
	}
}

// drawSample fills a design with auctions of the log-normal model.
func drawSample(t testing.TB, d *Design, theta []float64, auctions, index int) {
	e, rng := must(d.economy(theta)), random.New(1, "log-normal sample", index, 0)
	profits := e.Profits(must(e.corrections(t.Context())))
	d.Auctions = nil
	for j := range auctions {
		at := j % len(d.Markets)
		d.Auctions = append(d.Auctions, Auction{Market: at, Scale: 1,
			LogBids: must(e.DrawLogBids(&d.Markets[at], profits, rng))})
	}
}

// The printed moments, which take u as independent of the number of bidders, fail this.
func TestMomentsAreZeroAtTheTruth(t *testing.T) {
	d, theta := logNormalWorld()
	drawSample(t, d, theta, 60_000, 0)
	rows, _, err := NewMoments(d, must(must(d.economy(theta)).corrections(t.Context())), nil).terms(theta)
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
		uncorrected = append(uncorrected, d.View(theta).residuals(&a).powers[1][0])
	}
	if mean, se := meanAndError(uncorrected); mean < 8*se {
		t.Errorf("without the correction the first moment is %g ± %g, so this test is too weak", mean, se)
	}
}

func TestRecoveryOfTheLogNormalModel(t *testing.T) {
	d, theta := logNormalWorld()
	drawSample(t, d, theta, len(d.Markets), 0) // the classes' shares
	truth := must(d.Statistics(theta))
	misses, scores := NewMatrix(len(truth), *samples), NewMatrix(len(truth), *samples)
	rejected, covered := 0.0, 0.0
	for s := range *samples {
		drawSample(t, d, theta, 4000, 1+s)
		in := estimateOf(t, d)
		result := must(in.Pilot.Infer(d, in.Estimate))
		rejected += numeric.Indicator(!(result.Test(1) > 0.05))
		for i, got := range result.Statistics {
			misses[i][s], scores[i][s] = got.Value-truth[i].Value, (got.Value-truth[i].Value)/result.Errors[i]
			covered += numeric.Indicator(math.Abs(scores[i][s]) < NormalQuantile95)
		}
	}
	count := float64(*samples)
	for i, want := range truth {
		// GMM has a bias of a fraction of a standard error, which many samples would detect.
		check.Absolute(t, "the mean standard score of "+want.Name, sample.Mean(scores[i]), 0, 0.5+3/math.Sqrt(count))
		t.Logf("%-24s true %8.4f  bias %8.4f  sd %.4f  standard score %5.2f ± %.2f", want.Name, want.Value,
			sample.Mean(misses[i]), math.Sqrt(sample.Variance(misses[i])), sample.Mean(scores[i]),
			math.Sqrt(sample.Variance(scores[i])))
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
	p := Pilot{FirstStep: theta, Corrections: must(must(d.economy(theta)).corrections(t.Context()))}
	count, rejected, byChiSquared := 8**samples, 0.0, 0.0
	// Zero lies within three errors of a size of 5% unless the samples are many, as in make study-entry.
	measureSize := count >= 400
	var perFreedom, chances []float64
	for s := range count {
		drawSample(t, d, theta, 700, 1+s)
		r := must(p.Infer(d, theta))
		perFreedom, chances = append(perFreedom, r.J/float64(r.Freedom)), append(chances, r.asymptotic())
		// The bootstrap's p-value is the larger, so it need not be found far from the level.
		if measureSize && r.asymptotic() < 0.15 {
			rejected += numeric.Indicator(r.Test(uint64(s)) <= 0.05)
			byChiSquared += numeric.Indicator(r.asymptotic() <= 0.05)
		}
	}
	n := float64(count)
	// Skewed moments raise J by about a tenth at this size.
	mean, se := meanAndError(perFreedom)
	check.Absolute(t, "J per degree of freedom", mean, 1.05, 0.05+3*se)
	check.Absolute(t, "the spread of p-values", math.Sqrt(sample.Variance(chances)), math.Sqrt(1.0/12), 0.08)
	if measureSize {
		t.Logf("at 5%% the test rejects in %.3f of %d samples, and by χ² it would in %.3f", rejected/n, count,
			byChiSquared/n)
		check.Absolute(t, "the size", rejected/n, 0.05, 3*math.Sqrt(0.05*0.95/n))
	}
	for _, a := range d.Auctions { // pairs of one type now collude
		for _, logBids := range a.LogBids {
			for i := range logBids {
				logBids[i] += 0.3 * numeric.Indicator(len(logBids) == 2)
			}
		}
	}
	if pValue := must(p.Infer(d, theta)).Test(1); pValue > 0.05 {
		t.Errorf("a wrong model has a p-value of %g", pValue)
	}
}

func TestBootstrapCorrectsTheTestOfSkewedMoments(t *testing.T) {
	const trials, clusters, freedom = 500, 60, 3
	rng := newTestRandom()
	skewed := func(shift float64) restrictions {
		rests := NewMatrix(clusters, freedom)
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
		rejected, byChiSquared = rejected+numeric.Indicator(r.Test(trial) <= 0.05)/trials,
			byChiSquared+numeric.Indicator(r.asymptotic() <= 0.05)/trials
	}
	if math.Abs(rejected-0.05) > 3*math.Sqrt(0.05*0.95/trials) || byChiSquared < 1.5*rejected {
		t.Errorf("at 5%% the bootstrap rejects in %.3f of trials, and χ² in %.3f", rejected, byChiSquared)
	}
	if r := skewed(1); r.Test(1) > 0.05 {
		t.Errorf("wrong moments have a p-value of %v", r.Test(1))
	}
}

func TestStartsAgreeAndTheBootstrapMatchesTheory(t *testing.T) {
	d, theta := logNormalWorld()
	drawSample(t, d, theta, 2000, 0)
	in := estimateOf(t, d)
	result := must(in.Pilot.Infer(d, in.Estimate))
	var searches []Search
	for start := range 5 {
		found := must(in.SearchFrom(t.Context(), start))
		searches = append(searches, Search{found.X, found.Value, found.Converged})
		for i, s := range must(d.Statistics(found.X)) {
			if found.Value < searches[0].Objective+sameMinimum {
				check.Absolute(t, s.Name, s.Value, result.Statistics[i].Value, 0.05*result.Errors[i])
			}
		}
	}
	// Where the equilibrium in use is about to jump, the objective has local minima.
	searches = append([]Search{{theta, 1e3, true}, {nil, math.NaN(), false}}, searches...)
	best := must(BestSearch(searches))
	if !slices.Equal(best.Theta, in.Estimate) || Agreeing(searches, best) < 3 || Agreeing(searches, best) > 5 {
		t.Errorf("%d of 7 searches agree", Agreeing(searches, best))
	}
	resampler, replicates := must(bootstrap.NewResampler(d.Resampling(), 1)),
		NewMatrix(30, len(theta)+len(result.Statistics))
	for r, out := range replicates {
		if err := in.Replicate(t.Context(), resampler.Replicate(r+1), out); err != nil {
			t.Fatal(err)
		}
	}
	var ratios []float64
	for i, squares := range replicates.scatter(nil).diagonal()[len(theta):] {
		ratios = append(ratios, math.Sqrt(squares/float64(len(replicates)-1))/result.Errors[i])
	}
	check.Absolute(t, "the median ratio of standard errors", sample.Median(ratios), 1, 0.2)

	// Two copies of each auction tell no more than one, if they share a cluster.
	d.Auctions, d.Clusters = slices.Repeat(d.Auctions, 2), slices.Repeat(d.AllProjects(), 2)
	doubled := must(in.Pilot.Infer(d, in.Estimate))
	check.Absolute(t, "clustered J", doubled.J, result.J, 1e-4)
	for i, se := range doubled.Errors {
		check.Absolute(t, "clustered error", se/result.Errors[i], 1, 1e-4)
	}
}

func TestARepeatedCovariateIsUnidentified(t *testing.T) {
	d, theta := logNormalWorld()
	d.Scaling, theta = append(d.Scaling, Regressor{"copy", 1}), append(theta, 0)
	for i := range d.Markets {
		d.Markets[i].Scaling = slices.Repeat(d.Markets[i].Scaling, 2)
	}
	drawSample(t, d, theta, 1000, 0)
	in := estimateOf(t, d)
	result := must(in.Pilot.Infer(d, in.Estimate))
	for i, s := range result.Statistics {
		if want := strings.HasPrefix(s.Name, "scale_effect["); result.Unidentified[i] != want || want &&
			!math.IsNaN(result.Errors[i]) {
			t.Errorf("%s: unidentified is %t, with error %g", s.Name, result.Unidentified[i], result.Errors[i])
		}
	}
}
