package cli

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/node"
)

// serveUntilCleanup runs a coordinator or a worker for the rest of the test.
func serveUntilCleanup(t *testing.T, serve func(context.Context, *slog.Logger) error) {
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		if err := serve(t.Context(), slog.New(slog.DiscardHandler)); err != nil {
			t.Error(err)
		}
	})
}

// idleCoordinator has no workers until addWorker is called.
func idleCoordinator(t *testing.T) (address string, addWorker func()) {
	bound := make(chan string, 1)
	options := node.CoordinatorOptions{Listen: "127.0.0.1:0", DataDir: t.TempDir(), Listening: func(address string) { bound <- address }}
	serveUntilCleanup(t, func(ctx context.Context, log *slog.Logger) error {
		defer close(bound)
		return options.Serve(ctx, log)
	})
	if address = <-bound; address == "" {
		t.FailNow()
	}
	return address, func() {
		serveUntilCleanup(t, (&node.WorkerOptions{Connection: node.Connection{Coordinators: []string{address}}}).Serve)
	}
}

func fetchWhenDone(t *testing.T, dir string) toyOutput {
	t.Helper()
	for {
		out := runToy(t.Context(), "fetch "+dir)
		if out.code == 0 {
			return out
		}
		if requireText(t, out.stderr, "is running"); out.code != 4 {
			t.Fatalf("%+v", out)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

func TestDetachAndFetch(t *testing.T) {
	enterToyFolder(t)
	address, addWorker := idleCoordinator(t)
	there := " --coordinator " + address
	job := strings.TrimSpace(expectToy(t, 0, "fit toy bids.csv --draws 60 --out far --detach"+there).stdout)
	requireText(t, expectToy(t, 4, "fetch far").stderr, job)
	requireText(t, expectToy(t, 0, "summary far").stdout, "no estimates yet")
	addWorker()
	for !strings.Contains(expectToy(t, 0, "summary far").stdout, "of 60 draws") {
		time.Sleep(50 * time.Millisecond)
	}
	fetchWhenDone(t, "far")
	expectToy(t, 0, "fit toy bids.csv --draws 60 --out near")
	requireSameResults(t, "far", "near")

	expectToy(t, 0, "resume far --draws 80"+there)
	expectToy(t, 0, "fetch "+job+" --out elsewhere"+there)
	expectToy(t, 0, "resume near --draws 80"+there)
	requireSameResults(t, "elsewhere", "far")
	requireSameResults(t, "near", "far")
	requireText(t, expectToy(t, 2, "fetch nothing --out none"+there).stderr, "no job nothing")

	expectToy(t, 0, "counterfactual far discount --grid 0.6 --detach"+there)
	requireText(t, fetchWhenDone(t, "far").stdout, "Scale bids by 0.6.")
}

func TestStoppedClusterRunComesHome(t *testing.T) {
	enterToyFolder(t)
	address, _ := idleCoordinator(t)
	expectToy(t, 4, "fit toy bids.csv --draws 30 --out far --max-time 300ms --coordinator "+address)
	expectToy(t, 0, "resume far --workers 1")
	expectToy(t, 0, "fit toy bids.csv --draws 30 --out near")
	requireSameResults(t, "far", "near")
}

// awaitStudy returns once the cluster's one job has ended.
func awaitStudy(t *testing.T, there string) {
	t.Helper()
	for strings.Contains(expectToy(t, 0, "status --json"+there).stdout, `"running"`) {
		time.Sleep(20 * time.Millisecond)
	}
}

func TestAWholeStudyIsFetchedWithNoWorker(t *testing.T) {
	enterToyFolder(t)
	address, _ := idleCoordinator(t)
	const fit = "fit toy bids.csv --draws 60 --policy discount --vary seed=2,3 --out "
	there := " --coordinator " + address
	job := strings.TrimSpace(expectToy(t, 0, fit+"far --detach"+there).stdout)
	requireText(t, expectToy(t, 0, "status"+there).stdout, job, "waiting for workers", "/posterior")
	if err := os.Rename("bids.csv", "away.csv"); err != nil {
		t.Fatal(err)
	}
	ctx, stopWorker := context.WithCancel(t.Context())
	left := make(chan error)
	go func() {
		options := node.WorkerOptions{Connection: node.Connection{Coordinators: []string{address}}}
		left <- options.Serve(ctx, slog.New(slog.DiscardHandler))
	}()
	awaitStudy(t, there)
	stopWorker()
	if err := errors.Join(<-left, os.Rename("away.csv", "bids.csv")); err != nil {
		t.Fatal(err)
	}
	requireText(t, expectToy(t, 0, "fetch far").stdout, "Scale bids by")
	expectToy(t, 0, "fetch "+job+" --out elsewhere"+there)
	expectToy(t, 0, fit+"near")
	for _, run := range []string{"far", "elsewhere"} {
		requireSameResults(t, run, "near")
		for _, name := range []string{"/study.toml", "/counterfactuals/discount.csv", "/sensitivity.csv"} {
			if fileText(t, run+name) != fileText(t, "near"+name) {
				t.Errorf("%s differs from the local run's", run+name)
			}
		}
	}
}

func TestPoliciesAddToADetachedStudy(t *testing.T) {
	enterToyFolder(t)
	address, addWorker := idleCoordinator(t)
	there := " --detach --coordinator " + address
	expectToy(t, 0, "fit toy bids.csv --draws 30 --out run")
	first := expectToy(t, 0, "counterfactual run discount --grid 0.6 --name a"+there).stdout
	if second := expectToy(t, 0, "counterfactual run discount --grid 0.7 --name b"+there).stdout; second != first {
		t.Errorf("the run has two jobs: %s and %s", first, second)
	}
	// This one changes the folder after it was sent, and must outlast the fetch.
	expectToy(t, 0, "counterfactual run discount --grid 0.8 --name here")
	addWorker()
	requireText(t, fetchWhenDone(t, "run").stdout, "Scale bids by 0.6.", "Scale bids by 0.7.")
	requireText(t, fileText(t, "run/report.html"), "Scale bids by 0.6.", "Scale bids by 0.7.", "Scale bids by 0.8.")
}

func TestAStudyThatIsTooLargeIsRefusedAndCanBeMended(t *testing.T) {
	enterToyFolder(t)
	address, addWorker := idleCoordinator(t)
	there := " --coordinator " + address
	requireText(t, expectToy(t, 2, "fit toy bids.csv --draws 1000000000 --out far --detach"+there).stderr, "would take")
	addWorker()
	expectToy(t, 0, "resume far --draws 30")
	expectToy(t, 0, "fit toy bids.csv --draws 30 --out near")
	requireSameResults(t, "far", "near")
}

func TestAStoppedStudyComesHomeWithItsDraws(t *testing.T) {
	enterToyFolder(t)
	address, addWorker := idleCoordinator(t)
	addWorker()
	expectToy(t, 0, "fit toy bids.csv --draws 1000000 --out far --detach --coordinator "+address)
	for strings.Contains(expectToy(t, 0, "summary far").stdout, "no estimates yet") {
		time.Sleep(50 * time.Millisecond)
	}
	requireText(t, expectToy(t, 4, "resume far --max-time 1s").stderr, "stopped at a checkpoint")
	if strings.Contains(expectToy(t, 0, "status --json --coordinator "+address).stdout, `"running"`) {
		t.Error("a step runs on")
	}
	if _, err := os.Stat("far/state/steps/fit/posterior"); err != nil {
		t.Errorf("the folder lacks the draws: %v", err)
	}
}

func TestACopyOfARunCannotFetchTheOthersResults(t *testing.T) {
	enterToyFolder(t)
	address, addWorker := idleCoordinator(t)
	expectToy(t, 0, "fit toy bids.csv --draws 30 --out run --detach --coordinator "+address)
	if err := os.CopyFS("copy", os.DirFS("run")); err != nil {
		t.Fatal(err)
	}
	addWorker()
	expectToy(t, 0, "resume copy --draws 50")
	fetchWhenDone(t, "run")
	requireText(t, expectToy(t, 0, "summary run").stdout, "of 30 draws")
}
