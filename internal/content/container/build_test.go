package container

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha1"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/spool"
)

const (
	okHeader = "HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n"
	filedesc = "filedesc://a.arc 0.0.0.0 20050101000000 text/plain 65\n" +
		"1 0 Test\nURL IP-address Archive-date Content-type Archive-length\n\n"
)

func sha1Of(text string) string { return SHA1Digest(sha1.Sum([]byte(text))).String() }

// warcRecord is a response for http://a.cz/, with fields taking the place of those of the same name.
func warcRecord(block string, fields ...string) string {
	for _, usual := range []string{
		"WARC-Type: response", "WARC-Target-URI: http://a.cz/", "WARC-Date: 2005-01-02T03:04:05Z",
		fmt.Sprintf("WARC-Record-ID: <urn:x:%08x>", crc32.ChecksumIEEE(fmt.Append(nil, block, fields))), fmt.Sprint("Content-Length: ", len(block)),
	} {
		name, _, _ := strings.Cut(usual, ":")
		if !slices.ContainsFunc(fields, func(f string) bool { return strings.HasPrefix(f, name) }) {
			fields = append(fields, usual)
		}
	}
	return "WARC/1.0\r\n" + strings.Join(fields, "\r\n") + "\r\n\r\n" + block + "\r\n\r\n"
}

func arcRecord(line, block string) string { return fmt.Sprintf("%s %d\n%s\n", line, len(block), block) }

// builder makes records of one format; first begins a file.
type builder struct {
	name, first, separator string
	record                 func(block, length string) string
}

func (b builder) page(body string) string {
	return b.record(okHeader+body, fmt.Sprint(len(okHeader+body)))
}

var builders = []builder{
	{"WARC", warcRecord("software: test\r\n", "WARC-Type: warcinfo"), "\r\n\r\n", func(block, length string) string {
		return warcRecord(block, "Content-Length: "+length, "WARC-Block-Digest: "+sha1Of(block))
	}},
	{"ARC", filedesc, "\n", func(block, length string) string {
		return "http://a.cz/ 192.0.2.1 20050102030405 text/html " + length + "\n" + block + "\n"
	}},
}

var gzipWriters = sync.Pool{New: func() any {
	w, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed)
	return w
}}

// members makes a gzip member of each part.
func members(parts ...string) string {
	var out strings.Builder
	w := gzipWriters.Get().(*gzip.Writer)
	defer gzipWriters.Put(w)
	for _, part := range parts {
		w.Reset(&out)
		_, _ = io.WriteString(w, part)
		_ = w.Close()
	}
	return out.String()
}

func plain(parts ...string) string { return strings.Join(parts, "") }

var layouts = map[string]func(parts ...string) string{
	"plain": plain, "per-record": members, "whole-file": func(parts ...string) string { return members(plain(parts...)) },
}

func prose(size int) string {
	random := rand.New(rand.NewPCG(1, 2))
	var out []byte
	for len(out) < size {
		out = fmt.Appendf(out, "word%d%c", random.IntN(500), "   \n"[random.IntN(4)])
	}
	return string(out[:size])
}

// fataler is what the helpers need of testing.T and rapid.T.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func text(t fataler, data spool.Data) string {
	t.Helper()
	var out strings.Builder
	if _, err := data.WriteTo(&out); err != nil {
		t.Fatalf("%v", err)
	}
	return out.String()
}

// kept is a record that outlives its visit.
type kept struct {
	Record
	block, payload string
}

type scanned struct {
	Summary
	records []kept
}

func (s *scanned) keeper(t fataler) func(*Record) error {
	return func(r *Record) error {
		k := kept{*r, text(t, r.Block), text(t, r.Payload)}
		k.Block, k.Payload = spool.Data{}, spool.Data{}
		s.records = append(s.records, k)
		return nil
	}
}

func scanWith(t fataler, file string, opts Options) (s scanned) {
	t.Helper()
	r := strings.NewReader(file)
	var err error
	if s.Summary, err = Scan(context.Background(), r, opts, s.keeper(t)); err != nil || r.Len() > 0 {
		t.Fatalf("Scan: %v, %d bytes left unread", err, r.Len())
	}
	return s
}

func scan(t fataler, file string) scanned {
	t.Helper()
	return scanWith(t, file, Options{})
}

var referenceFeeds = sync.Pool{New: func() any { return new(onDemand) }}

// scanInGo never uses ISA-L, and does not read ahead.
func scanInGo(t fataler, file string) (s scanned) {
	t.Helper()
	feed := referenceFeeds.Get().(*onDemand)
	defer referenceFeeds.Put(feed)
	defer feed.source.release()
	feed.source.open(strings.NewReader(file), false)
	feed.source.z.ResetForFew(bytes.NewReader([]byte(file)))
	reference := newScanner(Options{}, &feed.source, feed)
	defer reference.close()
	var err error
	if s.Summary, err = reference.run(context.Background(), s.keeper(t)); err != nil {
		t.Fatalf("%v", err)
	}
	return s
}

// codes lists the findings, but for the one that every whole-file gzip has.
func (s scanned) codes() (codes []finding.Code) {
	for _, f := range s.Findings {
		if f.Code != CodeNoOffsets {
			codes = append(codes, f.Code)
		}
	}
	return codes
}

func (s scanned) expect(t fataler, verdict Verdict, codes ...finding.Code) {
	t.Helper()
	if s.Verdict() != verdict || !slices.Equal(s.codes(), codes) {
		t.Fatalf("got %v with %v, want %v with %v", s.Verdict(), s.Findings, verdict, codes)
	}
}

// soundPayloads lists the payloads of the undamaged captures.
func (s scanned) soundPayloads() (payloads []string) {
	for _, r := range s.records {
		if r.HasPayload() && !r.Damaged {
			payloads = append(payloads, r.payload)
		}
	}
	return payloads
}
