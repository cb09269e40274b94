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

// EmptyKey stands for a payload without bytes in a report of changes.
const EmptyKey = "EMPTY"

// Key names the payload's identification in one word, as it was recorded.
func (p PayloadFormat) Key() string {
	if p.Basis == pronom.BasisEmpty {
		return EmptyKey
	}
	return PUIDKey(p.PUIDs)
}

// CountedAs returns the PUIDs under which the payload is counted. An empty payload has none.
func (p PayloadFormat) CountedAs() []string {
	if p.Size == 0 {
		return nil
	}
	return OrUnknown(p.PUIDs)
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
	// Declared counts the payloads whose bytes show their format, by declared type and PUIDs.
	// The keys are those of premis.Notes.Mismatches.
	Declared               Counter
	Payloads, Empty, Bytes int64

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
	l := &FormatList{Formats: Counter{}, Unknown: Counter{}, Declared: Counter{}, file: file, gzip: gzipWriters.Get().(*gzip.Writer)}
	l.gzip.Reset(file)
	l.encoder = json.NewEncoder(l.gzip)
	l.encoder.SetEscapeHTML(false)
	return l, nil
}

// Add writes a line.
func (l *FormatList) Add(payload PayloadFormat) error {
	l.Payloads++
	l.Bytes += payload.Size
	for _, puid := range payload.CountedAs() {
		l.Formats.Add(puid, payload.Size)
	}
	switch {
	case payload.Size == 0: // also a line of release 1.0.0 that a partial sweep keeps
		l.Empty++
		payload.PUIDs = []string{}
		payload.Basis = pronom.BasisEmpty
	case len(payload.PUIDs) == 0:
		payload.PUIDs = []string{}
		l.Unknown.AddBounded(cmp.Or(payload.MIME, "(none)"), payload.Size)
	case (payload.Basis.IsSignature() || payload.Basis == pronom.BasisMarkup) && pronom.IsCommonType(payload.MIME):
		l.Declared.Add(payload.MIME+" "+payload.Key(), payload.Size)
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
