package cli

import (
	"context"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/cluster"
)

func TestExtensionNeedsNoDataAndEqualsOneRun(t *testing.T) {
	enterToyFolder(t)
	expectToy(t, 0, "fit toy bids.csv --out whole --draws 90")
	expectToy(t, 0, "fit toy bids.csv --out short --draws 30")
	if err := os.Remove("bids.csv"); err != nil {
		t.Fatal(err)
	}
	if err := os.Rename("short", "moved"); err != nil {
		t.Fatal(err)
	}
	expectToy(t, 0, "resume moved --draws 90")
	requireSameResults(t, "moved", "whole")
	expectToy(t, 0, "resume moved")
	requireSameResults(t, "moved", "whole")
}

func TestLiveRunIsLockedSummarisedAndStopped(t *testing.T) {
	enterToyFolder(t)
	t.Setenv("LOWBID_CHECKPOINT_INTERVAL", "20ms")
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	ended := make(chan toyOutput, 1)
	go func() {
		ended <- runToy(ctx, "fit toy bids.csv --out live --draws 100000000 --workers 1 --placement shards")
	}()
	for !strings.Contains(runToy(ctx, "summary live").stdout, "sigma") {
		select {
		case out := <-ended:
			t.Fatalf("the fit ended: %+v", out)
		case <-time.After(50 * time.Millisecond):
		}
	}
	requireText(t, expectToy(t, 2, "resume live").stderr, "another process is working")
	interrupt()
	out := <-ended
	if requireText(t, out.stderr, "lowbid resume live"); out.code != 4 {
		t.Fatalf("%+v", out)
	}
	if summary := toySummary(t, "live"); summary.Status != "unfinished" || summary.Converged {
		t.Errorf("%+v", summary)
	}
	requireText(t, expectToy(t, 2, "counterfactual live discount").stderr, "not finished")
	expectToy(t, 4, "resume live --max-time 200ms")
	expectToy(t, 4, "resume live --max-time 1ns")
	expectToy(t, 0, "resume live --draws 700 --placement chains")
	expectToy(t, 0, "fit toy bids.csv --out whole --draws 700")
	requireSameResults(t, "live", "whole")
}

func TestResumeFinishesACounterfactual(t *testing.T) {
	enterToyFolder(t)
	expectToy(t, 0, "fit toy bids.csv --out run --draws 30")
	expectToy(t, 4, "counterfactual run discount --grid 0.7,2 --max-time 1ns")
	requireText(t, expectToy(t, 0, "resume run").stdout, "Scale bids by 0.7.")
}

func TestResumeRunsADemosPolicy(t *testing.T) {
	enterToyFolder(t)
	expectToy(t, 0, "demo --draws 40 --out whole")
	expectToy(t, 4, "demo --draws 30 --out stopped --max-time 1ns")
	requireText(t, expectToy(t, 0, "resume stopped --draws 40").stdout, "mean[small]", "Scale bids by")
	if name := "/counterfactuals/discount.csv"; fileText(t, "stopped"+name) != fileText(t, "whole"+name) {
		t.Error("the policy came out differently")
	}
}

func TestDamagedStateIsNamed(t *testing.T) {
	enterToyFolder(t)
	expectToy(t, 0, "fit toy bids.csv --out run --draws 30")
	summary, step := fileText(t, "run/summary.csv"), "run/state/steps/fit/posterior"
	stored := fileText(t, step)
	for _, damaged := range []string{"", stored[:100], stored[:len(stored)-1] + "?"} {
		putFile(t, step, damaged)
		requireText(t, expectToy(t, 1, "counterfactual run discount").stderr, "posterior is damaged")
	}
	if err := os.Remove(step); err != nil {
		t.Fatal(err)
	}
	if expectToy(t, 0, "resume run"); fileText(t, "run/summary.csv") != summary {
		t.Error("the step came out differently")
	}
}

var newFixture = flag.String("new-fixture", "", "write a run folder of the present format to this new folder")

// Each folder in testdata was written by an earlier format, and is never changed.
func TestStoredRunsOpen(t *testing.T) {
	if *newFixture != "" {
		writeFixture(t, *newFixture)
	}
	fixtures, _ := filepath.Glob("testdata/format-*")
	if len(fixtures) == 0 {
		t.Fatal("there is no fixture")
	}
	for _, fixture := range fixtures {
		dir := filepath.Join(t.TempDir(), "run")
		if err := os.CopyFS(dir, os.DirFS(fixture)); err != nil {
			t.Fatal(err)
		}
		requireText(t, expectToy(t, 0, "summary "+dir).stdout, "mean[small]", "2 chains of 20 draws")
		expectToy(t, 0, "report "+dir)
		requireText(t, fileText(t, dir+"/report.html"), "Scale bids by 0.8.", "single bid")
		_, draws, _ := strings.Cut(fileText(t, dir+"/draws/chain-2.csv"), "lp__")
		expectToy(t, 0, "resume --draws 40 "+dir)
		requireText(t, fileText(t, dir+"/draws/chain-2.csv"), "num_samples = 40", draws)
		expectToy(t, 0, "counterfactual "+dir+" discount")
	}
}

func writeFixture(t *testing.T, dir string) {
	dir, _ = filepath.Abs(dir)
	t.Run("write", func(t *testing.T) {
		enterToyFolder(t)
		putFile(t, "bids.csv", fileText(t, "bids.csv")+"99,lone firm,small,900,1000\n")
		expectToy(t, 0, "fit toy bids.csv --chains 2 --warmup 20 --draws 20 --out run")
		expectToy(t, 0, "counterfactual run discount")
		here, _ := os.Getwd()
		putFile(t, "run/study.toml", strings.ReplaceAll(fileText(t, "run/study.toml"), here, ".."))
		for _, derived := range []string{"report.html", "figures", "tables", "log_likelihood.csv"} {
			_ = os.RemoveAll("run/" + derived)
		}
		if err := os.CopyFS(dir, os.DirFS("run")); err != nil {
			t.Fatal(err)
		}
	})
}

func TestProgressEstimatesTheTimeLeft(t *testing.T) {
	var out strings.Builder
	now := time.Unix(0, 0)
	p := newProgress(&out, false)
	p.now = func() time.Time { return now }
	var status cluster.Status
	status.Progress.Stage, status.Progress.Total = "sampling", 1000
	for status.Progress.Done = 400; status.Progress.Done <= 440; status.Progress.Done++ {
		p.update("posterior", status)
		now = now.Add(time.Second)
	}
	status.Waiting = "waiting for workers"
	p.update("posterior", status)
	want := "posterior: sampling, 40%\nposterior: sampling, 43%, about 10 min left\nposterior: waiting for workers, 44%\n"
	if out.String() != want {
		t.Errorf("got:\n%s", out.String())
	}
}
