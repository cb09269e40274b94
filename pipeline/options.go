package pipeline

import (
	"cmp"
	"log/slog"
	"time"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/usertext"
)

// Options say which repository to open and how to work in it.
type Options struct {
	Dir string
	// Create makes the repository if there is none.
	Create bool
	// LookOnly is for callers that change nothing. If the disk is too full to bring the catalog
	// up to date, they get it as it is, with a warning.
	LookOnly bool
	// These override LTP_* variables and ltp.toml, unless they are zero.
	Workers                          int
	Database, Identifier             string
	InstitutionName, InstitutionCode string
	ReadLimit                        float64
	// SettingsEncoding is the encoding of ltp.toml, where its bytes leave doubt.
	SettingsEncoding string
	// Log and Progress may be nil.
	Log      *slog.Logger
	Progress Progress

	// Tests replace the disk and the clock.
	fs        fsys.FS
	now       func() time.Time
	freeSpace func() (free, total uint64, err error)
	// ownCatalog keeps a throw-away repository out of the database that LTP_DATABASE names.
	ownCatalog bool
}

// Progress is told how a job advances. Its methods are called from several goroutines.
type Progress interface {
	// Start announces a task, in place of any earlier one.
	Start(task string, files int, bytes int64)
	// Read counts bytes of the task as done.
	Read(bytes int64)
	// Finish counts one file of the task as done.
	Finish(file, outcome string)
}

type noProgress struct{}

func (noProgress) Start(string, int, int64) {}

func (noProgress) Read(int64) {}

func (noProgress) Finish(string, string) {}

func (o Options) withDefaults() Options {
	if o.fs == nil {
		o.fs = fsys.OS{}
	}
	if o.now == nil {
		o.now = time.Now
	}
	if o.freeSpace == nil {
		o.freeSpace = func() (uint64, uint64, error) { return fsys.FreeSpace(o.Dir) }
	}
	if o.Progress == nil {
		o.Progress = noProgress{}
	}
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	return o
}

func (o Options) settings() (config.Settings, error) {
	settings, err := config.LoadAs(o.Dir, usertext.Encoding(o.SettingsEncoding))
	if err != nil {
		return settings, err
	}
	settings.Workers = cmp.Or(o.Workers, settings.Workers)
	settings.Database = cmp.Or(o.Database, settings.Database)
	if o.ownCatalog {
		settings.Database = ""
	}
	settings.Identifier = cmp.Or(o.Identifier, settings.Identifier)
	settings.InstitutionName = cmp.Or(o.InstitutionName, settings.InstitutionName)
	settings.InstitutionCode = cmp.Or(o.InstitutionCode, settings.InstitutionCode)
	settings.ReadLimit = cmp.Or(o.ReadLimit, settings.ReadLimit)
	return settings, settings.Check()
}
