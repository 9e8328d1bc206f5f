package cli

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// paceCollector keeps a large heap from doubling between collections, as Go lets it by default. A large
// heap here is mostly numbers, which cost little to scan. GOGC, if it is set, decides instead.
var paceCollector = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		afterEachCollection(func() {
			live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
			metrics.Read(live)
			debug.SetGCPercent(growthPercent(live[0].Value.Uint64()))
		})
	}
})

// growthPercent allows garbage of as much as is live up to 100 MB, and of a fifth of it at least.
func growthPercent(live uint64) int {
	const room = 100 << 20
	return int(min(max(100*room/max(live, 1), 20), 100))
}

func afterEachCollection(f func()) {
	// A pointer keeps the sentinel out of the blocks that small objects share.
	runtime.AddCleanup(new(*byte), func(struct{}) {
		f()
		afterEachCollection(f)
	}, struct{}{})
}
