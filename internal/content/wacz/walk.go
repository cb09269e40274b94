package wacz

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/spool"
	"example.org/ltp/internal/usertext"
)

// walk is one pass over the bytes of a WACZ, from the first to the last.
type walk struct {
	options container.Options
	visit   func(*container.Record) error
	// copy is nil unless a readable copy is made.
	copy    *Copy
	left    budget
	summary Summary
	tally   finding.Tally
}

// place is where a file is: its path through the ZIPs, and its offset in the outermost, or -1 if it has none.
type place struct {
	path   string
	offset int64
	depth  int
}

func (p place) of(e entry) place {
	inner := place{path: p.named(e.Name), offset: p.offset + e.offset, depth: p.depth + 1}
	if p.offset < 0 || e.inner == nil && e.hidesOffsets() {
		inner.offset = -1
	}
	return inner
}

func (p place) named(name string) string { return strings.TrimPrefix(p.path+"/"+name, "/") }

func (w *walk) note(path string, f finding.Finding) {
	if path != "" {
		f.Message = path + ": " + f.Message
	}
	w.tally.Add(f.In(w.options.Name))
}

// noteFault records a fault of the WACZ, and returns any other error.
func (w *walk) noteFault(path string, err error) error {
	if f, is := errors.AsType[fault](err); is {
		w.note(path, f.Finding)
		return nil
	}
	return err
}

// zip reads the files of a ZIP whose bytes come from stream.
func (w *walk) zip(ctx context.Context, d *directory, stream io.Reader, at place) error {
	listed := w.readListings(d, at)
	if d.source.failure != nil {
		return d.source.failure
	}
	missing := maps.Clone(listed)
	var position int64
	for _, e := range d.entries {
		if _, err := io.CopyN(io.Discard, stream, e.offset-position); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		position = e.offset + int64(e.CompressedSize64)
		said := listed[e.Name]
		delete(missing, e.Name)
		needsDigest := !e.isSystemFile() && e.Name != d.root+manifestName && e.Name != d.root+digestName
		if listed != nil && needsDigest && len(said.claims) == 0 {
			w.note(at.named(e.Name), finding.Warnf(CodeUnchecked, "%s gives no usable digest for it", manifestName))
		}
		content := newContent(e, io.LimitReader(stream, int64(e.CompressedSize64)), said)
		if err := w.file(ctx, content, strings.TrimPrefix(e.Name, d.root), at.of(e)); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(missing)) {
		w.differs(at.named(name), "it is listed in %s, but is not there", listed[name].list)
	}
	return ctx.Err()
}

// readManifest takes in the description of a WACZ. It returns nil if there is no list of its files.
func (w *walk) readManifest(d *directory, at place) map[string]listing {
	m, err := readJSON[manifest](d, manifestName)
	badText, isBadText := errors.AsType[*usertext.EncodingError](err)
	switch {
	case isBadText:
		w.note(at.named(manifestName), finding.Warnf(CodeNotRead, "its title and description are left out: line %d: %s", badText.Line, badText.Cause))
		return m.listings(d)
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, errTooLarge):
		w.note(at.named(manifestName), finding.Warnf(CodeUnchecked, "no digest from it was checked: %v", err))
		return nil
	case err != nil:
		_ = w.noteFault(at.named(manifestName), damaged("it cannot be read, so no digest from it was checked (%v)", err))
		return nil
	}
	w.summary.Title = cmp.Or(w.summary.Title, shortened(cmp.Or(m.Title, m.Metadata.Title)))
	w.summary.Description = cmp.Or(w.summary.Description, shortened(cmp.Or(m.Description, m.Metadata.Desc)))
	w.summary.Software = cmp.Or(w.summary.Software, shortened(m.Software))
	return m.listings(d)
}

func (w *walk) differs(path, format string, args ...any) {
	w.note(path, finding.Errorf(CodeDigest, format+"; copy the WACZ again and retry, or accept it as it is", args...))
}

// readListings adds the digest of datapackage.json to what that file lists.
func (w *walk) readListings(d *directory, at place) map[string]listing {
	listed := w.readManifest(d, at)
	digest, err := readJSON[manifestDigest](d, digestName)
	claims := parseHash(digestName, digest.Hash, "")
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case len(claims) == 0:
		w.note(at.named(digestName), finding.Warnf(CodeUnchecked, "it gives no usable digest for %s", manifestName))
	default:
		if listed == nil {
			listed = map[string]listing{}
		}
		listed[d.root+manifestName] = listing{list: digestName, claims: claims, size: -1}
	}
	if digest.SignedData.Signature != "" {
		w.note(at.named(digestName), finding.Infof(CodeSigned, "a signature is present and was not verified"))
	}
	return listed
}

