package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// tuneCollector keeps garbage from doubling a large heap, as Go's default lets it, unless the user has set a policy.
// A fixed memory limit would not do: the live data grows with the workers, and collection never rests near the limit.
func tuneCollector() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		adjustCollector(0)
	}
}

// adjustCollector runs again after each collection.
func adjustCollector(previous int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := garbagePercent(live[0].Value.Uint64())
	if percent != previous { // setting it stops the world
		debug.SetGCPercent(percent)
	}
	type garbage struct{ _ *int } // the pointer keeps it from sharing a block with live values
	runtime.AddCleanup(new(garbage), adjustCollector, percent)
}

// garbagePercent is the GOGC for a heap with so many live bytes. It is never above the default,
// because an adjustment can come a collection late, when the heap is no longer small.
func garbagePercent(live uint64) int {
	const garbageBudget, least, most, step = 28 << 20, 30, 100, 10
	return int(min(max(garbageBudget*100/(live+1), least), most)) / step * step
}
