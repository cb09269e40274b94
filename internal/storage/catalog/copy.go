package catalog

import (
	"context"
	"database/sql"
	"errors"
	"net/url"
	"os"
)

// OpenSQLiteCopy opens a new catalog at path, which starts as a copy of a file that cannot be written.
// If there is none that can be read, it starts empty.
func OpenSQLiteCopy(ctx context.Context, original, path string) (*Catalog, error) {
	options := "mode=ro"
	if _, err := os.Stat(original + "-wal"); err != nil {
		options += "&immutable=1" // nobody has it open, and SQLite could not make the log that it looks for
	}
	db, err := sql.Open("sqlite", (&url.URL{Scheme: "file", Path: original, RawQuery: options}).String())
	if err != nil {
		return nil, err
	}
	_, err = db.ExecContext(ctx, `VACUUM INTO $1`, path)
	if errors.Join(err, db.Close()) == nil {
		if c, err := OpenSQLite(ctx, path); err == nil {
			return c, nil
		}
	}
	return OpenSQLite(ctx, path+".empty")
}
