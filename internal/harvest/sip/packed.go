package sip

import (
	"archive/tar"
	"archive/zip"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
)

var (
	bundleName = regexp.MustCompile(`(?i)\.(zip|7z|rar|tar|tgz|tbz2?|txz|tar\.(?:gz|bz2|xz|zst|lz4?))$`)
	warcWord   = regexp.MustCompile(`(?i)(?:^|[^a-z])(?:w?arcs?|wacz)(?:[^a-z]|$)`)
)

// packingOf names what containers in a file are packed with, or returns "".
func packingOf(f File) string {
	if compression := compressionOf(f.Rel); compression != "" {
		return compression
	}
	match := bundleName.FindStringSubmatch(f.Rel)
	if match == nil {
		return ""
	}
	ending := strings.ToLower(match[1])
	found, sure := holdsContainer(f, ending)
	if !found && (sure || f.Role == CrawlArchive || !warcWord.MatchString(path.Base(f.Rel))) {
		return ""
	}
	if name, known := compressions[ending]; known {
		return name
	}
	return "tar"
}

// holdsContainer looks at the names in an archive. It is not sure if it could not see them all at little cost.
func holdsContainer(f File, ending string) (found, sure bool) {
	limit := int64(16 << 20)
	if f.Role == CrawlArchive {
		limit = 1 << 20
	}
	file, err := os.Open(f.Path)
	if err != nil {
		return false, false
	}
	defer file.Close()
	switch ending {
	case "zip":
		archive, _ := zip.NewReader(&boundedReader{file, limit}, f.Size)
		return archive != nil && slices.ContainsFunc(archive.File, func(f *zip.File) bool { return isContainerEntry(f.Name) }), archive != nil
	case "tar":
		return tarHoldsContainer(file)
	case "tgz", "tar.gz":
		if unpacked, err := gzip.NewReader(file); err == nil {
			return tarHoldsContainer(io.LimitReader(unpacked, limit))
		}
	case "tbz", "tbz2", "tar.bz2":
		return tarHoldsContainer(io.LimitReader(bzip2.NewReader(file), 1<<20))
	}
	return false, false
}

func isContainerEntry(name string) bool {
	return (containerName.MatchString(name) || compressionOf(name) != "") && !isSystemFile(path.Base(name), false)
}

func tarHoldsContainer(source io.Reader) (found, sure bool) {
	const maxEntries = 10_000
	archive := tar.NewReader(source)
	for range maxEntries {
		header, err := archive.Next()
		if err != nil {
			return false, errors.Is(err, io.EOF)
		}
		if header.Typeflag == tar.TypeReg && isContainerEntry(header.Name) {
			return true, true
		}
	}
	return false, false
}

// boundedReader ends after a number of bytes, because a ZIP's list of files is held in memory.
type boundedReader struct {
	file io.ReaderAt
	left int64
}

func (b *boundedReader) ReadAt(p []byte, offset int64) (int, error) {
	b.left -= int64(len(p))
	if b.left < 0 {
		return 0, io.ErrUnexpectedEOF
	}
	return b.file.ReadAt(p, offset)
}
