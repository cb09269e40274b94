package sip

import (
	"errors"
	"io/fs"
	"os"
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

// single takes the container that was given in place of a folder, and the lists of checksums beside it.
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
	entries, err := os.ReadDir(w.folder())
	if errors.Is(err, fs.ErrPermission) {
		w.report(finding.Warnf(checksums.CodeUnchecked, "its folder may not be listed, so no list of checksums was looked for"), root.rel)
		return nil
	}
	for _, entry := range entries {
		name := entry.Name()
		subject := checksums.Subject(name)
		ofAnother := containerName.MatchString(subject) && folded(subject) != folded(root.rel)
		if !checksums.IsList(name) || ofAnother || name == root.rel || isSystemFile(name, false) {
			continue
		}
		file := filepath.Join(w.folder(), name)
		if list, err := os.Stat(file); err == nil && list.Mode().IsRegular() {
			w.Files = append(w.Files, File{Path: file, Rel: name, Size: list.Size(), ModTime: list.ModTime()})
		}
	}
	return err
}

// dropOtherLists leaves out the lists beside a single container that do not name it. Their findings stay,
// because a line that cannot be read may be this container's.
func (s *SIP) dropOtherLists() {
	s.Files = slices.DeleteFunc(s.Files, func(f File) bool {
		beside := filepath.Dir(f.Path) == s.folder() && filepath.Base(f.Rel) == f.Rel
		namesIt := slices.ContainsFunc(s.Containers, func(c Container) bool {
			return slices.ContainsFunc(c.Checksums, func(claim digests.Claim) bool { return claim.List == safe.Name(f.Rel) })
		})
		return beside && !namesIt
	})
}
