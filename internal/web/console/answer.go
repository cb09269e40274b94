package console

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/pipeline"
)

// failure is the answer to a request that cannot be met.
type failure struct {
	Status  int    `json:"-"`
	Message string `json:"error"`
}

func (f *failure) Error() string { return f.Message }

func (f *failure) Lines() []string { return strings.Split(f.Message, "\n") }

// Title words the status for a page.
func (f *failure) Title() string {
	switch f.Status {
	case http.StatusNotFound:
		return "Not found"
	case http.StatusInternalServerError, http.StatusServiceUnavailable:
		return "Something failed"
	case http.StatusConflict:
		return "This needs a person"
	}
	return "That cannot be done"
}

func refusal(status int, format string, args ...any) error {
	return &failure{Status: status, Message: fmt.Sprintf(format, args...)}
}

// orNotFound words catalog.ErrNotFound for one thing.
func orNotFound(err error, what, name string) error {
	if errors.Is(err, catalog.ErrNotFound) {
		return refusal(http.StatusNotFound, "There is no %s %q.", what, name)
	}
	return err
}

func failureOf(err error) *failure {
	if f, is := errors.AsType[*failure](err); is {
		return f
	}
	status := http.StatusInternalServerError
	name, isName := errors.AsType[*catalog.NameError](err)
	switch cause := pipeline.CauseOf(err); {
	case isName && len(name.Candidates) == 0:
		return &failure{Status: http.StatusNotFound, Message: fmt.Sprintf("There is no %s %q.", name.What, name.Name)}
	case cause == pipeline.Usage:
		status = http.StatusBadRequest
	case cause == pipeline.Content:
		status = http.StatusConflict
	case errors.Is(err, context.DeadlineExceeded):
		status = http.StatusServiceUnavailable
	}
	return &failure{Status: status, Message: err.Error()}
}

func isForPrograms(r *http.Request) bool {
	return strings.HasPrefix(r.URL.Path+"/", "/api/") || r.URL.Path == metricsPath || r.URL.Path == oaiPath
}

func (s *Server) fail(w http.ResponseWriter, r *http.Request, err error) {
	f := failureOf(err)
	if f.Status >= http.StatusInternalServerError && r.Context().Err() == nil {
		s.options.Log.Warn(fmt.Sprintf("%s: %v", cmp.Or(r.Pattern, r.Method), err))
	}
	if isForPrograms(r) {
		s.sendJSON(w, f.Status, f)
	} else {
		s.show(w, r, f.Status, "failure", f)
	}
}

func (s *Server) sendJSON(w http.ResponseWriter, status int, value any) {
	body, err := json.Marshal(value)
	s.send(w, status, "application/json", append(body, '\n'), err)
}

// show renders a page in full before it sends any of it, so that a fault cannot leave half a page.
func (s *Server) show(w http.ResponseWriter, r *http.Request, status int, name string, view any) {
	var body bytes.Buffer
	err := s.pages.render(&body, name, page{View: view, URL: r.URL, Outside: !s.access.admits(r)})
	s.send(w, status, "text/html; charset=utf-8", body.Bytes(), err)
}

func (s *Server) send(w http.ResponseWriter, status int, mediaType string, body []byte, err error) {
	if err != nil {
		s.options.Log.Warn("write an answer: " + err.Error())
		http.Error(w, "The answer could not be written; the server's log says why.", http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body) // a client that has gone needs no answer
}
