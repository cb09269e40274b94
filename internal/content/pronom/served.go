package pronom

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

// The formats that markup is taken for when no signature matches.
const (
	htmlPUID  = "fmt/96"
	html5PUID = "fmt/471"
	xmlPUID   = "fmt/101"
	svg10PUID = "fmt/91"
	svg11PUID = "fmt/92"
	svg12PUID = "fmt/413"
)

// guessServed is guess for a payload. A URL often names the program that made the payload, and
// browsers need none of the declarations and end tags that PRONOM's signatures ask for.
func (r *Release) guessServed(head []byte, extension, mediaType string) (*formatRules, Basis) {
	markup := readMarkup(head)
	if markup.isServerCode {
		return r.guess(head, extension, mediaType)
	}
	if isGenerator(extension) {
		extension = ""
	}
	declared := groupOf(mediaType)
	if format := r.markupFormat(markup.rootFormat()); format != nil {
		return format, BasisMarkup
	}
	// Of the formats without a signature, these types would suggest PHP, XSL and compressed SVG.
	if declared == groupHTML || declared == groupXML || declared == groupSVG {
		mediaType = ""
	}
	format, basis := r.guess(head, extension, registeredType(mediaType))
	if basis == BasisNone {
		format, basis = r.guessByType(head, mediaType)
	}
	if declared == groupNone && (extension == "html" || extension == "htm") {
		declared = groupHTML
	}
	opensAsPage := declared == groupHTML && markup.root != ""
	if (basis == BasisExtension || basis == BasisMIME) && !opensAsPage {
		return format, basis
	}
	if format := r.byPUID[markup.declaredFormat(declared)]; format != nil {
		return format, BasisMarkup
	}
	if declared == groupHTML && isText(head) {
		return r.byPUID[plainTextPUID], BasisText
	}
	return format, basis
}

// markupFormat falls back on an earlier version where the release lacks the right one.
func (r *Release) markupFormat(puid string) *formatRules {
	switch {
	case r.byPUID[puid] != nil:
		return r.byPUID[puid]
	case puid == html5PUID:
		return r.byPUID[htmlPUID]
	case puid == svg12PUID:
		return r.byPUID[svg10PUID]
	}
	return nil
}

// guessByType lets a type of the web's own languages decide against the name.
func (r *Release) guessByType(head []byte, mediaType string) (*formatRules, Basis) {
	switch groupOf(mediaType) {
	case groupScript, groupCSS, groupJSON:
		return r.guess(head, "", registeredType(mediaType))
	default:
		return nil, BasisNone
	}
}

// registeredType returns the name that PRONOM has for a type with several names.
func registeredType(mediaType string) string {
	switch group := groupOf(mediaType); {
	case group == groupScript:
		return "application/javascript"
	case group == groupJSON && mediaType != "application/geo+json":
		return "application/json"
	}
	return mediaType
}

// isGenerator tells the extensions of programs that a server runs instead of sending them.
func isGenerator(extension string) bool {
	switch extension {
	case "php", "php3", "php4", "php5", "phtml", "asp", "aspx", "ashx", "asmx", "axd",
		"jsp", "jspx", "jsf", "do", "action", "cfm", "cgi", "fcgi", "shtml":
		return true
	}
	return false
}

// markup is what the beginning of a text shows of HTML or XML. All of it is in lower case.
type markup struct {
	text         []byte
	doctype      string
	root         string // the first element's name, if no text comes before it
	attributes   []byte // of the root
	isServerCode bool
}

var (
	htmlTag    = regexp.MustCompile(`<(?:/[a-z][a-z0-9]*>|(?:a|b|p|br|hr|h[1-6]|div|img|meta|link|script|span|table|html|body)[\s/>])`)
	svgVersion = regexp.MustCompile(`\sversion\s*=\s*["'](1\.[12])`)
)

func readMarkup(head []byte) (m markup) {
	head = head[:min(len(head), textSample)]
	if !isText(head) {
		return m
	}
	text := lowerASCII(head)
	m.text = text
	for {
		text = bytes.TrimSpace(text)
		switch {
		case bytes.HasPrefix(text, []byte("<?php")), bytes.HasPrefix(text, []byte("<%")):
			m.isServerCode = true
			return m
		case bytes.HasPrefix(text, []byte("<!--")):
			_, text, _ = bytes.Cut(text, []byte("-->"))
		case bytes.HasPrefix(text, []byte("<!doctype")):
			declaration, rest, _ := bytes.Cut(text[len("<!doctype"):], []byte(">"))
			m.doctype = string(bytes.TrimSpace(declaration))
			text = rest
		case bytes.HasPrefix(text, []byte("<?")), bytes.HasPrefix(text, []byte("<!")), bytes.HasPrefix(text, []byte("]>")):
			_, text, _ = bytes.Cut(text, []byte(">"))
		default:
			m.readRoot(text)
			return m
		}
	}
}

func (m *markup) readRoot(text []byte) {
	if len(text) < 2 || text[0] != '<' || text[1] < 'a' || text[1] > 'z' {
		return
	}
	tag, _, _ := bytes.Cut(text[1:], []byte(">"))
	end := bytes.IndexAny(tag, " \t\r\n/")
	if end < 0 {
		end = len(tag)
	}
	m.root = string(tag[:end])
	m.attributes = tag[end:]
}

// lowerASCII keeps only ASCII, which also drops byte-order marks and the zeros of UTF-16.
func lowerASCII(text []byte) []byte {
	kept := make([]byte, 0, len(text))
	for _, c := range text {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		if c != 0 && c < 0x80 {
			kept = append(kept, c)
		}
	}
	return kept
}

// rootFormat returns the PUID for a root element that leaves no doubt, or "".
func (m markup) rootFormat() string {
	switch {
	case m.doctype == "html":
		return html5PUID
	case strings.HasPrefix(m.doctype, "html"), slices.Contains([]string{"html", "head", "body", "frameset"}, m.root):
		return htmlPUID
	case m.root == "svg", m.root == "svg:svg":
		return m.svgFormat()
	case m.root == "rss", m.root == "feed", m.root == "urlset", m.root == "sitemapindex":
		return xmlPUID
	}
	return ""
}

// svgFormat takes an image without a version for SVG 1.0, as the signatures do.
func (m markup) svgFormat() string {
	match := svgVersion.FindSubmatch(m.attributes)
	switch {
	case match == nil:
		return svg10PUID
	case string(match[1]) == "1.2":
		return svg12PUID
	}
	return svg11PUID
}

// declaredFormat returns the PUID for markup that needs the declared type to be told, or "".
func (m markup) declaredFormat(declared typeGroup) string {
	switch {
	case declared == groupHTML && (m.root != "" || htmlTag.Match(m.text)):
		return htmlPUID
	case declared == groupXML && m.root != "":
		return xmlPUID
	}
	return ""
}
