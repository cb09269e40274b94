package meter

import (
	"testing"
	"time"
)

func TestReadLimitSpreadsReads(t *testing.T) {
	limit, start := NewLimit(2), time.Unix(1000, 0)
	var wait time.Duration
	for range 10 {
		wait = limit.reserve(start, 1_000_000)
	}
	if wait != 4900*time.Millisecond || limit.reserve(start.Add(time.Hour), 1_000_000) != 400*time.Millisecond {
		t.Errorf("10 MB at 2 MB/s wait %v, or a pause earned a burst", wait)
	}
}
