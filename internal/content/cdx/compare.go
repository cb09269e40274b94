package cdx

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"example.org/ltp/internal/finding"
)

// Comparison names the two sides that Compare checks against each other.
type Comparison struct {
	Supplied []Source // in any form that Reader takes; together they describe the harvest
	Own      []Source // the indexes that this package wrote for the harvest's containers
	Unread   []string // file names of containers that are there but have no index in Own, such as held ones
	TempDir  string
}

// Compare reports the captures that the supplied indexes list and no container holds, the
// reverse, and whatever is wrong with the supplied files. All findings are warnings.
//
// A capture is an http, https or ftp URL at a second. Keys, digests, offsets and file names
// differ between indexers and between an ARC and its migration, so they are not compared.
func Compare(ctx context.Context, c Comparison) (findings []finding.Finding, err error) {
	m := matcher{sorter: NewSorter(c.TempDir), unread: map[string]bool{}}
	defer func() { err = errors.Join(err, m.sorter.Close()) }()
	for _, name := range c.Unread {
		m.unread[containerKey(name)] = true
	}
	for i, source := range c.Supplied {
		found, err := m.addSupplied(ctx, i, source)
		if err != nil {
			return nil, err
		}
		findings = append(findings, found...)
	}
	unreadable := slices.ContainsFunc(findings, func(f finding.Finding) bool { return f.Code == CodeUnreadable })
	if len(c.Supplied) == 0 || unreadable && m.sorter.Lines() == 0 {
		return findings, nil
	}
	for i, source := range c.Own {
		if err := walkOwn(ctx, source, func(e Entry) error { return m.addOwn(i, e) }); err != nil {
			return nil, err
		}
	}
	missing, unlisted, err := m.unmatched(ctx)
	if err != nil {
		return nil, err
	}
	if missing.count > 0 {
		findings = append(findings, missing.finding(CodeCaptureMissing, "listed in the index, but in no container", c.Supplied))
	}
	if unlisted.count > 0 {
		findings = append(findings, unlisted.finding(CodeCaptureUnlisted, "in a container, but in no supplied index", nil))
	}
	return findings, nil
}

// matcher sorts the entries of both sides together, so that those of one capture meet.
// Its lines are: capture ID, side, source number, line number, description.
type matcher struct {
	sorter        *Sorter
	unread        map[string]bool
	listsRevisits bool
	// methodInURL tells that the supplied indexes mix the method and body of a request into its URL.
	methodInURL bool
	line        []byte
}

// The sides, in the order in which they sort.
const (
	sideOwn      = 'a'
	sideOptional = 'b' // own, of a kind that the supplied indexes may leave out
	sideSupplied = 'c'
	sideUnread   = 'd' // supplied, in a container that was not read
)

const (
	idLength       = 32
	numberLength   = 12
	positionLength = 2 * numberLength
	maxExamples    = 3
)

func (m *matcher) addSupplied(ctx context.Context, number int, source Source) ([]finding.Finding, error) {
	file, err := source.Open()
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader := NewReader(file, source.Name)
	for ctx.Err() == nil {
		entry, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return reader.Findings(), nil
		}
		if err != nil {
			return nil, err
		}
		m.listsRevisits = m.listsRevisits || entry.MIME == revisitType
		entry.URL = shortened(entry.URL)
		if strings.Contains(entry.URL, methodArgument) {
			m.methodInURL = true
			entry.URL, _, _ = strings.Cut(entry.URL, "?")
		}
		side := byte(sideSupplied)
		if len(m.unread) > 0 && m.unread[containerKey(entry.File)] {
			side = sideUnread
		}
		if err := m.add(side, number, entry); err != nil {
			return nil, err
		}
	}
	return nil, ctx.Err()
}

func (m *matcher) addOwn(source int, e Entry) error {
	if m.methodInURL && strings.Contains(e.key, methodArgument) {
		bare := e
		bare.URL, _, _ = strings.Cut(e.URL, "?")
		return errors.Join(m.add(sideOptional, source, bare), m.add(sideOptional, source, e))
	}
	if e.MIME == revisitType && !m.listsRevisits {
		return m.add(sideOptional, source, e)
	}
	return m.add(sideOwn, source, e)
}

