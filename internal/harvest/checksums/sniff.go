package checksums

import (
	"bytes"
	"io"
	"regexp"
	"strings"

	"example.org/ltp/internal/usertext"
)

const sniffBytes = 8 << 10

// Sniff returns the text of a file whose name does not show it to be a list, or nil if it cannot be one.
// Of most files it reads only the beginning.
func Sniff(file io.Reader, name string) ([]byte, error) {
	head, err := io.ReadAll(io.LimitReader(file, sniffBytes))
	if err != nil || !IsLikelyList(name) && !hasDigest(textOf(head, sniffBytes)) {
		return nil, err
	}
	rest, err := io.ReadAll(io.LimitReader(file, MaxBytes))
	if err != nil {
		return nil, err
	}
	return textOf(append(head, rest...), MaxBytes), nil
}

func textOf(data []byte, limit int64) []byte {
	if bytes.HasPrefix(data, []byte(gzipMagic)) {
		data, _ = gunzip(data, limit)
	}
	text, _ := io.ReadAll(usertext.NewRawReader(bytes.NewReader(data))) // what can be decoded is enough
	return text
}

func hasDigest(text []byte) bool {
	run := 0
	for _, c := range text {
		run++
		if (c < '0' || c > '9') && (c|0x20 < 'a' || c|0x20 > 'f') {
			run = 0
		}
		if run == shortest {
			return true
		}
	}
	return false
}

var encodedDigest = regexp.MustCompile(`[A-Za-z0-9+/]{22,}=|\b[A-Z2-7]{32}\b`)

// Mentions returns a word of the text that isFile accepts, if the text has a digest too. It passes over
// the lines with a URL, which are those of an index or a log.
func Mentions(text []byte, name string, isFile func(word string) bool) string {
	file := ""
	likely := IsLikelyList(name)
	withDigest := IsList(unwrapped(name))
	for line := range bytes.Lines(text) {
		if !likely && bytes.Contains(line, []byte("://")) {
			continue
		}
		withDigest = withDigest || hasDigest(line) || likely && encodedDigest.Match(line)
		for word := range strings.FieldsFuncSeq(string(line), IsSeparator) {
			if file == "" && isFile(word) {
				file = word
			}
		}
		if withDigest && file != "" {
			return file
		}
	}
	return ""
}

// IsSeparator reports whether a character ends a word for Mentions.
func IsSeparator(r rune) bool { return r <= ' ' || strings.ContainsRune(`"'<>,;:/\()=*|`, r) }
