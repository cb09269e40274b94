package console

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"net"
	"net/http"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"example.org/ltp/internal/config"
	"example.org/ltp/pipeline"
)

// everyPath lists the API's and the console's paths that take a method, with something in each wildcard.
func everyPath(s *testServer, method string) (paths []string) {
	for _, r := range s.routes() {
		if path := regexp.MustCompile(`\{.*?\}`).ReplaceAllString(r.path, "x"); r.method == method && path != healthPath {
			if paths = append(paths, path); r.web != nil {
				paths = append(paths, strings.TrimPrefix(path, apiPrefix))
			}
		}
	}
	return paths
}

func TestForeignHostIsRefused(t *testing.T) {
	t.Parallel()
	s := serve(t, openArchive(t, ""), Options{Settings: config.Settings{AllowedHosts: []string{"Archive.example", "https://proxy.example:8443/"}}})
	for _, host := range []string{"other.example", "other.example:8080", "localhost.other.example", "127.0.0.1.other.example", "192.0.2.1", "x.archive.example"} {
		for _, path := range []string{"/", "/api/harvests", healthPath, oaiPath} {
			s.get(path, "Host", host).want(http.StatusForbidden, "allowed_hosts")
		}
	}
	for _, host := range []string{"localhost", "LOCALHOST:9000", "127.0.0.1:1", "[::1]:8080", "[::1]", "archive.example.", "proxy.example"} {
		s.get("/", "Host", host).want(http.StatusOK)
	}
}

func TestChangesNeedPOSTFromTheSameOrigin(t *testing.T) {
	t.Parallel()
	archive := openArchive(t, "")
	h, _, held := ingestSample(t, archive)
	s := serve(t, archive, Options{})
	path, form := link("harvests", h.ID, "decisions"), url.Values{"action": {"skip"}, "container": {held.ID}, "reason": {"lost"}}

	for _, header := range [][]string{{"Origin", "http://other.example"}, {"Origin", "null"}, {"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}} {
		for _, path := range append(everyPath(s, http.MethodPost), path, signInPath, signOutPath) {
			s.postForm(path, form, header...).want(http.StatusForbidden, "another site")
		}
		s.postForm(oaiPath, nil, header...).want(http.StatusOK, "harvested")
	}
	if allowed := s.get(path + "?" + form.Encode()).want(http.StatusMethodNotAllowed).header.Get("Allow"); allowed != "POST" {
		t.Errorf("Allow: %s", allowed)
	}
	s.postForm(apiPrefix+path, form).want(http.StatusUnsupportedMediaType)
	if state := fetch[container](s, link("containers", held.ID)).State; state != pipeline.Held {
		t.Fatalf("refused requests left the container %s", state)
	}

	s.postForm(path, form, "Origin", s.url).want(http.StatusSeeOther)
	if state := fetch[container](s, link("containers", held.ID)).State; state != pipeline.Skipped {
		t.Errorf("the container is %s", state)
	}
}

func TestReadOnlyShowsNoButtonAndRefusesAll(t *testing.T) {
	t.Parallel()
	archive := openArchive(t, "")
	ingestSample(t, archive)
	s := serve(t, archive, Options{ReadOnly: true, Settings: config.Settings{Inbox: []string{filepath.Dir(t.TempDir())}}})
	for _, path := range everyPath(s, http.MethodPost) {
		s.postForm(path, nil).want(http.StatusForbidden, "--read-only")
	}
	for path, page := range crawl(s) {
		if strings.Contains(page, `method="post"`) {
			t.Errorf("%s has a form that changes something", path)
		}
	}
	s.postForm(oaiPath, nil).want(http.StatusOK, "harvested")
}

func TestTokenGuardsEverythingButHealth(t *testing.T) {
	t.Parallel()
	archive := openArchive(t, "")
	s := serve(t, archive, Options{Settings: config.Settings{Token: testToken, InstitutionName: "Our Library"}})
	basic := func(pair string) string { return "Basic " + base64.StdEncoding.EncodeToString([]byte(pair)) }
	wrong := [][]string{
		nil, {"Authorization", "Bearer "}, {"Authorization", "Bearer " + testToken[1:]}, {"Authorization", "Bearer " + testToken + "x"},
		{"Authorization", basic("x:wrong")}, {"Cookie", sessionCookie + "=" + testToken}, {"Cookie", sessionCookie + "="},
	}
	for _, header := range wrong {
		for _, path := range append(everyPath(s, http.MethodGet), "/", oaiPath, "/packages/x/mets", "/nothing", healthPath+"/../metrics", "/?token="+testToken) {
			if answer := s.get(path, header...).want(http.StatusUnauthorized); strings.Contains(answer.body, "Our Library") {
				t.Errorf("%s names the archive", path)
			}
		}
		for _, path := range append(everyPath(s, http.MethodPost), oaiPath) {
			s.postForm(path, nil, header...).want(http.StatusUnauthorized)
		}
	}
	s.get(healthPath).want(http.StatusOK, "ok")
	for _, right := range []string{"Bearer " + testToken, "bearer " + testToken, basic("anyone:" + testToken)} {
		s.get(metricsPath, "Authorization", right).want(http.StatusOK)
		s.get(oaiPath, "Authorization", right).want(http.StatusOK)
	}

	public := serve(t, archive, Options{Settings: config.Settings{Token: testToken, OAIPublic: true}})
	public.get(oaiPath).want(http.StatusOK, "harvested")
	public.get(oaiPath + "/../metrics").want(http.StatusUnauthorized)
	public.get("/").want(http.StatusUnauthorized)
}

func TestSigningInAndOut(t *testing.T) {
	t.Parallel()
	s := serve(t, openArchive(t, ""), Options{Settings: config.Settings{Token: testToken}})
	s.get("/harvests?q=a").want(http.StatusUnauthorized, `name="next" value="/harvests?q=a"`)
	refused := s.postForm(signInPath, url.Values{"token": {testToken + "x"}}).want(http.StatusUnauthorized, "not the token")
	s.postForm(signInPath+"?token="+testToken, nil).want(http.StatusUnauthorized)

	var cookie *http.Cookie
	for next, want := range map[string]string{
		"/harvests?q=a": "/harvests?q=a", "": "/", "//other.example": "/", `/\other.example`: "/", "https://other.example": "/", "/\t/other.example": "/",
	} {
		header := s.postForm(signInPath, url.Values{"token": {testToken + "\n"}, "next": {next}}).want(http.StatusSeeOther).header
		if cookie = must(http.ParseSetCookie(header.Get("Set-Cookie")))(t); header.Get("Location") != want {
			t.Errorf("next %q led to %q", next, header.Get("Location"))
		}
	}
	if !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode {
		t.Errorf("cookie: %s", cookie)
	}
	if seen := cookie.String() + refused.body + s.log(); strings.Contains(seen, testToken) {
		t.Errorf("the token shows in %s", seen)
	}
	session := []string{"Cookie", cookie.Name + "=" + cookie.Value}
	s.get("/", session...).want(http.StatusOK, "Sign out")
	s.postForm(signOutPath, nil, session...).want(http.StatusSeeOther)
	s.get("/", session...).want(http.StatusUnauthorized)

	s.access.sessions[digestOf("old")] = time.Now().Add(-time.Second)
	s.get("/", "Cookie", sessionCookie+"=old").want(http.StatusUnauthorized)
}

func TestOptionsThatAreRefused(t *testing.T) {
	t.Parallel()
	archive := openArchive(t, "")
	for _, c := range []struct {
		settings config.Settings
		want     string
	}{
		{config.Settings{Listen: ":8080"}, "needs a token"},
		{config.Settings{Listen: "0.0.0.0:8080"}, "needs a token"},
		{config.Settings{Listen: "[::]:8080"}, "needs a token"},
		{config.Settings{Listen: "archive.example:8080"}, "needs a token"},
		{config.Settings{Listen: "8080"}, "HOST:PORT"},
		{config.Settings{Listen: "localhost:80800"}, "HOST:PORT"},
		{config.Settings{Listen: "localhost:0", TLSCert: "cert.pem"}, "needs both"},
		{config.Settings{Listen: "localhost:0", TLSCert: "cert.pem", TLSKey: "key.pem"}, "PEM"},
	} {
		if _, err := New(archive, Options{Settings: c.settings}); pipeline.CauseOf(err) != pipeline.Usage || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: %v", c.settings, err)
		}
	}
	must(New(archive, Options{Settings: config.Settings{Listen: ":8080", Token: testToken}}))(t)
}

