package cli

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/run"
)

func toySummary(t *testing.T, dir string) (summary run.Summary) {
	t.Helper()
	if err := json.Unmarshal([]byte(expectToy(t, 0, "summary --json "+dir).stdout), &summary); err != nil {
		t.Fatal(err)
	}
	return summary
}

func TestFitWritesARunFolder(t *testing.T) {
	enterToyFolder(t)
	putFile(t, "bids.csv", fileText(t, "bids.csv")+"=99,lone firm,small,900,1000\n")
	out := expectToy(t, 0, "fit toy bids.csv --out run")
	requireText(t, out.stdout, "converged", "mean[small]", "log-normal", filepath.Join("run", "report.html"))
	requireText(t, out.stderr, `bid = "bid"`, "30 auctions with 60 bids")
	requireText(t, fileText(t, "run/summary.csv"), "name,mean,sd,q2.5,q50,q97.5,ess_bulk,ess_tail,rhat,mcse,converged\nsigma,", ",true\n")
	requireText(t, fileText(t, "run/dropped.csv"), "file,line,reason,auction\nbids.csv,62,single bid,'=99\n")
	requireText(t, fileText(t, "run/draws/chain-4.csv"), "# id = 4\n", "# num_warmup = 150\n", "\nlp__,sigma,mean.1,mean.2\n")
	requireText(t, fileText(t, "run/study.toml"), "format = 2\n", "bid = 'bid'\n", "warmup = 150\n", "seed = 1\n", "data-hash = '")
	requireText(t, fileText(t, "run/report.html"), "log-normal", "Convergence", "single bid", "How to reproduce")
	if _, err := os.Stat("run/state/cluster"); err == nil {
		t.Error("a finished run kept its cluster's files")
	}
	summary := toySummary(t, "run")
	for i, truth := range []float64{0.1, 0, 0.2} {
		if e := summary.Estimates[i]; !summary.Converged || math.Abs(float64(e.Mean)-truth) > 4*float64(e.SD) {
			t.Errorf("%+v, but the truth is %v", e, truth)
		}
	}
}

func TestSummaryFitsAScreenAndKeepsTextText(t *testing.T) {
	enterToyFolder(t)
	data := fileText(t, "bids.csv")
	for k := range 30 {
		data += fmt.Sprintf("%d,firm %[1]d,a\x1b[2J.%[1]d,1000,1000\n", k+1)
	}
	putFile(t, "bids.csv", data)
	out := expectToy(t, 0, "fit toy bids.csv --out run --warmup 20 --draws 20")
	if strings.Count(out.stdout, "\n") > 23 || strings.Contains(out.stdout+out.stderr, "\x1b") {
		t.Errorf("got:\n%q", out.stdout+out.stderr)
	}
	requireText(t, out.stdout, "more: lowbid summary run --all")
	requireText(t, expectToy(t, 0, "summary run --all").stdout, "mean[small]")
	requireText(t, fileText(t, "run/draws/chain-1.csv"), ",mean.31,mean.32\n")
}

func TestStudyFileRepeatsARunAndFlagsOverrideIt(t *testing.T) {
	enterToyFolder(t)
	expectToy(t, 0, "fit toy bids.csv --out a --draws 40 --seed 7 --workers 1")
	expectToy(t, 0, "fit a/study.toml --out b --workers 5 --placement shards")
	requireSameResults(t, "a", "b")

	putFile(t, "a/mine.toml", "model = 'toy'\ndata = '../bids.csv'\ndraws = 40\nseed = 3\nmeans = 'common'\n")
	expectToy(t, 0, "fit a/mine.toml --seed 7 --means by-type --out c")
	requireSameResults(t, "a", "c")

	expectToy(t, 0, "simulate spec.toml --auctions 20 --out bids.csv --force")
	requireText(t, expectToy(t, 0, "fit a/study.toml --out d").stderr, "differ from those that the study file was written for")
}