// Indexers drop, keep or escape tabs and line ends in a URL, and the spaces after it.
var withoutEscapedBreaks = strings.NewReplacer("%09", "", "%0A", "", "%0a", "", "%0D", "", "%0d", "")

func (m *matcher) add(side byte, source int, e Entry) error {
	if !isCapture(e) {
		return nil
	}
	url := withoutEscapedBreaks.Replace(e.URL)
	for strings.HasSuffix(url, "%20") {
		url = strings.TrimSuffix(url, "%20")
	}
	id := sha256.Sum256([]byte(SURT(url) + " " + e.Timestamp))
	m.line = fmt.Appendf(m.line[:0], "%x%c%0*d%0*d%.200s at %s", id[:idLength/2], side, numberLength, source, numberLength, e.Line, column(e.URL), e.Timestamp)
	if e.File != "" && e.File != absent {
		m.line = fmt.Appendf(m.line, " in %.255s", column(e.File))
	}
	return m.sorter.AddLine(m.line)
}

// isCapture leaves out what only some indexers list: requests, metadata, dns: and the like.
func isCapture(e Entry) bool {
	switch mime := strings.ToLower(e.MIME); {
	case strings.HasPrefix(mime, "warc/") && mime != revisitType, strings.HasSuffix(mime, "msgtype=request"),
		mime == "warc-info", mime == "application/warc-fields", mime == "text/anvl", mime == "text/dns", mime == "alexa/dat":
		return false
	}
	a, _ := parseAddress(e.URL)
	host, _ := cutBeforeSlash(e.URL)
	// "example.org:8080/" is a key without a scheme.
	return a.isWeb() || strings.Contains(a.scheme, ".") && isDigits(host[len(a.scheme)+1:])
}

// containerKey is the same for the ways in which indexes name one container.
func containerKey(name string) string {
	name = unescape(name[strings.LastIndexAny(name, `/\`)+1:])
	for _, suffix := range []string{".open", ".invalid", ".gz"} {
		name = strings.TrimSuffix(name, suffix)
	}
	return name
}

func (m *matcher) unmatched(ctx context.Context) (missing, unlisted differences, err error) {
	var first []byte // of the current capture's lines
	var last byte    // side
	finishCapture := func() {
		switch {
		case len(first) == 0:
		case first[idLength] == sideSupplied && last != sideUnread:
			missing.add(first[idLength+1:])
		case first[idLength] == sideOwn && last < sideSupplied:
			unlisted.add(first[idLength+1:])
		}
	}
	err = m.sorter.each(ctx, func(line []byte) error {
		if !bytes.HasPrefix(first, line[:idLength]) {
			finishCapture()
			first = append(first[:0], line...)
		}
		last = line[idLength]
		return nil
	})
	finishCapture()
	return missing, unlisted, err
}

// differences counts captures and keeps those that come first in their indexes.
type differences struct {
	count    int64
	examples []string // position and description
}

func (d *differences) add(example []byte) {
	d.count++
	if len(d.examples) < maxExamples || string(example) < d.examples[maxExamples-1] {
		d.examples = append(d.examples, string(example))
		slices.Sort(d.examples)
		d.examples = d.examples[:min(len(d.examples), maxExamples)]
	}
}

// finding names index and line of each example, if it is given the indexes.
func (d *differences) finding(code finding.Code, problem string, indexes []Source) finding.Finding {
	var file string
	var examples []string
	for _, example := range d.examples {
		description := example[positionLength:]
		if indexes != nil {
			source, _ := strconv.Atoi(example[:numberLength])
			place := "line " + strings.TrimLeft(example[numberLength:positionLength], "0")
			name := indexes[source].Name
			if file == "" {
				file = name
			} else if name != file {
				place = name + ", " + place
			}
			description += " (" + place + ")"
		}
		examples = append(examples, description)
	}
	if d.count > maxExamples {
		examples = append(examples, "and others")
	}
	f := finding.Warnf(code, "%s: %s", problem, strings.Join(examples, "; ")).In(file)
	if d.count > 1 {
		f.Count = d.count
	}
	return f
}
