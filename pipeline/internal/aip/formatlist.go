package aip

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/premis"
)

// PayloadFormat is a line of formats.jsonl.gz.
type PayloadFormat struct {
	// Offset is null where records share a gzip member.
	Offset    *int64       `json:"offset"`
	URL       string       `json:"url"`
	Timestamp string       `json:"timestamp"`
	MIME      string       `json:"mime"`
	Size      int64        `json:"size"`
	PUIDs     []string     `json:"puids"`
	Basis     pronom.Basis `json:"basis"`
}

// OrUnknown returns the PUIDs under which a file is counted.
func OrUnknown(puids []string) []string {
	if len(puids) == 0 {
		return []string{catalog.UnknownPUID}
	}
	return puids
}

// PUIDKey names an identification in one word.
func PUIDKey(puids []string) string { return strings.Join(OrUnknown(puids), ",") }

// LayerKey is PUIDKey for a layer of a container file.
func LayerKey(layer premis.Layer) string {
	var puids []string
	for _, format := range layer {
		puids = append(puids, format.PUID)
	}
	return PUIDKey(puids)
}

// FormatList writes formats.jsonl.gz and counts what it writes.
type FormatList struct {
	// Formats counts the payloads by PUID, and Unknown the unidentified by their declared type.
	Formats, Unknown Counter
	Payloads, Bytes  int64

	file    io.WriteCloser
	gzip    *gzip.Writer
	encoder *json.Encoder
}

// A compressor's tables cost more than a small container's whole scan.
var gzipWriters = sync.Pool{New: func() any { return gzip.NewWriter(nil) }}

// CreateFormatList starts the list of payloads at a path, in place of any earlier one.
func (d *Draft) CreateFormatList(path string) (*FormatList, error) {
	file, err := d.Create(path)
	if err != nil {
		return nil, err
	}
	l := &FormatList{Formats: Counter{}, Unknown: Counter{}, file: file, gzip: gzipWriters.Get().(*gzip.Writer)}
	l.gzip.Reset(file)
	l.encoder = json.NewEncoder(l.gzip)
	l.encoder.SetEscapeHTML(false)
	return l, nil
}

// Add writes a line.
func (l *FormatList) Add(payload PayloadFormat) error {
	l.Payloads++
	l.Bytes += payload.Size
	for _, puid := range OrUnknown(payload.PUIDs) {
		l.Formats.Add(puid, payload.Size)
	}
	if len(payload.PUIDs) == 0 {
		payload.PUIDs = []string{}
		l.Unknown.AddBounded(cmp.Or(payload.MIME, "(none)"), payload.Size)
	}
	return l.encoder.Encode(&payload)
}

// Close adds the list to the draft.
func (l *FormatList) Close() error {
	err := errors.Join(l.gzip.Close(), l.file.Close())
	l.gzip.Reset(nil)
	gzipWriters.Put(l.gzip)
	return err
}

// PayloadFormats yields the lines of the package's list. Damage ends it with an error of the cause Content.
func (c Contents) PayloadFormats(ctx context.Context) iter.Seq2[PayloadFormat, error] {
	return func(yield func(PayloadFormat, error) bool) {
		file, _ := c.File(Formats)
		source, err := file.Open(ctx)
		if err != nil {
			yield(PayloadFormat{}, err)
			return
		}
		defer source.Close()
		inflated, err := gzip.NewReader(bufio.NewReader(source))
		for decoder := json.NewDecoder(inflated); err == nil; {
			var payload PayloadFormat
			err = decoder.Decode(&payload)
			if err == nil && !yield(payload, nil) {
				return
			}
		}
		if errors.Is(err, io.EOF) && inflated != nil {
			return
		}
		// Reading to the end tells damage from a failure of the system.
		_, failure := io.Copy(io.Discard, source)
		yield(PayloadFormat{}, cmp.Or(failure, file.Damaged(err)))
	}
}
