package standalone

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/content/wacz"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/spool"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/pipeline/internal/scan"
	"example.org/ltp/pipeline/report"
)

// Identify visits the format of each file, and of each file below a folder. With inside, it visits
// the payloads of a container instead of the container. Unreadable and damaged files are findings.
func Identify(ctx context.Context, engine identify.Engine, inside bool, paths []string, visit func(report.Identified) error) ([]report.Finding, error) {
	walk := &identifyWalk{Identifier: engine.NewIdentifier(""), inside: inside, visit: visit}
	defer walk.Close()
	for _, root := range paths {
		if err := walk.tree(ctx, root); err != nil {
			return nil, err
		}
	}
	err := walk.Flush(ctx)
	return finding.Escaped(walk.findings), err
}

type identifyWalk struct {
	*identify.Identifier
	inside   bool
	visit    func(report.Identified) error
	findings []finding.Finding
}

func (w *identifyWalk) tree(ctx context.Context, root string) error {
	info, err := os.Stat(root)
	if err != nil {
		return cause.Usagef("%w; check the path", err)
	}
	if info.IsDir() {
		root += string(filepath.Separator) // so that a link to a folder is followed
	}
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			err = w.file(ctx, path)
		}
		if failure, is := errors.AsType[*fs.PathError](err); is && filepath.Clean(failure.Path) == filepath.Clean(path) {
			w.findings = append(w.findings, finding.Errorf(jobcode.Unreadable, "%v; check its permissions", failure.Err).In(path))
			err = nil
		}
		return cmp.Or(ctx.Err(), err)
	})
}

func (w *identifyWalk) file(ctx context.Context, path string) error {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	data := spool.File(file, info.Size())
	if w.inside {
		sized := io.NewSectionReader(file, 0, info.Size())
		isContainer, err := wacz.IsAnyContainer(sized, path)
		if err != nil {
			return err
		}
		if isContainer {
			return w.payloads(ctx, sized, path)
		}
	}
	return w.Identify(ctx, data, pronom.Hint{Name: path}, func(result pronom.Result) error {
		if result.Problem != "" {
			w.findings = append(w.findings, finding.Warnf(jobcode.Identification, "%s", result.Problem).In(path))
		}
		identified := w.identified(path, result.PUIDs, result.Basis, info.Size())
		identified.ExtensionMismatch = result.ExtensionMismatch
		identified.Modified = info.ModTime().UTC()
		return w.visit(identified)
	})
}

func (w *identifyWalk) payloads(ctx context.Context, file *io.SectionReader, path string) error {
	if err := w.Flush(ctx); err != nil { // keeps the order
		return err
	}
	emit := func(p aip.PayloadFormat) error {
		identified := w.identified(path+"#"+p.Timestamp+"/"+p.URL, p.PUIDs, p.Basis, p.Size)
		identified.Container = safe.Name(path)
		identified.Offset = p.Offset
		identified.URL = p.URL
		identified.Timestamp = p.Timestamp
		identified.MIME = p.MIME
		return w.visit(identified)
	}
	pass := scan.NewPass("", path, path)
	defer pass.Close()
	pass.Feed(scan.NewIdentification(w.Engine, "", emit), &w.findings)
	summary, err := pass.ReadFile(ctx, file, file, scan.OptionsFor(path, ""))
	w.findings = append(w.findings, summary.Findings...)
	if err != nil {
		return err
	}
	return pass.Finish(ctx)
}

func (w *identifyWalk) identified(file string, puids []string, basis pronom.Basis, size int64) report.Identified {
	result := report.Identified{File: safe.Name(file), PUIDs: []string{}, Formats: []report.Format{}, Basis: string(basis), Size: size}
	for _, puid := range puids {
		format := w.Format(puid)
		result.PUIDs = append(result.PUIDs, puid)
		result.Formats = append(result.Formats, report.Format{PUID: puid, Name: format.Name, Version: format.Version, MIME: format.MIMETypes})
	}
	return result
}
