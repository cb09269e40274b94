package signatures

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

const (
	binaryLocation    = "/signatures/DROID_SignatureFile_V122.xml"
	containerLocation = "/container-signatures/container-signature-20260119.xml"
)

func text(body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) }
}

func index(binary string) http.HandlerFunc {
	return text(fmt.Sprintf(`{"latest_signature": {"name": "n", "location": %q, "version": "122"},
		"latest_container_signature": {"name": "n", "location": %q, "version": "20260119"},
		"signatures": [], "container_signatures": []}`, binary, containerLocation))
}

// publisher serves a sound site under prefix, but for the paths in changes.
func publisher(t *testing.T, prefix string, changes map[string]http.HandlerFunc) *Client {
	t.Helper()
	mux := http.NewServeMux()
	for path, handler := range map[string]http.HandlerFunc{
		"/signatures.json": index(binaryLocation),
		binaryLocation:     text(binaryXML(122)),
		containerLocation:  text(containerXML("a")),
	} {
		if changes[path] != nil {
			handler = changes[path]
		}
		mux.Handle("GET "+prefix+path, handler)
	}
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	client, err := NewClient(strings.Replace(server.URL, "//", "//user:secret@", 1) + prefix)
	must(t, err)
	client.Pause = time.Millisecond
	return client
}

func TestDownloadedFilesCanBeAdded(t *testing.T) {
	for _, prefix := range []string{"", "/mirror/pronom"} {
		paths, err := publisher(t, prefix, nil).Download(t.Context(), t.TempDir())
		must(t, err)
		if added := add(t, newLibrary(t), "", paths...); added.Name != "V122" || added.ContainerFile != "container-signature-20260119.xml" {
			t.Errorf("under %q: added %+v", prefix, added)
		}
	}
}

func TestPassingFailuresAreRetried(t *testing.T) {
	var requests atomic.Int32
	client := publisher(t, "", map[string]http.HandlerFunc{binaryLocation: func(w http.ResponseWriter, r *http.Request) {
		switch requests.Add(1) {
		case 1:
			w.WriteHeader(http.StatusServiceUnavailable)
		case 2:
			w.Header().Set("Content-Length", "9999")
			text("<FFSig")(w, r)
		default:
			text(binaryXML(122))(w, r)
		}
	}})
	paths, err := client.Download(t.Context(), t.TempDir())
	must(t, err)
	if content, _ := os.ReadFile(paths[0]); string(content) != binaryXML(122) || requests.Load() != 3 {
		t.Errorf("after %d requests: %q", requests.Load(), content)
	}
}

func TestFailedDownloadsSayWhyAndLeaveNothing(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("another host was asked") }))
	defer other.Close()
	redirect := func(to string) http.HandlerFunc { return http.RedirectHandler(to, http.StatusFound).ServeHTTP }
	for _, c := range []struct {
		path    string
		handler http.HandlerFunc
		want    string
	}{
		{containerLocation, http.NotFound, "(attempt 1): the server answers 404"},
		{binaryLocation, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(500) }, "(attempt 4): the server answers 500"},
		{containerLocation, text(strings.Repeat("x", 1001)), "larger than the limit"},
		{binaryLocation, redirect(other.URL + "/a.xml"), "(attempt 1): the server points to"},
		{binaryLocation, redirect(binaryLocation), "too many redirects"},
		{"/signatures.json", index(other.URL + "/a.xml"), "the server points to"},
		{"/signatures.json", index(strings.TrimPrefix(other.URL, "http:") + "/a.xml"), "the server points to"},
		{"/signatures.json", index("/signatures/.."), "not the location of a file"},
		{"/signatures.json", text("<html>"), "not a list of signature files"},
		{"/signatures.json", text("{}"), "does not locate both"},
	} {
		client, dir := publisher(t, "", map[string]http.HandlerFunc{c.path: c.handler}), t.TempDir()
		client.MaxSize = 1000
		if _, err := client.Download(t.Context(), dir); err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want %s", err, c.want)
		}
		wantEmpty(t, dir)
	}
}

func TestASilentServerIsLeft(t *testing.T) {
	client := publisher(t, "", map[string]http.HandlerFunc{"/signatures.json": func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }})
	client.Timeout = 10 * time.Millisecond
	if _, err := client.Download(t.Context(), t.TempDir()); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v, want a time-out", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	client.Pause = time.Hour
	if _, err := client.Download(ctx, t.TempDir()); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the cancellation", err)
	}
}

func TestBadBaseURLs(t *testing.T) {
	for _, base := range []string{"", "mirror.example", "ftp://mirror.example", "http://"} {
		if _, err := NewClient(base); err == nil {
			t.Errorf("%q was accepted", base)
		}
	}
}

// net/http reads the proxy variables once, so the test needs a process of its own. It connects to nothing.
func TestProxyVariablesAreHonoured(t *testing.T) {
	const proxy = "http://127.0.0.1:3128"
	if os.Getenv("HTTPS_PROXY") != proxy {
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), "HTTPS_PROXY="+proxy, "NO_PROXY=", "no_proxy=")
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
		return
	}
	client, err := NewClient("https://mirror.example")
	must(t, err)
	if chosen, err := client.http.Transport.(*http.Transport).Proxy(&http.Request{URL: client.base}); fmt.Sprint(chosen) != proxy {
		t.Errorf("the proxy is %v (%v)", chosen, err)
	}
}
