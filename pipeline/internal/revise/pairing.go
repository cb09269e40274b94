package revise

import (
	"iter"
	"slices"

	"example.org/ltp/pipeline/internal/aip"
)

// pairing finds each payload's line in the old list by offset and URL. Positions would not do,
// because another version of ltp may see more or fewer payloads in the same container.
type pairing struct {
	next func() (aip.PayloadFormat, error, bool)
	stop func()
	// ahead holds old lines that were read and have no partner yet.
	ahead []aip.PayloadFormat
	// passed holds the latest of those that were passed over. A payload in segments is listed when its last one comes.
	passed []aip.PayloadFormat
	// added and dropped count the new payloads and the old lines that have no partner.
	added, dropped int64
}

// lookAhead bounds the memory of the search.
const lookAhead = 1000

func newPairing(old iter.Seq2[aip.PayloadFormat, error]) *pairing {
	p := &pairing{}
	p.next, p.stop = iter.Pull2(old)
	return p
}

// partnerOf takes the payloads in the order of the container, which the old list has too.
func (p *pairing) partnerOf(current aip.PayloadFormat) (old aip.PayloadFormat, found bool, _ error) {
	isPartner := func(line aip.PayloadFormat) bool {
		return line.URL == current.URL && line.Offset != nil && current.Offset != nil && *line.Offset == *current.Offset
	}
	if i := slices.IndexFunc(p.passed, isPartner); i >= 0 {
		old = p.passed[i]
		p.passed = slices.Delete(p.passed, i, i+1)
		p.dropped--
		return old, true, nil
	}
	for i := 0; i < lookAhead; i++ {
		if i == len(p.ahead) {
			line, err, more := p.next()
			if err != nil {
				return old, false, err
			} else if !more {
				break
			}
			p.ahead = append(p.ahead, line)
		}
		old = p.ahead[i]
		hasOffsets := old.Offset != nil && current.Offset != nil
		if old.URL == current.URL && (!hasOffsets || *old.Offset == *current.Offset) {
			p.skip(i)
			p.ahead = p.ahead[1:]
			return old, true, nil
		}
		if i == lookAhead-1 && hasOffsets && *old.Offset < *current.Offset {
			p.skip(lookAhead) // all of these are before the payload, so the search can go on
			i = -1
		}
	}
	p.added++
	return aip.PayloadFormat{}, false, nil
}

func (p *pairing) skip(lines int) {
	p.dropped += int64(lines)
	p.passed = append(p.passed, p.ahead[:lines]...)
	p.passed = p.passed[max(len(p.passed)-lookAhead, 0):]
	p.ahead = p.ahead[lines:]
}

// finish reads the old list to its end, where its digest is checked.
func (p *pairing) finish() error {
	p.skip(len(p.ahead))
	for {
		_, err, more := p.next()
		if err != nil || !more {
			return err
		}
		p.dropped++
	}
}
