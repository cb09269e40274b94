package catalog

import (
	"context"
	"database/sql"
	"time"

	"example.org/ltp/internal/storage/journal"
)

// JournalFile is what the catalog knows of a file of the journal.
type JournalFile struct {
	journal.File
	// Damaged counts the lines that were passed over or follow a gap.
	Damaged int
	// Latest is the latest time that its writer's clock showed.
	Latest time.Time
}

func (c *Catalog) journalFiles(ctx context.Context, where string, values ...any) ([]JournalFile, error) {
	return collect(ctx, c.db, func(f *JournalFile) []any { return []any{&f.Name, &f.Size, &f.Damaged, instant{&f.Latest}} },
		`SELECT name, applied, damaged, latest FROM journal_files WHERE `+where+` ORDER BY name`, values...)
}

// DamagedJournalFiles returns those in which the catalog met damaged lines.
func (c *Catalog) DamagedJournalFiles(ctx context.Context) ([]JournalFile, error) {
	return c.journalFiles(ctx, `damaged > 0`)
}

// FutureJournalFiles returns those with times in the future that no person has seen yet.
func (c *Catalog) FutureJournalFiles(ctx context.Context, now time.Time) ([]JournalFile, error) {
	return c.journalFiles(ctx, `latest > $1 AND 'journal/' || name NOT IN (SELECT name FROM accepted_files)`, nanos(now.Add(futureMargin)))
}

func putAccepted(ctx context.Context, tx *sql.Tx, accepted journal.Accepted) error {
	for _, name := range accepted.Files {
		if _, err := tx.ExecContext(ctx, `INSERT INTO accepted_files (name) VALUES ($1) ON CONFLICT DO NOTHING`, name); err != nil {
			return err
		}
	}
	return nil
}

func putFailure(ctx context.Context, tx *sql.Tx, failure journal.Failure, failed int64) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO failures (package_id, job, failed_at, message) VALUES ($1, $2, $3, $4)
		ON CONFLICT (package_id, job) DO UPDATE SET failed_at = excluded.failed_at, message = excluded.message
		WHERE excluded.failed_at > failures.failed_at`, failure.ID, string(failure.Job), failed, failure.Message)
	return err
}

// Failure is a job that the workers gave up.
type Failure struct {
	journal.Failure
	Name, Harvest string
}

// Failures returns the jobs that the workers gave up, and that nobody has done since.
func (c *Catalog) Failures(ctx context.Context) ([]Failure, error) {
	return collect(ctx, c.db, func(f *Failure) []any { return []any{&f.ID, &f.Job, &f.Message, &f.Name, &f.Harvest} },
		`SELECT f.package_id, f.job, f.message, p.name, p.harvest_id FROM failures f JOIN packages p ON p.id = f.package_id
		WHERE f.failed_at > CASE WHEN f.job = $1 THEN p.audited_at ELSE p.changed_at END ORDER BY p.name, f.job`, string(journal.AuditJob))
}

// OpenHarvests returns the harvests outside the queue that have containers to come, or that were
// not closed after their last container. An atomic harvest that waits for a decision is not among them.
func (c *Catalog) OpenHarvests(ctx context.Context, id string) ([]Harvest, error) {
	const (
		has      = `h.id IN (SELECT harvest_id FROM containers WHERE state IN `
		unclosed = `EXISTS (SELECT 1 FROM containers WHERE harvest_id = h.id AND revision > 0 AND updated > COALESCE(c.updated, 0))`
		waits    = `h.doc LIKE '%"atomic":true%' AND ` + has + `('held'))`
	)
	return c.harvests(ctx, ` WHERE (CAST($1 AS TEXT) = '' OR h.id = $1) AND h.doc NOT LIKE '%"queued":true%' AND (`+
		has+`('queued', 'running', 'failed')) OR (`+has+`('staged')) OR `+unclosed+`) AND NOT (`+waits+`))`, id)
}

// Lag tells how far a replica is behind.
type Lag struct {
	// Packages counts those of which it lacks a version. Since is when the oldest such version was stored.
	Packages int
	Since    time.Time
}

// LagOf measures the replica with an ID, or with "" one that has nothing yet.
func (c *Catalog) LagOf(ctx context.Context, replica string) (Lag, error) {
	return first(collect(ctx, c.db, func(l *Lag) []any { return []any{&l.Packages, instant{&l.Since}} },
		`SELECT COUNT(*), MIN(CASE WHEN p.version = COALESCE(r.version, 0) + 1 THEN p.changed_at ELSE COALESCE((SELECT MIN(committed_at) FROM commits
			WHERE package_id = p.id AND version > COALESCE(r.version, 0) AND committed_at >= p.stored_at), p.changed_at) END)
		FROM packages p LEFT JOIN replicated r ON r.replica = $1 AND r.package_id = p.id WHERE p.version > COALESCE(r.version, 0)`, replica))
}

// ReleasesUsed returns the signature releases that were ever put in use, except those whose loss was accepted.
func (c *Catalog) ReleasesUsed(ctx context.Context) ([]string, error) {
	return collect(ctx, c.db, single[string],
		`SELECT DISTINCT name FROM releases WHERE 'signatures/' || name NOT IN (SELECT name FROM accepted_files) ORDER BY name`)
}
