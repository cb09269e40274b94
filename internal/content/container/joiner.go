package container

import (
	"errors"
	"slices"

	"example.org/ltp/internal/spool"
)

const (
	maxOpenJoins   = 8
	joinMemorySize = 1 << 20
)

// Joiner puts the segments of captures together. It passes on all other records as they are.
type Joiner struct {
	tempDir string
	open    []*joining
}

// NewJoiner returns a joiner that keeps large records in scratch files in tempDir. The caller closes it.
func NewJoiner(tempDir string) *Joiner { return &Joiner{tempDir: tempDir} }

// Add takes the next record of a container, and calls visit with each record that is now complete. A segmented
// capture comes in the place of its last segment. It is its first segment, with the whole Block and Payload.
func (j *Joiner) Add(r *Record, visit func(*Record) error) error {
	if r.Segment.Number == 1 && r.HasPayload() {
		if len(j.open) == maxOpenJoins {
			if err := j.finish(0, visit); err != nil {
				return err
			}
		}
		j.open = append(j.open, newJoining(r, j.tempDir))
	}
	i := slices.IndexFunc(j.open, func(open *joining) bool { return open.awaits(r) })
	if i < 0 {
		return visit(r)
	}
	if err := j.open[i].add(r); err != nil {
		return err
	}
	if r.Segment.Last {
		return j.finish(i, visit)
	}
	return nil
}

// Flush visits the captures whose last segments did not come, with what they have.
func (j *Joiner) Flush(visit func(*Record) error) error {
	for len(j.open) > 0 {
		if err := j.finish(0, visit); err != nil {
			return err
		}
	}
	return nil
}

func (j *Joiner) finish(i int, visit func(*Record) error) error {
	whole := j.open[i]
	j.open = slices.Delete(j.open, i, i+1)
	return errors.Join(visit(whole.record()), whole.blocks.Close())
}

// Close frees the scratch files.
func (j *Joiner) Close() (err error) {
	for _, open := range j.open {
		err = errors.Join(err, open.blocks.Close())
	}
	j.open = nil
	return err
}

// joining is a capture and the blocks of its segments so far.
type joining struct {
	first      Record
	headerSize int64
	next       int
	blocks     *spool.Buffer
}

func newJoining(first *Record, tempDir string) *joining {
	headerSize := first.Block.Size() - first.Payload.Size()
	return &joining{first: *first, headerSize: headerSize, next: 1, blocks: spool.NewBuffer(tempDir, joinMemorySize)}
}

func (j *joining) awaits(r *Record) bool {
	return r.Segment.Number == j.next && r.Segment.Origin == j.first.ID
}

func (j *joining) add(r *Record) error {
	j.next++
	j.first.Damaged = j.first.Damaged || r.Damaged
	_, err := r.Block.WriteTo(j.blocks)
	return err
}

func (j *joining) record() *Record {
	r := &j.first
	r.Block = j.blocks.Data()
	r.Payload = r.Block.Slice(j.headerSize, r.Block.Size())
	r.Segment = Segment{}
	return r
}
