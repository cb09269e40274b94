package pipeline

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"example.org/ltp/internal/config"
)

// liveSettings lets a process that runs for months follow ltp.toml.
type liveSettings struct {
	options Options

	lock sync.Mutex
	// text is the file as it was last seen, and changed what it has said since the archive was opened, if anything.
	text    []byte
	changed *config.Settings
}

func (s *liveSettings) read() []byte {
	text, _ := os.ReadFile(filepath.Join(s.options.Dir, config.FileName)) // loading says what is wrong
	return text
}

// current keeps the earlier settings while the file has a fault, as in the middle of an edit.
func (s *liveSettings) current(first config.Settings) config.Settings {
	s.lock.Lock()
	defer s.lock.Unlock()
	if text := s.read(); !bytes.Equal(text, s.text) {
		s.text = text
		s.reload(first)
	}
	if s.changed != nil {
		return *s.changed
	}
	return first
}

func (s *liveSettings) reload(first config.Settings) {
	settings, err := s.options.settings()
	if err != nil {
		s.options.Log.Warn(fmt.Sprintf("%v; the earlier settings stay in use", err))
		return
	}
	// These hold for the life of a process.
	settings.Database = first.Database
	settings.Workers = first.Workers
	settings.ReadLimit = first.ReadLimit
	settings.ReadTimeout = first.ReadTimeout
	s.changed = &settings
	s.options.Log.Info("read the changed " + config.FileName)
}

func (a *Archive) settings() config.Settings { return a.live.current(a.repo.Settings) }
