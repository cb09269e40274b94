package sip

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/bagit"
	"example.org/ltp/internal/harvest/checksums"
	"example.org/ltp/internal/safe"
)

// readAbove gives a single container its checksums from the bag that it lies in, and from the lists one folder up.
func (l *lookup) readAbove() error {
	if len(l.Containers) == 0 {
		return nil
	}
	c := &l.Containers[0]
	below := c.Rel
	up := ""
	for dir := l.folder(); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		below = filepath.Base(dir) + "/" + below
		up += "../"
		outer := outerFolder{lookup: l, container: c, dir: filepath.Dir(dir), up: up, below: below}
		if err := outer.read(); errors.Is(err, fs.ErrPermission) {
			c.report(finding.Warnf(checksums.CodeUnchecked, "a list of checksums in %s may not be read", safe.Name(outer.dir)))
		} else if err != nil {
			return err
		}
	}
	return nil
}

// outerFolder is a folder above that of a single container.
type outerFolder struct {
	*lookup
	container *Container
	// up leads from the container's folder to dir, and below from there to the container.
	dir, up, below string
}

func (o outerFolder) read() error {
	inPayload := strings.HasPrefix(o.below, bagit.Payload)
	if !inPayload && o.up != "../" {
		return nil
	}
	entries, _ := os.ReadDir(o.dir) // a folder that may only be passed through is no part of the deposit
	var names []string
	for _, entry := range entries {
		if entry.Type().IsRegular() {
			names = append(names, entry.Name())
		}
	}
	if inPayload && slices.Contains(names, bagit.Declaration) {
		return o.readBag(names)
	}
	for _, name := range names {
		if checksums.IsList(name) || name == "datapackage.json" {
			if err := o.readList(name); err != nil {
				return err
			}
		}
	}
	return nil
}

func (o outerFolder) isContainer(name string) bool {
	return slices.ContainsFunc(placesOf(".", name), func(place string) bool { return place == o.below || place == path.Join(o.dir, o.below) })
}

func (o outerFolder) readBag(names []string) error {
	bag, err := bagit.Read(os.DirFS(o.dir), names)
	if err != nil {
		return err
	}
	listed := false
	for _, manifest := range bag.Manifests {
		o.watchPath(filepath.Join(o.dir, manifest.Name))
		entries := slices.DeleteFunc(slices.Clone(manifest.Entries), func(e bagit.Entry) bool { return !o.isContainer(e.Path) && !o.isContainer(e.Literal) })
		if i := slices.IndexFunc(manifest.Entries, func(e bagit.Entry) bool { return folded(e.Path) == folded(o.below) }); i >= 0 && len(entries) == 0 {
			entries = manifest.Entries[i : i+1]
		}
		for _, entry := range entries {
			listed = true
			o.claim(o.container.Rel, digests.Claim{List: o.up + manifest.Name, Algorithm: manifest.Algorithm, Digest: entry.Digest})
		}
	}
	if !listed {
		o.container.report(finding.Errorf(bagit.CodeUnlisted, "it is in the bag %s, but in no manifest that ltp can read; "+
			"find out where it came from, and accept or skip it", safe.Name(o.dir)))
	}
	return nil
}

func (o outerFolder) readList(name string) error {
	o.watchPath(filepath.Join(o.dir, name))
	source, err := os.Open(filepath.Join(o.dir, name))
	if err != nil {
		return err
	}
	defer source.Close()
	entries, _, err := checksums.Read(source, name) // its faults are those of another harvest
	for _, entry := range entries {
		if o.isContainer(entry.Name) {
			o.claim(o.container.Rel, entry.Claim(o.up+name))
		}
	}
	return err
}
