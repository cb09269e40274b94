package catalog

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/journal"
)

// Summary is what the catalog takes from the newest version of a package.
type Summary struct {
	Package
	Details Details
	Counts  []Count
	// Restarts says that it replaces what the catalog has, even a later version.
	Restarts bool
}

// Details is what the catalog keeps of a package besides the columns that lists need.
type Details struct {
	// Description is searched along with the name and the identifier.
	Description string `json:"description,omitempty"`
	Institution string `json:"institution,omitempty"`
	// Unreadable is set for a package that the journal names and the store could not give.
	Unreadable bool `json:"unreadable,omitempty"`

	// The rest is set for containers. OriginalName is the path as found.
	OriginalName string            `json:"original_name,omitempty"`
	Original     FileDetails       `json:"original,omitzero"`
	Index        FileDetails       `json:"index,omitzero"`
	Records      int64             `json:"records,omitempty"`
	Captures     int64             `json:"captures,omitempty"`
	HasText      bool              `json:"has_text,omitempty"`
	Header       Header            `json:"header,omitzero"`
	Findings     []finding.Finding `json:"findings,omitempty"`
}

// FileDetails describes one file of a package.
type FileDetails struct {
	Path string `json:"path"`
	Size int64  `json:"size"`
	MD5  string `json:"md5"`
}

// Header is what a container says of itself in its warcinfo or filedesc.
type Header struct {
	RecordID    string    `json:"record_id,omitempty"`
	Date        time.Time `json:"date,omitzero"`
	BlockLength int64     `json:"block_length,omitempty"`
	Software    string    `json:"software,omitempty"`
	Hostname    string    `json:"hostname,omitempty"`
	IP          string    `json:"ip,omitempty"`
	Format      string    `json:"format,omitempty"`
	ConformsTo  string    `json:"conforms_to,omitempty"`
	Operator    string    `json:"operator,omitempty"`
	Publisher   string    `json:"publisher,omitempty"`
	Audience    string    `json:"audience,omitempty"`
	IsPartOf    string    `json:"is_part_of,omitempty"`
	Description string    `json:"description,omitempty"`
	Robots      string    `json:"robots,omitempty"`
}

// Put indexes packages. A summary older than the one in the catalog is ignored.
func (c *Catalog) Put(ctx context.Context, summaries ...Summary) error {
	return c.write(ctx, func(tx *sql.Tx) error {
		for _, summary := range summaries {
			if err := putPackage(ctx, tx, summary); err != nil {
				return err
			}
		}
		return nil
	})
}

func putPackage(ctx context.Context, tx *sql.Tx, s Summary) error {
	if err := putSummary(ctx, tx, s); err != nil {
		return err
	}
	if err := refreshVersion(ctx, tx, s.ID); err != nil {
		return err
	}
	return refreshFixity(ctx, tx, s.ID) // its audits may have been read before its commit
}

func putSummary(ctx context.Context, tx *sql.Tx, s Summary) error {
	known, err := first(collect(ctx, tx, func(p *Package) []any { return []any{&p.Version, instant{&p.Stored}} },
		`SELECT indexed_version, stored_at FROM packages WHERE id = $1`, s.ID))
	isNew := errors.Is(err, ErrNotFound)
	// A package that was lost and ingested again starts again at version 1, with a later first date.
	outdated := known.Version > s.Version && !s.Stored.After(known.Stored) && !s.Restarts
	if !isNew && (err != nil || outdated || s.Details.Unreadable) {
		return err
	}
	indexed := s.Version
	if s.Details.Unreadable {
		indexed = 0
	}
	_, err = tx.ExecContext(ctx, `INSERT INTO packages (id, kind, name, harvest_id, version, size, stored_at, updated_at,
			first_capture, last_capture, signatures, signatures_digest, partial, search, indexed_version, original_md5, changed_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $8)
		ON CONFLICT (id) DO UPDATE SET name = excluded.name, version = excluded.version, size = excluded.size,
			stored_at = excluded.stored_at, updated_at = excluded.updated_at, first_capture = excluded.first_capture,
			last_capture = excluded.last_capture, signatures = excluded.signatures,
			signatures_digest = excluded.signatures_digest, partial = excluded.partial, search = excluded.search,
			indexed_version = excluded.indexed_version, original_md5 = excluded.original_md5, changed_at = excluded.changed_at`,
		s.ID, string(s.Kind), s.Name, s.Harvest, s.Version, s.Size, nanos(s.Stored), nanos(s.Updated),
		optionalNanos(s.FirstCapture), optionalNanos(s.LastCapture), s.Signatures, s.SignaturesDigest, flag(s.Partial),
		Fold(strings.Join([]string{s.Name, s.ID, s.Details.Description}, " ")), indexed, s.Details.Original.MD5)
	if err != nil {
		return err
	}
	if _, err = tx.ExecContext(ctx, `INSERT INTO package_details (id, doc) VALUES ($1, $2)
		ON CONFLICT (id) DO UPDATE SET doc = excluded.doc`, s.ID, encode(s.Details)); err != nil {
		return err
	}
	if err := putCounts(ctx, tx, s, isNew); err != nil {
		return err
	}
	return putImplied(ctx, tx, s)
}

// putImplied adds the harvest and container rows that a package implies, in case the journal is lost.
func putImplied(ctx context.Context, tx *sql.Tx, s Summary) error {
	if s.Kind == KindHarvest {
		return putHarvest(ctx, tx, journal.Harvest{
			ID: s.ID, Name: s.Name, Institution: s.Details.Institution, Submitted: s.Stored,
		}, knownFromPackage)
	}
	if err := putHarvest(ctx, tx, journal.Harvest{ID: s.Harvest, Name: s.Harvest}, knownFromMember); err != nil {
		return err
	}
	return putContainer(ctx, tx, journal.Container{
		ID: s.ID, Harvest: s.Harvest, StoredName: s.Name, State: journal.Stored,
		Source: journal.Source{Rel: journal.Path(s.Details.OriginalName), Size: s.Details.Original.Size},
		MD5:    s.Details.Original.MD5, Records: s.Details.Records, Findings: s.Details.Findings,
	}, knownFromPackage)
}

// Details returns the details of a package, or ErrNotFound.
func (c *Catalog) Details(ctx context.Context, id string) (Details, error) {
	return first(collect(ctx, c.db, func(d *Details) []any { return []any{document{d}} },
		`SELECT doc FROM package_details WHERE id = $1`, id))
}
