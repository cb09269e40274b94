// Package validate checks SIPs, containers and archival packages, offline.
//
// It shares no code with the packages that write the metadata, so that a fault in one
// does not hide in the other.
package validate

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/report"
)

// Finding is one oddity. [report.Finding] describes its fields.
type Finding = report.Finding

// The severities of a finding, gravest first.
const (
	SeverityError   = report.SeverityError
	SeverityWarning = report.SeverityWarning
	SeverityInfo    = report.SeverityInfo
)

// Report is the result of a validation. It is valid if no finding is an error.
type Report struct {
	Valid    bool      `json:"valid"`
	Findings []Finding `json:"findings"`
	// Packages and Containers count what was checked.
	Packages   int `json:"packages"`
	Containers int `json:"containers"`
}

// Options adjust Paths.
type Options struct {
	// Strict demands that a SIP be complete.
	Strict bool
	// Workers is the number of containers read at once; at least one is.
	Workers int
}

// Paths checks each path as what it is: a container, a package folder, an OCFL object (its newest
// version), a folder of package folders, or else a SIP. Links are checked among all packages met.
// The error is for a path that cannot be examined at all.
func Paths(ctx context.Context, options Options, paths ...string) (Report, error) {
	run := &run{options: options, report: Report{Findings: []Finding{}}}
	for _, path := range paths {
		if err := run.path(ctx, path); err != nil {
			return Report{}, err
		}
	}
	run.add("", checkLinks(run.packages))
	run.report.Valid = !finding.HasError(run.report.Findings)
	return run.report, nil
}

type run struct {
	options  Options
	report   Report
	packages []links
}

// add records findings whose files are relative to dir.
func (r *run) add(dir string, findings []Finding) {
	for _, f := range findings {
		if !filepath.IsAbs(f.File) {
			f.File = filepath.Join(dir, f.File)
		}
		r.report.Findings = append(r.report.Findings, f)
	}
}

func (r *run) path(ctx context.Context, path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.IsDir() {
		findings, err := checkContainer(ctx, containerFile{path: path, name: path})
		r.report.Containers++
		r.add("", findings)
		return err
	}
	if isPackage(path) {
		return r.packageFolder(ctx, path)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return isPackage(filepath.Join(path, e.Name())) }) {
		return r.sip(ctx, path)
	}
	for _, entry := range entries {
		if entry.IsDir() {
			err = errors.Join(err, r.packageFolder(ctx, filepath.Join(path, entry.Name())))
		}
	}
	return err
}

func (r *run) packageFolder(ctx context.Context, dir string) error {
	files := os.DirFS(dir)
	if isOCFLObject(dir) {
		object, err := openObject(ctx, dir)
		if err != nil {
			r.add(dir, []Finding{finding.Errorf(codeMandatoryFile, "%v; run `ltp audit` and `ltp repair`", err)})
			return nil
		}
		files = object.Files(object.Head).UnverifiedFS(ctx)
	}
	checked, err := checkPackage(ctx, files, nil)
	if err != nil {
		return err
	}
	checked.links.dir = dir
	r.report.Packages++
	r.packages = append(r.packages, checked.links)
	r.add(dir, checked.findings)
	return nil
}

// isPackage recognises a package by any two of its three binding files, so that the loss of one
// is reported, and a crawler's stray info.xml does not turn a harvest into a package.
func isPackage(dir string) bool {
	root := os.DirFS(dir)
	found := 0
	for _, pattern := range []string{"info.xml", "METS_*.xml", "MD5_*.md5"} {
		if matches, _ := fs.Glob(root, pattern); len(matches) > 0 {
			found++
		}
	}
	return found >= 2 || isOCFLObject(dir)
}

func isOCFLObject(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, "0=ocfl_object_1.1"))
	return err == nil
}

// openObject opens the object in dir, which lies three levels below its storage root.
func openObject(ctx context.Context, dir string) (*store.Object, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	root, err := store.Open(fsys.OS{}, filepath.Join(dir, "..", "..", ".."))
	if err != nil {
		return nil, err
	}
	return root.Object(ctx, filepath.Base(dir))
}
