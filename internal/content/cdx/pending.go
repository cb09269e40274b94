package cdx

import (
	"slices"

	"example.org/ltp/internal/content/container"
)

// pendingMemory bounds what all containers together hold back.
const pendingMemory = 8 << 20

// exchangePart is a line without its key, or what a request adds to a key.
type exchangePart struct {
	uri, afterKey string
	query         string
}

// pending holds back the latest lines of a container, because the request that decides a key may follow its response.
type pending struct {
	fileName string
	pairs    container.Pairs[exchangePart]
}

func (s *Sorter) holdBack(r *container.Record, fileName string, part exchangePart) error {
	file := s.pendingOf(fileName)
	s.pendingSize -= file.pairs.Size()
	file.pairs.Add(r, part, len(part.afterKey)+len(part.query))
	err := file.pairs.Release(false, s.addPair)
	s.pendingSize += file.pairs.Size()
	// The sorter is not told when a container ends, so those that were added to longest ago go first.
	const maxFiles = 1024
	for err == nil && (s.pendingSize > pendingMemory || len(s.pending) > maxFiles) {
		err = s.releaseOldestFile()
	}
	return err
}

// pendingOf moves a container to the end of the list, and returns it.
func (s *Sorter) pendingOf(fileName string) *pending {
	for i, file := range slices.Backward(s.pending) {
		if file.fileName == fileName {
			s.pending = append(slices.Delete(s.pending, i, i+1), file)
			return file
		}
	}
	file := &pending{fileName: fileName}
	s.pending = append(s.pending, file)
	return file
}

func (s *Sorter) releaseOldestFile() error {
	file := s.pending[0]
	s.pending = slices.Delete(s.pending, 0, 1)
	s.pendingSize -= file.pairs.Size()
	return file.pairs.Release(true, s.addPair)
}

func (s *Sorter) addPair(response, request exchangePart) error {
	s.line = append(append(s.line[:0], keyOf(response.uri, request.query)...), response.afterKey...)
	return s.store(s.line)
}
