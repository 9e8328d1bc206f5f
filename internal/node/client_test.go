package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/internal/testkit/testjob"
	"github.com/lowbid-project/lowbid/pkg/task"
)

var small = testjob.Settings{Steps: 40, Blocks: 23, CommitEvery: 7}

// One suite holds every kind of cluster to the same contract.
func TestClient(t *testing.T) {
	t.Parallel()
	clusters := map[string]func(*testing.T) Client{
		"local": func(t *testing.T) Client { return startLocal(t, t.TempDir(), 3) },
		"bucket": func(t *testing.T) Client {
			options, _ := newBucket(t)
			address, _ := startCoordinator(t, options)
			startWorker(t, 2, address)
			c := dial(t, at(address))
			awaitWorkers(t, c, 1)
			return c
		},
		"networked": func(t *testing.T) Client { return startNetworked(t, 2, 2) },
	}
	checks := map[string]func(*testing.T, Client){
		"submitting twice": submittingTwice, "stopping and resuming": stoppingAndResuming, "extending": extending,
		"failures": failures, "bulk": bulkRoundTrip, "removing": removing, "refusals": refusals, "host": hostContract,
	}
	for name, start := range clusters {
		t.Run(name, func(t *testing.T) {
			c := start(t)
			for name, check := range checks {
				t.Run(name, func(t *testing.T) { check(t, c) })
			}
		})
	}
}

func submittingTwice(t *testing.T, c Client) {
	submit(t, c, "twice", small)
	submit(t, c, "twice", testjob.Settings{Steps: 1})
	finish(t, c, "twice", small)
	if err := c.Submit(t.Context(), Job{ID: "twice", Kind: testjob.Kind, Input: []byte("other")}); !errors.Is(err, ErrConflict) {
		t.Errorf("another input under the same id: %v", err)
	}
}

func stoppingAndResuming(t *testing.T, c Client) {
	submit(t, c, "stop", hangingAt(10, small))
	awaitStep(t, c, "stop", 10)
	checkHashes(t, c, "stop", testjob.Settings{Steps: 7, Blocks: small.Blocks})
	status, err := c.Stop(t.Context(), "stop")
	if must(t, err); status.Phase != Stopped || status.Progress.Done != 10 {
		t.Fatalf("after Stop: %+v", status)
	}
	checkHashes(t, c, "stop", testjob.Settings{Steps: 10, Blocks: small.Blocks})
	must(t, c.Resubmit(t.Context(), "stop", hangingAt(20, small).Encode()))
	awaitStep(t, c, "stop", 20)
	must(t, c.Resubmit(t.Context(), "stop", small.Encode()))
	finish(t, c, "stop", small)
}

func extending(t *testing.T, c Client) {
	submit(t, c, "short", small)
	finish(t, c, "short", small)
	must(t, c.Resubmit(t.Context(), "short", nil))
	finish(t, c, "short", small)

	job, _, err := c.Fetch(t.Context(), "short", nil)
	must(t, err)
	// Step 0 would fail, so the other cluster must go on from the snapshot.
	longer := testjob.Settings{Steps: 60, Blocks: small.Blocks, Fault: testjob.Fail}
	job.Settings = longer.Encode()
	other := startLocal(t, t.TempDir(), 1)
	must(t, other.Submit(t.Context(), job))
	finish(t, other, "short", longer)
}

func failures(t *testing.T, c Client) {
	submit(t, c, "bystander", hangingAt(3, small))
	for fault, cause := range map[testjob.Fault]string{
		testjob.Fail: "the planned failure", testjob.Panic: "panic: the planned panic", testjob.JobPanic: "the planned panic of the job",
	} {
		id, faulty := fmt.Sprint("fault-", fault), small
		faulty.Fault, faulty.FaultAt = fault, 9
		submit(t, c, id, faulty)
		if status := awaitPhase(t, c, id, Failed); !strings.Contains(status.Error, cause) {
			t.Errorf("the error %q lacks %q", status.Error, cause)
		}
		must(t, c.Resubmit(t.Context(), id, small.Encode()))
		finish(t, c, id, small)
	}
	if status, err := c.Status(t.Context(), "bystander"); err != nil || status.Phase != Running {
		t.Fatalf("the bystander: %+v, %v", status, err)
	}
	must(t, c.Resubmit(t.Context(), "bystander", small.Encode()))
	finish(t, c, "bystander", small)
}

func bulkRoundTrip(t *testing.T, c Client) {
	large := bytes.Repeat([]byte("0123456789"), 300_000)
	settings := testjob.Settings{Steps: 2, Blocks: 5}
	want := Job{
		ID: "..", Kind: testjob.Kind, Label: "a label", Settings: settings.Encode(), Input: large[1:], Attachment: large[2:],
		Snapshot: task.Snapshot{
			State:   map[string][]byte{"../../large": large[3:], "empty": nil},
			Streams: map[string][]byte{"/etc/stream": large[4:]},
		},
	}
	must(t, c.Submit(t.Context(), want))
	awaitPhase(t, c, want.ID, Done)
	got, _, err := c.Fetch(t.Context(), want.ID, nil)
	must(t, err)
	hashes := settings.Want(want.Input)
	want.Snapshot.Streams[testjob.Stream], want.Snapshot.State["last"] = hashes, hashes[32:]
	if !reflect.DeepEqual(got, want) {
		t.Error("the job came back changed")
	}
}

