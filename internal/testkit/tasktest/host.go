// Package tasktest runs a job in memory, with no cluster, for tests.
package tasktest

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/registry"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// ErrCrash is what a job gets from a Host that has crashed.
var ErrCrash = errors.New("the test host crashed")

// Host keeps a job's snapshot from one call of RunJob to the next.
type Host struct {
	// Workers is the number of slots; 0 means 2.
	Workers int
	// CrashAfter, if positive, is how many calls of Run succeed in each RunJob.
	// After them nothing more is computed or committed.
	CrashAfter int
	// Snapshot is all that was committed.
	Snapshot task.Snapshot
	// Tasks counts the tasks run, by kind.
	Tasks map[string]int

	settings, input []byte
	slots           chan struct{}
	mutex           sync.Mutex
	runs            int
	loaded          map[string]task.Func
}

// RunJob runs a registered job from the host's snapshot.
func (h *Host) RunJob(ctx context.Context, kind string, settings, input []byte) error {
	job, ok := registry.Find[task.Job](kind)
	if !ok {
		return fmt.Errorf("no job is called %q", kind)
	}
	if h.Snapshot.State == nil {
		h.Snapshot = task.Snapshot{State: map[string][]byte{}, Streams: map[string][]byte{}}
	}
	h.settings, h.input, h.runs = settings, input, 0
	h.slots, h.loaded, h.Tasks = make(chan struct{}, h.Slots()), map[string]task.Func{}, map[string]int{}
	return job(ctx, h)
}

// Settings implements task.Host.
func (h *Host) Settings() []byte { return h.settings }

// Input implements task.Host.
func (h *Host) Input() []byte { return h.input }

// Report implements task.Host.
func (h *Host) Report(task.Progress) {}

// Slots implements task.Host.
func (h *Host) Slots() int {
	if h.Workers == 0 {
		return 2
	}
	return h.Workers
}

// Restore implements task.Host.
func (h *Host) Restore(context.Context) (task.Snapshot, error) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return task.Snapshot{State: maps.Clone(h.Snapshot.State), Streams: maps.Clone(h.Snapshot.Streams)}, nil
}

func (h *Host) crashed() bool { return h.CrashAfter > 0 && h.runs > h.CrashAfter }

// Commit implements task.Host.
func (h *Host) Commit(_ context.Context, change task.Snapshot) error {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.crashed() {
		return ErrCrash
	}
	maps.Copy(h.Snapshot.State, change.State)
	for name, data := range change.Streams {
		h.Snapshot.Streams[name] = append(h.Snapshot.Streams[name], data...)
	}
	return nil
}

// Run implements task.Host.
func (h *Host) Run(ctx context.Context, tasks []task.Task) ([]task.Result, error) {
	funcs, err := h.load(tasks)
	if err != nil {
		return nil, err
	}
	results, errs := make([]task.Result, len(tasks)), make([]error, len(tasks))
	var group sync.WaitGroup
	for i, t := range tasks {
		h.slots <- struct{}{}
		group.Go(func() {
			began := time.Now()
			results[i].Data, errs[i] = funcs[i](ctx, t.Args)
			results[i].Elapsed = time.Since(began)
			<-h.slots
		})
	}
	group.Wait()
	return results, errors.Join(errors.Join(errs...), ctx.Err())
}

func (h *Host) load(tasks []task.Task) ([]task.Func, error) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.runs++; h.crashed() {
		return nil, ErrCrash
	}
	funcs := make([]task.Func, len(tasks))
	for i, t := range tasks {
		if h.loaded[t.Kind] == nil {
			loader, ok := registry.Find[task.Loader](t.Kind)
			if !ok {
				return nil, fmt.Errorf("no task is called %q", t.Kind)
			}
			var err error
			if h.loaded[t.Kind], err = loader(h.input); err != nil {
				return nil, err
			}
		}
		funcs[i] = h.loaded[t.Kind]
		h.Tasks[t.Kind]++
	}
	return funcs, nil
}
