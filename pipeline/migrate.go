package pipeline

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/migration"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/internal/version"
	"example.org/ltp/packages"
	"example.org/ltp/validate"
)

// arcMigration writes the WARC for an ARC into a package, with the map between their offsets.
type arcMigration struct {
	writer        *migration.Writer
	warc, offsets *store.FileWriter
	offsetLines   *bufio.Writer
	started       time.Time
}

func migrationOptions(arcName, warcName string, arcSHA256 [sha256.Size]byte, now time.Time, scratch string) migration.Options {
	return migration.Options{
		ARCName: arcName, WARCName: warcName, ARCSHA256: arcSHA256, Software: "ltp " + version.Number, Date: now, TempDir: scratch,
	}
}

func (v *nextVersion) beginMigration(layout packages.Layout, arc store.File) (m *arcMigration, err error) {
	var digest [sha256.Size]byte
	if _, err := hex.Decode(digest[:], []byte(arc.SHA256)); err != nil {
		return nil, err
	}
	m = &arcMigration{started: v.archive.now()}
	if m.warc, err = v.Create(layout.Migration); err != nil {
		return nil, err
	}
	if m.offsets, err = v.Create(layout.Offsets); err != nil {
		return nil, err
	}
	m.offsetLines = bufio.NewWriter(m.offsets)
	m.writer = migration.NewWriter(m.warc, migrationOptions(path.Base(layout.Original), path.Base(layout.Migration), digest, m.started, v.scratch))
	return m, nil
}

// add migrates a record and returns the WARC's.
func (m *arcMigration) add(arc *container.Record) (*container.Record, error) {
	warc, err := m.writer.Add(arc)
	if err != nil {
		return nil, err
	}
	if arc.Offset < 0 {
		_, err = fmt.Fprintf(m.offsetLines, "-\t%d\n", warc.Offset)
	} else {
		_, err = fmt.Fprintf(m.offsetLines, "%d\t%d\n", arc.Offset, warc.Offset)
	}
	return warc, err
}

// finish closes the WARC and reads it back. A difference from the ARC is an error finding.
func (m *arcMigration) finish(ctx context.Context) ([]finding.Finding, error) {
	if err := errors.Join(m.writer.Close(), m.warc.Close(), m.offsetLines.Flush(), m.offsets.Close()); err != nil {
		return nil, err
	}
	return verifyMigration(ctx, m.writer, m.warc.File().Content)
}

func verifyMigration(ctx context.Context, writer *migration.Writer, warcPath string) ([]finding.Finding, error) {
	warc, err := os.Open(warcPath)
	if err != nil {
		return nil, err
	}
	defer warc.Close()
	err = writer.Verify(ctx, warc)
	if isA[*migration.MismatchError](err) {
		return append(writer.Findings(), finding.Errorf(codeMigrationFailed, "%v; retry, and report it if it happens again", err)), nil
	}
	return writer.Findings(), err
}

// Migrated tells of the migration of one ARC.
type Migrated struct {
	// Written is false if the ARC needs a person, and there is no WARC.
	Written  bool               `json:"written"`
	Records  int64              `json:"records"`
	Findings []validate.Finding `json:"findings"`
}

// Migrate writes the WARC for an ARC to a new file, whole and verified or not at all.
// A damaged ARC is migrated only if partial is set, and then as far as it can be read.
func Migrate(ctx context.Context, arcPath, warcPath string, partial bool) (Migrated, error) {
	arc, err := openInput(arcPath)
	if err != nil {
		return Migrated{}, err
	}
	defer arc.Close()
	if format, err := container.Sniff(arc); err != nil {
		return Migrated{}, err
	} else if format == container.WARC {
		return Migrated{}, contentErrorf("%s is a WARC already, and needs no migration", arcPath)
	}
	digest := sha256.New()
	if _, err := io.Copy(digest, io.NewSectionReader(arc, 0, math.MaxInt64)); err != nil {
		return Migrated{}, err
	}
	options := migrationOptions(filepath.Base(arcPath), filepath.Base(warcPath), [sha256.Size]byte(digest.Sum(nil)), time.Now(), filepath.Dir(warcPath))

	output, err := createOutput(warcPath)
	if err != nil {
		return Migrated{}, err
	}
	defer output.discard()
	writer := migration.NewWriter(output, options)
	summary, err := container.Scan(ctx, io.NewSectionReader(arc, 0, math.MaxInt64), scanOptions(arcPath, options.TempDir), func(record *container.Record) error {
		_, err := writer.Add(record)
		return err
	})
	if err := errors.Join(err, writer.Close()); err != nil {
		return Migrated{}, err
	}
	faults, err := verifyMigration(ctx, writer, output.unfinished)
	result := Migrated{Records: summary.Records, Findings: asText(inFile(arcPath, slices.Concat(summary.Findings, faults)))}
	if err != nil || finding.HasError(faults) || summary.Records == 0 || finding.HasError(summary.Findings) && !partial {
		return result, err
	}
	err = output.finish()
	result.Written = err == nil
	return result, err
}
