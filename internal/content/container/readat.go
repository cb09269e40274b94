package container

import (
	"bytes"
	"errors"
	"io"
)

// ErrNoRecord tells that no record begins at an offset.
var ErrNoRecord = errors.New("no record begins at this offset")

// RecordReader reads single records of one container, reusing its buffers.
type RecordReader struct {
	file    io.ReaderAt
	feed    onDemand
	scanner scanner
	begun   bool // the start of the file was looked at
}

// NewRecordReader returns a reader that keeps large records in a scratch file in tempDir.
func NewRecordReader(file io.ReaderAt, tempDir string) *RecordReader {
	return &RecordReader{file: file, scanner: scanner{in: window{tempDir: tempDir}}}
}

// ReadAt returns the record at offset, valid until the next call, or ErrNoRecord.
// It makes the same checks as Scan; their outcome is the record's Damaged.
func (r *RecordReader) ReadAt(offset int64) (*Record, error) {
	if offset < 0 || offset >= endless {
		return nil, ErrNoRecord
	}
	if err := r.loadDictionary(); err != nil {
		return nil, err
	}
	r.feed.source.open(io.NewSectionReader(r.file, offset, endless), true)
	s := &r.scanner
	*s = scanner{source: &r.feed.source, in: s.in, hashers: s.hashers}
	s.in.reset(&r.feed)
	found := !s.in.endsAt(0) && s.readRecord()
	switch {
	case s.in.err != nil:
		return nil, s.in.err
	case !found || s.place.offset != 0:
		return nil, ErrNoRecord
	case s.record.Offset == 0:
		s.record.Offset = offset
	}
	return &s.record, nil
}

// loadDictionary reads the start of a zstd file, once.
func (r *RecordReader) loadDictionary() error {
	if r.begun {
		return nil
	}
	source := &r.feed.source
	source.open(io.NewSectionReader(r.file, 0, endless), true)
	if source.codec == zstdCodec() {
		_ = source.reader.Next() // After a fault, the records that need the dictionary are not found.
	}
	r.begun = source.z.Err() == nil
	return source.z.Err()
}

// Close frees the scratch file. It does not close the container.
func (r *RecordReader) Close() error { return r.scanner.in.close() }

func formatOf(head []byte) Format {
	head = bytes.TrimLeft(head, "\r\n")
	switch {
	case isWARCStart(head):
		return WARC
	case bytes.HasPrefix(head, []byte("filedesc:")) || isARCStart(head):
		return ARC
	}
	return Unknown
}
