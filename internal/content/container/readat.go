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
	joined  *joining // holds the last record, if that was segmented
	begun   bool     // the start of the file was looked at
}

// NewRecordReader returns a reader that keeps large records in a scratch file in tempDir.
func NewRecordReader(file io.ReaderAt, tempDir string) *RecordReader {
	return &RecordReader{file: file, scanner: scanner{in: window{tempDir: tempDir}}}
}

// ReadAt returns the record at offset, valid until the next call, or ErrNoRecord.
// It makes the same checks as Scan; their outcome is the record's Damaged.
// The first segment of a capture comes joined with those that follow it in the file, as from a Joiner.
func (r *RecordReader) ReadAt(offset int64) (*Record, error) {
	if offset < 0 || offset >= endless {
		return nil, ErrNoRecord
	}
	if err := r.loadDictionary(); err != nil {
		return nil, err
	}
	r.feed.source.open(io.NewSectionReader(r.file, offset, endless), true)
	s := &r.scanner
	*s = scanner{source: &r.feed.source, in: s.in, hashers: s.hashers, decoder: s.decoder}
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
	if s.record.Segment.Number == 1 && s.record.HasPayload() {
		return r.join()
	}
	return &s.record, nil
}

func (r *RecordReader) join() (*Record, error) {
	if err := r.dropJoined(); err != nil {
		return nil, err
	}
	s := &r.scanner
	r.joined = newJoining(&s.record, s.in.tempDir)
	for more := true; more; more = s.next() {
		if !r.joined.awaits(&s.record) {
			continue
		}
		if err := r.joined.add(&s.record); err != nil {
			return nil, err
		}
		if s.record.Segment.Last {
			break
		}
	}
	if s.in.err != nil {
		return nil, s.in.err
	}
	return r.joined.record(), nil
}

func (r *RecordReader) dropJoined() error {
	if r.joined == nil {
		return nil
	}
	return r.joined.blocks.Close()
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

// Close frees the scratch files. It does not close the container.
func (r *RecordReader) Close() error { return errors.Join(r.scanner.close(), r.dropJoined()) }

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
