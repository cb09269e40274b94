package container

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/spool"
)

const (
	idsInMemory = 100_000
	idHashSize  = 16
	idEntrySize = idHashSize + 8
	idBuckets   = 16
)

type idHash [idHashSize]byte

// idSet finds repeated record IDs in bounded memory. IDs that do not fit are sorted into buckets
// by a byte of their hash, and each bucket is checked at the end by a set of its own.
type idSet struct {
	tempDir string
	limit   int
	depth   int // which byte of the hash picks the bucket
	seen    map[idHash]struct{}
	buckets [idBuckets]*idBucket
}

type idBucket struct {
	entries *spool.Buffer
	out     *bufio.Writer
}

func hashID(id string) idHash {
	sum := sha256.Sum256([]byte(id))
	return idHash(sum[:idHashSize])
}

// add reports whether the ID is a repeated one, if that can be told before finish.
func (s *idSet) add(id idHash, offset int64) (repeated bool, err error) {
	if _, found := s.seen[id]; found {
		return true, nil
	}
	if s.seen == nil {
		s.seen = map[idHash]struct{}{}
	}
	if len(s.seen) < s.limit {
		s.seen[id] = struct{}{}
		return false, nil
	}
	i := id[s.depth%idHashSize] % idBuckets
	if s.buckets[i] == nil {
		const bucketMemorySize = 32 << 10
		entries := spool.NewBuffer(s.tempDir, bucketMemorySize)
		s.buckets[i] = &idBucket{entries, bufio.NewWriter(entries)}
	}
	out := s.buckets[i].out
	_, err = out.Write(binary.BigEndian.AppendUint64(append(out.AvailableBuffer(), id[:]...), uint64(offset)))
	return false, err
}

// finish gives the offsets of the repeated IDs that add could not tell.
func (s *idSet) finish(ctx context.Context, repeated func(offset int64)) error {
	for _, bucket := range s.buckets {
		if bucket == nil {
			continue
		}
		clear(s.seen)
		inner := idSet{tempDir: s.tempDir, limit: s.limit, depth: s.depth + 1, seen: s.seen}
		if err := errors.Join(inner.check(ctx, bucket, repeated), inner.close()); err != nil {
			return err
		}
	}
	return nil
}

func (s *idSet) check(ctx context.Context, bucket *idBucket, repeated func(offset int64)) error {
	if err := bucket.out.Flush(); err != nil {
		return err
	}
	entries := bufio.NewReader(contextReader{ctx, bucket.entries.Data().Reader()})
	var entry [idEntrySize]byte
	for range bucket.entries.Data().Size() / idEntrySize {
		if _, err := io.ReadFull(entries, entry[:]); err != nil {
			return err
		}
		offset := int64(binary.BigEndian.Uint64(entry[idHashSize:]))
		found, err := s.add(idHash(entry[:idHashSize]), offset)
		if err != nil {
			return err
		}
		if found {
			repeated(offset)
		}
	}
	return s.finish(ctx, repeated)
}

func (s *idSet) close() (err error) {
	for _, bucket := range s.buckets {
		if bucket != nil {
			err = errors.Join(err, bucket.entries.Close())
		}
	}
	return err
}

func (s *scanner) checkID() {
	id := s.record.ID
	if id == "" || s.source.fewRecords {
		return
	}
	repeated, err := s.ids.add(hashID(id), s.place.offset)
	s.in.fail(err)
	if repeated {
		s.note(finding.Warnf(CodeDuplicateID, "the WARC-Record-ID %s is also that of an earlier record", quote(id)))
	}
}

func (s *scanner) finishIDs(ctx context.Context) {
	s.in.fail(s.ids.finish(ctx, func(offset int64) {
		s.noteAt(place{offset: offset}, finding.Warnf(CodeDuplicateID, "the WARC-Record-ID is also that of an earlier record"))
	}))
}
