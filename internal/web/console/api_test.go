package console

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/config"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/harvest/naming"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline"
)

func servedDescription(s *testServer) (d description) {
	check(s.tb, json.Unmarshal([]byte(s.get(openAPIPath).want(http.StatusOK).body), &d))
	return d
}

// conform fails the test wherever a value is not as its schema says, or has more than that.
func conform(t *testing.T, known schemas, s *schema, value any, at string) {
	t.Helper()
	if s.Ref != "" {
		s = known[strings.TrimPrefix(s.Ref, "#/components/schemas/")]
	}
	kind := "null"
	switch value := value.(type) {
	case string:
		if _, err := time.Parse(time.RFC3339, value); s.Format != "date-time" || err == nil {
			kind = "string"
		}
	case bool:
		kind = "boolean"
	case float64:
		if kind = "number"; s.Type == "integer" && value == float64(int64(value)) {
			kind = "integer"
		}
	case []any:
		kind = "array"
		for _, item := range value {
			conform(t, known, s.Items, item, at+"[]")
		}
	case map[string]any:
		kind = "object"
		for _, name := range s.Required {
			if _, present := value[name]; !present {
				t.Errorf("%s lacks %s", at, name)
			}
		}
		for name, field := range value {
			if s.Properties[name] != nil {
				conform(t, known, s.Properties[name], field, at+"."+name)
			} else if s.Properties != nil {
				t.Errorf("%s has %s, which is not described", at, name)
			}
		}
	}
	if kind != s.Type {
		t.Errorf("%s is %v, and described as %s", at, value, s.Type)
	}
}

func addSweep(tb testing.TB, archive *pipeline.Archive, id string) {
	sweep := &journal.Sweep{Signatures: "V118", Changes: []journal.Change{{From: "UNKNOWN", To: "fmt/11", Count: 7}}}
	entry := journal.Entry{Time: time.Now(), Commit: &journal.Commit{ID: id, Version: 2, Sweep: sweep}}
	check(tb, archive.Repository().Catalog.Apply(tb.Context(), "", journal.Batch{Entries: []journal.Entry{entry}}, nil))
}

// TestEveryOperationAnswersAsDescribed goes by the served description, and calls each operation in it.
func TestEveryOperationAnswersAsDescribed(t *testing.T) {
	t.Parallel()
	archive, in := openArchive(t, "[formats.\"fmt/11\"]\nsupported_until = 2001-01-01\n"), t.TempDir()
	h, stored, held := ingestSample(t, archive)
	addSweep(t, archive, stored.ID)
	must(archive.Audit(t.Context(), pipeline.AuditOptions{}))(t)
	fixtures.WriteHarvest(t, filepath.Join(in, "new"), fixtures.Harvest{})
	s := serve(t, archive, Options{Settings: config.Settings{Inbox: []string{in}}})
	empty := serve(t, openArchive(t, ""), Options{})

	ids := map[string]string{
		"harvest": h.ID, "decide": h.ID, "container": held.ID, "package": stored.ID, "dip": stored.ID, "file": stored.ID, "sweep": "V118",
		"graineryHarvest": naming.HarvestID(h.Name), "graineryContainers": naming.HarvestID(h.Name), "graineryContainer": stored.File,
	}
	bodies := map[string]string{
		"decide": `{"action": "retry", "containers": ["b.warc.gz"]}`, "audit": `{"all": true}`, "reidentify": `{}`,
		"submit": fmt.Sprintf(`{"folder": %q}`, filepath.Join(in, "new")),
	}
	d, operations := servedDescription(s), 0
	for path, methods := range d.Paths {
		for method, o := range methods {
			operations++
			filled := strings.NewReplacer("{id}", ids[o.ID], "{path}", "info.xml").Replace(path)
			for _, server := range []*testServer{s, empty} {
				answer := server.do(strings.ToUpper(method), filled, bodies[o.ID], "Content-Type", "application/json")
				described, succeeded := o.Responses[strconv.Itoa(answer.status)]
				if !succeeded {
					if described = o.Responses["default"]; server == s {
						t.Errorf("%s: status %d: %s", answer.what, answer.status, answer.body)
					}
				}
				mediaType, _, _ := strings.Cut(answer.header.Get("Content-Type"), ";")
				if content, is := described.Content[mediaType]; !is {
					t.Errorf("%s gives %s", answer.what, mediaType)
				} else if content.Schema != nil {
					var value any
					check(t, json.Unmarshal([]byte(answer.body), &value))
					conform(t, d.Components.Schemas, content.Schema, value, answer.what)
				}
			}
		}
	}
	manual := string(must(os.ReadFile(filepath.Join(testenv.Root(t), "docs", "api.md")))(t))
	for _, r := range s.routes() {
		if operations--; !strings.Contains(manual, "`"+r.method+" "+strings.Replace(r.path, "...", "", 1)+"`") {
			t.Errorf("docs/api.md lacks %s %s", r.method, r.path)
		}
	}
	if operations != 0 {
		t.Error("the description and the routes differ in number")
	}
}

