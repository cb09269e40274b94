package bibliography

import (
	"net/url"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"

	"example.org/ltp/internal/harvest/marc"
)

// address is a URL reduced to what decides whether one is below another.
type address struct {
	host  string // lower-case ASCII, without www. and a default port
	path  string // decoded, without the final slash; "" for the whole site
	query string
}

func parseAddress(raw string) (address, bool) {
	host, rest := splitURL(raw)
	a := address{host: host}
	a.path, a.query = splitPath(rest)
	return a, host != ""
}

// splitURL returns the reduced host, or "" for what is no web address, and all that follows it.
// It runs for every capture, and allocates nothing for a host in lower-case ASCII.
func splitURL(raw string) (host, rest string) {
	raw = strings.TrimSpace(raw)
	if len(raw) > 1 && raw[0] == '<' { // as wget writes WARC-Target-URI
		raw = strings.TrimSuffix(raw[1:], ">")
	}
	if i := strings.IndexByte(raw, '/'); i > 0 && raw[i-1] == ':' && strings.HasPrefix(raw[i:], "//") {
		scheme := raw[:i-1]
		if !strings.EqualFold(scheme, "http") && !strings.EqualFold(scheme, "https") && !strings.EqualFold(scheme, "ftp") {
			return "", ""
		}
		raw = raw[i+2:]
	} else if authority, _, _ := strings.Cut(raw, "/"); strings.Contains(authority, "@") {
		return "", "" // an e-mail address
	}
	start := 0
	end := len(raw)
	plain := true
	for i := 0; i < end; i++ {
		switch c := raw[i]; {
		case c >= 'a' && c <= 'z' || c >= '-' && c <= '9' && c != '/':
		case c == '/' || c == '?' || c == '#':
			end = i
		case c == '@':
			start = i + 1
		default:
			plain = false
		}
	}
	host = raw[start:end]
	if plain {
		return strings.TrimPrefix(strings.TrimSuffix(host, "."), "www."), raw[end:]
	}
	return reduceHost(host), raw[end:]
}

func reduceHost(host string) string {
	port := ""
	if i := strings.LastIndexByte(host, ':'); i > strings.LastIndexByte(host, ']') {
		port = host[i:]
		host = host[:i]
	}
	if strings.Trim(port, ":0123456789") != "" { // dns:example.cz, urn:...
		return ""
	}
	if port == ":" || port == ":80" || port == ":443" {
		port = ""
	}
	host = strings.ToLower(unescape(host))
	if strings.ContainsFunc(host, func(r rune) bool { return r >= utf8.RuneSelf }) {
		if ascii, err := idna.Lookup.ToASCII(host); err == nil {
			host = ascii
		}
	}
	return strings.TrimPrefix(strings.TrimSuffix(host, "."), "www.") + port
}

func splitPath(rest string) (reduced, query string) {
	rest, _, _ = strings.Cut(rest, "#")
	reduced, query, _ = strings.Cut(rest, "?")
	reduced = unescape(reduced)
	if reduced != "" {
		reduced = path.Clean(reduced)
	}
	return strings.TrimSuffix(reduced, "/"), query
}

func unescape(s string) string {
	if strings.Contains(s, "%") {
		if decoded, err := url.PathUnescape(s); err == nil {
			return decoded
		}
	}
	return s
}

// hasParameters reports whether query has every parameter of wanted, in any order.
func hasParameters(query, wanted string) bool {
	for parameter := range strings.SplitSeq(wanted, "&") {
		found := parameter == ""
		for candidate := range strings.SplitSeq(query, "&") {
			found = found || unescape(candidate) == unescape(parameter)
		}
		if !found {
			return false
		}
	}
	return true
}

// siteLink is an address of the site itself, with its text as catalogued.
type siteLink struct {
	address
	url string
}

// siteLinks leaves out the links to archived copies: a harvest of Wayback holds none of those sites.
func siteLinks(record *marc.Record) []siteLink {
	var links []siteLink
	for i, link := range record.Links() {
		if a, ok := parseAddress(link.URL); ok && !isArchivedCopy(a, link.Note, i == 0) {
			links = append(links, siteLink{a, link.URL})
		}
	}
	return links
}

func isArchivedCopy(a address, note string, first bool) bool {
	inArchive := strings.HasPrefix(a.host, "wayback.") || a.host == "web.archive.org" || strings.HasPrefix(a.path+"/", "/wayback/")
	// Only the record of an archive itself opens with the archive's bare address.
	ownRecord := first && note == "" && a.path == ""
	atWebarchiv := slices.Contains(strings.Split(a.host, "."), "webarchiv")
	return inArchive && !ownRecord || atWebarchiv && strings.Contains(strings.ToLower(note), "archivní verze")
}
