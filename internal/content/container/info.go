package container

import (
	"bytes"
	"encoding/xml"
	"io"
	"strings"
	"time"

	"golang.org/x/net/html/charset"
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

// warcInfo reads a warcinfo record whose block begins with block.
func warcInfo(r *Record, filename string, block []byte) Info {
	info := Info{RecordID: r.ID, Date: r.Time, BlockLength: r.Block.Size(), Filename: filename}
	text := strings.TrimPrefix(string(block), "\uFEFF")
	if strings.HasPrefix(text, "<") {
		info.readXML(block)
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
	info.readXML(metadata)
	if r.IP != "0.0.0.0" {
		info.set("ip", r.IP)
	}
	return info, version, len(bytes.Fields(legend))
}

// readXML takes what it can from Heritrix's arcmetadata, which is not always well-formed.
func (i *Info) readXML(text []byte) {
	decoder := xml.NewDecoder(bytes.NewReader(bytes.ToValidUTF8(text, []byte("\uFFFD"))))
	decoder.Strict = false
	decoder.CharsetReader = func(label string, _ io.Reader) (io.Reader, error) {
		return charset.NewReaderLabel(label, bytes.NewReader(text[min(int(decoder.InputOffset()), len(text)):]))
	}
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
			i.set(token.Name.Local, string(value))
			value = value[:0]
		}
	}
}