// fieldsOf lists a schema's fields with their types, those of unnamed objects within it too.
func fieldsOf(name string, s *schema) (lines []string) {
	for _, field := range slices.Sorted(maps.Keys(s.Properties)) {
		kind, of := "", s.Properties[field]
		for ; of.Items != nil; of = of.Items {
			kind += "[]"
		}
		lines = append(lines, fmt.Sprintf("%s.%s %s%s%s", name, field, kind, of.Type, strings.TrimPrefix(of.Ref, "#/components/schemas/")))
		lines = append(lines, fieldsOf(name+"."+field, of)...)
	}
	return lines
}

// TestPromisesAreKept lets the API grow, and nothing in testdata/promised.txt go. With -v it logs
// the lines that the next release should add to that file.
func TestPromisesAreKept(t *testing.T) {
	t.Parallel()
	s := serve(t, openArchive(t, ""), Options{})
	d := servedDescription(s)
	var offered []string
	for path, methods := range d.Paths {
		for method, o := range methods {
			offered = append(offered, method+" "+path)
			for _, p := range o.Parameters {
				if p.In == "query" {
					offered = append(offered, method+" "+path+"?"+p.Name)
				}
			}
		}
	}
	for name, object := range d.Components.Schemas {
		offered = append(offered, fieldsOf(name, object)...)
	}
	for line := range strings.Lines(s.get(metricsPath).body) {
		if name, _, _ := strings.Cut(line, " "); name != "#" && !strings.HasPrefix(name, "ltp_") {
			t.Errorf("the metric %s", name)
		} else if name != "#" && !strings.HasPrefix(name, "ltp_build_info") {
			offered = append(offered, name)
		}
	}
	slices.Sort(offered)
	promised := strings.Split(strings.TrimSpace(string(must(os.ReadFile("testdata/promised.txt"))(t))), "\n")
	for _, line := range promised {
		if !slices.Contains(offered, strings.TrimSpace(line)) {
			t.Errorf("no longer offered: %s", line)
		}
	}
	for _, line := range offered {
		if !slices.Contains(promised, line) {
			t.Logf("new: %s", line)
		}
	}
}

func TestGraineryRoutes(t *testing.T) {
	t.Parallel()
	archive := openArchive(t, "")
	h, stored, _ := ingestSample(t, archive)
	s, id := serve(t, archive, Options{}), naming.HarvestID(h.Name)
	s.get("/api/harvests").want(http.StatusOK, fmt.Sprintf(`[{"harvest":{"harvestName":%q,"date":"2012-`, h.Name), `"paths":{"harvestID":"`+id+`"}}]`)
	s.get("/api/harvest/"+id).want(http.StatusOK, `"recType":"harvest"`, `"warcFilenames":["a.warc.gz"]`)
	s.get("/api/containers/"+id).want(http.StatusOK, `[{"container":{"filename":"a.warc.gz"}}]`)
	s.get("/api/container/"+stored.File).want(http.StatusOK, `"recType":"container"`, `"harvestID":"`+id+`"`)
	s.get("/api/container/b.warc.gz").want(http.StatusNotFound, `"error"`)
}

func TestSweepNamesItsChanges(t *testing.T) {
	t.Parallel()
	archive := openArchive(t, "")
	_, stored, _ := ingestSample(t, archive)
	addSweep(t, archive, stored.ID)
	check(t, archive.Repository().Catalog.Put(t.Context(), catalog.Summary{Package: catalog.Package{
		ID: "old", Kind: catalog.KindContainer, Name: "old.warc", Harvest: "earlier", Version: 1, Stored: time.Now(), SignaturesDigest: "other",
	}}))
	s := serve(t, archive, Options{})
	s.get("/signatures").want(http.StatusOK, "1 container not yet identified", `href="/sweeps/V118"`)
	s.get("/sweeps/V118?q=portable").want(http.StatusOK, "Not identified", "Portable Network Graphics")
	for _, notice := range []string{"reidentify", "nothing"} {
		if to := s.postForm("/sweeps", nil).want(http.StatusSeeOther).header.Get("Location"); to != "/overview?done="+notice {
			t.Errorf("the button led to %s", to)
		}
	}
}

func TestHealthFailsWithTheStore(t *testing.T) {
	t.Parallel()
	archive := openArchive(t, "")
	s := serve(t, archive, Options{})
	s.get(healthPath).want(http.StatusOK)
	check(t, os.RemoveAll(archive.Repository().Store.Root()))
	if body := s.get(healthPath).want(http.StatusServiceUnavailable).body; body != "unavailable\n" {
		t.Errorf("it tells strangers %q", body)
	}
}