func removing(t *testing.T, c Client) {
	submit(t, c, "old", hangingAt(0, small))
	if err := c.Remove(t.Context(), "old"); !errors.Is(err, ErrRunning) {
		t.Errorf("removing a running job: %v", err)
	}
	_, err := c.Stop(t.Context(), "old")
	must(t, errors.Join(err, c.Remove(t.Context(), "old")))
	_, statusErr := c.Status(t.Context(), "old")
	_, snapshotErr := c.Snapshot(t.Context(), "old")
	for _, err := range []error{statusErr, snapshotErr, c.Remove(t.Context(), "old"), c.Resubmit(t.Context(), "old", nil)} {
		if !errors.Is(err, ErrNotFound) {
			t.Errorf("a removed job: %v", err)
		}
	}
	submit(t, c, "old", small)
	finish(t, c, "old", small)
}

func refusals(t *testing.T, c Client) {
	for reason, job := range map[string]Job{
		"cannot be a job's id": {ID: "../up", Kind: testjob.Kind},
		"no job of kind":       {ID: "refused", Kind: "unheard of"},
		"above the limit":      {ID: "refused", Kind: testjob.Kind, Settings: make([]byte, wire.MaxSettings+1)},
		"one line":             {ID: "refused", Kind: testjob.Kind, Label: "\x1b[2J"},
		"cannot name a record": {ID: "refused", Kind: testjob.Kind, Snapshot: task.Snapshot{State: map[string][]byte{strings.Repeat("n", 200): nil}}},
	} {
		if err := c.Submit(t.Context(), job); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want %q", err, reason)
		}
	}
}

// scripts holds the functions that jobs of kind "script" run, by their settings.
var scripts sync.Map

func init() {
	task.RegisterJob("script", func(ctx context.Context, host task.Host) error {
		script, _ := scripts.Load(string(host.Settings()))
		return script.(task.Job)(ctx, host)
	})
	for kind, copies := range map[string]int{"echo": 1, "double": 2} {
		task.RegisterKind(kind, func([]byte) (task.Func, error) {
			return func(_ context.Context, args []byte) ([]byte, error) { return bytes.Repeat(args, copies), nil }, nil
		})
	}
}

func startScript(t testing.TB, c Client, id string, script task.Job) {
	t.Helper()
	key := fmt.Sprintf("%p", &script)
	scripts.Store(key, script)
	must(t, c.Submit(t.Context(), Job{ID: id, Kind: "script", Settings: []byte(key)}))
}

func hostContract(t *testing.T, c Client) {
	startScript(t, c, "host", func(ctx context.Context, host task.Host) error {
		if host.Slots() < 1 {
			return errors.New("no slots")
		}
		return errors.Join(runsInOrder(ctx, host), refusesBadTasks(ctx, host), commitsConcurrently(ctx, host))
	})
	awaitPhase(t, c, "host", Done)
}

func runsInOrder(ctx context.Context, host task.Host) error {
	// The second round knows that the tasks are cheap, so large ones share parcels.
	for _, size := range []int{0, 1, 400_000} {
		tasks := make([]task.Task, 30)
		for i := range tasks {
			tasks[i] = task.Task{Kind: []string{"echo", "double"}[i%2], Args: bytes.Repeat([]byte{byte(i)}, size)}
		}
		results, err := host.Run(ctx, tasks)
		if err != nil {
			return err
		}
		for i, result := range results {
			if !bytes.Equal(result.Data, bytes.Repeat(tasks[i].Args, 1+i%2)) {
				return fmt.Errorf("task %d of size %d has another's result", i, size)
			}
		}
	}
	return nil
}

func refusesBadTasks(ctx context.Context, host task.Host) error {
	for reason, bad := range map[string]task.Task{
		"no task of kind":    {Kind: "unheard of"},
		"bytes of arguments": {Kind: "echo", Args: make([]byte, wire.MaxTaskData+1)},
		"its result has":     {Kind: "double", Args: make([]byte, wire.MaxTaskData/2+1)},
	} {
		if _, err := host.Run(ctx, []task.Task{bad}); err == nil || !strings.Contains(err.Error(), reason) {
			return errors.Join(errors.New("want "+reason), err)
		}
	}
	return nil
}

func commitsConcurrently(ctx context.Context, host task.Host) error {
	const writers = 200 // more than one etcd transaction could hold
	var group errgroup.Group
	for writer := range writers {
		group.Go(func() (err error) {
			name := fmt.Sprint(writer)
			for step := range byte(3) {
				err = errors.Join(err, host.Commit(ctx, task.Snapshot{
					State: map[string][]byte{name: bytes.Repeat([]byte{step}, 10_000)}, Streams: map[string][]byte{name: {step}},
				}))
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	saved, err := host.Restore(ctx)
	for writer := range writers {
		name := fmt.Sprint(writer)
		if !bytes.Equal(saved.Streams[name], []byte{0, 1, 2}) || !bytes.Equal(saved.State[name], bytes.Repeat([]byte{2}, 10_000)) {
			return errors.Join(err, errors.New("lost a commit of writer "+name))
		}
	}
	return err
}

func TestLocalClusterKeepsAnInterruptedJobStopped(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	c := startLocal(t, dir, 2)
	submit(t, c, "job", hangingAt(10, small))
	awaitStep(t, c, "job", 10)
	if _, err := StartLocal(t.Context(), dir, 1); err == nil || !strings.Contains(err.Error(), "in use by another") {
		t.Errorf("a second cluster in one folder: %v", err)
	}
	must(t, c.Close())

	c = startLocal(t, dir, 5)
	awaitPhase(t, c, "job", Stopped)
	checkHashes(t, c, "job", testjob.Settings{Steps: 10, Blocks: small.Blocks})
	must(t, c.Resubmit(t.Context(), "job", small.Encode()))
	finish(t, c, "job", small)
}
