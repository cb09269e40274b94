package journal

import (
	"net/url"
	"unicode"

	"example.org/ltp/internal/safe"
)

// Path is a path that need not be UTF-8. In JSON, "%", control characters and bytes that are
// not UTF-8 are percent-escaped, so that it reads back exactly.
type Path string

// MarshalText implements encoding.TextMarshaler.
func (p Path) MarshalText() ([]byte, error) {
	return []byte(safe.Percent(string(p), func(r rune) bool { return r == '%' || unicode.IsControl(r) })), nil
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *Path) UnmarshalText(text []byte) error {
	path, err := url.PathUnescape(string(text))
	*p = Path(path)
	return err
}
