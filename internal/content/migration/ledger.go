package migration

import (
	"bufio"
	"fmt"
	"strconv"
	"strings"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/spool"
)

// The properties of a record that verification compares, in the order in which it names a difference.
const (
	propertyType = iota
	propertyURI
	propertyDate
	propertyLength
	propertyBlockDigest
	propertyPayloadDigest
	propertyID
	propertyMemberSize
	propertyCount
)

var propertyNames = [propertyCount]string{"type", "URI", "date", "length", "block digest", "payload digest", "ID", "compressed size"}

// entry holds the properties of a record as text, which has no tabs or line feeds.
type entry [propertyCount]string

func entryOf(r *container.Record, blockDigest string) entry {
	e := entry{
		propertyType: r.Type, propertyURI: r.URI, propertyDate: r.Time.Format(dateLayout),
		propertyLength: strconv.FormatInt(r.Block.Size(), 10), propertyBlockDigest: blockDigest,
		propertyID: bracketed(r.ID), propertyMemberSize: strconv.FormatInt(r.Length, 10),
	}
	if r.PayloadDigest.Sum != nil {
		e[propertyPayloadDigest] = r.PayloadDigest.String()
	}
	return e
}

// ledger lists what the WARC should hold, a line for each record, in bounded memory.
type ledger struct {
	buffer *spool.Buffer
	out    *bufio.Writer
	count  int64
}

func newLedger(buffer *spool.Buffer) ledger {
	return ledger{buffer: buffer, out: bufio.NewWriterSize(buffer, 32<<10)}
}

func (l *ledger) add(e entry) error {
	line := l.out.AvailableBuffer()
	for _, value := range e {
		line = append(append(line, value...), '\t')
	}
	l.count++
	_, err := l.out.Write(append(line, '\n'))
	return err
}

func (l *ledger) reader() (*bufio.Reader, error) {
	err := l.out.Flush()
	return bufio.NewReaderSize(l.buffer.Data().Reader(), 32<<10), err
}

func readEntry(r *bufio.Reader) (e entry, err error) {
	line, err := r.ReadString('\n')
	if err != nil {
		return e, fmt.Errorf("read back the list of migrated records: %w", err)
	}
	for i := range e {
		e[i], line, _ = strings.Cut(line, "\t")
	}
	return e, nil
}
