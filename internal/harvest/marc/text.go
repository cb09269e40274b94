package marc

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

// trimEnd removes the ISBD punctuation that leads to the next subfield, and a bracket
// whose partner stands in another. The full stop of an ellipsis or a short abbreviation stays.
func trimEnd(value string) string {
	value = strings.TrimRight(value, " ,:;/=")
	if bare, ok := strings.CutSuffix(value, "."); ok {
		word := bare[strings.LastIndexAny(bare, " .[")+1:]
		if utf8.RuneCountInString(word) > 3 || strings.HasSuffix(word, ")") || strings.HasSuffix(word, "]") {
			value = bare
		}
	}
	switch opened := strings.Count(value, "[") - strings.Count(value, "]"); {
	case opened > 0:
		return strings.TrimPrefix(value, "[")
	case opened < 0:
		return strings.TrimSuffix(value, "]")
	}
	return value
}

var (
	uriParts       = regexp.MustCompile(`(?s)^([A-Za-z][A-Za-z0-9+.-]*:)?(//[^/?#]*)?([^#]*)(?:(#)(.*))?$`)
	validAuthority = regexp.MustCompile(`^//([^@\[\]]*@)?([^@:\[\]]*|\[[0-9A-Fa-f:.]+\])(:\d{1,5})?$`)
	percentSign    = regexp.MustCompile(`%([0-9A-Fa-f]{2})?`)
	escapeDelims   = strings.NewReplacer("[", "%5B", "]", "%5D", "#", "%23")
	escapeColons   = strings.NewReplacer(":", "%3A", "@", "%40")
)

// URI escapes what would keep an address, as someone typed it, from being an xs:anyURI.
func URI(address string) string {
	address = strings.Join(strings.Fields(address), "%20")
	address = percentSign.ReplaceAllStringFunc(address, func(escape string) string {
		if escape == "%" {
			return "%25"
		}
		return escape
	})
	m := uriParts.FindStringSubmatch(address)
	scheme := m[1]
	authority := m[2]
	path := m[3]
	hash := m[4]
	fragment := m[5]
	if !validAuthority.MatchString(authority) {
		authority = escapeColons.Replace(escapeDelims.Replace(authority))
	}
	if scheme == "" && authority == "" {
		segment, _, _ := strings.Cut(path, "/")
		path = escapeColons.Replace(segment) + path[len(segment):]
	}
	return scheme + authority + escapeDelims.Replace(path) + hash + escapeDelims.Replace(fragment)
}
