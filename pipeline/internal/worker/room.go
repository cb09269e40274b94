package worker

import (
	"sync"
	"sync/atomic"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/repository"
)

// oversized remembers the containers that filled the disk, so that smaller ones get their turn.
type oversized struct {
	// needs holds the free space that each waits for, by its ID.
	needs sync.Map
	// passedOver says that the last arrangement left one out, and starved that there is nothing else to do.
	passedOver, starved atomic.Bool
}

func (o *oversized) add(c catalog.Container) {
	o.needs.Store(c.ID, uint64(c.Source.Size)+repository.SpareRoom)
}

// hasRoomFor is true unless the container has filled the disk before, and would again.
func (w *worker) hasRoomFor(c catalog.Container) bool {
	need, known := w.oversized.needs.Load(c.ID)
	if !known {
		return true
	}
	if free, _, err := w.Disk.FreeSpace(); err == nil && free < need.(uint64) {
		w.oversized.passedOver.Store(true)
		return false
	}
	w.oversized.needs.Delete(c.ID)
	return true
}
