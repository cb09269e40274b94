package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// tuneCollector has garbage collected after a steady amount of it, unless the user has set a policy.
// Go's default, as much garbage as there is live data, collects a small heap too often and doubles a large one.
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

// garbagePercent is the GOGC for a heap with so many live bytes.
func garbagePercent(live uint64) int {
	const allowance, least, most, step = 28 << 20, 30, 300, 10
	return int(min(max(allowance*100/(live+1), least), most)) / step * step
}
