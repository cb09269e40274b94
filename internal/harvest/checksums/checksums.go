// Package checksums reads the lists of checksums that come with a harvest, such as MD5SUMS and *.sha256.
package checksums

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"regexp"
	"strings"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/usertext"
)

// Entry is one digest in a list.
type Entry struct {
	// Name is as written. It is empty if the line has only a digest.
	Name      string
	Algorithm digests.Algorithm
	Digest    string
	// Guessed says that only the digest's length tells the algorithm.
	Guessed bool
}

// Claim returns the entry as what that list says of a file.
func (e Entry) Claim(list string) digests.Claim {
	return digests.Claim{List: list, Algorithm: e.Algorithm, Digest: e.Digest, Guessed: e.Guessed}
}

const (
	maxLineBytes = 64 << 10
	// MaxBytes bounds a list that is held in memory: one in JSON or XML, a packed one, or one that only its content shows.
	MaxBytes = 16 << 20
	// shortest is the length of an MD5. A shorter number is too easily something else.
	shortest = 32
)

// reader collects the entries of one list.
type reader struct {
	usual digests.Algorithm
	// foreign says that the list's name gives an algorithm that ltp cannot compute.
	foreign bool
	// likely says that the list's name speaks of checksums.
	likely  bool
	table   *table
	entries []Entry
	tally   finding.Tally
}

// Read returns the entries of a list, and a warning if some lines cannot be read. The error is the source's.
func Read(source io.Reader, name string) ([]Entry, []finding.Finding, error) {
	r := &reader{usual: algorithmOf(name), foreign: foreignName.MatchString(unwrapped(name)), likely: IsLikelyList(name)}
	plain, whole, err := unpacked(source)
	if err != nil {
		return nil, nil, err
	}
	if !whole {
		r.tally.Add(finding.Warnf(CodeUnchecked, "it is damaged or unpacks to more than 16 MiB, so its end was not checked; unpack it"))
	}
	text := bufio.NewReader(usertext.NewRawReader(plain))
	if head, _ := text.Peek(512); documentStart.Match(head) {
		err = r.readDocument(text)
	} else {
		err = r.readLines(text)
	}
	if err != nil {
		return nil, nil, err
	}
	if len(r.entries) == 0 && len(r.tally.Findings()) == 0 {
		r.tally.Add(finding.Warnf(CodeUnchecked, "it has no checksum that ltp can read; make the list again"))
	}
	return r.entries, finding.InFile(name, r.tally.Findings()), nil
}

const gzipMagic = "\x1f\x8b"

// unpacked takes off gzip, and reports whether nothing was lost.
func unpacked(source io.Reader) (plain io.Reader, whole bool, err error) {
	buffered := bufio.NewReader(source)
	if magic, _ := buffered.Peek(len(gzipMagic)); string(magic) != gzipMagic {
		return buffered, true, nil
	}
	packed, err := io.ReadAll(io.LimitReader(buffered, MaxBytes))
	if err != nil {
		return nil, false, err
	}
	data, whole := gunzip(packed, MaxBytes)
	if !whole { // half a name would be taken for a missing file
		data = data[:bytes.LastIndexByte(data, '\n')+1]
	}
	return bytes.NewReader(data), whole, nil
}

func gunzip(packed []byte, limit int64) (data []byte, whole bool) {
	source, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, false
	}
	data, err = io.ReadAll(io.LimitReader(source, limit))
	return data, err == nil && int64(len(data)) < limit
}

// splitLines also ends a line at the zero byte of md5sum -z.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if end := bytes.IndexAny(data, "\n\x00"); end >= 0 {
		return end + 1, data[:end], nil
	}
	return bufio.ScanLines(data, atEOF)
}

