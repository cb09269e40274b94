package console

import (
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"net/url"
	"path"
	"strings"
	"time"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/units"
	"example.org/ltp/internal/version"
)

//go:embed templates
var templateFiles embed.FS

// The style and the script stand in each page, and the policy allows them by their digests. So the
// sign-in page needs no unguarded route, and a page of the report is whole on its own.
var (
	//go:embed assets/style.css
	style string
	//go:embed assets/live.js
	script string
)

// site is what all pages of a server or a report have in common.
type site struct {
	Archive             string
	CanChange, HasToken bool
	// Written is set for the static report, which has no forms, no script and few links.
	Written time.Time
}

func (s site) Static() bool { return !s.Written.IsZero() }

// page is what a template is given.
type page struct {
	View any
	URL  *url.URL
	// Outside is set for one who has not given the token.
	Outside bool
}

type renderer struct {
	policy string
	pages  map[string]*template.Template
}

func newRenderer(s site) *renderer {
	allow := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	r := &renderer{policy: "default-src 'none'; base-uri 'none'; img-src data:; style-src " + allow(style), pages: map[string]*template.Template{}}
	if !s.Static() {
		r.policy += "; connect-src 'self'; script-src " + allow(script)
	}
	shared := template.Must(template.New("").Funcs(r.functions(s)).ParseFS(templateFiles, "templates/shared/*.html"))
	files, _ := templateFiles.ReadDir("templates") // embedded, so it is there
	for _, file := range files {
		if name, is := strings.CutSuffix(file.Name(), ".html"); is {
			r.pages[name] = template.Must(template.Must(shared.Clone()).ParseFS(templateFiles, "templates/"+file.Name()))
		}
	}
	return r
}

func (r *renderer) render(w io.Writer, name string, p page) error {
	var body strings.Builder
	if err := r.pages[name].ExecuteTemplate(&body, "layout", p); err != nil {
		return err
	}
	// html/template lets the characters pass by which a name could reverse the words after it.
	_, err := io.WriteString(w, safe.Ordered(body.String()))
	return err
}

func (r *renderer) functions(s site) template.FuncMap {
	return template.FuncMap{
		"site":    func() site { return s },
		"policy":  func() string { return r.policy },
		"style":   func() template.CSS { return template.CSS(style) },
		"script":  func() template.JS { return template.JS(script) },
		"version": func() string { return version.Number },
		"link":    link,
		"harvestLink": func(id string) string {
			if s.Static() {
				return "./" + url.PathEscape(reportFileOf(id))
			}
			return link("harvests", id)
		},
		"bytes": units.Bytes, "number": units.Number[int], "number64": units.Number[int64], "age": units.Age, "count": units.Count[int],
		"int64": func(n int) int64 { return int64(n) }, "add": func(a, b int) int { return a + b }, "join": strings.Join, "base": path.Base,
		"day": day, "span": span, "percent": percent, "tone": tone, "title": title, "label": stateLabel,
		"stack": stack, "share": share, "decision": newDecisionForm, "workerState": workerState, "prose": prose, "readable": readable,
	}
}

// link makes a path of segments that may hold anything.
func link(segments ...string) string {
	return "/" + strings.Join(convert(segments, url.PathEscape), "/")
}

// Param returns a parameter of the request.
func (p page) Param(name string) string { return p.URL.Query().Get(name) }

// With links to this list with one parameter changed, and so to its first page unless that is the one.
func (p page) With(name string, value any) string {
	values := p.URL.Query()
	values.Del(noticeParameter)
	values.Del(pageParameter.name)
	values.Del(name)
	if value != "" {
		values.Set(name, fmt.Sprint(value))
	}
	return strings.TrimSuffix(p.URL.EscapedPath()+"?"+values.Encode(), "?")
}

// Filters are the parameters that a new search keeps.
func (p page) Filters() map[string]string {
	filters := map[string]string{}
	for _, filter := range []parameter{stateParameter, harvestParameter, puidParameter, perPageParameter} {
		if value := p.Param(filter.name); value != "" {
			filters[filter.name] = value
		}
	}
	return filters
}

// Filtered reports whether the list may have more than is shown.
func (p page) Filtered() bool { return len(p.Filters()) > 0 || p.Param(searchParameter.name) != "" }

// Notice says what the last button did. The URL only picks among fixed sentences.
func (p page) Notice() string { return noticeText(p.Param(noticeParameter)) }

type section struct {
	Name, Link string
	Current    bool
}

// Sections is the menu.
func (p page) Sections() []section {
	first, _, _ := strings.Cut(strings.TrimPrefix(p.URL.Path, "/"), "/")
	parent := map[string]string{"": "overview", "containers": "harvests", "formats": "profile", "sweeps": "signatures"}
	return convert([]string{"overview", "harvests", "packages", "profile", "signatures", "inbox"}, func(name string) section {
		return section{Name: title(name), Link: "/" + name, Current: name == cmp.Or(parent[first], first)}
	})
}
