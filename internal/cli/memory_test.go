package cli

import (
	"runtime"
	"testing"
	"time"
)

func TestGarbageIsBoundedOnLargeHeaps(t *testing.T) {
	for live, want := range map[uint64]int{0: 100, 50 << 20: 100, 200 << 20: 50, 4 << 30: 20} {
		if got := growthPercent(live); got != want {
			t.Errorf("%d live bytes may grow by %d%%, want %d%%", live, got, want)
		}
	}
	collected := make(chan bool, 1)
	afterEachCollection(func() {
		select {
		case collected <- true:
		default:
		}
	})
	for heard := 0; heard < 2; {
		runtime.GC()
		select {
		case <-collected:
			heard++
		case <-time.After(50 * time.Millisecond):
		}
	}
}