func (r *reader) readLines(text io.Reader) error {
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, maxLineBytes)
	lines.Split(splitLines)
	number := 1
	for ; lines.Scan(); number++ {
		line := strings.Trim(lines.Text(), " \t\r\x1a\uFEFF")
		if strings.HasPrefix(line, "-----BEGIN PGP SIGNATURE") {
			break
		}
		if !r.readLine(line) && !remark.MatchString(line) {
			r.tally.Add(finding.Warnf(CodeUnchecked, "line %d was not checked, because it is not a known kind of digest and a file name: %.100q", number, line))
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		r.tally.Add(finding.Warnf(CodeUnchecked, "line %d is too long, so it and the lines after it were not checked", number))
		return nil
	}
	return lines.Err()
}

var (
	// Comments, and what PGP, CertUtil, Get-FileHash, hashdeep and Excel put around their lines.
	remark = regexp.MustCompile(`^[#;]|^-----BEGIN PGP|^Hash: |^\S+ hash of .*:$|^CertUtil: |^Algorithm\s+Hash\s+Path$|^[-, ]*$|^%%%% HASHDEEP|^sep=.$`)

	// The forms of a line, in the order in which they are tried.
	lineForms = []*regexp.Regexp{
		regexp.MustCompile(`^(?P<escaped>\\?)(?P<digest>[[:xdigit:]]{32,})(?:[ \t]+\*?(?P<name>.+))?$`),            // GNU
		regexp.MustCompile(`^(?P<escaped>\\?)(?P<label>[\w/-]+) ?\((?P<name>.*)\) ?= ?(?P<digest>[[:xdigit:]]+)$`), // BSD and OpenSSL
		regexp.MustCompile(`^(?P<label>[\w-]+)[ \t:]+(?P<digest>[[:xdigit:]]{32,})(?:[ \t]+\*?(?P<name>.+))?$`),    // Get-FileHash
	}
	// Much else than a checksum is written in these forms, so they count only if the list's name speaks of checksums.
	looseForms = []*regexp.Regexp{
		regexp.MustCompile(`^(?:\d+[ \t]+|")?(?P<digest>[[:xdigit:]]{32,})"?[ \t,;]+\*?(?P<name>.+)$`), // after a size, or CSV
		regexp.MustCompile(`^(?P<name>[^#;].*?[^=\s]):?[ \t]+(?P<digest>[[:xdigit:]]{8,})$`),           // SFV
		regexp.MustCompile(`^(?P<name>[^#;,][^;,]*)[,;]"?(?P<digest>[[:xdigit:]]{32,})"?$`),            // CSV
	}
	gnuEscapes = strings.NewReplacer(`\\`, `\`, `\n`, "\n", `\r`, "\r")
)

// readLine reports whether it understood the line.
func (r *reader) readLine(line string) bool {
	if r.table != nil {
		return r.readRow(line)
	}
	if r.readForms(line, lineForms) || r.likely && r.readForms(line, looseForms) {
		return true
	}
	r.table = parseHeader(line)
	return r.table != nil
}

func (r *reader) readForms(line string, forms []*regexp.Regexp) bool {
	for _, form := range forms {
		match := form.FindStringSubmatch(line)
		part := func(name string) string {
			if i := form.SubexpIndex(name); i >= 0 && match != nil {
				return match[i]
			}
			return ""
		}
		name := part("name")
		if part("escaped") != "" {
			name = gnuEscapes.Replace(name)
		}
		if r.add(name, part("label"), part("digest")) {
			return true
		}
	}
	return false
}

// add reports whether the digest is one of an algorithm that ltp can compute. The label may be empty.
func (r *reader) add(name, label, digest string) bool {
	entry := Entry{Name: name, Digest: strings.ToLower(digest), Algorithm: r.usual}
	switch {
	case label != "":
		entry.Algorithm, _ = digests.Named(label)
	case r.foreign:
		return false
	case !r.usual.Matches(digest) && len(digest) >= shortest:
		entry.Algorithm, entry.Guessed = digests.ByLength(digest)
	}
	if !entry.Algorithm.Matches(digest) {
		return false
	}
	r.entries = append(r.entries, entry)
	return true
}
