package sip

import (
	"os"
	"path/filepath"
	"time"
)

// A stamp is the state of a folder or list before it was read.
type stamp struct {
	size     int64
	modified time.Time
	// fresh says that it had only just changed, so that a further change could leave its time the same.
	fresh bool
}

func (s *SIP) watch(path string, size int64, modified time.Time) {
	tick := 20 * time.Millisecond
	if modified.Nanosecond() == 0 {
		tick = 2 * time.Second
	}
	s.watched[path] = stamp{size, modified, s.listed.Sub(modified).Abs() < tick}
}

func (s *SIP) watchFile(f File) { s.watch(f.Path, f.Size, f.ModTime) }

func (s *SIP) watchPath(path string) {
	if info, err := os.Stat(path); err == nil {
		s.watch(path, info.Size(), info.ModTime())
	}
}

func (s *SIP) differs(path string) bool {
	was, watched := s.watched[path]
	if !watched {
		return false
	}
	info, err := os.Stat(path)
	return err != nil || was.fresh || info.Size() != was.size || !info.ModTime().Equal(was.modified)
}

// Changed reports whether a folder or a list of checksums has changed since Discover read it.
func (s *SIP) Changed() bool {
	for path := range s.watched {
		if s.differs(path) {
			return true
		}
	}
	return len(s.watched) == 0
}

// ChangedNear is Changed for the folders above one container and the lists that name it. It looks at
// all others too, unless they are so many that this would be slow for each container.
func (s *SIP) ChangedNear(c Container) bool {
	const few = 64
	if len(s.watched) <= few {
		return s.Changed()
	}
	for _, claim := range c.Checksums {
		if s.differs(filepath.Join(s.folder(), claim.List)) {
			return true
		}
	}
	for dir := filepath.Dir(c.Path); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if s.differs(dir) {
			return true
		}
	}
	return false
}