func TestLimitsAndBadRequests(t *testing.T) {
	t.Parallel()
	s := serve(t, openArchive(t, ""), Options{})
	s.postJSON("/inbox", submitRequest{Folder: strings.Repeat("x", maxBodyBytes)}).want(http.StatusRequestEntityTooLarge)
	s.postForm("/inbox", url.Values{"folder": {strings.Repeat("x", maxBodyBytes)}}).want(http.StatusRequestEntityTooLarge)
	s.get("/", "X-Padding", strings.Repeat("x", 2*maxHeaderBytes)).want(http.StatusRequestHeaderFieldsTooLarge)
	for _, body := range []string{"", "[]", `{"al": true}`, `{"all": "yes"}`, "{} {}"} {
		s.do(http.MethodPost, apiPrefix+"/audits", body, "Content-Type", "application/json").want(http.StatusBadRequest, `"error"`)
	}
	for _, parameters := range []string{"page=0", "page=x", "page=99999999999999999999", "per_page=1001", "state=lost", "q=" + strings.Repeat("a+", 13)} {
		s.get("/harvests?" + parameters).want(http.StatusBadRequest)
	}
	s.get("/harvests?page=7&q=%00%ff%25'").want(http.StatusOK, "Nothing fits")
	for _, path := range []string{"/harvests/x", "/containers/%00", "/packages/x", "/sweeps/x", "/profile?harvest=x", "/packages?harvest=x", "/x"} {
		s.get(path).want(http.StatusNotFound, "<h1>Not found")
		s.get(apiPrefix+path).want(http.StatusNotFound, `{"error":`)
	}
	policy := s.get("/").header.Get("Content-Security-Policy")
	if !strings.Contains(policy, "default-src 'none'") || !strings.Contains(policy, "frame-ancestors 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("policy: %s", policy)
	}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)
	model := &x509.Certificate{DNSNames: []string{"archive.example"}, IPAddresses: []net.IP{{127, 0, 0, 1}}, NotAfter: time.Now().Add(time.Hour)}
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, model, model, key.Public(), key))(t)})
	settings := config.Settings{Token: testToken, TLSCert: filepath.Join(t.TempDir(), "cert.pem"), TLSKey: filepath.Join(t.TempDir(), "key.pem")}
	write(t, settings.TLSCert, certificate)
	write(t, settings.TLSKey, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))(t)}))

	s := serve(t, openArchive(t, ""), Options{Settings: settings})
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM(certificate)
	s.client.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: trusted}
	cookie := s.postForm(signInPath, url.Values{"token": {testToken}}, "Host", "archive.example").want(http.StatusSeeOther).header.Get("Set-Cookie")
	if !strings.HasPrefix(s.url, "https://") || !strings.Contains(cookie, "Secure") {
		t.Errorf("%s gave the cookie %s", s.url, cookie)
	}
}