// file reads one file of a ZIP to its end, and checks it.
func (w *walk) file(ctx context.Context, c *content, name string, at place) (err error) {
	switch {
	case c.inner != nil:
		err = w.zip(ctx, c.inner, c, at)
	case c.isWACZ():
		err = w.compressedZIP(ctx, c, at)
	case c.isWARC() && c.UncompressedSize64 == 0:
		w.note(at.path, finding.Warnf(CodeNotRead, "it is empty"))
	case c.isWARC():
		err = w.warc(ctx, c, at)
	case name == pagesName:
		w.readPages(c, at.path)
	case strings.HasPrefix(name, "archive/") && !c.isSystemFile():
		w.note(at.path, finding.Warnf(CodeNotRead, "it is not named like a WARC, so its captures were not read"))
	}
	if err != nil {
		return err
	}
	if err := c.finish(); err != nil {
		return err
	}
	w.check(c, at.path)
	return ctx.Err()
}

func (w *walk) check(c *content, path string) {
	w.summary.Files++
	w.summary.Digests += int64(len(c.said.claims))
	if c.damage != nil {
		_ = w.noteFault(path, damaged("it cannot be decompressed (%v)", c.damage))
		return
	}
	sums := c.hasher.Sums()
	for _, claim := range c.said.claims {
		if actual := sums[claim.Algorithm]; actual != claim.Digest {
			w.differs(path, "its %s is %s, but %s lists %.128s", claim.Algorithm, actual, claim.List, claim.Digest)
			return
		}
	}
	switch {
	case c.said.list != "" && c.said.size >= 0 && c.said.size != c.size:
		w.differs(path, "it has %d bytes, but %s lists %d", c.size, c.said.list, c.said.size)
	case uint64(c.size) != c.UncompressedSize64 || c.crc != c.CRC32:
		w.differs(path, "it does not have the size and the CRC that the ZIP gives for it")
	}
}

// compressedZIP reads a WACZ from a scratch file, because a ZIP has its list of files at its end.
func (w *walk) compressedZIP(ctx context.Context, c *content, at place) error {
	file, err := spool.Scratch(w.options.TempDir)
	if err != nil {
		return err
	}
	defer file.Close()
	size, err := io.Copy(file, c)
	if err != nil {
		return err
	}
	d, err := readDirectory(file, size, &w.left, at.depth)
	if err != nil {
		return w.noteFault(at.path, err)
	}
	return w.zip(ctx, d, io.NewSectionReader(file, 0, size), at)
}

func (w *walk) warc(ctx context.Context, source io.Reader, at place) error {
	options := w.options
	options.Open = strings.HasSuffix(strings.ToLower(at.path), ".open")
	scan := container.Scan
	if w.copy != nil {
		scan = w.copy.scan
	}
	var moved container.Record
	summary, err := scan(ctx, source, options, func(record *container.Record) error {
		moved = *record
		if at.offset < 0 {
			moved.Offset = -1
			moved.Length = -1
		} else if moved.Offset >= 0 {
			moved.Offset += at.offset
		}
		return w.visit(&moved)
	})
	if err != nil {
		return err
	}
	if at.offset < 0 {
		w.noteCompressed(at.path)
	}
	for _, f := range summary.Findings {
		w.note(at.path, at.relocated(f))
	}
	w.summary.add(summary)
	return nil
}

func (w *walk) noteCompressed(path string) {
	if w.copy != nil {
		w.note(path, finding.Infof(CodeCompressed, "its records cannot be read in place, so the package has a readable copy"))
	} else {
		w.note(path, finding.Warnf(CodeCompressed, "its records cannot be read in place, so a CDX cannot give offsets; ingest makes a readable copy"))
	}
}

// relocated gives a finding about a WARC its offsets in the WACZ.
func (p place) relocated(f finding.Finding) finding.Finding {
	switch {
	case f.Offset == nil:
		return f
	case p.offset < 0:
		f.Message = fmt.Sprintf("at its offset %d: %s", *f.Offset, f.Message)
		f.Offset = nil
		f.Offsets = nil
		return f
	}
	f.Offsets = slices.Clone(f.Offsets)
	for i := range f.Offsets {
		f.Offsets[i] += p.offset
	}
	return f.At(*f.Offset + p.offset)
}
