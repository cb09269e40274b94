// Package validate checks SIPs, containers and archival packages, offline.
//
// It shares no code with the packages that write the metadata, so that a fault in one
// does not hide in the other.
package validate

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/sip"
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
	// Bags counts the BagIt bags among the folders.
	Bags int `json:"bags,omitempty"`
}

// Options adjust Paths.
type Options struct {
	// Strict demands that a SIP be complete.
	Strict bool
	// Workers is the number of containers read at once; at least one is.
	Workers int
}

// Paths checks each path as what it is: a container, a package folder, an OCFL object with all its
// versions, a folder of such packages, a storage root, a repository, or else a SIP or a bag.
// Links are checked among all packages met.
// The error is for a path that cannot be examined at all.
func Paths(ctx context.Context, options Options, paths ...string) (Report, error) {
	run := &run{options: options, report: Report{Findings: []Finding{}}}
	for _, path := range paths {
		if err := run.path(ctx, path); err != nil {
			return Report{}, err
		}
	}
	run.add("", checkLinks(run.packages))
	if checked := run.report; checked.Packages+checked.Containers+checked.Bags == 0 && !finding.HasError(checked.Findings) {
		run.add("", []Finding{finding.Errorf(codeNothingChecked, "no package, container or bag was found; check the path").In(strings.Join(paths, ", "))})
	}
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
	switch {
	case !info.IsDir():
		return r.file(ctx, path, info)
	case isRepository(path):
		return r.storageRoot(ctx, filepath.Join(path, "store"))
	case store.IsRoot(path):
		return r.storageRoot(ctx, path)
	case isPackage(path):
		return r.packageFolder(ctx, path)
	case store.IsVersion(path):
		return r.object(ctx, filepath.Join(path, ".."))
	case holdsPackages(path):
		return r.packageTree(ctx, path)
	}
	return r.sip(ctx, path)
}

// file checks a container, also against the lists of checksums beside it.
func (r *run) file(ctx context.Context, path string, info fs.FileInfo) error {
	if info.Mode().IsRegular() {
		if isContainer, _ := sip.IsContainer(path); isContainer { // the scan says what is wrong with any other
			return r.sip(ctx, path)
		}
	}
	findings, err := checkContainer(ctx, containerFile{path: path, name: path})
	r.report.Containers++
	r.add("", findings)
	return err
}

// packageTree checks all that is in a folder of packages. A folder that holds none counts as a damaged one.
func (r *run) packageTree(ctx context.Context, dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		switch {
		case isPackage(path) || isRepository(path) || store.IsRoot(path) || entry.IsDir() && holdsPackages(path):
			err = r.path(ctx, path)
		case entry.IsDir() && !isEmptyTuple(path):
			err = r.packageFolder(ctx, path)
		case entry.Type().IsRegular():
			if isContainer, _ := sip.IsContainer(path); isContainer {
				err = r.path(ctx, path)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *run) packageFolder(ctx context.Context, dir string) error {
	if store.IsObject(dir) {
		return r.object(ctx, dir)
	}
	checked, err := checkPackage(ctx, os.DirFS(dir), nil)
	if err != nil {
		return err
	}
	r.report.Packages++
	r.addLinks(dir, checked.links)
	r.add(dir, checked.findings)
	return nil
}

func (r *run) addLinks(dir string, found links) {
	found.dir = dir
	r.packages = append(r.packages, found)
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
	return found >= 2 || store.IsObject(dir)
}
