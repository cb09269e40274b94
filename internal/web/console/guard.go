package console

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/http"
	"net/netip"
	"os"
	"slices"
	"strings"
)

// guard applies the rules that hold for every request.
func (s *Server) guard(next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	policy := s.pages.policy + "; form-action 'self'; frame-ancestors 'none'"
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", policy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("X-Frame-Options", "DENY")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)

		moved := s.archive.Repository().CheckBound()
		switch {
		case !s.hosts.allows(r):
			// Plain text, because a page would tell a foreign site whose archive this is.
			http.Error(w, "This server does not answer to that host name. If it should, add the name to allowed_hosts in ltp.toml.", http.StatusForbidden)
		case r.URL.Path != oaiPath && origins.Check(r) != nil:
			s.fail(w, r, refusal(http.StatusForbidden, "The request came from another site, and so was refused."))
		case !s.isPublic(r) && !s.access.admits(r):
			s.challenge(w, r)
		case climbs(r.URL.Path):
			s.fail(w, r, refusal(http.StatusBadRequest, `A path cannot hold "..".`))
		case moved != nil && r.URL.Path != healthPath: // the catalog that is open tells of the past
			s.fail(w, r, refusal(http.StatusServiceUnavailable, "%s.", title(moved.Error())))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func (s *Server) isPublic(r *http.Request) bool {
	return r.URL.Path == healthPath ||
		r.URL.Path == oaiPath && s.options.Settings.OAIPublic ||
		r.URL.Path == signInPath && r.Method == http.MethodPost
}

func climbs(path string) bool { return slices.Contains(strings.Split(path, "/"), "..") }

// hostList holds the names that the server answers to. Checking them stops a page from elsewhere
// that has pointed its own name at this address (DNS rebinding).
type hostList struct {
	names       []string
	certificate *x509.Certificate
}

func newHostList(listenHost string, allowed []string, secure *tls.Config) hostList {
	names := append([]string{"localhost", listenHost}, allowed...)
	if own, err := os.Hostname(); err == nil && !isLoopback(listenHost) {
		names = append(names, own)
	}
	var list hostList
	for _, name := range names {
		list.names = append(list.names, bareHost(name))
	}
	if secure != nil {
		list.certificate = secure.Certificates[0].Leaf
	}
	return list
}

// bareHost takes the name out of a Host header, or out of a URL that was pasted into the settings.
func bareHost(host string) string {
	if _, rest, isURL := strings.Cut(host, "://"); isURL {
		host, _, _ = strings.Cut(rest, "/")
	}
	host = strings.TrimSpace(host)
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(host, "[]"), "."))
}

func (l hostList) allows(r *http.Request) bool {
	host := bareHost(r.Host)
	if host == "" {
		return false
	}
	if isLoopback(host) || slices.Contains(l.names, host) || l.certificate != nil && l.certificate.VerifyHostname(host) == nil {
		return true
	}
	address, err := netip.ParseAddr(host)
	local, isTCP := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return err == nil && isTCP && address == local.AddrPort().Addr().Unmap()
}
