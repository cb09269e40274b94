package journal

import (
	"bytes"
	"crypto/sha256"
	"encoding/base32"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A line ends with two members that chain it to the line before:
//
//	{"time":...,"prev":"<the sum of the line before>","sum":"<of all that stands before this member>"}
//
// A sum is the first 16 bytes of a SHA-256, in hex. The first line of a file has zeros for prev.
const (
	sumLength  = 32
	prevMember = `,"prev":"`
	sumMember  = `,"sum":"`
	lineEnd    = "\"}\n"
)

var firstPrev = strings.Repeat("0", sumLength)

func checksum(text []byte) string {
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:sumLength/2])
}

// chained makes a line of a JSON object without its closing brace, and returns its sum too.
func chained(body []byte, prev string) (text []byte, sum string) {
	text = slices.Concat(body, []byte(prevMember+prev+`"`))
	sum = checksum(text)
	return append(text, sumMember+sum+lineEnd...), sum
}

// line is one line of a file. Release 1.0.0 wrote no prev and sum.
type line struct {
	entry Entry
	// body is the JSON object without these two and its closing brace.
	body      []byte
	prev, sum string
}

// parse returns false for a line that is no entry or has the wrong sum.
func parse(text []byte, mustHaveSum bool) (line, bool) {
	var members struct {
		Entry
		Prev string `json:"prev"`
		Sum  string `json:"sum"`
	}
	if json.Unmarshal(text, &members) != nil || members.Time.IsZero() {
		return line{}, false
	}
	l := line{entry: members.Entry, prev: members.Prev, sum: members.Sum}
	if l.prev == "" && l.sum == "" {
		l.body = bytes.TrimSuffix(bytes.TrimSpace(text), []byte("}"))
		return l, !mustHaveSum
	}
	summed, isLast := bytes.CutSuffix(text, []byte(sumMember+l.sum+lineEnd))
	l.body = bytes.TrimSuffix(summed, []byte(prevMember+l.prev+`"`))
	return l, isLast && checksum(summed) == l.sum
}

var taggedName = regexp.MustCompile(`^\d{8}T\d{6}Z-([a-z2-7]{8})-[a-z2-7]{12}\b`)

// FolderOf returns the tag of the folder in which a file was written. It is empty for a file of
// release 1.0.0, whose lines have no sums.
func FolderOf(name string) string {
	if match := taggedName.FindStringSubmatch(filepath.Base(name)); match != nil {
		return match[1]
	}
	return ""
}

// FolderTagFrom makes a folder's tag from a text that no other folder has.
func FolderTagFrom(text string) string {
	sum := sha256.Sum256([]byte(text))
	return strings.ToLower(base32.StdEncoding.EncodeToString(sum[:5]))
}

var folderTag = regexp.MustCompile(`^[a-z2-7]{8}$`)

// IsFolderTag reports whether FolderTagFrom may have made a text.
func IsFolderTag(text string) bool { return folderTag.MatchString(text) }

// chain follows the lines of one file.
type chain struct {
	mustHaveSum bool
	// last is the sum of the line before, or empty if that is not known.
	last string
}

// next parses a line. It is intact if it is an entry and no line before it is missing.
func (c *chain) next(text []byte) (l line, isEntry, intact bool) {
	l, isEntry = parse(text, c.mustHaveSum)
	intact = isEntry && (c.last == "" || l.sum == "" || l.prev == c.last)
	c.last = ""
	if isEntry {
		c.last = l.sum
	}
	return l, isEntry, intact
}

// chainAt takes up a file's chain at the start of a line.
func chainAt(file io.ReaderAt, name string, offset int64) (*chain, error) {
	c := &chain{mustHaveSum: FolderOf(name) != ""}
	tail := make([]byte, len(sumMember)+sumLength+len(lineEnd))
	if offset == 0 {
		c.last = firstPrev
	}
	if offset < int64(len(tail)) {
		return c, nil
	}
	if _, err := file.ReadAt(tail, offset-int64(len(tail))); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if sum, found := bytes.CutPrefix(tail, []byte(sumMember)); found {
		c.last = string(sum[:sumLength])
	}
	return c, nil
}
