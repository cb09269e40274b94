package text

import (
	"bytes"
	"path"
	"slices"
	"strings"

	"example.org/ltp/internal/content/pdf"
)

// kind is a way to read a document.
type kind uint8

const (
	kindNone kind = iota
	kindPlain
	kindHTML
	kindXHTML
	kindXML
	kindPDF
	kindDOCX
	kindODT
)

func (k kind) isBinary() bool { return k >= kindPDF }
func (k kind) isMarkup() bool { return k == kindHTML || k == kindXHTML || k == kindXML }

// kindOfPUID leaves out PDF, whose many formats are all told by their header.
func kindOfPUID(puid string) kind {
	switch puid {
	case "x-fmt/111", "x-fmt/14", "x-fmt/15", "x-fmt/16", "x-fmt/21", "x-fmt/22", "x-fmt/130", "x-fmt/282", "x-fmt/283", "fmt/1149":
		return kindPlain
	case "fmt/96", "fmt/97", "fmt/98", "fmt/99", "fmt/100", "fmt/471", "fmt/583": // the last is a page saved by Word
		return kindHTML
	case "fmt/102", "fmt/103":
		return kindXHTML
	case "fmt/101", "fmt/1776", "fmt/91", "fmt/92", "fmt/413":
		return kindXML
	case "fmt/412", "fmt/523", "fmt/597", "fmt/599", "fmt/1827":
		return kindDOCX
	case "fmt/136", "fmt/290", "fmt/291", "fmt/1756", "fmt/2044":
		return kindODT
	}
	return kindNone
}

func kindOfType(mediaType string) kind {
	switch mediaType {
	case "text/plain", "text/markdown":
		return kindPlain
	case "text/html":
		return kindHTML
	case "application/xhtml+xml":
		return kindXHTML
	case "text/xml", "application/xml":
		return kindXML
	case "application/pdf", "application/x-pdf":
		return kindPDF
	case "application/vnd.openxmlformats-officedocument.wordprocessingml.document":
		return kindDOCX
	case "application/vnd.oasis.opendocument.text":
		return kindODT
	}
	if strings.HasSuffix(mediaType, "+xml") {
		return kindXML
	}
	return kindNone
}

// chooseKind goes by the identified format, and by the declared type where that says too little.
func chooseKind(doc Document, head []byte) kind {
	file, isDocument := urlPath(doc.URL)
	if !isDocument || len(head) == 0 {
		return kindNone
	}
	mediaType := strings.ToLower(strings.TrimSpace(doc.ContentType))
	if end := strings.IndexAny(mediaType, ";, \t"); end >= 0 {
		mediaType = mediaType[:end]
	}
	declared := kindOfType(mediaType)
	identified := kindNone
	for _, puid := range doc.PUIDs {
		identified = max(identified, kindOfPUID(puid))
	}
	switch {
	case bytes.HasPrefix(head, []byte(pdf.Magic)), identified == kindNone && declared == kindPDF && bytes.Contains(head, []byte(pdf.Magic)):
		return kindPDF
	case identified.isBinary():
		return identified
	case isCode(mediaType, file, declared, identified):
		return kindNone
	case len(doc.PUIDs) == 0:
		return declared
	case identified == kindXML && declared == kindHTML:
		return kindXHTML
	case (identified == kindPlain || identified == kindHTML) && declared.isMarkup():
		return declared // a fragment is identified as text, and a feed that quotes a page as HTML
	case identified == kindNone && declared.isMarkup() && (!looksBinary(head) || utf32Encoding(head) != nil) && bytes.ContainsRune(head, '<'):
		return declared // a kind of XML, or a page identified by an extension such as .php
	}
	return identified
}

// isCode tells scripts, styles and their data, which are identified as text or, if they write markup, as HTML.
func isCode(mediaType, file string, declared, identified kind) bool {
	for _, suffix := range []string{"script", "/css", "json", "/js", "/x-js"} {
		if strings.HasSuffix(mediaType, suffix) {
			return true
		}
	}
	isErrorPage := declared.isMarkup() && identified.isMarkup()
	return !isErrorPage && slices.Contains([]string{".js", ".mjs", ".css"}, path.Ext(file))
}

// urlPath returns the path in lower case, and false for robots.txt and for records about the crawl.
func urlPath(url string) (string, bool) {
	if end := strings.IndexAny(url, "?#"); end >= 0 {
		url = url[:end]
	}
	scheme, rest, _ := strings.Cut(strings.ToLower(url), ":")
	_, file, _ := strings.Cut(strings.TrimPrefix(rest, "//"), "/")
	return file, file != "robots.txt" && !slices.Contains([]string{"dns", "metadata", "filedesc", "urn"}, scheme)
}

// looksBinary reports whether text that is not UTF-16 has too many control bytes to be text.
func looksBinary(head []byte) bool {
	controls := 0
	for _, c := range head {
		if c < '\t' || c > '\r' && c < ' ' && c != escape && c != shiftOut && c != shiftIn {
			controls++
		}
	}
	return controls > 2+len(head)/20
}
