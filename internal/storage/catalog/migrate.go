package catalog

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"time"

	"github.com/pressly/goose/v3"
)

// Each file is one version of the schema, and never changes once published.
//
//go:embed migrations/*.sql
var migrationFiles embed.FS

// castJSON is how a script makes a text column ready for the operators -> and ->> of both databases.
var castJSON = regexp.MustCompile(`CAST_JSON\(([\w.]+)\)`)

var errTooOld = errors.New("upgrade ltp")

// advised adds the next step to an error that does not name one.
func advised(err error, advice string) error {
	if errors.Is(err, errTooOld) {
		return err
	}
	return fmt.Errorf("%w; %s", err, advice)
}

func (c *Catalog) migrate(ctx context.Context) error {
	provider, err := c.migrations()
	if err != nil {
		return err
	}
	// Two processes that start together both try; the loser finds the work done on its next turn.
	for attempt := 1; ; attempt++ {
		if _, err = provider.Up(ctx); err == nil {
			break
		}
		if attempt == 5 || ctx.Err() != nil {
			return err
		}
		time.Sleep(rand.N(time.Duration(attempt) * 150 * time.Millisecond))
	}
	current, known, err := provider.GetVersions(ctx)
	if err == nil && current > known {
		return fmt.Errorf("its schema is version %d, and this ltp knows %d; %w", current, known, errTooOld)
	}
	return err
}

func (c *Catalog) migrations() (*goose.Provider, error) {
	files, err := migrationFiles.ReadDir("migrations")
	if err != nil {
		return nil, err
	}
	var migrations []*goose.Migration
	for _, file := range files {
		version, err := goose.NumericComponent(file.Name())
		if err != nil {
			return nil, err
		}
		migrations = append(migrations, goose.NewGoMigration(version, &goose.GoFunc{RunTx: c.script(file.Name())}, nil))
	}
	dialect := goose.DialectSQLite3
	if c.postgres {
		dialect = goose.DialectPostgres
	}
	return goose.NewProvider(dialect, c.db, nil, goose.WithGoMigrations(migrations...), goose.WithDisableGlobalRegistry(true))
}

func (c *Catalog) script(name string) func(context.Context, *sql.Tx) error {
	return func(ctx context.Context, tx *sql.Tx) error {
		content, err := migrationFiles.ReadFile("migrations/" + name)
		if err != nil {
			return err
		}
		script := string(content)
		toJSON := "$1"
		if c.postgres {
			toJSON = `CAST(REPLACE($1, '\u0000', '\u0020') AS JSON)` // it refuses that character
			// Sort by bytes, as SQLite does, so that lists have one order everywhere.
			script = strings.ReplaceAll(script, " TEXT ", ` TEXT COLLATE "C" `)
		}
		_, err = tx.ExecContext(ctx, castJSON.ReplaceAllString(script, toJSON))
		return err
	}
}
