// Package bagit reads the tag files of a BagIt bag (RFC 8493, and its drafts from 0.93 on). It never fetches anything.
package bagit

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/ianaindex"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/usertext"
)

// Declaration is the file that makes a folder a bag, and Payload the folder of its content.
const (
	Declaration = "bagit.txt"
	Payload     = "data/"
)

// Bag is what the tag files say. Its paths start at the bag's folder, and none leads out of it.
type Bag struct {
	Manifests []Manifest
	// Strict is set from version 1.0 on, where every payload manifest must list every file, and only once.
	Strict bool
	// Fetched holds the paths in fetch.txt.
	Fetched map[string]bool
	// Oxum is the Payload-Oxum as written, if there is one.
	Oxum string
	// Findings name their tag files by the path in the bag.
	Findings []finding.Finding
}

// Manifest lists the digests of the payload or, if Tags is set, of the tag files.
type Manifest struct {
	Name      string
	Algorithm digests.Algorithm
	Tags      bool
	Entries   []Entry
}

// Entry is a line of a manifest. Literal is the path without percent-decoding, as many tools mean it.
type Entry struct{ Path, Literal, Digest string }

var manifestName = regexp.MustCompile(`^(tag)?manifest-([\w-]+)\.txt$`)

// IsManifest reports whether a file name is that of a manifest.
func IsManifest(name string) bool { return manifestName.MatchString(name) }

type reader struct {
	Bag
	files fs.FS
	// encoding is nil for Unicode, which is told by its bytes.
	encoding encoding.Encoding
	tally    finding.Tally
}

// Read reads the tag files of a bag. Only those among names are opened. The error is that of files.
func Read(files fs.FS, names []string) (Bag, error) {
	r := &reader{files: files, Bag: Bag{Fetched: map[string]bool{}}}
	if !slices.Contains(names, Declaration) {
		r.invalid(Declaration, "it is missing, although the folder has the manifest and the folder data of a bag")
	} else if err := r.readDeclaration(); err != nil {
		return Bag{}, err
	}
	for _, name := range names {
		var err error
		switch {
		case IsManifest(name):
			err = r.readManifest(name)
		case name == "fetch.txt":
			err = r.eachLine(name, r.readFetched)
		case name == "bag-info.txt" || name == "package-info.txt":
			err = r.eachLine(name, r.readInfo)
		}
		if err != nil {
			return Bag{}, err
		}
	}
	if !slices.ContainsFunc(r.Manifests, func(m Manifest) bool { return !m.Tags }) {
		r.invalid(Declaration, "the bag has no manifest-*.txt with an algorithm that ltp can compute")
	}
	r.Findings = r.tally.Findings()
	return r.Bag, nil
}

func (r *reader) invalid(file, format string, args ...any) {
	const remedy = "; ask the depositor for a valid bag, or ingest its folder data without the bag's checksums"
	r.tally.Add(finding.Errorf(CodeInvalid, format+remedy, args...).In(file))
}

func (r *reader) odd(file, format string, args ...any) {
	r.tally.Add(finding.Warnf(CodeOddity, format, args...).In(file))
}

var declared = regexp.MustCompile(`^BagIt-Version: (\d+)\.\d+[ \t]*(?:\r\n|\r|\n)Tag-File-Character-Encoding: (\S+)\s*$`)

func (r *reader) readDeclaration() error {
	file, err := r.files.Open(Declaration)
	if err != nil {
		return err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, 1<<10))
	if err != nil {
		return err
	}
	match := declared.FindSubmatch(text)
	if match == nil {
		r.invalid(Declaration, `it must be the two lines "BagIt-Version: 1.0" and "Tag-File-Character-Encoding: UTF-8", `+
			"in UTF-8 without a byte order mark, and it is %.100q", text)
		return nil
	}
	r.Strict = string(match[1]) != "0"
	if label := strings.ToUpper(string(match[2])); !strings.HasPrefix(label, "UTF") {
		r.encoding, _ = ianaindex.IANA.Encoding(label)
		if r.encoding == nil {
			r.invalid(Declaration, "line 2 names the unknown encoding %.40q", label)
		}
	}
	return nil
}

