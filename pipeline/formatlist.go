package pipeline

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/premis"
)

// unknownPUID stands for the unidentified in counts.
const unknownPUID = "UNKNOWN"

// payloadFormat is a line of formats.jsonl.gz.
type payloadFormat struct {
	// Offset is null where records share a gzip member.
	Offset    *int64       `json:"offset"`
	URL       string       `json:"url"`
	Timestamp string       `json:"timestamp"`
	MIME      string       `json:"mime"`
	Size      int64        `json:"size"`
	PUIDs     []string     `json:"puids"`
	Basis     pronom.Basis `json:"basis"`
}

func orUnknown(puids []string) []string {
	if len(puids) == 0 {
		return []string{unknownPUID}
	}
	return puids
}

// formatList writes formats.jsonl.gz and counts what it writes.
type formatList struct {
	file             io.WriteCloser
	gzip             *gzip.Writer
	encoder          *json.Encoder
	formats, unknown counter
	payloads, bytes  int64
}

// A compressor's tables cost more than a small container's whole scan.
var gzipWriters = sync.Pool{New: func() any { return gzip.NewWriter(nil) }}

func newFormatList(file io.WriteCloser) *formatList {
	l := &formatList{file: file, gzip: gzipWriters.Get().(*gzip.Writer), formats: counter{}, unknown: counter{}}
	l.gzip.Reset(file)
	l.encoder = json.NewEncoder(l.gzip)
	l.encoder.SetEscapeHTML(false)
	return l
}

func (l *formatList) add(payload payloadFormat) error {
	l.payloads++
	l.bytes += payload.Size
	for _, puid := range orUnknown(payload.PUIDs) {
		l.formats.add(puid, payload.Size)
	}
	if len(payload.PUIDs) == 0 {
		payload.PUIDs = []string{}
		l.unknown.addBounded(cmp.Or(payload.MIME, "(none)"), payload.Size)
	}
	return l.encoder.Encode(&payload)
}

func (l *formatList) close() error {
	err := errors.Join(l.gzip.Close(), l.file.Close())
	l.gzip.Reset(nil)
	gzipWriters.Put(l.gzip)
	return err
}

// readFormatList yields the lines of a stored list. Damage ends it with an error of the cause Content.
func readFormatList(file store.File) iter.Seq2[payloadFormat, error] {
	return func(yield func(payloadFormat, error) bool) {
		source, err := openVerified(file)
		if err != nil {
			yield(payloadFormat{}, err)
			return
		}
		defer source.Close()
		inflated, err := gzip.NewReader(bufio.NewReader(source))
		for decoder := json.NewDecoder(inflated); err == nil; {
			var payload payloadFormat
			if err = decoder.Decode(&payload); err == nil && !yield(payload, nil) {
				return
			}
		}
		if !errors.Is(err, io.EOF) || inflated == nil {
			yield(payloadFormat{}, &store.DamageError{Path: file.Content, Err: err})
		}
	}
}

// counter sums files and bytes by key.
type counter map[string]*premis.Count

func (c counter) add(key string, bytes int64) {
	count := c[key]
	if count == nil {
		count = &premis.Count{Key: strings.Clone(key)}
		c[count.Key] = count
	}
	count.Count++
	count.Bytes += bytes
}

// addBounded is add for keys that a crawl makes up, of which there could be any number.
func (c counter) addBounded(key string, bytes int64) {
	const maxKeys, maxKeyLength = 500, 100
	if c[key] == nil && (len(c) >= maxKeys || len(key) > maxKeyLength) {
		key = "(other)"
	}
	c.add(key, bytes)
}

// sorted returns the counts, greatest first.
func (c counter) sorted() []premis.Count {
	var counts []premis.Count
	for count := range maps.Values(c) {
		counts = append(counts, *count)
	}
	slices.SortFunc(counts, func(a, b premis.Count) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), strings.Compare(a.Key, b.Key))
	})
	return counts
}
