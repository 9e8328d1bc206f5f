package cli

import (
	"encoding/csv"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const quickFirstPrice = " --terms 2 --chains 2 --warmup 30 --draws 30"

// enterFirstPriceFolder moves to a new folder with simulated bids in bids.csv.
func enterFirstPriceFolder(t *testing.T) {
	spec, err := filepath.Abs("../../examples/specs/first-price.toml")
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	putFile(t, "spec.toml", fileText(t, spec))
	expectLowbid(t, 0, "simulate spec.toml --auctions 90 --out bids.csv")
}

// numberColumn returns a column of a CSV file, with NaN for what is no number.
func numberColumn(t *testing.T, path, name string) (numbers []float64) {
	t.Helper()
	reader := csv.NewReader(strings.NewReader(fileText(t, path)))
	reader.Comment = '#'
	rows, err := reader.ReadAll()
	if err != nil || !slices.Contains(rows[0], name) {
		t.Fatalf("%s has no column %s: %v", path, name, err)
	}
	for _, row := range rows[1:] {
		number, err := strconv.ParseFloat(row[slices.Index(rows[0], name)], 64)
		if err != nil {
			number = math.NaN()
		}
		numbers = append(numbers, number)
	}
	return numbers
}

func TestFirstPriceFromBidsToAdvice(t *testing.T) {
	enterFirstPriceFolder(t)
	expectLowbid(t, 0, "fit first-price bids.csv --out run"+quickFirstPrice)

	truths, costs := map[float64]float64{}, numberColumn(t, "bids.csv", "true_cost")
	for i, bid := range numberColumn(t, "bids.csv", "bid") {
		truths[bid] = costs[i]
	}
	low, high, covered := numberColumn(t, "run/costs.csv", "cost_q2.5"), numberColumn(t, "run/costs.csv", "cost_q97.5"), 0
	for i, bid := range numberColumn(t, "run/costs.csv", "bid") {
		if truths[bid] >= low[i] && truths[bid] <= high[i] {
			covered++
		}
	}
	// Intervals from zero to the bid would cover too, so the markups must also be right on average.
	var found, actual float64
	amounts := numberColumn(t, "run/costs.csv", "bid")
	for i, markup := range numberColumn(t, "run/costs.csv", "markup") {
		if bid := amounts[i]; !math.IsNaN(markup) {
			found, actual = found+markup, actual+bid-truths[bid]
		}
	}
	if 4*covered < 3*len(low) || !(math.Abs(found/actual-1) < 0.4) {
		t.Errorf("%d of %d true costs lie in their intervals, and markups are %.2f times the truth", covered, len(low), found/actual)
	}
	requireText(t, fileText(t, "run/summary.csv"), "winner_markup_median", "winner_markup_weighted", "cost_level[large]", "stray_share")
	requireText(t, fileText(t, "run/report.html"), "a regression with no economics in it")

	for policy, flags := range map[string]string{
		"reserve": "--grid 0.5:1:0.1", "type-reserve": "--grid 0.9,1", "second-price": "", "extra-bidder": "", "preference": "--grid 0,0.1",
	} {
		expectLowbid(t, 0, "counterfactual run "+policy+" --draws 4 "+flags)
		path := "run/counterfactuals/" + policy + ".csv"
		changes := numberColumn(t, path, "payment_change")
		if changes[0] != 0 || slices.Max(numberColumn(t, path, "failed_draws")) != 0 || policy == "extra-bidder" && slices.Max(changes[1:]) >= 0 {
			t.Errorf("%s:\n%s", policy, fileText(t, path))
		}
	}
	requireText(t, fileText(t, "run/report.html"), "Cost densities", "A reserve price for each type", "An extra bidder")
	requireText(t, expectLowbid(t, 2, "counterfactual run reserve --grid 1.2").stderr, "end it at 1")
	requireText(t, expectLowbid(t, 2, "counterfactual run preference --type smal").stderr, `did you mean "small"`)
}

func TestFirstPriceVariants(t *testing.T) {
	enterFirstPriceFolder(t)
	for out, c := range map[string]struct{ flags, has, lacks string }{
		"common":   {"--risk common --heterogeneity flexible", "floor_u", "risk_aversion["},
		"neutral":  {"--risk neutral --heterogeneity none", "cost_mean[large]", "sigma_u"},
		"estimate": {"--reserve none --estimate reserve --preference small=0.05", "mu_u", "floor_u"},
		"no-scale": {"--reserve none --covariate log(reserve)", "scale_effect[log(reserve)]", "floor_u"},
	} {
		expectLowbid(t, 0, "fit first-price bids.csv --out "+out+" "+c.flags+quickFirstPrice)
		if summary := fileText(t, out+"/summary.csv"); !strings.Contains(summary, c.has) || strings.Contains(summary, c.lacks) {
			t.Errorf("%s:\n%s", c.flags, summary)
		}
	}
	requireText(t, expectLowbid(t, 0, "compare common neutral estimate no-scale").stdout, "no-scale")
	requireText(t, expectLowbid(t, 2, "counterfactual estimate reserve").stderr, "--fallback")
	requireText(t, expectLowbid(t, 0, "counterfactual estimate reserve --fallback 1 --grid 0.6,0.8 --draws 2").stdout, "when nobody bids")
	requireText(t, expectLowbid(t, 0, "counterfactual no-scale second-price --draws 2").stdout, "per auction")

	requireText(t, expectLowbid(t, 2, "fit first-price bids.csv --out bad --reserve none").stderr, "estimate")
	requireText(t, expectLowbid(t, 2, "fit first-price bids.csv --out bad --preference tiny=0.05").stderr, "tiny")
	requireText(t, expectLowbid(t, 2, "fit first-price bids.csv --out bad --preference small=5").stderr, "0.05 for 5%")
}
