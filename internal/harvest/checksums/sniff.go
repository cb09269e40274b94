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
	if err != nil || !IsLikelyList(name) && !mayHaveDigest(textOf(head, sniffBytes)) {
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

var (
	encodedDigest = regexp.MustCompile(`[A-Za-z0-9+/]{22,}=|\b[A-Z2-7]{32}\b`)
	base64Digest  = regexp.MustCompile(`[A-Za-z0-9+/]{22,}=`)
	algorithmName = regexp.MustCompile(`(?i)` + algorithmWord)
)

func mayHaveDigest(head []byte) bool { return hasDigest(head) || hasBase64Digest(head) }

// hasBase64Digest asks for an algorithm's name too, since much else is written in base64.
func hasBase64Digest(head []byte) bool {
	return bytes.Contains(head, []byte("=")) && algorithmName.Match(head) && base64Digest.Match(head)
}

// hasOnlyOtherURLs reports whether a line has URLs, and none leads to a file that isFile accepts.
func hasOnlyOtherURLs(line []byte, isFile func(word string) bool) bool {
	_, rest, hasURL := bytes.Cut(line, []byte("://"))
	for found := hasURL; found; _, rest, found = bytes.Cut(rest, []byte("://")) {
		address := rest
		if end := bytes.IndexAny(rest, " \t\r\n\"'<>,;"); end >= 0 {
			address = rest[:end]
		}
		name := fileAt(string(address))
		if isFile(name[strings.LastIndexFunc(name, IsSeparator)+1:]) {
			return false
		}
		rest = rest[len(address):]
	}
	return hasURL
}

// Mentions returns a word of the text that isFile accepts, if the text has a digest too. It passes over
// the lines with the URL of something else, which are those of an index or a log.
func Mentions(text []byte, name string, isFile func(word string) bool) string {
	file := ""
	likely := IsLikelyList(name)
	withDigest := IsList(unwrapped(name)) || hasBase64Digest(text[:min(len(text), sniffBytes)])
	for line := range bytes.Lines(text) {
		if !likely && hasOnlyOtherURLs(line, isFile) {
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

// IsDocument reports whether a text is JSON or XML.
func IsDocument(text []byte) bool { return documentStart.Match(text[:min(len(text), sniffBytes)]) }

// IsSeparator reports whether a character ends a word for Mentions.
func IsSeparator(r rune) bool { return r <= ' ' || strings.ContainsRune(`"'<>,;:/\()=*|`, r) }
