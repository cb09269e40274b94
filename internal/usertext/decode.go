// Package usertext reads text files as people save them: with a byte order mark, in Unicode or a code
// page, with any line ends. The result is UTF-8 with LF. Windows-1250 and ISO-8859-2 are recognised,
// and other code pages must be named.
package usertext

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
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
	// example is an encoding to suggest, if naming one would help.
	example string
}

func (e *EncodingError) Error() string {
	return fmt.Sprintf("line %d: %s; %s", e.Line, e.Cause, e.Fix())
}

var quotation = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

// UnquotedCause is Cause without the words of the file, for files that hold passwords or contacts.
func (e *EncodingError) UnquotedCause() string {
	replacement := "a word"
	return quotation.ReplaceAllStringFunc(e.Cause, func(string) string {
		word := replacement
		replacement = "another"
		return word
	})
}

// Fix says what to do.
func (e *EncodingError) Fix() string {
	if e.example == "" {
		return "save the file as UTF-8"
	}
	return "save the file as UTF-8, or name its encoding, as in --encoding " + e.example
}

// Decode returns the text of a file for which nobody can name an encoding. Its only error is an *EncodingError.
func Decode(data []byte) (string, error) { return DecodeDeclared(data, "") }

// DecodeDeclared is Decode for a file that names its encoding.
func DecodeDeclared(data []byte, declared string) (string, error) {
	text, err := Decoder{Declared: declared}.Decode(data)
	if bad, ok := errors.AsType[*EncodingError](err); ok {
		bad.example = ""
	}
	return text, err
}

// Decoder holds what is known about a file's encoding. A file in Unicode is read as that in any case.
type Decoder struct {
	// Declared is the name in the file. Editors leave it in place when they save in another
	// encoding, so it counts only where the bytes do not say otherwise.
	Declared string
	// Given is the name that a person gave for this file. It counts if the file declares no code page.
	Given Encoding
	// Fallback is a name that was perhaps meant for other files. It counts only where the bytes leave doubt.
	Fallback Encoding
}

// Decode returns the text of a file. Its only error is an *EncodingError.
func (d Decoder) Decode(data []byte) (string, error) {
	text, _, err := d.decode(data)
	return withPlainLines(text), err
}

func withPlainLines(text string) string {
	// DOS tools end a file with Ctrl-Z.
	text = strings.TrimSuffix(strings.TrimLeft(text, bom), "\x1a")
	return strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
}

func (d Decoder) decode(data []byte) (string, encoding.Encoding, error) {
	if enc := wideEncoding(data); enc != nil {
		text, err := convert(data, enc)
		return text, enc, err
	}
	data = bytes.TrimPrefix(data, []byte(bom))
	if utf8.Valid(data) {
		return string(data), unicode.UTF8, nil
	}
	enc, err := d.codePage(data)
	if err != nil {
		return "", nil, err
	}
	text, err := convert(data, enc)
	return text, enc, err
}

