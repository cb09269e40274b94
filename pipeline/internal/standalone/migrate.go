package standalone

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/migration"
	"example.org/ltp/internal/finding"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/scan"
	"example.org/ltp/pipeline/report"
)

// Migrate writes the WARC for an ARC to a new file, whole and verified or not at all.
// A damaged ARC is migrated only if partial is set, and then as far as it can be read.
func Migrate(ctx context.Context, arcPath, warcPath string, partial bool) (report.Migrated, error) {
	arc, err := openInput(arcPath)
	if err != nil {
		return report.Migrated{}, err
	}
	defer arc.Close()
	if format, err := container.Sniff(arc); err != nil {
		return report.Migrated{}, err
	} else if format == container.WARC {
		return report.Migrated{}, cause.Contentf("%s is a WARC already, and needs no migration", arcPath)
	}
	digest := sha256.New()
	if _, err := io.Copy(digest, io.NewSectionReader(arc, 0, math.MaxInt64)); err != nil {
		return report.Migrated{}, err
	}
	options := scan.MigrationOptions(filepath.Base(arcPath), filepath.Base(warcPath), [sha256.Size]byte(digest.Sum(nil)), time.Now(), filepath.Dir(warcPath))

	output, err := createOutput(warcPath)
	if err != nil {
		return report.Migrated{}, err
	}
	defer output.discard()
	writer := migration.NewWriter(output, options)
	summary, err := container.Scan(ctx, io.NewSectionReader(arc, 0, math.MaxInt64), scan.OptionsFor(arcPath, options.TempDir), func(record *container.Record) error {
		_, err := writer.Add(record)
		return err
	})
	if err := errors.Join(err, writer.Close()); err != nil {
		return report.Migrated{}, err
	}
	faults, err := verifyOutput(ctx, writer, output.unfinished)
	result := report.Migrated{Records: summary.Records, Findings: finding.Escaped(finding.InFile(arcPath, slices.Concat(summary.Findings, faults)))}
	if err != nil || finding.HasError(faults) || summary.Records == 0 || finding.HasError(summary.Findings) && !partial {
		return result, err
	}
	err = output.finish()
	result.Written = err == nil
	return result, err
}

func verifyOutput(ctx context.Context, writer *migration.Writer, path string) ([]finding.Finding, error) {
	warc, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer warc.Close()
	return scan.VerifyMigration(ctx, writer, warc)
}
