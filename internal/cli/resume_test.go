package cli

import (
	"context"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/node"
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
		ended <- runToy(ctx, "fit toy bids.csv --out live --draws 10000000 --workers 1 --placement shards")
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

func TestProgressEstimatesTheTimeLeft(t *testing.T) {
	var out strings.Builder
	now := time.Unix(0, 0)
	p := newProgress(&out, false)
	p.now = func() time.Time { return now }
	var status node.Status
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
