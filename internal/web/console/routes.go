package console

import (
	"context"
	"encoding/json"
	"errors"
	"mime"
	"net/http"
	"net/url"
	"reflect"
	"strings"
)

const (
	apiPrefix    = "/api/v1"
	overviewPath = "/overview"
	openAPIPath  = "/api/openapi.json"
	metricsPath  = "/metrics"
	healthPath   = "/healthz"
	oaiPath      = "/oai"
)

// route is one operation of the API. The mux and the OpenAPI description are both made from it.
type route struct {
	method, path, name, summary string
	parameters                  []parameter
	// request and response are the types of JSON bodies; mediaType stands for a response of another kind.
	request, response reflect.Type
	mediaType         string
	handler           http.HandlerFunc
	// web, if set, serves the same to people, at the path without apiPrefix.
	web http.HandlerFunc
}

func (s *Server) routes() []route {
	return []route{
		view(s, overviewPath, "overview", "What needs attention, running work and recent harvests", s.overview),
		view(s, "/harvests", "harvests", "The harvests, the one submitted last first", s.harvests, listParameters(stateParameter)...),
		view(s, "/harvests/{id}", "harvest", "A harvest and a page of its containers", s.harvest, listParameters(stateParameter)...),
		action(s, "/harvests/{id}/decisions", "decide", "Retry, skip or accept containers", s.decide),
		view(s, "/containers/{id}", "container", "A container's state and findings", s.container),
		view(s, "/packages", "packages", "The stored packages", s.packages, listParameters(harvestParameter, puidParameter)...),
		view(s, "/packages/{id}", "package", "A package's files, versions, formats, events and audits", s.storedPackage),
		download(s, "/packages/{id}/dip", "dip", "A package as a ZIP file", s.dip),
		download(s, "/packages/{id}/files/{path...}", "file", "One file of a package", s.storedFile),
		action(s, "/audits", "audit", "Queue an audit", s.audit),
		view(s, "/profile", "profile", "What the archive or a harvest holds", s.profile, harvestParameter),
		view(s, "/formats", "formats", "The formats of the payloads, the most frequent first", s.formats, listParameters(harvestParameter)...),
		view(s, "/signatures", "signatures", "The signature releases, and the sweeps made with them", s.signatures),
		view(s, "/sweeps/{id}", "sweep", "What the sweeps with one release changed", s.sweep, listParameters()...),
		action(s, "/sweeps", "reidentify", "Queue a sweep with the release in use", s.reidentify),
		view(s, "/inbox", "inbox", "The folders in the inbox", s.inbox, listParameters()...),
		action(s, "/inbox", "submit", "Submit a folder of the inbox", s.submit),

		data(s, "/api/harvests", "graineryHarvests", "Grainery: all harvests in brief", s.graineryHarvests),
		data(s, "/api/harvest/{id}", "graineryHarvest", "Grainery: a harvest's record", s.graineryHarvest),
		data(s, "/api/containers/{id}", "graineryContainers", "Grainery: the file names of a harvest's containers", s.graineryContainers),
		data(s, "/api/container/{id}", "graineryContainer", "Grainery: the record of the container with this file name", s.graineryContainer),

		{method: http.MethodGet, path: openAPIPath, name: "openAPI", summary: "This description", mediaType: "application/json", handler: s.openAPI},
		{method: http.MethodGet, path: metricsPath, name: "metrics", summary: "Metrics for Prometheus", mediaType: "text/plain", handler: s.metrics},
		{method: http.MethodGet, path: healthPath, name: "health", summary: "Whether the catalog and the store answer", mediaType: "text/plain", handler: s.health},
	}
}

func (s *Server) mux() http.Handler {
	mux := http.NewServeMux()
	for _, r := range s.routes() {
		mux.Handle(r.method+" "+r.path, r.handler)
		if r.web != nil {
			mux.Handle(r.method+" "+strings.TrimPrefix(r.path, apiPrefix), r.web)
		}
	}
	mux.Handle("GET /{$}", pageOf(s, "overview", s.overview))
	mux.Handle("GET /packages/{id}/mets", pageOf(s, "mets", s.mets))
	mux.Handle("GET /api", http.RedirectHandler(openAPIPath, http.StatusFound))
	mux.HandleFunc("POST "+signInPath, s.signIn)
	mux.HandleFunc("POST "+signOutPath, s.signOut)
	mux.Handle("GET "+signInPath, http.RedirectHandler("/", http.StatusFound))
	if s.options.OAI != nil {
		mux.Handle(oaiPath, s.options.OAI)
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) { s.fail(w, r, unrouted(mux, w, r)) })
	return mux
}

