package maths

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

// table6 is the paper's counterfactuals, with the change in bids that it reports.
var table6 = []struct {
	name  string
	bids  float64
	apply func(*Rule)
}{
	{"average share", 0.799, func(r *Rule) { r.MeanShare = true }},
	{"share 0.5", 4.886, func(r *Rule) { r.Share = 0.5 }},
	{"share 0.25", 9.241, func(r *Rule) { r.Share = 0.25 }},
	{"doubled difference", 0.664, func(r *Rule) { r.CostDifference = 2 }},
	{"first price", 2.728, func(r *Rule) { r.FirstPrice = true }},
	{"first price, halved search cost", 3.432, func(r *Rule) { r.FirstPrice, r.SearchCost = true, 0.5 }},
	{"halved search cost", 0.577, func(r *Rule) { r.SearchCost = 0.5 }},
	{"halved solicitation cost", 0.012, func(r *Rule) { r.SolicitationCost = 0.5 }},
	{"mandate", 0.025, func(r *Rule) { r.Mandate = true }},
	{"two bids", 0.790, func(r *Rule) { r.Mandate, r.LeastIntensity = true, 1 }},
}

var outcomeNames = [OutCount]string{"payment", "bids", "solicited", "search_cost", "solicitation_cost", "total_cost"}

// findings lists the parameters, the primitives and the effects of Table 6.
func findings(e *economy) *statistics {
	s, all := &statistics{slices.Clone(e.names), slices.Clone(e.theta)}, new(statistics)
	e.addPrimitives(all)
	for _, p := range Primitives {
		s.add(all.values[slices.Index(all.names, p.Name)], "primitive", p.Name)
	}
	before := e.outcomesUnder(StatusQuo())
	for _, row := range table6 {
		r := StatusQuo()
		row.apply(&r)
		after := e.outcomesUnder(r)
		for _, outcome := range []int{OutBids, OutPayment, OutSearchCost, OutSolicitationCost} {
			if outcome == OutBids || r.Mandate {
				s.add(after[outcome]-before[outcome], "policy", row.name, outcomeNames[outcome])
			}
		}
	}
	return s
}

// recover95 fits a sample with a bootstrap, and returns the truth with every finding's interval.
func recover95(t *testing.T, in *Input, theta []float64, replicates int) (truth *statistics, intervals map[string]bootstrap.Summary) {
	t.Helper()
	truth = findings(newDesign(in).resample(nil).economy(theta))
	d, _ := guided(t, in)
	resampler, err := bootstrap.NewResampler(bootstrap.Design{Units: len(in.Contracts)}, 1)
	if err != nil {
		t.Fatal(err)
	}
	values := map[string][]float64{}
	for index := range 1 + replicates {
		replicate := resampler.Replicate(index)
		if index == 0 {
			replicate.Random = nil
		}
		e, err := d.resample(replicate.Counts).estimate(t.Context(), replicate.Random)
		if err != nil {
			t.Fatalf("replicate %d: %v", index, err)
		}
		found := findings(e.economy(e.theta))
		for i, name := range found.names {
			values[name] = append(values[name], found.values[i])
		}
	}
	intervals = map[string]bootstrap.Summary{}
	for name, v := range values {
		intervals[name] = bootstrap.Summarize(v[0], v[1:])
	}
	return truth, intervals
}

// requireDirections checks the signs of Table 6: more bids everywhere, and
// under a mandate a lower payment that does not make up for the added costs.
func requireDirections(t *testing.T, of func(name ...any) float64) {
	t.Helper()
	for _, row := range table6 {
		if change := of("policy", row.name, "bids"); !(change > 0) {
			t.Errorf("%s changes bids by %.3f; the paper has %+.3f", row.name, change, row.bids)
		}
	}
	for _, name := range []string{"mandate", "two bids"} {
		payment, search, soliciting := of("policy", name, "payment"), of("policy", name, "search_cost"), of("policy", name, "solicitation_cost")
		if !(payment < 0 && search > 0 && soliciting > 0 && payment+search+soliciting > 0) {
			t.Errorf("%s changes the payment by %.1f, and search and solicitation costs by %.1f and %.1f", name, payment, search, soliciting)
		}
	}
}

