package main

import (
	"runtime/debug"
	"testing"
)

func TestLargerHeapsGetLessGarbage(t *testing.T) {
	for megabytes, want := range map[uint64]int{0: 100, 27: 100, 55: 50, 100: 30, 50_000: 30} {
		if got := garbagePercent(megabytes << 20); got != want {
			t.Errorf("%d MiB live: GOGC %d, want %d", megabytes, got, want)
		}
	}
}

func TestCollectorYieldsToTheEnvironment(t *testing.T) {
	for name, value := range map[string]string{"GOGC": "77", "GOMEMLIMIT": "1GiB"} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, value)
			before := debug.SetGCPercent(77)
			tuneCollector()
			if got := debug.SetGCPercent(before); got != 77 {
				t.Errorf("GOGC became %d", got)
			}
		})
	}
}
