package container

import (
	"bytes"
	"encoding/xml"
	"io"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/usertext"
)

// Info is what a container says of itself in its first warcinfo, or in its filedesc.
type Info struct {
	RecordID    string
	Date        time.Time
	BlockLength int64

	Filename, Software, Hostname, IP, Format, ConformsTo         string
	Operator, Publisher, Audience, IsPartOf, Description, Robots string
}

// set keeps the first value of each field that it knows.
func (i *Info) set(name, value string) {
	var field *string
	switch lowerASCII(name) {
	case "software":
		field = &i.Software
	case "hostname":
		field = &i.Hostname
	case "ip":
		field = &i.IP
	case "format":
		field = &i.Format
	case "conformsto":
		field = &i.ConformsTo
	case "operator":
		field = &i.Operator
	case "publisher":
		field = &i.Publisher
	case "audience":
		field = &i.Audience
	case "ispartof":
		field = &i.IsPartOf
	case "description":
		field = &i.Description
	case "robots":
		field = &i.Robots
	default:
		return
	}
	if *field == "" {
		*field = strings.TrimSpace(value)
	}
}

// decodeValues is for a block that could not be decoded as a whole, since its values may come from
// different sources. A value that stays unclear keeps its bytes, and the first of them is returned.
func (i *Info) decodeValues() (unclear string) {
	for _, field := range [...]*string{
		&i.Filename, &i.Software, &i.Hostname, &i.IP, &i.Format, &i.ConformsTo,
		&i.Operator, &i.Publisher, &i.Audience, &i.IsPartOf, &i.Description, &i.Robots,
	} {
		if utf8.ValidString(*field) {
			continue
		}
		if text, err := usertext.Decode([]byte(*field)); err == nil {
			*field = text
		} else if unclear == "" {
			unclear = *field
		}
	}
	return unclear
}

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*encoding=["']([^"']*)`)

// decodeInfo returns a block in UTF-8, or as it is if its encoding is unclear.
func decodeInfo(block []byte) string {
	var declared string
	if match := declaredEncoding.FindSubmatch(block); match != nil {
		declared = string(match[1])
	}
	if text, err := usertext.DecodeDeclared(block, declared); err == nil {
		return text
	}
	return strings.TrimPrefix(string(block), "\uFEFF")
}

// setInfo keeps the container's first description of itself.
func (s *scanner) setInfo(info Info) {
	if unclear := info.decodeValues(); unclear != "" {
		s.note(finding.Warnf(CodeInfoEncoding, "the %s has the value %s, which is not UTF-8 and whose encoding cannot be told", s.record.Type, quote(unclear)))
	}
	s.summary.Info = info
	s.hasInfo = true
}

// warcInfo reads a warcinfo record whose block begins with block.
func warcInfo(r *Record, filename string, block []byte) Info {
	info := Info{RecordID: r.ID, Date: r.Time, BlockLength: r.Block.Size(), Filename: filename}
	text := decodeInfo(block)
	if strings.HasPrefix(text, "<") {
		info.readXML(text)
		return info
	}
	for text != "" {
		var name, value string
		name, value, text = nextField(text)
		info.set(name, value)
	}
	return info
}

// arcInfo reads a filedesc record whose block begins with block. It also returns the
// ARC version and the number of fields that the legend names.
func arcInfo(r *Record, block []byte) (info Info, version string, legendFields int) {
	_, name, _ := strings.Cut(r.URI, ":")
	info = Info{Date: r.Time, BlockLength: r.Block.Size(), Filename: strings.TrimPrefix(name, "//")}
	versionLine, rest, _ := bytes.Cut(block, []byte("\n"))
	legend, metadata, _ := bytes.Cut(rest, []byte("\n"))
	if words := strings.Fields(string(versionLine)); len(words) >= 2 && isDigits(words[0]) && isDigits(words[1]) {
		version = words[0] + "." + words[1]
	}
	info.readXML(decodeInfo(metadata))
	if r.IP != "0.0.0.0" {
		info.set("ip", r.IP)
	}
	return info, version, len(bytes.Fields(legend))
}

// readXML takes what it can from Heritrix's arcmetadata, which is not always well-formed.
func (i *Info) readXML(text string) {
	// The parser refuses bytes that are not UTF-8, so they pass through it as Latin-1.
	undecoded := !utf8.ValidString(text)
	if undecoded {
		text, _ = charmap.ISO8859_1.NewDecoder().String(text)
	}
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.Strict = false
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	var value []byte
	for {
		token, err := decoder.Token()
		if err != nil {
			return
		}
		switch token := token.(type) {
		case xml.StartElement:
			value = value[:0]
		case xml.CharData:
			value = append(value, token...)
		case xml.EndElement:
			if undecoded {
				value, _ = encoding.HTMLEscapeUnsupported(charmap.ISO8859_1.NewEncoder()).Bytes(value)
			}
			i.set(token.Name.Local, string(value))
			value = value[:0]
		}
	}
}
