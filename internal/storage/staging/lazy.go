package staging

import (
	"sync"

	"example.org/ltp/internal/storage/fsys"
)

// Lazy opens a run's folder on first use, so that commands which only read write nothing.
type Lazy struct {
	fs   fsys.FS
	root string

	lock sync.Mutex
	area *Area
}

// NewLazy prepares for a folder under root.
func NewLazy(files fsys.FS, root string) *Lazy { return &Lazy{fs: files, root: root} }

// Root returns the folder that holds those of all runs.
func (l *Lazy) Root() string { return l.root }

// Area returns the run's folder. The first call also clears what dead runs left.
func (l *Lazy) Area() (area *Area, err error) {
	l.lock.Lock()
	defer l.lock.Unlock()
	if l.area == nil {
		l.area, err = Open(l.fs, l.root)
	}
	return l.area, err
}

// Close removes the run's folder, if it was opened.
func (l *Lazy) Close() error {
	l.lock.Lock()
	defer l.lock.Unlock()
	if l.area == nil {
		return nil
	}
	return l.area.Close()
}