// place is a line of a tag file.
type place struct {
	file string
	line int
}

func (r *reader) eachLine(name string, visit func(at place, line string)) error {
	file, err := r.files.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	source := usertext.NewRawReader(file)
	if r.encoding != nil {
		source = r.encoding.NewDecoder().Reader(source)
	}
	lines := bufio.NewScanner(source)
	lines.Buffer(nil, 1<<20)
	at := place{file: name, line: 1}
	for ; lines.Scan(); at.line++ {
		if strings.Trim(lines.Text(), " \t\x1a") != "" {
			visit(at, lines.Text())
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		r.invalid(name, "line %d is longer than 1 MiB", at.line)
		return nil
	}
	return lines.Err()
}

var (
	manifestLine = regexp.MustCompile(`^[ \t]*(\S+)[ \t]+(.+)$`)
	fetchLine    = regexp.MustCompile(`^\S+[ \t]+(?:-|\d+)[ \t]+(.+)$`)
	percent      = strings.NewReplacer("%0D", "\r", "%0d", "\r", "%0A", "\n", "%0a", "\n", "%25", "%")
	// These lead out of the bag on Linux or on Windows.
	outside = regexp.MustCompile(`^[/\\~]|^[A-Za-z]:|^%\w+%|(^|[/\\])\.\.([/\\]|$)`)
)

func (r *reader) readManifest(name string) error {
	parts := manifestName.FindStringSubmatch(name)
	algorithm, known := digests.Named(parts[2])
	if !known {
		r.odd(name, "it was not checked, because ltp cannot compute %s", parts[2])
		return nil
	}
	m := Manifest{Name: name, Algorithm: algorithm, Tags: parts[1] != ""}
	seen := map[string]string{}
	err := r.eachLine(name, func(at place, line string) {
		match := manifestLine.FindStringSubmatch(line)
		if match == nil || !algorithm.Matches(match[1]) {
			r.invalid(name, "line %d is not a digest of the kind %s and a path", at.line, algorithm)
			return
		}
		literal, inside := r.checkPath(at, match[2], !m.Tags)
		entry := Entry{Path: percent.Replace(literal), Literal: literal, Digest: strings.ToLower(match[1])}
		earlier, repeated := seen[literal]
		switch {
		case !inside:
		case repeated && (r.Strict || earlier != entry.Digest):
			r.invalid(name, "line %d lists %s a second time", at.line, literal)
		case repeated:
			r.odd(name, "line %d lists %s a second time", at.line, literal)
		default:
			seen[literal] = entry.Digest
			m.Entries = append(m.Entries, entry)
		}
	})
	r.Manifests = append(r.Manifests, m)
	return err
}

// checkPath returns a path in its shortest form, and reports whether it may be used.
func (r *reader) checkPath(at place, written string, payload bool) (string, bool) {
	name := strings.TrimPrefix(written, "*") // md5sum's mark for a binary file
	if !strings.Contains(name, "/") {
		name = strings.ReplaceAll(name, `\`, "/")
	}
	if outside.MatchString(name) {
		r.invalid(at.file, "the path %.200q in line %d leads out of the bag", written, at.line)
		return "", false
	}
	name = path.Clean(name)
	if payload && !strings.HasPrefix(name, Payload) {
		r.invalid(at.file, "the path %.200q in line %d is not in the folder data", written, at.line)
		return "", false
	}
	if name != written {
		r.odd(at.file, "line %d has %.200q for %.200q", at.line, written, name)
	}
	return name, true
}

func (r *reader) readFetched(at place, line string) {
	match := fetchLine.FindStringSubmatch(line)
	if match == nil {
		r.invalid(at.file, "line %d is not a URL, a length and a path", at.line)
		return
	}
	if name, inside := r.checkPath(at, match[1], true); inside {
		r.Fetched[percent.Replace(name)] = true
	}
}

func (r *reader) readInfo(_ place, line string) {
	label, value, _ := strings.Cut(line, ":")
	if strings.EqualFold(strings.TrimRight(label, " \t"), "Payload-Oxum") {
		r.Oxum = strings.TrimSpace(value)
	}
}
