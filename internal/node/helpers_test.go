package node

import (
	"bytes"
	"context"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/testkit/testjob"
)

var quiet = slog.New(slog.DiscardHandler)

// background runs serve until stop is called or the test ends.
func background(t testing.TB, serve func(context.Context, *slog.Logger) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		if err := serve(ctx, quiet); err != nil {
			t.Errorf("a server failed: %v", err)
		}
	}()
	stop = sync.OnceFunc(func() {
		cancel()
		<-ended
	})
	t.Cleanup(stop)
	return stop
}

func startCoordinator(t testing.TB, options CoordinatorOptions) (address string, stop func()) {
	t.Helper()
	if options.Listen == "" {
		options.Listen = "127.0.0.1:0"
	}
	if options.DataDir == "" {
		options.DataDir = t.TempDir()
	}
	bound := make(chan string, 1)
	options.Listening = func(address string) { bound <- address }
	stop = background(t, func(ctx context.Context, log *slog.Logger) error {
		defer close(bound)
		return options.Serve(ctx, log)
	})
	if address = <-bound; address == "" {
		t.FailNow()
	}
	return address, stop
}

func startWorker(t testing.TB, slots int, addresses ...string) (stop func()) {
	return background(t, (&WorkerOptions{Connection: Connection{Coordinators: addresses}, Slots: slots}).Serve)
}

func dial(t testing.TB, connection Connection) Client {
	t.Helper()
	c, err := connection.Dial(t.Context())
	must(t, err)
	t.Cleanup(func() { must(t, c.Close()) })
	return c
}

func at(addresses ...string) Connection { return Connection{Coordinators: addresses} }

func startLocal(t testing.TB, dir string, workers int) Client {
	t.Helper()
	c, err := StartLocal(t.Context(), dir, workers)
	must(t, err)
	t.Cleanup(func() { must(t, c.Close()) })
	return c
}

func startNetworked(t testing.TB, workers, slots int) Client {
	t.Helper()
	address, _ := startCoordinator(t, CoordinatorOptions{})
	for range workers {
		startWorker(t, slots, address)
	}
	c := dial(t, at(address))
	awaitWorkers(t, c, workers)
	return c
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func awaitWorkers(t testing.TB, c Client, count int) {
	t.Helper()
	eventually(t, "the workers", func() bool {
		overview, err := c.Overview(t.Context())
		must(t, err)
		return len(overview.Workers) == count
	})
}

func awaitStep(t testing.TB, c Client, id string, step int64) {
	t.Helper()
	eventually(t, "progress", func() bool {
		status, err := c.Status(t.Context(), id)
		must(t, err)
		return status.Progress.Done >= step || status.Phase != Running
	})
}

func inputOf(id string) []byte { return []byte("the input of " + id) }

func submit(t testing.TB, c Client, id string, settings testjob.Settings) {
	t.Helper()
	must(t, c.Submit(t.Context(), Job{ID: id, Kind: testjob.Kind, Settings: settings.Encode(), Input: inputOf(id)}))
}

func awaitPhase(t testing.TB, c Client, id string, want Phase) Status {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	status, err := c.Wait(ctx, id, nil)
	must(t, err)
	if status.Phase != want {
		t.Fatalf("job %s is %s (%s), want %s", id, status.Phase, status.Error, want)
	}
	return status
}

// checkHashes compares what a job has committed with a run without a cluster.
func checkHashes(t testing.TB, c Client, id string, settings testjob.Settings) {
	t.Helper()
	snapshot, err := c.Snapshot(t.Context(), id)
	must(t, err)
	if got, want := snapshot.Streams[testjob.Stream], settings.Want(inputOf(id)); !bytes.Equal(got, want) {
		t.Fatalf("job %s has %d bytes of hashes that differ from the %d expected", id, len(got), len(want))
	}
}

func finish(t testing.TB, c Client, id string, settings testjob.Settings) {
	t.Helper()
	awaitPhase(t, c, id, Done)
	checkHashes(t, c, id, settings)
}

// hangingAt returns settings under which a job cannot pass a step.
func hangingAt(step int, settings testjob.Settings) testjob.Settings {
	settings.Fault, settings.FaultAt = testjob.Hang, step
	return settings
}
