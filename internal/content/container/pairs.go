package container

import "time"

// A request and its response are looked for within this many requests and responses, and bytes of their headers.
const (
	pairWindow     = 128
	pairWindowSize = 4 << 20
)

// Pairs finds the request of each response, whichever comes first in the container. It keeps a value of
// the caller's for each. The zero value is ready for use.
type Pairs[T any] struct {
	waiting []message[T]
	size    int
	// These count what is waiting, to spare searches that can find nothing.
	requests, links int
}

// message is a request or a response that waits for its turn.
type message[T any] struct {
	id, concurrentTo, uri string
	time                  time.Time
	isRequest             bool
	size                  int
	paired                bool
	value, request        T
}

// Add takes a request, or a record that may answer one. size is the memory that value holds.
func (p *Pairs[T]) Add(r *Record, value T, size int) {
	size += len(r.Header) // The strings of a record are parts of its header.
	p.waiting = append(p.waiting, message[T]{
		id: r.ID, concurrentTo: r.ConcurrentTo, uri: r.URI, time: r.Time, isRequest: r.Type == "request", size: size, value: value,
	})
	p.count(&p.waiting[len(p.waiting)-1], 1)
}

// count adds a message to the totals, or with a sign of -1 takes it away.
func (p *Pairs[T]) count(m *message[T], sign int) {
	p.size += sign * m.size
	if m.isRequest {
		p.requests += sign
	}
	if m.concurrentTo != "" {
		p.links += sign
	}
}

// Size is roughly the memory in use.
func (p *Pairs[T]) Size() int { return p.size }

// Release visits the responses that have waited long enough, or all of them. A response without
// a request gets the zero value for it.
func (p *Pairs[T]) Release(all bool, visit func(response, request T) error) error {
	for len(p.waiting) > 0 && (all || len(p.waiting) > pairWindow || p.size > pairWindowSize) {
		p.pairOldest()
		oldest := p.waiting[0]
		p.waiting[0] = message[T]{}
		p.waiting = p.waiting[1:]
		p.count(&oldest, -1)
		if oldest.isRequest {
			continue
		}
		if err := visit(oldest.value, oldest.request); err != nil {
			return err
		}
	}
	return nil
}

func (p *Pairs[T]) pairOldest() {
	oldest := &p.waiting[0]
	if oldest.paired || p.requests == 0 {
		return
	}
	other := p.linkedTo(oldest)
	if other == nil {
		other = p.likelyPartner()
	}
	if other == nil {
		return
	}
	other.paired = true
	if oldest.isRequest {
		other.request = oldest.value
	} else {
		oldest.request = other.value
	}
}

func (m *message[T]) mayPairWith(other *message[T]) bool {
	return other.isRequest != m.isRequest && !other.paired && other.uri == m.uri
}

// linkedTo follows WARC-Concurrent-To. Either record may name the other, or both a third.
func (p *Pairs[T]) linkedTo(m *message[T]) *message[T] {
	if p.links == 0 {
		return nil
	}
	for i := range p.waiting {
		other := &p.waiting[i]
		if !m.mayPairWith(other) {
			continue
		}
		if m.concurrentTo != "" && (m.concurrentTo == other.id || m.concurrentTo == other.concurrentTo) || m.id != "" && other.concurrentTo == m.id {
			return other
		}
	}
	return nil
}

// likelyPartner is for records without links. It takes the next record with the URL of the oldest,
// if that follows at once or has the same time, and has no better partner.
func (p *Pairs[T]) likelyPartner() *message[T] {
	oldest := &p.waiting[0]
	rest := p.waiting[1:]
	i := 0
	for i < len(rest) && rest[i].uri != oldest.uri {
		i++
	}
	if i == len(rest) || !oldest.mayPairWith(&rest[i]) || p.linkedTo(&rest[i]) != nil {
		return nil
	}
	next := &rest[i]
	if next.time.Equal(oldest.time) {
		return next
	}
	if i > 0 || len(rest) > 1 && next.mayPairWith(&rest[1]) && next.time.Equal(rest[1].time) {
		return nil
	}
	return next
}
