package main

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/testenv"
)

// released returns the entries of one kind from the lists in testdata/released.
// Each release has its own list, which never changes afterwards.
func released(t *testing.T, kind string) []string {
	t.Helper()
	lists, err := filepath.Glob(filepath.Join("testdata", "released", "*.txt"))
	if err != nil {
		t.Fatal(err)
	}
	var entries []string
	for _, list := range lists {
		text, err := os.ReadFile(list)
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(text)) {
			if entry, found := strings.CutPrefix(line, kind+" "); found {
				entries = append(entries, strings.TrimSpace(entry))
			}
		}
	}
	if len(entries) == 0 {
		t.Fatalf("testdata/released lists no %s", kind)
	}
	return entries
}

func TestReleasedCommandsAndFlagsRemain(t *testing.T) {
	app := newApp(newSession(os.Stdout, os.Stderr))
	app.Setup() // adds help, --help and --version
	current := usages("ltp", app.Flags, app.Commands)
	for _, usage := range released(t, "usage") {
		if !slices.Contains(current, usage) {
			t.Errorf("`%s` was released and is gone", usage)
		}
	}
}

// usages lists a command, its flags and its subcommands, under each of their names.
func usages(command string, flags []cli.Flag, subcommands []*cli.Command) []string {
	list := []string{command}
	for _, flag := range flags {
		for _, name := range flag.Names() {
			list = append(list, command+" "+flagUsage(flag, name))
		}
	}
	for _, sub := range subcommands {
		if sub.Name == "help" { // the library makes it a subcommand of itself
			list = append(list, command+" help")
			continue
		}
		for _, name := range sub.Names() {
			list = append(list, usages(command+" "+name, sub.Flags, sub.Subcommands)...)
		}
	}
	return list
}

// flagUsage also shows whether a flag takes a value or several, because scripts depend on that.
func flagUsage(flag cli.Flag, name string) string {
	usage := "--" + name
	if len(name) == 1 {
		usage = "-" + name
	}
	if f, ok := flag.(cli.DocGenerationFlag); ok && f.TakesValue() {
		usage += " VALUE"
	}
	if f, ok := flag.(cli.DocGenerationSliceFlag); ok && f.IsSliceFlag() {
		usage += "..."
	}
	return usage
}

// A test of package finding keeps docs/findings.md equal to the codes that the source declares.
func TestReleasedFindingCodesRemain(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "findings.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, code := range released(t, "finding") {
		if !strings.Contains(string(manual), "\n| `"+code+"` |") {
			t.Errorf("the finding code %s was released and is gone", code)
		}
	}
}

func TestReleasedRoutesRemain(t *testing.T) {
	t.Parallel()
	server := startServer(t)
	if allowed := allowedMethods(t, server+"/no-such-page"); len(allowed) > 0 {
		t.Fatalf("an unknown path allows %v, so this test cannot see a missing route", allowed)
	}
	wildcard := regexp.MustCompile(`\{\w+\}`)
	for _, route := range released(t, "route") {
		method, path, _ := strings.Cut(route, " ")
		path = wildcard.ReplaceAllString(path, "x")
		path = strings.Replace(path, "{path...}", "folder/file", 1)
		if path == "/oai" { // the provider chooses among the methods itself
			if !answersIdentify(t, method, server+path) {
				t.Errorf("%s was released and is gone", route)
			}
		} else if !slices.Contains(allowedMethods(t, server+path), method) {
			t.Errorf("%s was released and is gone", route)
		}
	}
}

// startServer runs `ltp serve` until the test ends, and returns its address.
func startServer(t *testing.T) string {
	t.Helper()
	harvest := filepath.Join(t.TempDir(), "crawl")
	fixtures.WriteHarvest(t, harvest, fixtures.Harvest{})
	repo := filepath.Join(t.TempDir(), "repo")
	mustRun(t, repo, "ingest", harvest)

	server := ltpCommand(t, repo, "serve", "--listen", "127.0.0.1:0", "--no-worker", "--json")
	server.Stderr = t.Output()
	output, err := server.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Wait() }) // the end of the test's context kills it
	var started struct{ URL string }
	if err := json.NewDecoder(output).Decode(&started); err != nil {
		t.Fatal(err)
	}
	return strings.TrimSuffix(started.URL, "/")
}

// allowedMethods sends a method that no route takes, and reads the Allow header of the refusal.
// A GET could not tell an unknown route from an unknown identifier.
func allowedMethods(t *testing.T, url string) []string {
	t.Helper()
	header, _ := fetch(t, http.MethodTrace, url, "")
	return strings.Fields(strings.ReplaceAll(header.Get("Allow"), ",", " "))
}

func answersIdentify(t *testing.T, method, url string) bool {
	t.Helper()
	form := "verb=Identify"
	if method == http.MethodGet {
		url += "?" + form
		form = ""
	}
	_, body := fetch(t, method, url, form)
	return strings.Contains(body, "<Identify>")
}

func fetch(t *testing.T, method, url, form string) (http.Header, string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(form))
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.Header, string(body)
}
