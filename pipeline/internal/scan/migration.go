package scan

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"path"
	"time"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/migration"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/internal/version"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/premis"
)

// Migration is the WARC that was made from an ARC.
type Migration struct {
	File    store.File
	Layers  []premis.Layer
	Started time.Time
	// Findings has an error if the WARC does not read back as the ARC.
	Findings []finding.Finding

	writer        *migration.Writer
	warc, offsets *store.FileWriter
	offsetLines   *bufio.Writer
}

// MigrationOptions returns the options under which ltp migrates an ARC.
func MigrationOptions(arcName, warcName string, arcSHA256 [sha256.Size]byte, now time.Time, scratch string) migration.Options {
	return migration.Options{
		ARCName: arcName, WARCName: warcName, ARCSHA256: arcSHA256, Software: "ltp " + version.Number, Date: now, TempDir: scratch,
	}
}

func beginMigration(draft *aip.Draft, layout packages.Layout, arc store.File) (m *Migration, err error) {
	var digest [sha256.Size]byte
	if _, err := hex.Decode(digest[:], []byte(arc.SHA256)); err != nil {
		return nil, err
	}
	m = &Migration{Started: draft.Now()}
	m.warc, err = draft.Create(layout.Migration)
	if err != nil {
		return nil, err
	}
	m.offsets, err = draft.Create(layout.Offsets)
	if err != nil {
		return nil, err
	}
	m.offsetLines = bufio.NewWriter(m.offsets)
	options := MigrationOptions(path.Base(layout.Original), path.Base(layout.Migration), digest, m.Started, draft.Scratch)
	m.writer = migration.NewWriter(m.warc, options)
	return m, nil
}

// add migrates a record and returns the WARC's.
func (m *Migration) add(arc *container.Record) (*container.Record, error) {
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

// finish closes the WARC and reads it back.
func (m *Migration) finish(ctx context.Context) error {
	if err := errors.Join(m.writer.Close(), m.warc.Close(), m.offsetLines.Flush(), m.offsets.Close()); err != nil {
		return err
	}
	m.File = m.warc.File()
	warc, err := m.File.OpenRange(ctx)
	if err != nil {
		return err
	}
	defer warc.Close()
	m.Findings, err = VerifyMigration(ctx, m.writer, io.NewSectionReader(warc, 0, warc.Size()))
	return err
}

// VerifyMigration reads a WARC back. A difference from the ARC is an error finding.
func VerifyMigration(ctx context.Context, writer *migration.Writer, warc io.Reader) ([]finding.Finding, error) {
	err := writer.Verify(ctx, warc)
	if cause.Is[*migration.MismatchError](err) {
		return append(writer.Findings(), finding.Errorf(jobcode.MigrationFailed, "%v; retry, and report it if it happens again", err)), nil
	}
	return writer.Findings(), err
}