// unrouted tells a wrong method from a wrong path, which the mux cannot do once it has a handler for all.
func unrouted(mux *http.ServeMux, w http.ResponseWriter, r *http.Request) error {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		if _, pattern := mux.Handler(&http.Request{Method: method, URL: r.URL}); pattern != "/" {
			allowed = append(allowed, method)
		}
	}
	if len(allowed) == 0 {
		return refusal(http.StatusNotFound, "There is nothing at this address.")
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	return refusal(http.StatusMethodNotAllowed, "This address takes %s only.", strings.Join(allowed, " and "))
}

// loader reads what a request asks for.
type loader[V any] func(context.Context, params) (V, error)

func handle[V any](s *Server, load loader[V], send func(http.ResponseWriter, *http.Request, V)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), readTimeout)
		defer cancel()
		var value V
		q, err := parseParams(r)
		if err == nil {
			value, err = load(ctx, q)
		}
		if err != nil {
			s.fail(w, r, err)
			return
		}
		send(w, r, value)
	}
}

func pageOf[V any](s *Server, name string, load loader[V]) http.HandlerFunc {
	return handle(s, load, func(w http.ResponseWriter, r *http.Request, value V) { s.show(w, r, http.StatusOK, name, value) })
}

// data is a route that gives JSON.
func data[V any](s *Server, path, name, summary string, load loader[V], parameters ...parameter) route {
	return route{
		method: http.MethodGet, path: path, name: name, summary: summary, parameters: parameters, response: reflect.TypeFor[V](),
		handler: handle(s, load, func(w http.ResponseWriter, _ *http.Request, value V) { s.sendJSON(w, http.StatusOK, value) }),
	}
}

// view is a page and its JSON. Both are made from one value, so the API has all that the page shows.
func view[V any](s *Server, path, name, summary string, load loader[V], parameters ...parameter) route {
	r := data(s, apiPrefix+path, name, summary, load, parameters...)
	r.web = pageOf(s, name, load)
	return r
}

func download(s *Server, path, name, summary string, load loader[attachment]) route {
	handler := handle(s, load, s.sendAttachment)
	return route{
		method: http.MethodGet, path: apiPrefix + path, name: name, summary: summary, parameters: []parameter{versionParameter},
		mediaType: "application/octet-stream", handler: handler, web: handler,
	}
}

// form is a request that can also come from a page.
type form[R any] interface{ fromForm(url.Values) R }

// action is a button and its JSON request.
func action[R form[R]](s *Server, path, name, summary string, act func(ctx context.Context, id string, request R) (receipt, error)) route {
	handler := func(read func(*http.Request) (R, error), send func(http.ResponseWriter, *http.Request, receipt)) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			if s.options.ReadOnly {
				s.fail(w, r, refusal(http.StatusForbidden, "This server was started with --read-only, and changes nothing."))
				return
			}
			request, fault := read(r)
			handle(s, func(ctx context.Context, q params) (receipt, error) {
				if fault != nil {
					return receipt{}, fault
				}
				return act(ctx, q.ID, request)
			}, send)(w, r)
		}
	}
	return route{
		method: http.MethodPost, path: apiPrefix + path, name: name, summary: summary,
		request: reflect.TypeFor[R](), response: reflect.TypeFor[receipt](),
		handler: handler(readJSON[R], func(w http.ResponseWriter, _ *http.Request, done receipt) { s.sendJSON(w, http.StatusAccepted, done) }),
		web: handler(readForm[R], func(w http.ResponseWriter, r *http.Request, done receipt) {
			http.Redirect(w, r, done.Page+"?"+noticeParameter+"="+done.notice(name), http.StatusSeeOther)
		}),
	}
}

func readForm[R form[R]](r *http.Request) (request R, err error) {
	if err := r.ParseForm(); err != nil {
		return request, badBody(err)
	}
	return request.fromForm(r.PostForm), nil
}

func readJSON[R any](r *http.Request) (request R, err error) {
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); mediaType != "application/json" {
		return request, refusal(http.StatusUnsupportedMediaType, "Send a JSON object, with the header Content-Type: application/json.")
	}
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&request); err == nil && decoder.More() {
		err = errors.New("more follows the JSON object")
	}
	if err != nil {
		return request, badBody(err)
	}
	return request, nil
}

func badBody(err error) error {
	if _, is := errors.AsType[*http.MaxBytesError](err); is {
		return refusal(http.StatusRequestEntityTooLarge, "A request holds %d bytes at most.", maxBodyBytes)
	}
	return refusal(http.StatusBadRequest, "The request cannot be read: %v. %s describes it.", err, openAPIPath)
}
