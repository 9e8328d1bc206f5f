package worker

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/lowbid-project/lowbid/pkg/task"
)

var loads atomic.Int64

func init() {
	task.RegisterKind("counted", func([]byte) (task.Func, error) {
		loads.Add(1)
		return func(context.Context, []byte) ([]byte, error) { return nil, nil }, nil
	})
	task.RegisterKind("panicking", func([]byte) (task.Func, error) { panic("in the loader") })
}

// source serves inputs of as many MiB as their hash's first byte says.
type source struct{ downloads atomic.Int64 }

func (s *source) download(_ context.Context, hash task.Hash) ([]byte, error) {
	s.downloads.Add(1)
	return make([]byte, int(hash[0])<<20), nil
}

func TestAnInputTravelsAndLoadsOnce(t *testing.T) {
	c, from, before := newCache(defaultCacheBytes), new(source), loads.Load()
	var slots sync.WaitGroup
	for range 16 {
		slots.Go(func() {
			if _, err := c.get(t.Context(), task.Hash{1}, "counted", from.download); err != nil {
				t.Error(err)
			}
		})
	}
	slots.Wait()
	if from.downloads.Load() != 1 || loads.Load() != before+1 {
		t.Errorf("%d downloads, %d loads", from.downloads.Load(), loads.Load()-before)
	}
	if _, err := c.get(t.Context(), task.Hash{1}, "panicking", from.download); err == nil || !strings.Contains(err.Error(), "in the loader") {
		t.Errorf("got %v", err)
	}
	if c.release(task.Hash{1}); c.size() != 0 {
		t.Errorf("%d bytes after the release", c.size())
	}
}

func TestTheCacheDropsTheLeastRecentlyUsed(t *testing.T) {
	c, from := newCache(50<<20), new(source)
	for i, step := range []struct {
		mib               byte
		downloads, cached int64
	}{{1, 1, 16}, {2, 2, 32}, {1, 2, 32}, {30, 3, 46}, {1, 3, 46}, {2, 4, 32}, {60, 5, 60}, {60, 5, 60}, {1, 6, 16}} {
		if _, err := c.get(t.Context(), task.Hash{step.mib}, "counted", from.download); err != nil {
			t.Fatal(err)
		}
		if from.downloads.Load() != step.downloads || c.size() != step.cached<<20 {
			t.Fatalf("step %d: %d downloads and %d MiB, want %+v", i, from.downloads.Load(), c.size()>>20, step)
		}
	}
}
