// Package migration turns an ARC into a WARC 1.0 with one gzip member for each record, and
// verifies the result with a reader that shares no code with it. docs/containers.md has the mapping.
package migration

import (
	"bufio"
	"cmp"
	"crypto/sha1"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"io/fs"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/klauspost/compress/gzip"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/spool"
)

const (
	compressionLevel = 4
	// A block that the ARC's own gzip left above this share of its size is stored, not compressed.
	storeAbovePercent = 95
	// Below minStoredSize, the header is worth compressing whatever the block is.
	minStoredSize = 2 << 10

	recordEnd = "\r\n\r\n"
)

// Options describe a migration.
type Options struct {
	ARCName, WARCName string
	// ARCSHA256 is the digest of the ARC file, from which the record IDs derive.
	ARCSHA256 [32]byte
	// Software and Date go into the warcinfo.
	Software string
	Date     time.Time
	TempDir  string
}

// Writer writes the WARC for one ARC: Add each record, Close, then Verify.
type Writer struct {
	opts            Options
	*workspace      // nil after Close
	written         countingWriter
	hasher          hash.Hash
	header          fields
	filedesc        *spool.Buffer
	record          container.Record
	warcinfoID      string
	dateForDateless time.Time
	ledger          ledger
	tally           finding.Tally
	err             error
}

// workspace is what would cost more to make than a small ARC does to migrate.
type workspace struct {
	out            *bufio.Writer
	deflate, store *gzip.Writer
	whole          wholeDeflater
}

var idleWorkspaces = sync.Pool{New: func() any {
	// Only a level out of range is an error.
	deflate, _ := gzip.NewWriterLevel(nil, compressionLevel)
	store, _ := gzip.NewWriterLevel(nil, gzip.NoCompression)
	return &workspace{out: bufio.NewWriterSize(nil, 64<<10), deflate: deflate, store: store}
}}

// NewWriter begins a WARC on w with its warcinfo. A failure to write is returned by Add or Close.
func NewWriter(w io.Writer, opts Options) *Writer {
	const memoryLimit = 2 << 20
	opts.Date = opts.Date.UTC().Truncate(time.Second)
	m := &Writer{
		opts:            opts,
		workspace:       idleWorkspaces.Get().(*workspace),
		hasher:          sha1.New(),
		filedesc:        spool.NewBuffer(opts.TempDir, memoryLimit),
		warcinfoID:      recordID(opts.ARCSHA256, 0),
		dateForDateless: opts.Date,
		ledger:          newLedger(spool.NewBuffer(opts.TempDir, memoryLimit)),
	}
	m.out.Reset(w)
	m.written.w = m.out
	m.err = m.addWarcinfo()
	return m
}

func (w *Writer) addWarcinfo() error {
	var block fields
	block.add("software", escapeText(w.opts.Software))
	block.add("format", "WARC File Format 1.0")
	block.add("description", "Migration of an ARC file; the first metadata record holds its filedesc")
	block.add("source-file", escapeText(w.opts.ARCName))
	block.add("source-sha256", hex.EncodeToString(w.opts.ARCSHA256[:]))
	w.record = container.Record{
		Type: "warcinfo", ID: w.warcinfoID, Time: w.opts.Date, ContentType: "application/warc-fields",
		Block: spool.Bytes(block), Payload: spool.Bytes(block), PayloadSHA1: sha1.Sum(block),
	}
	w.beginHeader()
	w.header.add("WARC-Filename", escapeText(w.opts.WARCName))
	return w.write(w.deflate)
}

// Add migrates one ARC record. It returns the WARC record as a Scan of the WARC would give it,
// valid as long as arc is and until the next call.
func (w *Writer) Add(arc *container.Record) (*container.Record, error) {
	if w.err == nil {
		w.err = w.add(arc)
	}
	if w.err != nil {
		return nil, w.err
	}
	return &w.record, nil
}

func (w *Writer) add(arc *container.Record) error {
	if arc.Format != container.ARC {
		return errors.New("only ARC records can be migrated")
	}
	r := &w.record
	*r = container.Record{
		Format: container.WARC, Compressed: true, ID: recordID(w.opts.ARCSHA256, w.ledger.count),
		URI: w.truncateValue(arc, escapeURI(arc.URI)), Time: w.dateOf(arc),
		Block: arc.Block, Payload: arc.Payload, HTTP: arc.HTTP, PayloadSHA1: arc.PayloadSHA1,
	}
	r.Type, r.ContentType = classify(arc)
	if arc.IP != "0.0.0.0" {
		r.IP = arc.IP
	}
	if arc.Damaged {
		w.note(arc, finding.Warnf(CodeDamagedRecord, "the damaged record %.200q is migrated with the %d bytes that could be read", arc.URI, arc.Block.Size()))
	}
	w.beginHeader()
	w.header.add("WARC-Warcinfo-ID", bracketed(w.warcinfoID))
	if arc.Incomplete {
		w.header.add("WARC-Truncated", "unspecified")
	}
	if arc.Type == "filedesc" {
		r.ConcurrentTo = w.warcinfoID
		w.header.add("WARC-Concurrent-To", bracketed(r.ConcurrentTo))
		if err := w.prependLine(arc); err != nil {
			return err
		}
	} else {
		w.addPayloadDigest()
		w.header.add("ARC-Record-Line", w.truncateValue(arc, escapeText(strings.TrimSuffix(arc.Header, "\n"))))
	}
	// A WARC header in the clear this early would make PRONOM tools call the gzip file a plain WARC.
	const signatureWindow = 4096
	size := arc.Block.Size()
	if arc.Compressed && size >= minStoredSize && arc.Length*100 > size*storeAbovePercent && w.written.n > signatureWindow {
		return w.write(w.store)
	}
	return w.write(w.deflate)
}

