package cli

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/run"
)

// expectLowbid is expectToy for the real models.
func expectLowbid(t *testing.T, code int, command string) toyOutput {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if got := execute(t.Context(), newRoot(), strings.Fields(command), &stdout, &stderr); got != code {
		t.Fatalf("%s: exit %d, want %d\n%s%s", command, got, code, &stdout, &stderr)
	}
	return toyOutput{code, stdout.String(), stderr.String()}
}

const twoTypeSpec = `
[[type]]
name = "a"
bidders = 2
cost = { family = "uniform", low = 10, high = 20 }
[[type]]
name = "b"
bidders = 2
cost = { family = "normal", mu = 17, sigma = 5, low = 10, high = 20 }
`

// costsByBid reads a column of a CSV file by its auction and bidder.
func costsByBid(t *testing.T, path string, column int) map[string]float64 {
	rows, err := csv.NewReader(strings.NewReader(fileText(t, path))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	values := map[string]float64{}
	for _, row := range rows[1:] {
		values[row[0]+row[1]], _ = strconv.ParseFloat(row[column], 64)
	}
	return values
}

func TestNonparametricRecoversSimulatedCostsInTheirOwnMoney(t *testing.T) {
	for _, c := range []struct{ spec, flags, finding string }{
		{"lineups = [[2, 2], [1, 2]]", "", "the payment would change"},
		{"reserve = 18", "", "the payment would change"},
		{"reserve = 12\nhighest_wins = true", "--highest-wins", "the revenue would change"},
	} {
		t.Chdir(t.TempDir())
		putFile(t, "spec.toml", "model = 'nonparametric'\n"+c.spec+twoTypeSpec)
		expectLowbid(t, 0, "simulate spec.toml --auctions 800 --out bids.csv")
		if out := expectLowbid(t, 0, "fit nonparametric bids.csv --bootstrap 100 --out run "+c.flags); strings.Contains(out.stderr, "warning") {
			t.Errorf("%s: %s", c.spec, out.stderr)
		}
		truth, costs := costsByBid(t, "bids.csv", 4), costsByBid(t, "run/costs.csv", 4)
		lower, upper := costsByBid(t, "run/costs.csv", 6), costsByBid(t, "run/costs.csv", 7)
		meanError, covered := 0.0, 0.0
		for key, cost := range truth {
			if meanError += math.Abs(costs[key]-cost) / float64(len(truth)); lower[key] <= cost && cost <= upper[key] {
				covered += 1 / float64(len(truth))
			}
		}
		if meanError > 0.15 || covered < 0.8 {
			t.Errorf("%s: the mean error is %v, and the intervals cover %v", c.spec, meanError, covered)
		}
		for _, policy := range []string{"second-price", "optimal", "subsidy"} {
			requireText(t, expectLowbid(t, 0, "counterfactual run "+policy).stdout, "status quo")
		}
		requireText(t, fileText(t, "run/report.html"), "Do the types differ?", "The optimal auction", c.finding)
	}
}

func TestNonparametricBootstrapExtendsAndRefusesMistakes(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "spec.toml", "model = 'nonparametric'\nsigma_u = 0.2"+twoTypeSpec)
	expectLowbid(t, 0, "simulate spec.toml --auctions 100 --out bids.csv")
	requireText(t, expectLowbid(t, 0, "fit nonparametric bids.csv --bootstrap 0 --workers 1 --out a").stderr, "no standard errors")
	requireText(t, expectLowbid(t, 0, "fit nonparametric bids.csv --bootstrap 0 --estimator paper --out paper").stderr, "overstates markups")
	expectLowbid(t, 0, "counterfactual a subsidy")
	expectLowbid(t, 0, "resume a --bootstrap 3 --workers 8")
	expectLowbid(t, 0, "resume a --bootstrap 30")
	expectLowbid(t, 0, "fit a/study.toml --out b")
	for _, name := range []string{"/summary.csv", "/costs.csv"} {
		if fileText(t, "a"+name) != fileText(t, "b"+name) {
			t.Errorf("%s differs after extension", name)
		}
	}
	expectLowbid(t, 0, "fit a/study.toml --symmetric --boundary trim --bandwidth-factor 0.3 --out trimmed")
	requireText(t, fileText(t, "trimmed/costs.csv"), ",,,,,,,trimmed,")
	for command, want := range map[string]string{
		"resume a --bootstrap 10":                                  "already has 30",
		"resume a --draws 10":                                      "no chains",
		"fit a/study.toml --out c --rivals potential":              "needs the reserve",
		"fit a/study.toml --out c --cluster region":                "region",
		"fit a/study.toml --out c --strata auction":                "no stratum has two",
		"fit a/study.toml --out c --where auction<5":               "at least 10",
		"counterfactual a subsidy --subsidy c=1":                   `no type "c"`,
		"counterfactual a second-price --grid 1":                   "does not apply",
		"counterfactual trimmed optimal":                           "trimmed",
		"counterfactual a optimal --fallback 1 --grid 1,2":         "not both",
		"fit nonparametric bids.csv --out c --bandwidth -1":        "positive",
		"fit a/study.toml --out c --preference c=0.05":             `no type "c"`,
		"fit a/study.toml --out c --preference a=0.05 --symmetric": "not both",
	} {
		requireText(t, expectLowbid(t, 2, command).stderr, want)
	}
}

func TestNonparametricOnRealData(t *testing.T) {
	shared, _ := filepath.Abs("../../../shared/data")
	if _, err := os.Stat(shared); err != nil {
		t.Skipf("%s is absent", shared)
	}
	for _, arguments := range []string{
		"caltrans/caltransdata.csv --type SmallBusinessPreference --shape-covariate log(Estimate) --shape-covariate WorkDays",
		"tsuchiura/tsuchiura_data.csv --where minpriceauction=0 --cluster year",
		"timber/haile_data_prepared.csv --highest-wins --estimate adv_value --covariate log(volume_total_1)",
	} {
		out := expectLowbid(t, 0, "fit nonparametric --json --bootstrap 10 --out "+t.TempDir()+" "+filepath.Join(shared, arguments))
		// Tsuchiura's reserve binds, which rules the factor out.
		requireText(t, out.stdout, map[bool]string{false: "sigma_u", true: "overstates markups"}[strings.HasPrefix(arguments, "tsu")])
		var summary run.Summary
		if err := json.Unmarshal([]byte(out.stdout), &summary); err != nil {
			t.Fatal(err)
		}
		if markup := summary.Estimates[1]; !(markup.Mean > 0.005 && markup.Mean < 0.3 && markup.SD > 0) || summary.Resamplings[0].Failed > 0 {
			t.Errorf("%s: %+v, %+v", arguments, markup, summary.Resamplings)
		}
	}
}
