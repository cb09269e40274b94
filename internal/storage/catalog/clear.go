package catalog

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// ClearSQLite empties the catalog in a file. An undamaged file is kept, with the queue's tables in it,
// so that a process which has it open is not left with an orphan. A damaged one is removed.
func ClearSQLite(ctx context.Context, path string) error {
	db, err := sql.Open("sqlite", SQLiteSource(path))
	if err != nil {
		return err
	}
	err = errors.Join(dropSQLiteTables(ctx, &Catalog{db: db}), db.Close())
	if err == nil || ctx.Err() != nil {
		return err
	}
	const primaryCode = 0xff
	if cause, is := errors.AsType[*sqlite.Error](err); is && cause.Code()&primaryCode == sqlite3.SQLITE_BUSY {
		return fmt.Errorf("%s is in use (%w); stop the other ltp processes and try again", path, err)
	}
	// The log goes first: beside a new file it would be taken for that file's.
	for _, suffix := range []string{"-wal", "-shm", "-journal", ""} {
		if err := os.Remove(path + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func dropSQLiteTables(ctx context.Context, c *Catalog) error {
	verdict, err := first(collect(ctx, c.db, single[string], `PRAGMA quick_check(1)`))
	if err != nil {
		return err
	} else if verdict != "ok" {
		return errors.New(verdict)
	}
	tables, err := collect(ctx, c.db, single[string],
		`SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*' AND name NOT GLOB 'river_*'`)
	if err != nil {
		return err
	}
	return c.drop(ctx, tables)
}

// ClearPostgres drops the catalog's tables from a database, and no others.
func ClearPostgres(ctx context.Context, address string) error {
	db, config, err := connectPostgres(address)
	if err != nil {
		return err
	}
	defer db.Close()
	if err := dropPostgresTables(ctx, &Catalog{db: db, postgres: true}); err != nil {
		return fmt.Errorf("database %q on %s: %w; check --database and that the server is up", config.Database, config.Host, err)
	}
	return nil
}

var createTable = regexp.MustCompile(`(?m)^CREATE TABLE (?:IF NOT EXISTS )?(\w+)`)

func dropPostgresTables(ctx context.Context, c *Catalog) error {
	present, err := collect(ctx, c.db, single[string], `SELECT tablename FROM pg_tables WHERE schemaname = current_schema()`)
	if err != nil {
		return err
	}
	// Without these two, tables such as "packages" are some other program's.
	if !slices.Contains(present, "journal_files") && !slices.Contains(present, "swept_versions") {
		return nil
	}
	files, err := fs.Glob(migrationFiles, "migrations/*.sql")
	if err != nil {
		return err
	}
	tables := []string{"goose_db_version"}
	for _, file := range files {
		script, err := migrationFiles.ReadFile(file)
		if err != nil {
			return err
		}
		for _, match := range createTable.FindAllStringSubmatch(string(script), -1) {
			tables = append(tables, match[1])
		}
	}
	return c.drop(ctx, tables)
}

func (c *Catalog) drop(ctx context.Context, tables []string) error {
	var script strings.Builder
	for _, table := range tables {
		fmt.Fprintf(&script, "DROP TABLE IF EXISTS %s;", pgx.Identifier{table}.Sanitize())
	}
	return c.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, script.String())
		return err
	})
}
