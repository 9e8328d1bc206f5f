package cli

import (
	"math"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

const quickPosterior = " --method bayes --terms 4 --sampler nuts --chains 2 --warmup 3 --draws 5"

func TestEntryFromThePosterior(t *testing.T) {
	spec := fileText(t, "../../examples/specs/entry.toml")
	t.Chdir(t.TempDir())
	putFile(t, "spec.toml", spec)
	expectLowbid(t, 0, "simulate spec.toml --auctions 110 --out bids.csv")
	out := expectLowbid(t, 0, "fit entry bids.csv --out run"+quickPosterior)
	requireText(t, out.stderr, `potential bidders of type small = "potential_small"`)
	requireText(t, out.stdout, "Removing the preference would", "entry_cost_mean[small]")
	requireText(t, fileText(t, "run/summary.csv"), "cost_sd[large]", "winner_markup_median")
	requireText(t, fileText(t, "run/report.html"), "Predicted and actual entry", "Predicted and actual bids")
	for i, want := range []float64{0.693, 0.731, 0.121, 0.120} { // the spec's mean costs and their spreads
		check.Absolute(t, "a moment of costs", numberColumn(t, "run/summary.csv", "mean")[i], want, 0.035)
	}
	truth, misses := costsByBid(t, "bids.csv", 5), []float64{}
	for bid, cost := range costsByBid(t, "run/costs.csv", 4) {
		if cost != 0 {
			misses = append(misses, math.Abs(cost/truth[bid]-1))
		}
	}
	if median := sample.Median(misses); !(median < 0.03) {
		t.Errorf("the median error of a bid's cost is %.3f", median)
	}

	rows, _ := entryPolicy(t, "run reserve --grid 0.8,50 --draws 2", "status_quo")
	if !(rows[1]["award_probability_change"].(float64) < -0.1) || math.Abs(rows[2]["payment_change"].(float64)) > 1e-5 {
		t.Errorf("a low reserve gives %v, and one that never binds %v", rows[1], rows[2])
	}
	rows, _ = entryPolicy(t, "run extra-bidder --type large --draws 2", "status_quo")
	if more := rows[1]["bidders[large]_change"].(float64); !(more > 0 && more < 1 && rows[1]["bidders[small]_change"].(float64) < 0) {
		t.Errorf("one more large plan holder gives %v", rows[1])
	}

	putFile(t, "next.csv", "auction,estimate\nA,100000\n")
	expectLowbid(t, 0, "predict run next.csv --out low.csv")
	if low := numberColumn(t, "low.csv", "low_bid")[0]; !(low > 60_000 && low < 85_000) {
		t.Errorf("the lowest bid is predicted at %g of an estimate of 100,000", low)
	}

	expectLowbid(t, 0, "fit entry bids.csv --out blind --rivals potential"+quickPosterior)
	requireText(t, expectLowbid(t, 0, "compare blind run").stdout, "blind", "run", "elpd_loo")

	for command, want := range map[string]string{
		"fit entry bids.csv --out x --rivals potential":               "needs --method bayes",
		"fit entry bids.csv --out x --method bayes --cluster auction": "leave it out",
		"counterfactual run reserve --grid 0":                         "above 0",
	} {
		requireText(t, expectLowbid(t, 2, command).stderr, want)
	}
}