func TestExitCodesOfUnconvergedFits(t *testing.T) {
	enterToyFolder(t)
	requireText(t, expectToy(t, 0, "fit toy bids.csv --out fixed --draws 10").stderr, "warning: The chains have not converged")
	out := expectToy(t, 3, "fit toy bids.csv --out capped --max-draws 20")
	requireText(t, out.stdout, "NOT CONVERGED")
	requireText(t, fileText(t, "capped/summary.csv"), ",false\n")
	requireText(t, fileText(t, "capped/report.html"), "have not converged")
	requireText(t, expectToy(t, 0, "counterfactual capped discount").stderr, "have not converged")

	expectToy(t, 0, "resume capped --max-draws 5000")
	expectToy(t, 0, "fit toy bids.csv --out whole")
	requireSameResults(t, "capped", "whole")
	requireText(t, fileText(t, "capped/report.html"), "The fit has changed since")
	requireText(t, expectToy(t, 0, "fit toy bids.csv --out single --draws 1 --chains 1 --warmup 1 --json").stdout, `"max_rhat": null`)
}

func folderContents(t *testing.T) map[string]string {
	contents := map[string]string{}
	err := filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		if name := filepath.Base(path); name == "locks" {
			return fs.SkipDir // its files are empty
		} else if name == "queued" || name == "scratch" {
			return err // only the files in it count
		}
		if contents[path] = ""; err == nil && !entry.IsDir() {
			contents[path] = fileText(t, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return contents
}

func TestMistakesGetOneLineAndChangeNothing(t *testing.T) {
	enterToyFolder(t)
	expectToy(t, 0, "fit toy bids.csv --out old --draws 20")
	putFile(t, "words.csv", fileText(t, "bids.csv")+"31,small firm,small,cheap,1000\n")
	putFile(t, "typo.toml", "model = 'toy'\ndata = ['bids.csv']\nchians = 2\n")
	putFile(t, "later.toml", "model = 'toy'\nformat = 99\nnovelty = 1\n")
	putFile(t, "gapp.toml", "model = 'toy'\ngapp = 1\n")
	before := folderContents(t)
	for command, want := range map[string]string{
		"fit toy absent.csv --out new":                    "absent.csv",
		"fit toy bids.csv --bid Price --out new":          "Price",
		"fit toy words.csv --out new":                     `line 62, column "bid": "cheap"`,
		"fit toy bids.csv --out old":                      "already holds a run",
		"fit toy bids.csv --out .":                        "is not empty",
		"fit toy bids.csv --out bids.csv":                 "choose another --out",
		"fit toy bids.csv":                                "give --out",
		"fit toy --out new":                               "no data",
		"fit bids.csv --out new":                          "needs a model",
		"fit tyo bids.csv --out new":                      `did you mean "toy"?`,
		"fit toy bids.csv --out new --drwas 5":            "did you mean --draws?",
		"fit toy bids.csv --out new --means comon":        `did you mean "common"?`,
		"fit toy bids.csv --out new --chains -1":          "from 1 to",
		"fit toy bids.csv --out new --chains 0":           "from 1 to",
		"fit toy bids.csv --out new --workers -1":         "--workers is -1",
		"fit toy bids.csv --out new --detach":             "needs --coordinator",
		"fit toy bids.csv --out new --max-time 5":         "--max-time",
		"fit typo.toml --out new":                         `did you mean "chains"?`,
		"fit later.toml --out new":                        "upgrade",
		"fit absent.toml --out new":                       "absent.toml",
		"fti":                                             "fit",
		"summary":                                         "RUN is missing",
		"summary absent":                                  "no folder absent",
		"resume .":                                        "holds no run",
		"resume old --draws 10":                           "already has 20 draws",
		"fetch old extra":                                 "one argument too many",
		"counterfactual old discont":                      `did you mean "discount"?`,
		"counterfactual old discount --grid 2:1:1":        "FROM at most TO",
		"solve gapp.toml":                                 `line 2: there is no setting "gapp" here; did you mean "gap"?`,
		"solve bids.csv":                                  "bids.csv, line 1",
		"simulate spec.toml --out bids.csv":               "--force",
		"simulate spec.toml --auctions 0 --out fresh.csv": "--auctions",
		"simulate gapp.toml --out fresh.csv":              "gapp",
		"demo --out old":                                  "already holds a run",
	} {
		out := runToy(t.Context(), command)
		if out.code != 2 || out.stdout != "" || strings.Count(out.stderr, "\n") != 1 || !strings.Contains(out.stderr, want) {
			t.Errorf("%s: want exit 2 and one line with %q, got %+v", command, want, out)
		}
		if !maps.Equal(folderContents(t), before) {
			t.Fatalf("%s changed a file", command)
		}
	}
}

func TestCounterfactualCountsFailedCells(t *testing.T) {
	enterToyFolder(t)
	expectToy(t, 0, "fit toy bids.csv --out run")
	if err := os.Remove("bids.csv"); err != nil {
		t.Fatal(err)
	}
	out := expectToy(t, 0, "counterfactual run discount --grid -0.5:1:0.75")
	requireText(t, out.stderr, "100 of the 300 cells", "a price cannot be negative")
	requireText(t, out.stdout, "Scale bids by 0.25.")
	requireText(t, fileText(t, "run/counterfactuals/discount.csv"), "value,payment,payment_q2.5,payment_q97.5,", "\n-0.5,,,,,,,,false,100,,,,,,,never\n")
	requireText(t, fileText(t, "run/report.html"), "Scale bids by 0.25.", "100 of the 300 cells", "discount --grid=-0.5:1:0.75")

	requireText(t, expectToy(t, 0, "counterfactual run discount --json").stdout, `"value": 0.8`, `"warnings": []`)
	page := fileText(t, "run/report.html")
	if err := os.Remove("run/report.html"); err != nil || strings.Contains(page, "0.25.") {
		t.Fatalf("the report kept the old result, or: %v", err)
	}
	if expectToy(t, 0, "report run"); fileText(t, "run/report.html") != page {
		t.Error("report wrote another page")
	}
}

func TestCompareRanksTheTrueModelFirst(t *testing.T) {
	enterToyFolder(t)
	expectToy(t, 0, "fit toy bids.csv --out typed")
	expectToy(t, 0, "fit toy bids.csv --out pooled --means common")
	var result struct{ Runs []run.Ranking }
	if err := json.Unmarshal([]byte(expectToy(t, 0, "compare pooled typed --json").stdout), &result); err != nil {
		t.Fatal(err)
	}
	best, other := result.Runs[0], result.Runs[1]
	if best.Run != "typed" || best.Difference != 0 || other.Difference > -2*other.DifferenceSE || math.Abs(float64(best.Parameters)-3) > 1.5 {
		t.Errorf("%+v", result)
	}
	expectToy(t, 0, "fit toy bids.csv --out fewer --where auction<20 --draws 20")
	requireText(t, expectToy(t, 2, "compare typed fewer").stderr, "different data")
}

func TestDemoEndsWithTheRecommendation(t *testing.T) {
	t.Chdir(t.TempDir())
	if out := expectToy(t, 0, "demo"); !strings.HasSuffix(out.stdout, "\nScale bids by 0.9.\n") {
		t.Errorf("got:\n%s", out.stdout)
	}
	requireText(t, expectToy(t, 0, "demo --json --draws 30").stdout, `"run": "lowbid-demo-2"`, `"counterfactual"`, `"draws": 30`)
	requireText(t, expectToy(t, 0, "solve lowbid-demo/spec.toml --points 5 --json").stdout, `"points": 5`, `"gap": 0.2`)
}

func TestHelpAndCompletion(t *testing.T) {
	requireText(t, expectToy(t, 0, "counterfactual --help").stdout, "discount (toy): Scale every bid", "0.8:1.2:0.1", "Examples:")
	requireText(t, expectToy(t, 0, "__complete fit toy --means b").stdout, "by-type")
	requireText(t, expectToy(t, 0, "__complete fit t").stdout, "toy\t")
	requireText(t, expectToy(t, 0, "completion bash").stdout, "__complete")
}