func TestFederalSampleGivesTheTruthAndTheDirectionsOfTable6(t *testing.T) {
	in, theta := simulated(t, federalSpec, 7000, 9)
	in.Method.SharePoints = 32
	truth, found := recover95(t, in, theta, 0)
	requireDirections(t, truth.of)
	requireDirections(t, func(name ...any) float64 { return found[Key(name...)].Estimate })
	for _, name := range truth.names {
		if strings.HasPrefix(name, "policy/") {
			t.Logf("%-45s true %9.3f  estimate %9.3f", name, truth.of(name), found[name].Estimate)
		}
	}
	// Three of the standard errors that the paper reports for a sample of this size.
	for name, standardError := range map[string]float64{
		"primitive/low_cost_share": 0.004, "primitive/cost_mean[low]": 3540, "log_low_cost[large]": 0.007,
		"log_extra_cost[large]": 0.544, "no_change_work[delayed]": 0.053, "no_delay_options[high_cost]": 0.08,
	} {
		check.Absolute(t, name, found[name].Estimate, truth.of(name), 3*standardError)
	}
	// Three of those would let 0 pass for these, so take three of their logs', about 0.3 each.
	for _, name := range []string{"cost_difference", "competition_benefit", "search_cost", "solicitation_cost"} {
		name = Key("primitive", name)
		check.Absolute(t, "the log of "+name, math.Log(found[name].Estimate), math.Log(truth.of(name)), 0.9)
	}

	// From three fixed starts, a penalty narrower by 2% moved this sample's search cost by 23%.
	in.Method.PriorScale = 0.98
	_, minima := guided(t, in)
	check.Relative(t, "the search cost under a narrower penalty", minima[0].SearchCost,
		found["primitive/search_cost"].Estimate, 0.05)
}

func TestTruthIsTheMeanOverManyContracts(t *testing.T) {
	in, theta := simulated(t, entrySpec, 20_000, 1)
	want := findings(newDesign(in).resample(nil).economy(theta))
	names, values := populationOf(t, entrySpec).Truth()
	for i, name := range names[:len(Primitives)] {
		check.Relative(t, name, values[i], want.of("primitive", name), 0.03)
	}
}

func TestIntervalsHoldTheTruthOfASmallStudy(t *testing.T) {
	in, theta := simulated(t, entrySpec, 4000, 1)
	truth, intervals := recover95(t, in, theta, 30)
	var squares, count float64
	for i, name := range truth.names {
		if s := intervals[name]; !strings.HasPrefix(name, "solicits[") {
			score := (s.Estimate - truth.values[i]) / s.SE
			squares, count = squares+score*score, count+1
			if !(math.Abs(score) < 4) {
				t.Errorf("%s is %.4g with standard error %.2g; the truth is %.4g", name, s.Estimate, s.SE, truth.values[i])
			}
		}
	}
	check.Absolute(t, "the root mean square of the errors, in standard errors", math.Sqrt(squares/count), 1, 0.4)
}

// From its first start alone, step 3 ends at nearly risk-neutral sellers in these data, and in most of their resamples.
func TestReplicatesReachTheMinimumOfTheEstimate(t *testing.T) {
	in, theta := simulated(t, smallSpec, 3000, 5)
	in.Method.SharePoints = 30
	truth, intervals := recover95(t, in, theta, 9)
	const name = "log_risk_tolerance[constant]"
	check.Absolute(t, "the replicates' median", intervals[name].Median, truth.of(name), 1)
}

// These resamples have a plateau, where the penalty limit is 3 to 25 times the true one and hardly binds.
func TestCostSearchStaysOffThePlateau(t *testing.T) {
	in, theta := simulated(t, smallSpec, 3000, 1)
	in.Method.SharePoints = 30
	d, _ := guided(t, in)
	resampler, err := bootstrap.NewResampler(bootstrap.Design{Units: len(in.Contracts)}, 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, index := range []int{10, 13, 18, 21} {
		replicate := resampler.Replicate(index)
		e, err := d.resample(replicate.Counts).estimate(t.Context(), replicate.Random)
		if err != nil {
			t.Fatal(err)
		}
		check.Absolute(t, "the log of the penalty limit", e.theta[d.penalty.at], theta[d.penalty.at], 0.5)
	}
}
