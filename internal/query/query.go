// Package query answers questions about the archive, for the command line, the console and OAI-PMH.
// It is the one place that turns the catalog's rows into results. It changes nothing.
package query

import (
	"context"
	"time"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/store"
)

// Queries asks about one repository.
type Queries struct {
	Catalog  *catalog.Catalog
	Store    *store.Store
	FS       fsys.FS
	Disk     repository.Disk
	ReadOnly bool
	// CheckReplica is the repository's method of that name.
	CheckReplica func(ctx context.Context, dir string, onRecord bool) error
	Settings     config.Settings
	Now          func() time.Time
}

// Schedule tells what is due for an audit now.
func (q Queries) Schedule() catalog.Schedule {
	return catalog.NewSchedule(q.Now(), q.Settings.AuditDays)
}

// each maps a list. The result is never nil.
func each[From, To any](items []From, one func(From) To) []To {
	mapped := make([]To, len(items))
	for i, item := range items {
		mapped[i] = one(item)
	}
	return mapped
}
