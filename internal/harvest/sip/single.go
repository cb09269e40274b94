package sip

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/checksums"
	"example.org/ltp/internal/safe"
)

// IsContainer reports whether a file is named like a container, or begins like one.
func IsContainer(file string) (bool, error) {
	if containerName.MatchString(file) {
		return true, nil
	}
	return beginsLikeContainer(file)
}

// folder returns the folder in which each Rel starts.
func (s *SIP) folder() string {
	if s.Single {
		return filepath.Dir(s.Dir)
	}
	return s.Dir
}

// Name is that of the harvest's folder, or of its single container without the extensions.
func (s *SIP) Name() string {
	name := filepath.Base(s.Dir)
	if s.Single {
		name, _ = cutSuffix(finished(name), ".wacz", ".zst", ".zip")
		name = Stem(name)
	}
	return name
}

// single takes the container that was given in place of a folder, and the files near it that may be lists of checksums.
func (w *walker) single(root place, info fs.FileInfo) error {
	root.rel = filepath.Base(root.path)
	isContainer, err := IsContainer(root.path)
	if err != nil {
		return w.failed(root, err)
	}
	if !isContainer {
		w.report(finding.Errorf(CodeNotAHarvest, "this file is no ARC, WARC or WACZ; give a container, or the folder that holds the containers"), root.path)
		return nil
	}
	w.addContainer(root, info)
	err = w.addLists(".", root.rel)
	if errors.Is(err, fs.ErrPermission) {
		w.report(finding.Warnf(checksums.CodeUnchecked, "its folder may not be listed, so no list of checksums was looked for"), root.rel)
		return nil
	}
	return err
}

// addLists takes the files that may be lists from the container's folder, and from the folders directly in it.
func (w *walker) addLists(dir, container string) error {
	w.watchPath(filepath.Join(w.folder(), dir))
	entries, err := os.ReadDir(filepath.Join(w.folder(), dir))
	for _, entry := range entries {
		rel := path.Join(dir, entry.Name())
		file := filepath.Join(w.folder(), rel)
		subject := checksums.Subject(rel)
		ofAnother := containerName.MatchString(subject) && folded(subject) != folded(container)
		switch {
		case ofAnother, rel == container, containerName.MatchString(rel), isSystemFile(entry.Name(), entry.IsDir()):
		case entry.IsDir() && dir == "." && !isRepository(file) && !slices.Contains(w.roots, file):
			_ = w.addLists(rel, container) // it may be somebody else's
		case dir == "." || checksums.IsLikelyList(rel):
			if list, err := os.Stat(file); err == nil && list.Mode().IsRegular() {
				w.Files = append(w.Files, File{Path: file, Rel: rel, Role: nearRole(rel), Size: list.Size(), ModTime: list.ModTime()})
				w.near[file] = true
			}
		}
	}
	return err
}

// nearRole keeps a file near a single container from describing the harvest, and an index or log from being read as a list.
func nearRole(rel string) Role {
	if checksums.IsList(rel) || isOtherLog(rel) || roleOf(rel) == Other && !isHarvestXML(rel) {
		return Other
	}
	return CrawlLog
}

// dropOtherLists leaves out the files near a single container that do not name it. The findings of those
// beside it stay, because a line that cannot be read may be this container's.
func (s *SIP) dropOtherLists(near map[string]bool) {
	elsewhere := map[string]bool{}
	s.Files = slices.DeleteFunc(s.Files, func(f File) bool {
		namesIt := slices.ContainsFunc(s.Containers, func(c Container) bool {
			return slices.ContainsFunc(c.Checksums, func(claim digests.Claim) bool { return claim.List == safe.Name(f.Rel) })
		})
		elsewhere[safe.Name(f.Rel)] = near[f.Path] && !namesIt && path.Dir(f.Rel) != "."
		return near[f.Path] && !namesIt
	})
	s.Findings = slices.DeleteFunc(s.Findings, func(f finding.Finding) bool { return elsewhere[f.File] })
}
