package heritrix

import (
	"archive/tar"
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
)

var archiveName = regexp.MustCompile(`(?i)\.(tar\.gz|tgz|tar)$`)

// An archive may expand to minExpansion plus maxRatio times its size. Logs shrink 10 to 20 times,
// and a run of one byte about 1,000 times.
const (
	minExpansion = 64 << 20
	maxRatio     = 200
)

var errTooLarge = fmt.Errorf("it expands to more than %d times its size", maxRatio)

// readArchive reads the members as a stream. Faults of the archive go to the tally.
func (d *describer) readArchive(ctx context.Context, f io.Reader, size int64, rel string, tally *finding.Tally) error {
	err := d.readMembers(ctx, f, minExpansion+maxRatio*size, rel, tally)
	if size == 0 {
		err = errors.New("the file is empty")
	}
	switch {
	case errors.Is(err, errTooLarge), errors.Is(err, errTooManyRuns):
		tally.Add(finding.Warnf(CodeTooLarge, "not read to its end, because %v; take care if you unpack it", err))
	case isContentFault(err):
		tally.Add(finding.Warnf(CodeUnreadable, "the archive is damaged or cut short (%v), so the description may lack something; copy it again if you can", err))
	default:
		return err
	}
	return nil
}

var errTooManyRuns = fmt.Errorf("it has logs in more than %d folders", maxRuns)

func (d *describer) readMembers(ctx context.Context, f io.Reader, budget int64, rel string, tally *finding.Tally) error {
	buffered := bufio.NewReaderSize(f, 64<<10)
	stream := &guardedReader{ctx, buffered, budget}
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		var err error
		stream.r, err = gzip.NewReader(buffered)
		if err != nil {
			return err
		}
	}
	members := tar.NewReader(stream)
	for {
		h, err := members.Next()
		switch {
		case errors.Is(err, io.EOF):
			_, err = io.Copy(io.Discard, stream) // reaches gzip's checksum
			return err
		case err != nil && !errors.Is(err, tar.ErrInsecurePath):
			return err
		case h.Size > budget: // also catches sparse members, whose holes are not in the stream
			return errTooLarge
		case len(d.runs) >= maxRuns:
			return errTooManyRuns
		}
		budget -= max(h.Size, 0)
		if err := d.readMember(h, members, rel, tally); err != nil {
			return err
		}
	}
}

func (d *describer) readMember(h *tar.Header, content io.Reader, rel string, tally *finding.Tally) error {
	const maxPath = 4096
	name := path.Clean(strings.ReplaceAll(h.Name, `\`, "/"))
	linksOut := h.Linkname != "" && (path.IsAbs(h.Linkname) || !filepath.IsLocal(path.Join(path.Dir(name), h.Linkname)))
	if !filepath.IsLocal(name) || linksOut {
		tally.Add(finding.Warnf(CodeUnsafeName, "the member %.200s leads out of the archive's folder; take care if you unpack it", safe.Name(h.Name)))
	}
	if !h.FileInfo().Mode().IsRegular() || h.Linkname != "" || strings.HasPrefix(name, "../") || len(name) > maxPath {
		return nil
	}
	err := d.readFile(path.Join(rel, name), content, h.Size)
	if !isContentFault(err) || errors.Is(err, errTooLarge) || errors.Is(err, io.ErrUnexpectedEOF) {
		return err
	}
	tally.Add(finding.Warnf(CodeUnreadable, "the member %.200s is not used for the description: %v", safe.Name(h.Name), err))
	return nil
}

// guardedReader stops at a cancellation or when too much has been read.
type guardedReader struct {
	ctx  context.Context
	r    io.Reader
	left int64
}

func (g *guardedReader) Read(p []byte) (int, error) {
	if err := g.ctx.Err(); err != nil {
		return 0, err
	}
	if g.left < 0 {
		return 0, errTooLarge
	}
	n, err := g.r.Read(p)
	g.left -= int64(n)
	return n, err
}

// WriteArchive writes the files as a tar.gz, each under its Rel. Names and contents alone decide
// the bytes: owners and times, which copying changes, are left out.
func WriteArchive(ctx context.Context, w io.Writer, files []Source) error {
	compressed := gzip.NewWriter(w)
	compressed.ModTime = time.Unix(0, 0)
	archive := tar.NewWriter(compressed)
	for _, src := range slices.SortedStableFunc(slices.Values(files), byRel) {
		if err := writeMember(ctx, archive, src); err != nil {
			return fmt.Errorf("packing %s: %w", src.Rel, err)
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return compressed.Close()
}

func writeMember(ctx context.Context, archive *tar.Writer, src Source) error {
	if !filepath.IsLocal(src.Rel) {
		return fmt.Errorf("the name %q leads out of the archive's folder", src.Rel)
	}
	f, err := src.Open()
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	// The GNU format takes names of any length and encoding.
	header := tar.Header{Typeflag: tar.TypeReg, Name: src.Rel, Size: info.Size(), Mode: 0o644, ModTime: time.Unix(0, 0), Format: tar.FormatGNU}
	if err := archive.WriteHeader(&header); err != nil {
		return err
	}
	_, err = io.CopyN(archive, &guardedReader{ctx, f, info.Size()}, info.Size())
	if errors.Is(err, io.EOF) {
		return errors.New("the file shrank while it was read; wait until the crawler has finished")
	}
	return err
}
