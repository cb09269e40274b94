// Package custody looks after what is stored: it audits, replicates and repairs.
package custody

import (
	"context"
	"log/slog"

	"example.org/ltp/internal/query"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/ledger"
	"example.org/ltp/pipeline/internal/meter"
)

// Job looks after one repository and its replicas.
type Job struct {
	Catalog  *catalog.Catalog
	Store    *store.Store
	Ledger   *ledger.Ledger
	Packages aip.Store
	Queries  query.Queries
	Meter    meter.Meter
	Log      *slog.Logger
	FS       fsys.FS
	// Dir is the repository's folder, and CheckReplica the repository's method of that name.
	Dir          string
	CheckReplica func(ctx context.Context, dir string, onRecord bool) error
	ReadOnly     bool
	// Replicas and Workers are the settings of those names.
	Replicas []string
	Workers  int
}
