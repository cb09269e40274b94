package cdx

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

// address is a URL in parts. Unlike net/url it takes whatever a crawler has written.
type address struct {
	scheme, host, port, path, query string
}

var withoutBreaks = strings.NewReplacer("\t", "", "\r", "", "\n", "")

// parseAddress fails only on a blank URL.
func parseAddress(url string) (a address, ok bool) {
	url = withoutBreaks.Replace(strings.Trim(url, " \t\r\n\v\f"))
	if url == "" {
		return address{}, false
	}
	if !hasScheme(url) {
		url = "http://" + url
	}
	a.scheme, url, _ = strings.Cut(url, ":")
	for (a.scheme == "http" || a.scheme == "https") && (strings.HasPrefix(url, "//http://") || strings.HasPrefix(url, "//https://")) {
		a.scheme, url, _ = strings.Cut(url[2:], ":")
	}
	url, _, _ = strings.Cut(url, "#")
	a.path, a.query, _ = strings.Cut(url, "?")
	if rest, found := strings.CutPrefix(a.path, "//"); found {
		var authority string
		authority, a.path = cutBeforeSlash(rest)
		a.host, a.port = splitAuthority(authority)
	}
	if a.host == "" && a.path != "" && strings.HasPrefix(a.scheme, "http") { // "http:///host/path"
		a.host, a.path = cutBeforeSlash(strings.TrimLeft(a.path, "/"))
		a.path = cmp.Or(a.path, "/")
	}
	return a, true
}

func hasScheme(url string) bool {
	for i := range len(url) {
		switch c := lower(url[i]); {
		case 'a' <= c && c <= 'z':
		case i > 0 && ('0' <= c && c <= '9' || c == '+' || c == '-' || c == '.'):
		default:
			return i > 0 && c == ':'
		}
	}
	return false
}

func cutBeforeSlash(s string) (before, rest string) {
	if i := strings.IndexByte(s, '/'); i >= 0 {
		return s[:i], s[i:]
	}
	return s, ""
}

func splitAuthority(authority string) (host, port string) {
	authority = strings.TrimRight(authority[strings.LastIndexByte(authority, '@')+1:], ":")
	if _, bracketed, found := strings.Cut(authority, "["); found {
		host, authority, _ = strings.Cut(bracketed, "]")
		_, port, _ = strings.Cut(authority, ":")
	} else {
		host, port, _ = strings.Cut(authority, ":")
	}
	return host, strings.TrimLeft(port, "0")
}

func (a address) hasDefaultPort() bool {
	return a.port == "" || a.port == "80" && strings.EqualFold(a.scheme, "http") || a.port == "443" && strings.EqualFold(a.scheme, "https")
}

// isWeb tells fetched documents from the records that crawlers write about a crawl.
func (a address) isWeb() bool {
	scheme := strings.ToLower(a.scheme)
	return scheme == "http" || scheme == "https" || scheme == "ftp"
}

func canonicalHost(host string) string {
	host = unescape(host)
	if !isASCII(host) {
		host = punycode(host)
	}
	host = strings.Trim(strings.ReplaceAll(host, "..", "."), ".")
	if ip, ok := numericHost(host); ok {
		return ip
	}
	return canonicalText(host)
}

// idna2003 maps as the first IDNA standard does, which pywb follows: "ß" becomes "ss".
var idna2003 = idna.New(idna.MapForLookup(), idna.Transitional(true), idna.StrictDomainName(false), idna.ValidateLabels(false))

// punycode returns a host unchanged if it has no ASCII form.
func punycode(host string) string {
	const maxLabel, maxHost = 63, 1024 // encoding takes quadratic time
	if len(host) > maxHost {
		return host
	}
	ascii, err := idna2003.ToASCII(strings.ToValidUTF8(host, ""))
	if err != nil {
		return host
	}
	for label := range strings.SplitSeq(strings.TrimSuffix(ascii, "."), ".") {
		if label == "" || len(label) > maxLabel {
			return host
		}
	}
	return ascii
}

// numericHost reads the old spellings of an IPv4 address: fewer than four parts, and octal.
func numericHost(host string) (string, bool) {
	if host == "" || strings.TrimLeft(host, "0123456789.") != "" {
		return "", false
	}
	var ip uint32
	if parts := strings.Split(host, "."); len(parts) == 1 {
		for _, digit := range []byte(host) {
			ip = ip*10 + uint32(digit-'0')
		}
	} else {
		for i, part := range parts {
			bits := 8
			shift := 24 - 8*i
			if i == len(parts)-1 { // the last part fills the rest
				bits = 32 - 8*i
				shift = 0
			}
			n, err := strconv.ParseUint(part, 0, bits)
			if err != nil || len(parts) > 4 {
				return "", false
			}
			ip |= uint32(n) << shift
		}
	}
	return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, ip))).String(), true
}

func withoutWWW(host string) string {
	if rest, found := strings.CutPrefix(host, "www"); found {
		rest, found = strings.CutPrefix(strings.TrimLeft(rest, "0123456789"), ".")
		if found {
			return rest
		}
	}
	return host
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
}

// TLD returns the top-level domain of a web or dns: URL in lower-case ASCII, such as "cz".
// It is empty for other URLs, IP addresses and hosts that are no domain name.
func TLD(url string) string {
	a, _ := parseAddress(url)
	if strings.EqualFold(a.scheme, "dns") {
		a.host = a.path
	} else if !a.isWeb() {
		return ""
	}
	host := canonicalHost(a.host)
	dot := strings.LastIndexByte(host, '.')
	label := host[dot+1:]
	allowed := "abcdefghijklmnopqrstuvwxyz"
	if strings.HasPrefix(label, "xn--") {
		allowed += "0123456789-"
	}
	if dot < 0 || len(label) > 63 || strings.TrimLeft(label, allowed) != "" {
		return ""
	}
	return label
}
