package versus

import "runtime"

// Time returns the CPU-seconds that the whole process uses while work runs.
func Time(work func()) float64 {
	runtime.GC()
	start := cpuSeconds()
	work()
	return cpuSeconds() - start
}

// TimeEach returns the mean CPU-seconds of a short piece of work, which it
// repeats for about the given CPU-seconds after one call to warm the caches.
func TimeEach(seconds float64, work func()) float64 {
	work()
	calls := 0
	spent := Time(func() {
		for end, batch := cpuSeconds()+seconds, 1; calls == 0 || cpuSeconds() < end; batch += batch/4 + 1 {
			for range batch {
				work()
			}
			calls += batch
		}
	})
	return spent / float64(calls)
}