// convert refuses bytes that the encoding does not have.
func convert(data []byte, enc encoding.Encoding) (string, error) {
	text, err := enc.NewDecoder().Bytes(data)
	if err != nil {
		return "", &EncodingError{Line: 1, Cause: err.Error()}
	}
	isWide := wideEncoding(data) != nil
	if isWide && (bytes.Contains(data, []byte("\xfd\xff")) || bytes.Contains(data, []byte("\xff\xfd"))) {
		return string(text), nil // the file itself holds U+FFFD
	}
	at := bytes.IndexFunc(text, func(r rune) bool { return r == utf8.RuneError || !isWide && r >= 0x80 && r < 0xA0 })
	switch {
	case at < 0:
		return string(text), nil
	case isWide:
		return "", &EncodingError{Line: lineOf(text, at), Cause: "the file begins as UTF-16 or UTF-32, and here it is cut or in another encoding"}
	}
	return "", &EncodingError{Line: lineOf(text, at), Cause: fmt.Sprintf("%q is not %s", wordAt(text, at), nameOf(enc))}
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

// codePage chooses the encoding of data that is not UTF-8.
func (d Decoder) codePage(data []byte) (encoding.Encoding, error) {
	guess, sure := GuessCzech(data)
	page, _ := guess.(*charmap.Charmap)
	isProven := func() bool {
		if !sure || page == nil {
			return false
		}
		found := checkSpelling(data, page)
		return found.proven()
	}
	counts := countUTF8(data)
	declared := Encoding(d.Declared).codePage()
	given := d.Given.codePage()
	switch {
	case page == nil && counts.typical > counts.invalid:
		return nil, mixedError(data)
	case isCentral(declared) && page != nil && sure, declared != nil && isProven():
		return page, nil
	case declared != nil && (page != nil || !isCentral(declared)):
		return declared, nil
	case given != nil && !isCentral(given) && isProven():
		cause := fmt.Sprintf("the file is in %s, not in %s", nameOf(page), nameOf(given))
		return nil, &EncodingError{Line: lineOf(data, firstInvalid(data)), Cause: cause, example: nameOf(page)}
	case given != nil:
		return given, nil
	}
	doubt := doubtOf(data, page, sure)
	if doubt == nil {
		return page, nil
	}
	if fallback := d.Fallback.codePage(); fallback != nil {
		return fallback, nil
	}
	return nil, doubt
}

func isCentral(enc encoding.Encoding) bool {
	return enc == charmap.Windows1250 || enc == charmap.ISO8859_2
}

// doubtOf says why data may not be in the guessed code page, which is nil if the guess is UTF-8.
func doubtOf(data []byte, page *charmap.Charmap, sure bool) *EncodingError {
	if at := firstForeign(data); at >= 0 && page != nil && countUTF8(data).typical == 0 {
		return otherScriptError(data, at)
	}
	if page == nil || !sure && countUTF8(data).typical > 0 {
		mixed := mixedError(data)
		mixed.example = "windows-1252"
		return mixed
	}
	found := checkSpelling(data, page)
	if at := found.doubt(); at >= 0 {
		word := wordAt(data, at)
		if decodeWord(word, page) == decodeWord(word, charmap.Windows1252) || !bytes.ContainsFunc(word, isASCIILetter) && len(word) > 2 {
			return otherScriptError(data, at)
		}
		return twoReadingsError(data, at, page, charmap.Windows1252)
	}
	if sure {
		return nil
	}
	return twoReadingsError(data, max(0, slices.IndexFunc(data, differs)), charmap.Windows1250, charmap.ISO8859_2)
}

func isASCIILetter(r rune) bool { return r|0x20 >= 'a' && r|0x20 <= 'z' }

func mixedError(data []byte) *EncodingError {
	at := firstInvalid(data)
	return &EncodingError{Line: lineOf(data, at), Cause: fmt.Sprintf("%q is not UTF-8, though other parts of the file are", wordAt(data, at))}
}

func otherScriptError(data []byte, at int) *EncodingError {
	cause := fmt.Sprintf("%q is not UTF-8, windows-1250 or ISO-8859-2", wordAt(data, at))
	return &EncodingError{Line: lineOf(data, at), Cause: cause, example: "windows-1251"}
}

func twoReadingsError(data []byte, at int, one, other *charmap.Charmap) *EncodingError {
	word := wordAt(data, at)
	cause := fmt.Sprintf("cannot tell the encoding: %q in %s is %q in %s", decodeWord(word, one), nameOf(one), decodeWord(word, other), nameOf(other))
	return &EncodingError{Line: lineOf(data, at), Cause: cause, example: nameOf(other)}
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

func lineOf(data []byte, at int) int {
	count := func(end string) int { return bytes.Count(data[:at], []byte(end)) }
	return 1 + count("\n") + count("\r") - count("\r\n")
}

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
