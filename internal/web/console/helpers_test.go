package console

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/config"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline"
)

const testToken = "0123456789abcdef-token"

func must[T any](value T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		check(tb, err)
		return value
	}
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func write(tb testing.TB, path string, content []byte) {
	tb.Helper()
	check(tb, os.MkdirAll(filepath.Dir(path), 0o777))
	check(tb, os.WriteFile(path, content, 0o666))
}

// openArchive makes a repository with these lines in its ltp.toml.
func openArchive(tb testing.TB, settings string) *pipeline.Archive {
	tb.Helper()
	options := pipeline.Options{Dir: filepath.Join(tb.TempDir(), "repo"), Create: true}
	check(tb, must(pipeline.Open(tb.Context(), options))(tb).Close())
	write(tb, filepath.Join(options.Dir, config.FileName), []byte(settings))
	archive := must(pipeline.Open(tb.Context(), options))(tb)
	tb.Cleanup(func() { check(tb, archive.Close()) })
	return archive
}

// cutWARC is a container that ingest holds.
func cutWARC(name string, seed int) []byte {
	whole := fixtures.WARC(name, fixtures.Pages(seed, 4)...)
	return whole[:len(whole)-40]
}

// ingestSample stores a harvest of one sound container, and one that is held.
func ingestSample(tb testing.TB, archive *pipeline.Archive) (h pipeline.HarvestStatus, stored, held pipeline.ContainerStatus) {
	tb.Helper()
	dir := filepath.Join(tb.TempDir(), "Sklizeň-2012-09-1M")
	write(tb, filepath.Join(dir, "a.warc.gz"), fixtures.WARC("a.warc.gz", fixtures.Pages(1, 8)...))
	write(tb, filepath.Join(dir, "b.warc.gz"), cutWARC("b.warc.gz", 2))
	h = must(archive.Ingest(tb.Context(), pipeline.IngestOptions{}, dir))(tb).Harvests[0]
	if h.Containers[0].State != pipeline.Stored || h.Containers[1].State != pipeline.Held {
		tb.Fatalf("the sample came out as %+v", h)
	}
	return h, h.Containers[0], h.Containers[1]
}

func work(tb testing.TB, archive *pipeline.Archive) {
	tb.Helper()
	if err := archive.Work(tb.Context(), pipeline.WorkerOptions{UntilIdle: true}); pipeline.CauseOf(err) != pipeline.Content {
		check(tb, err)
	}
}

// testServer is a server on a free port of loopback.
type testServer struct {
	*Server
	tb     testing.TB
	url    string
	client *http.Client

	logLock sync.Mutex
	logged  bytes.Buffer
}

func (s *testServer) Write(p []byte) (int, error) {
	s.logLock.Lock()
	defer s.logLock.Unlock()
	return s.logged.Write(p)
}

func (s *testServer) log() string {
	s.logLock.Lock()
	defer s.logLock.Unlock()
	return s.logged.String()
}

func serve(tb testing.TB, archive *pipeline.Archive, options Options) *testServer {
	tb.Helper()
	transport := &http.Transport{}
	s := &testServer{tb: tb, client: &http.Client{
		Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	options.Settings.Listen, options.Log = "127.0.0.1:0", slog.New(slog.NewTextHandler(s, nil))
	options.OAI = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "harvested") })
	s.Server = must(New(archive, options))(tb)
	s.requests.patience = time.Minute // a busy machine must not turn answers into pending ones
	listener, address, err := s.Listen()
	check(tb, err)
	s.url = strings.TrimSuffix(address, "/")
	ctx, stop := context.WithCancel(tb.Context())
	ended := make(chan error)
	go func() { ended <- s.Serve(ctx, listener) }()
	tb.Cleanup(func() {
		transport.CloseIdleConnections()
		stop()
		check(tb, <-ended)
	})
	return s
}

type reply struct {
	tb     testing.TB
	what   string
	status int
	header http.Header
	body   string
	// err is that of reading the body.
	err error
}

