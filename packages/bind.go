package packages

import (
	"bytes"
	"crypto/md5"
	"encoding/hex"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"example.org/ltp/mets"
	"example.org/ltp/premis"
)

// File is a file of a package.
type File struct {
	Path string
	Size int64
	MD5  string
	// Modified is the time of a file that was copied from the harvest. Others leave it zero.
	Modified time.Time
}

// Binding is what Bind needs besides the metadata.
type Binding struct {
	// Files are the package's files. Those that Bind writes may be among them.
	Files []File
	// Collection and Institution are the names that info.xml gives.
	Collection, Institution string
	Time                    time.Time
	// Write stores one file.
	Write func(path string, data []byte) error
}

// Bind writes the technical METS, the main METS, the .md5 manifest and info.xml.
// Each lists the ones before it, hence the order.
func (a *AIP) Bind(binding Binding) error {
	id := a.Main.Header().ID
	own := []string{METSPath(id), manifestPath(id), infoPath}
	if !a.isHarvest() {
		own = append(own, a.Layout().Technical)
	}
	files := slices.DeleteFunc(slices.Clone(binding.Files), func(f File) bool { return slices.Contains(own, f.Path) })
	write := func(path string, data []byte) error {
		sum := md5.Sum(data)
		files = append(files, File{Path: path, Size: int64(len(data)), MD5: hex.EncodeToString(sum[:])})
		return binding.Write(path, data)
	}

	if !a.isHarvest() {
		described := slices.DeleteFunc(a.entries(files, binding.Time), func(f mets.File) bool { return f.Object == "" })
		a.Technical.SetFiles(described)
		a.Technical.Touch(binding.Time)
		if err := write(a.Layout().Technical, a.Technical.Bytes()); err != nil {
			return err
		}
	}
	a.Main.SetFiles(a.entries(files, binding.Time))
	a.Main.SetMembers(a.Main.Members())
	a.Main.Touch(binding.Time)
	if err := write(METSPath(id), a.Main.Bytes()); err != nil {
		return err
	}
	if err := write(manifestPath(id), manifest(files)); err != nil {
		return err
	}
	return binding.Write(infoPath, info(a.Main.Header(), binding, files))
}

func manifest(files []File) []byte {
	var lines bytes.Buffer
	for _, file := range slices.SortedFunc(slices.Values(files), byPath) {
		fmt.Fprintf(&lines, "%s /%s\n", file.MD5, file.Path)
	}
	return lines.Bytes()
}

func byPath(a, b File) int { return strings.Compare(a.Path, b.Path) }

// entries describes files for METS. A file that did not change keeps its creation time.
func (a *AIP) entries(files []File, now time.Time) []mets.File {
	created := map[File]time.Time{}
	for _, file := range a.Main.Files() {
		created[File{Path: file.Path, Size: file.Size, MD5: file.MD5}] = file.Created
	}
	classify := classifyLog
	if !a.isHarvest() {
		classify = a.containerClassifier()
	}
	var entries []mets.File
	for _, file := range slices.SortedFunc(slices.Values(files), byPath) {
		entry := classify(file.Path)
		entry.Path = file.Path
		entry.Size = file.Size
		entry.MD5 = file.MD5
		entry.Created = now.Truncate(time.Second)
		if !file.Modified.IsZero() {
			entry.Created = file.Modified
		} else if earlier, unchanged := created[file]; unchanged {
			entry.Created = earlier
		}
		entries = append(entries, entry)
	}
	order := []string{"ARC", "WACZ", "WARC", "TXT", "AMD", "LOG"}
	slices.SortStableFunc(entries, func(a, b mets.File) int {
		return slices.Index(order, a.Group.FilePrefix) - slices.Index(order, b.Group.FilePrefix)
	})
	return entries
}

func classifyLog(file string) mets.File {
	return mets.File{Group: mets.Group{ID: "LOGSGRP", Use: "Logs", FilePrefix: "LOG"}, MIME: mimeByExtension(file)}
}

func (a *AIP) containerClassifier() func(string) mets.File {
	layout := a.Layout()
	fromARC := slices.ContainsFunc(a.FileObjects(), func(o premis.Object) bool { return o.ID == layout.ARCObject })
	fromWACZ := slices.ContainsFunc(a.FileObjects(), func(o premis.Object) bool { return strings.HasPrefix(o.ID, "WACZ_") })
	return func(file string) mets.File {
		switch {
		case file == layout.Original && fromWACZ:
			return mets.File{Group: mets.Group{ID: "WACZGRP", Use: "WACZ", FilePrefix: "WACZ"}, MIME: "application/wacz", Object: layout.WACZObject}
		case file == layout.Original && fromARC:
			return mets.File{Group: mets.Group{ID: "ARCGRP", Use: "ARC", FilePrefix: "ARC"}, MIME: "application/arc", Object: layout.ARCObject}
		case file == layout.Original || file == layout.Migration:
			return mets.File{Group: mets.Group{ID: "WARCGRP", Use: "WARC", FilePrefix: "WARC"}, MIME: "application/warc", Object: layout.WARCObject}
		case file == layout.Text:
			return mets.File{Group: mets.Group{ID: "TXTGRP", Use: "Text", FilePrefix: "TXT"}, MIME: "text/plain"}
		}
		return mets.File{Group: mets.Group{ID: "TECHMDGRP", Use: "Technical Metadata", FilePrefix: "AMD"}, MIME: mimeByExtension(file)}
	}
}

// mimeByExtension does not ask the system's table, so that every host writes the same METS.
func mimeByExtension(file string) string {
	switch strings.ToLower(path.Ext(file)) {
	case ".xml", ".cxml":
		return "text/xml"
	case ".cdx", ".cdxj", ".txt", ".log":
		return "text/plain"
	case ".tsv":
		return "text/tab-separated-values"
	case ".gz", ".tgz":
		return "application/gzip"
	}
	return "application/octet-stream"
}
