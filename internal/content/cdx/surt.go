package cdx

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// SURT returns the key under which pywb files a URL: host reversed, without scheme, "www",
// fragment and session ID, in lower case and with the query sorted. It never holds a space.
func SURT(url string) string {
	if strings.HasPrefix(url, "filedesc") {
		return column(url)
	}
	a, ok := parseAddress(url)
	if !ok {
		return absent
	}
	key := make([]byte, 0, 256)
	path := unescape(a.path)
	if host := withoutWWW(canonicalHost(a.host)); host != "" {
		key = appendReversed(key, host)
		if !a.hasDefaultPort() {
			key = append(append(key, ':'), canonicalText(a.port)...)
		}
		key = append(key, ')')
		path = resolveDots(path)
	} else {
		key = append(append(key, a.scheme...), ':')
	}
	path = withoutSession(canonicalText(path), pathSessions)
	if len(path) > 1 {
		path = strings.TrimSuffix(path, "/")
	}
	if query := sortQuery(withoutSession(canonicalText(unescape(a.query)), querySessions)); query != "" {
		return string(key) + cmp.Or(path, "/") + "?" + query
	}
	return string(append(key, path...))
}

func appendReversed(key []byte, host string) []byte {
	for {
		dot := strings.LastIndexByte(host, '.')
		key = append(key, host[dot+1:]...)
		if dot < 0 {
			return key
		}
		key = append(key, ',')
		host = host[:dot]
	}
}

// resolveDots removes ".", ".." and empty segments. A ".." with nothing before it stays.
func resolveDots(path string) string {
	if path == "" {
		return "/"
	}
	if !strings.Contains(path, "/.") && !strings.Contains(path, "//") {
		return path
	}
	var segments []string
	for segment := range strings.SplitSeq(path[1:], "/") {
		if segment == ".." && len(segments) > 0 {
			segments = segments[:len(segments)-1]
		} else if segment != "." {
			segments = append(segments, segment)
		}
	}
	return "/" + strings.Join(slices.DeleteFunc(segments, func(s string) bool { return s == "" }), "/")
}

// session finds a session ID. The pattern's two groups are what stays; the hint spares
// ordinary URLs the pattern.
type session struct {
	hint    string
	pattern *regexp.Regexp
}

func pathSession(segment string) session {
	return session{".aspx", regexp.MustCompile(`^(.*/)\(` + segment + `\)/([^?]+\.aspx.*)$`)}
}

func querySession(name, rest string) session {
	return session{name, regexp.MustCompile(`^(.*)` + name + rest + `(?:&(.*))?$`)}
}

var (
	pathSessions  = []session{pathSession(`(?:[a-z]\([a-z\d]{24}\))+`), pathSession(`[a-z\d]{24}`)}
	querySessions = []session{
		querySession("jsessionid=", `[a-z\d]{32}`),
		querySession("phpsessid=", `[a-z\d]{32}`),
		querySession("sid=", `[a-z\d]{32}`),
		querySession("aspsessionid", `[a-z]{8}=[a-z]{24}`),
		querySession("cfid=", `[^&]+&cftoken=[^&]+`),
	}
)

func withoutSession(s string, sessions []session) string {
	for _, session := range sessions {
		if !strings.Contains(s, session.hint) {
			continue
		}
		if kept := session.pattern.FindStringSubmatch(s); kept != nil {
			s = kept[1] + kept[2]
		}
	}
	return s
}

// sortQuery orders the arguments by name, then by value.
func sortQuery(query string) string {
	if !strings.Contains(query, "&") {
		return query
	}
	arguments := strings.Split(query, "&")
	slices.SortFunc(arguments, func(a, b string) int {
		nameA, _, _ := strings.Cut(a, "=")
		nameB, _, _ := strings.Cut(b, "=")
		return cmp.Or(strings.Compare(nameA, nameB), strings.Compare(a, b))
	})
	return strings.Join(arguments, "&")
}

// unescape undoes percent-escapes at any depth ("%2520" is a space), in linear time.
func unescape(s string) string {
	if !strings.Contains(s, "%") {
		return s
	}
	out := make([]byte, 0, len(s))
	for i := range len(s) {
		out = append(out, s[i])
		for n := len(out); n >= 3 && out[n-3] == '%'; n = len(out) {
			high := strings.IndexByte(hexDigits, lower(out[n-2]))
			low := strings.IndexByte(hexDigits, lower(out[n-1]))
			if high < 0 || low < 0 {
				break
			}
			out = append(out[:n-3], byte(high<<4|low))
		}
	}
	return string(out)
}

const hexDigits = "0123456789abcdef"

// canonicalText lower-cases unescaped text and escapes what a key may not hold.
func canonicalText(s string) string {
	escaped := func(c byte) bool { return c <= ' ' || c >= 0x7f || c == '#' || c == '%' }
	clean := 0
	for clean < len(s) && !escaped(s[clean]) && lower(s[clean]) == s[clean] {
		clean++
	}
	if clean == len(s) {
		return s
	}
	out := append(make([]byte, 0, len(s)+16), s[:clean]...)
	for _, c := range []byte(s[clean:]) {
		if escaped(c) {
			out = append(out, '%', hexDigits[c>>4], hexDigits[c&0xf])
		} else {
			out = append(out, lower(c))
		}
	}
	return string(out)
}

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}