// addPayloadDigest leaves the digest out where readers disagree on what the payload is, so that none
// rejects the record. The block digest still covers every byte.
func (w *Writer) addPayloadDigest() {
	r := &w.record
	if r.HTTP.TransferEncoding != "" || r.HTTP.Unusual {
		return
	}
	r.PayloadDigest = container.SHA1Digest(r.PayloadSHA1)
	w.header.add("WARC-Payload-Digest", r.PayloadDigest.String())
}

// prependLine makes the filedesc's record line part of the block.
func (w *Writer) prependLine(arc *container.Record) error {
	w.filedesc.Reset()
	w.hasher.Reset()
	_, err := io.Copy(io.MultiWriter(w.filedesc, w.hasher), io.MultiReader(strings.NewReader(arc.Header), arc.Block.Reader()))
	w.record.Block = w.filedesc.Data()
	w.record.Payload = w.filedesc.Data()
	w.hasher.Sum(w.record.PayloadSHA1[:0])
	return err
}

func (w *Writer) dateOf(arc *container.Record) time.Time {
	if arc.Time.IsZero() {
		w.note(arc, finding.Warnf(CodeDateSupplied, "record %.200q has no usable date and gets %s", arc.URI, w.dateForDateless.Format(dateLayout)))
		return w.dateForDateless
	}
	if arc.Type == "filedesc" {
		w.dateForDateless = arc.Time
	}
	return arc.Time
}

func (w *Writer) truncateValue(arc *container.Record, value string) string {
	if len(value) <= maxValueSize {
		return value
	}
	w.note(arc, finding.Warnf(CodeLineTooLong, "the record line of %.200q is cut to 256 KiB", arc.URI))
	return value[:maxValueSize]
}

func (w *Writer) note(arc *container.Record, f finding.Finding) {
	if arc.Offset >= 0 {
		f = f.At(arc.Offset)
	}
	w.tally.Add(f.In(w.opts.ARCName))
}

func (w *Writer) beginHeader() {
	r := &w.record
	w.header = append(w.header[:0], "WARC/1.0\r\n"...)
	w.header.add("WARC-Type", r.Type)
	w.header.add("WARC-Record-ID", bracketed(r.ID))
	w.header.add("WARC-Date", r.Time.Format(dateLayout))
	w.header.add("WARC-Target-URI", r.URI)
	w.header.add("WARC-IP-Address", r.IP)
}

// write completes the header, writes the record as one member and enters it in the ledger.
func (w *Writer) write(member *gzip.Writer) error {
	r := &w.record
	sum := r.PayloadSHA1
	if r.HTTP.Present {
		w.hasher.Reset()
		if _, err := r.Block.WriteTo(w.hasher); err != nil {
			return err
		}
		w.hasher.Sum(sum[:0])
	}
	blockDigest := container.SHA1Digest(sum).String()
	w.header.add("WARC-Block-Digest", blockDigest)
	w.header.add("Content-Type", r.ContentType)
	w.header.add("Content-Length", strconv.FormatInt(r.Block.Size(), 10))
	w.header = append(w.header, "\r\n"...)
	r.Header = string(w.header)
	r.Offset = w.written.n

	if err := w.writeMember(member); err != nil {
		return err
	}
	r.Length = w.written.n - r.Offset
	return w.ledger.add(entryOf(r, blockDigest))
}

func (w *Writer) writeMember(member *gzip.Writer) error {
	if block, inMemory := w.record.Block.InMemory(); inMemory && member == w.deflate {
		if whole := w.whole.member(w.header, block); whole != nil {
			_, err := w.written.Write(whole)
			return err
		}
	}
	member.Reset(&w.written)
	if _, err := member.Write(w.header); err != nil {
		return err
	}
	if _, err := w.record.Block.WriteTo(member); err != nil {
		return err
	}
	if _, err := io.WriteString(member, recordEnd); err != nil {
		return err
	}
	return member.Close()
}

// Close writes out what is buffered. It does not close the underlying writer.
func (w *Writer) Close() error {
	if w.err == nil {
		w.err = w.out.Flush()
		w.out.Reset(nil)
		idleWorkspaces.Put(w.workspace)
	}
	err := errors.Join(w.err, w.filedesc.Close())
	w.workspace = nil
	w.err = cmp.Or(w.err, fs.ErrClosed)
	return err
}

// Findings returns the oddities met so far, those of Verify included. None is an error.
func (w *Writer) Findings() []finding.Finding { return w.tally.Findings() }

type countingWriter struct {
	w io.Writer
	n int64
}

func (c *countingWriter) Write(p []byte) (int, error) {
	n, err := c.w.Write(p)
	c.n += int64(n)
	return n, err
}
