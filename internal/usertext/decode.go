// Package usertext reads text files as people save them: with a byte order mark, in UTF-8, UTF-16,
// windows-1250 or ISO-8859-2, with any line ends. The result is UTF-8 with LF.
package usertext

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	bom = "\uFEFF"
	// headSize is how much of a file is looked at to recognise UTF-16.
	headSize = 512
)

// EncodingError says where a text cannot be read without guessing.
type EncodingError struct {
	Line  int
	Cause string
}

func (e *EncodingError) Error() string {
	return fmt.Sprintf("line %d: %s; save the file as UTF-8", e.Line, e.Cause)
}

// Decode returns the text of a file. Its only error is an *EncodingError.
func Decode(data []byte) (string, error) { return DecodeDeclared(data, "") }

// DecodeDeclared is Decode for a file that names its encoding. Editors leave the name in place
// when they save in another encoding, so it counts only where the bytes do not say otherwise.
func DecodeDeclared(data []byte, declared string) (string, error) {
	var enc encoding.Encoding
	enc = wideEncoding(data)
	if enc == nil {
		data = bytes.TrimPrefix(data, []byte(bom))
		var err error
		enc, err = narrowEncoding(data, declared)
		if err != nil {
			return "", err
		}
	}
	if enc != unicode.UTF8 {
		var err error
		data, err = enc.NewDecoder().Bytes(data)
		if err != nil {
			return "", &EncodingError{Line: 1, Cause: err.Error()}
		}
	}
	// DOS tools end a file with Ctrl-Z.
	text := strings.TrimSuffix(strings.TrimLeft(string(data), bom), "\x1a")
	return strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n"), nil
}

// wideEncoding recognises UTF-16 and UTF-32 by the byte order mark, or UTF-16 by its zero bytes.
func wideEncoding(data []byte) encoding.Encoding {
	head := string(data[:min(len(data), headSize)])
	var zeros [2]int
	for i := range len(head) {
		if head[i] == 0 {
			zeros[i%2]++
		}
	}
	mostly := func(side int) bool { return zeros[side]*8 > len(head) && zeros[1-side]*8 <= zeros[side] }
	switch {
	case strings.HasPrefix(head, "\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case strings.HasPrefix(head, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case strings.HasPrefix(head, "\xff\xfe"), mostly(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case strings.HasPrefix(head, "\xfe\xff"), mostly(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

func narrowEncoding(data []byte, declared string) (encoding.Encoding, error) {
	if utf8.Valid(data) {
		return unicode.UTF8, nil
	}
	enc, sure := GuessCzech(data)
	named := codePage(declared)
	czech := named == nil || named == charmap.Windows1250 || named == charmap.ISO8859_2
	switch {
	case czech && sure && enc != unicode.UTF8:
		return enc, nil
	case named != nil && (!czech || enc != unicode.UTF8):
		return named, nil
	case enc == unicode.UTF8 || countUTF8(data).typical > 0:
		at := firstInvalid(data)
		return nil, &EncodingError{lineOf(data, at), fmt.Sprintf("%q is not UTF-8, though other parts of the file are", wordAt(data, at))}
	}
	if at := firstForeign(data); at >= 0 {
		return nil, &EncodingError{lineOf(data, at), fmt.Sprintf("%q is not UTF-8, windows-1250 or ISO-8859-2", wordAt(data, at))}
	}
	at := 0
	for at < len(data)-1 && !differs(data[at]) {
		at++
	}
	asWindows, _ := charmap.Windows1250.NewDecoder().Bytes(wordAt(data, at))
	asISO, _ := charmap.ISO8859_2.NewDecoder().Bytes(wordAt(data, at))
	return nil, &EncodingError{lineOf(data, at), fmt.Sprintf("cannot tell the encoding: %q in windows-1250 is %q in ISO-8859-2", asWindows, asISO)}
}

// codePage returns the encoding of a name, or nil if it cannot explain bytes that are not UTF-8.
func codePage(name string) encoding.Encoding {
	enc, err := htmlindex.Get(name)
	if err != nil || enc == encoding.Replacement || strings.Contains(strings.ToLower(name), "ascii") {
		return nil
	}
	if canonical, _ := htmlindex.Name(enc); strings.HasPrefix(canonical, "utf-") {
		return nil
	}
	return enc
}

func firstInvalid(data []byte) int {
	at := 0
	for at < len(data) {
		r, size := utf8.DecodeRune(data[at:])
		if r == utf8.RuneError && size == 1 {
			break
		}
		at += size
	}
	return at
}

func lineOf(data []byte, at int) int { return 1 + bytes.Count(data[:at], []byte("\n")) }

// wordAt returns the word around an index, cut to a length that suits a message.
func wordAt(data []byte, at int) []byte {
	const reach, breaks = 30, " \t\r\n<>\",;"
	start := at
	end := at
	for start > max(0, at-reach) && strings.IndexByte(breaks, data[start-1]) < 0 {
		start--
	}
	for end < min(len(data), at+reach) && strings.IndexByte(breaks, data[end]) < 0 {
		end++
	}
	return data[start:end]
}
