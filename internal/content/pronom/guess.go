package pronom

import (
	"bytes"
	"encoding/binary"
	"net/url"
	"path"
	"slices"
	"strings"
)

const (
	plainTextPUID = "x-fmt/111"
	textSample    = 4096
)

// fileName is the last part of the name, or else of the URL's path.
func (h Hint) fileName() string {
	name := h.Name
	if name == "" {
		name = urlPath(h.URL)
	}
	return name[strings.LastIndexAny(name, `/\`)+1:]
}

// urlPath also reads the URLs that net/url refuses, of which crawls hold many.
func urlPath(address string) string {
	if end := strings.IndexAny(address, "?#"); end >= 0 {
		address = address[:end]
	}
	_, address, _ = strings.Cut(address, "://")
	_, address, _ = strings.Cut(address, "/")
	if unescaped, err := url.PathUnescape(address); err == nil {
		return unescaped
	}
	return address
}

// Extension returns that of the name, or else of the URL's path, in lower case and without the dot.
func (h Hint) Extension() string {
	return strings.ToLower(strings.TrimPrefix(path.Ext(h.fileName()), "."))
}

func (h Hint) mediaType() string {
	mediaType, _, _ := strings.Cut(h.MIME, ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}

// guess applies siegfried's rules for data that matches no signature. A format that has a
// signature is never guessed: its signature has just ruled it out.
func (r *Release) guess(head []byte, extension, mediaType string) (*formatRules, Basis) {
	byExtension := r.byExtension[extension]
	byMIME := r.byMIME[mediaType]
	candidates := slices.Concat(byExtension, byMIME)
	text := r.byPUID[plainTextPUID]
	if text != nil && (len(candidates) == 0 || slices.Contains(candidates, text)) && isText(head) {
		return text, BasisText
	}
	agreed := slices.DeleteFunc(slices.Clone(byExtension), func(f *formatRules) bool { return !slices.Contains(byMIME, f) })
	if len(agreed) > 0 {
		candidates = agreed
	}
	candidates = slices.DeleteFunc(candidates, func(f *formatRules) bool {
		return f.hasSignature() || (f == text && (len(head) > 0 || !slices.Contains(byExtension, f)))
	})
	switch {
	case len(candidates) != 1:
		return nil, BasisNone
	case slices.Contains(byExtension, candidates[0]):
		return candidates[0], BasisExtension
	}
	return candidates[0], BasisMIME
}

// isText accepts ASCII, UTF-8 and 8-bit code pages, and UTF-16 with a byte order mark,
// if the sample has no control characters that text does not use.
func isText(head []byte) bool {
	head = head[:min(len(head), textSample)]
	switch {
	case bytes.HasPrefix(head, []byte("\xFF\xFE")) && isUTF16Text(head[2:], binary.LittleEndian):
		return true
	case bytes.HasPrefix(head, []byte("\xFE\xFF")) && isUTF16Text(head[2:], binary.BigEndian):
		return true
	}
	return len(head) > 0 && !slices.ContainsFunc(head, isBinaryByte)
}

func isUTF16Text(data []byte, order binary.ByteOrder) bool {
	for ; len(data) >= 2; data = data[2:] {
		if unit := order.Uint16(data); unit == 0xFFFE || (unit < 0x80 && isBinaryByte(byte(unit))) {
			return false
		}
	}
	return true
}

func isBinaryByte(b byte) bool {
	const escape, del = 0x1B, 0x7F
	return b == del || (b < ' ' && b != escape && (b < '\a' || b > '\r'))
}
