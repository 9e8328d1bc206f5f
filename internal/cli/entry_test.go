package cli

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/run"
)

// entryPolicy runs a counterfactual, and returns its rows and the one that has a flag set.
func entryPolicy(t *testing.T, arguments, flag string) (rows []map[string]any, flagged map[string]any) {
	t.Helper()
	var result struct{ Rows []map[string]any }
	if err := json.Unmarshal([]byte(expectLowbid(t, 0, "counterfactual --json "+arguments).stdout), &result); err != nil {
		t.Fatal(err)
	}
	at := slices.IndexFunc(result.Rows, func(row map[string]any) bool { return row[flag] == true })
	if at < 0 {
		t.Fatalf("%s: no row is %s", arguments, flag)
	}
	return result.Rows, result.Rows[at]
}

func TestEntryFromSpecToPolicies(t *testing.T) {
	spec := fileText(t, "../../examples/specs/entry.toml")
	t.Chdir(t.TempDir())
	putFile(t, "spec.toml", spec)
	requireText(t, expectLowbid(t, 0, "solve spec.toml").stdout, "Equilibrium 1 of 1 is used")
	expectLowbid(t, 0, "simulate spec.toml --auctions 500 --out bids.csv")
	putFile(t, "bids.csv", fileText(t, "bids.csv")+"crowded,x,small,90,100,80,1,0.05,2,0\ncrowded,y,small,95,100,80,1,0.05,2,0\n")

	out := expectLowbid(t, 0, "fit entry bids.csv --starts 2 --bootstrap 3 --out run")
	requireText(t, out.stderr, "listed in dropped.csv: crowded")
	requireText(t, out.stdout, "Removing the preference would", "entry_cost_mean[small]")
	requireText(t, fileText(t, "run/dropped.csv"), "more bidders than potential bidders")
	requireText(t, fileText(t, "run/report.html"), "Best responses in entry", "Predicted and actual entry", "Predicted and actual bids", "overidentifying")
	truth, misses := costsByBid(t, "bids.csv", 5), []float64{}
	for bid, cost := range costsByBid(t, "run/costs.csv", 4) {
		if cost != 0 {
			misses = append(misses, math.Abs(cost/truth[bid]-1))
		}
	}
	if median := sample.Median(misses); !(median < 0.04) {
		t.Errorf("the median error of a bid's cost is %.3f", median)
	}

	expectLowbid(t, 0, "fit run/study.toml --starts 2 --bootstrap 1 --workers 1 --out again")
	expectLowbid(t, 0, "resume again --bootstrap 3")
	if fileText(t, "run/summary.csv") != fileText(t, "again/summary.csv") {
		t.Error("an extended run on one worker differs")
	}

	rows, best := entryPolicy(t, "run preference --grid 0:0.2:0.1 --target small=0.45", "cheapest_at_target")
	if len(rows) != 6 || best["value"] != 0.1 || best["type"] != "small" || !(best["win_share[small]"].(float64) > best["fixed_win_share[small]"].(float64)) {
		t.Errorf("of %d rows, the cheapest at the target is %v", len(rows), best)
	}
	rows, best = entryPolicy(t, "run entry-subsidy --grid=-0.01,0.01 --project 3 --project 4 --draws 0", "cheapest")
	if len(rows) != 5 || !(best["subsidy_cost"].(float64) < 0) || !(best["bidders[large]_change"].(float64) < 0) {
		t.Errorf("of %d rows, the cheapest is %v", len(rows), best)
	}

	const potentials = " --potential small=potential_small --potential large=potential_large"
	for command, want := range map[string]string{
		"fit entry bids.csv --out x --potential small=potential_small":                                         "add --potential large=COLUMN",
		"fit entry bids.csv --out x --preference smal=0.05":                                                    `did you mean "small"`,
		"fit entry bids.csv --out x --preference small=5":                                                      "such as 0.05",
		"fit entry bids.csv --out x --type bidder":                                                             "two types",
		"fit entry bids.csv --out x --where estimate<40000":                                                    "at least 100",
		"fit entry bids.csv --out x --entry-covariate preference_small":                                        "is the same in all",
		"fit entry bids.csv --out x" + strings.Replace(potentials, "=potential_small", "=preference_small", 1): "whole number",
		"counterfactual run preference --project none":                                                         "no auction of the fit",
		"counterfactual run preference --target small=25":                                                      "such as 0.25",
		"counterfactual run entry-subsidy --grid 500":                                                          "share of the estimate",
		"solve spec.toml --equilibrium 2":                                                                      "this game has 1",
	} {
		requireText(t, expectLowbid(t, 2, command).stderr, want)
	}
}

func TestEntryOnCaltrans(t *testing.T) {
	data, _ := filepath.Abs("../../../shared/data/caltrans/caltransdata.csv")
	if _, err := os.Stat(data); err != nil {
		t.Skipf("%s is absent", data)
	}
	t.Chdir(t.TempDir())
	out := expectLowbid(t, 0, "fit entry "+data+" --type SmallBusinessPreference --potential 1=SBplanholders --potential 0=LBplanholders --preference 1=0.05 --bootstrap 0 --json --out run")
	var summary run.Summary
	if err := json.Unmarshal([]byte(out.stdout), &summary); err != nil {
		t.Fatal(err)
	}
	for _, doubt := range []string{"CONVERGE", "starting points", "misses the data", "do not identify"} {
		if strings.Contains(out.stderr, doubt) {
			t.Error(out.stderr)
		}
	}
	if cost := summary.Estimates[0]; !(cost.Mean > 0.9 && cost.Mean < 1.1 && cost.SD > 0 && cost.SD < 0.03) {
		t.Errorf("%+v", cost)
	}
	rows, _ := entryPolicy(t, "run preference --grid 0,0.25,0.5", "status_quo")
	for _, row := range rows {
		if regret, solved := row["regret"].(float64); !solved || !(regret > 0 && regret < 1e-4) {
			t.Errorf("%v for type %v has regret %v", row["value"], row["type"], row["regret"])
		}
	}
}