// do sends a request; headers are pairs of name and value.
func (s *testServer) do(method, path, body string, headers ...string) reply {
	s.tb.Helper()
	request := must(http.NewRequestWithContext(s.tb.Context(), method, s.url+path, strings.NewReader(body)))(s.tb)
	for i := 0; i < len(headers); i += 2 {
		if request.Header.Set(headers[i], headers[i+1]); headers[i] == "Host" {
			request.Host = headers[i+1]
		}
	}
	response, err := s.client.Do(request)
	check(s.tb, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	return reply{tb: s.tb, what: method + " " + path, status: response.StatusCode, header: response.Header, body: string(content), err: err}
}

func (s *testServer) get(path string, headers ...string) reply {
	s.tb.Helper()
	return s.do(http.MethodGet, path, "", headers...)
}

func (s *testServer) postJSON(path string, value any) reply {
	s.tb.Helper()
	return s.do(http.MethodPost, apiPrefix+path, string(must(json.Marshal(value))(s.tb)), "Content-Type", "application/json")
}

func (s *testServer) postForm(path string, form url.Values, headers ...string) reply {
	s.tb.Helper()
	return s.do(http.MethodPost, path, form.Encode(), append(headers, "Content-Type", "application/x-www-form-urlencoded")...)
}

// want checks the status, and that the body holds each text.
func (r reply) want(status int, texts ...string) reply {
	r.tb.Helper()
	shown := r.body
	if _, main, isPage := strings.Cut(shown, "<main"); isPage {
		shown, _, _ = strings.Cut(main, "</main>")
	}
	if r.status != status {
		r.tb.Fatalf("%s: status %d, want %d\n%.2000s", r.what, r.status, status, shown)
	}
	for _, text := range texts {
		if !strings.Contains(r.body, text) {
			r.tb.Errorf("%s: no %q in\n%.4000s", r.what, text, shown)
		}
	}
	return r
}

// fetch gets a view through the API.
func fetch[V any](s *testServer, path string) (view V) {
	s.tb.Helper()
	check(s.tb, json.Unmarshal([]byte(s.get(apiPrefix+path).want(http.StatusOK).body), &view))
	return view
}

// damage flips a bit in the last byte of a package's container, and returns that file's path in the package.
func damage(tb testing.TB, archive *pipeline.Archive, id string) string {
	tb.Helper()
	object := must(archive.Repository().Store.Object(tb.Context(), id))(tb)
	for _, file := range object.Files(object.Head) {
		if strings.HasSuffix(file.Path, ".warc.gz") {
			content := must(os.ReadFile(filepath.Join(object.Dir, file.Entry)))(tb)
			content[len(content)-1] ^= 1
			check(tb, os.Remove(filepath.Join(object.Dir, file.Entry)))
			write(tb, filepath.Join(object.Dir, file.Entry), content)
			return file.Path
		}
	}
	tb.Fatal("the package has no container")
	return ""
}

// addHarvest puts a harvest that has no files into the catalog.
func addHarvest(tb testing.TB, archive *pipeline.Archive, id string, containers int, state func(n int) journal.State) {
	tb.Helper()
	now := time.Now()
	batch := journal.Batch{Entries: []journal.Entry{{Time: now, Harvest: &journal.Harvest{ID: id, Name: id, Submitted: now}}}}
	for n := range containers {
		name := fmt.Sprintf("Serials-2012-09-1M_ArchiveIt_OneShot-20120925140111-%05d-crawler00.example.org.warc.gz", n)
		c := &journal.Container{
			ID: fmt.Sprintf("%s-%d", id, n), Harvest: id, StoredName: name, State: state(n), Source: journal.Source{Rel: journal.Path(name), Size: 1e9},
		}
		if c.State == journal.Held || c.State == journal.Failed {
			c.Findings = []finding.Finding{finding.Errorf("gzip-cut", "the file ends inside a gzip member; fetch it again, or accept it").In(name).At(9e8)}
		}
		batch.Entries = append(batch.Entries, journal.Entry{Time: now, Container: c})
	}
	check(tb, archive.Repository().Catalog.Apply(tb.Context(), "", batch, nil))
}
