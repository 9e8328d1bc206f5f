package cli

import (
	"context"
	"log/slog"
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
