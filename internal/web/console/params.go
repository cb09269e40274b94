package console

import (
	"math"
	"net/http"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/typed"
)

const (
	defaultPerPage = 50
	maxPerPage     = 1000
	maxSearchWords = 12
)

// params is what a request asks for in its path and its parameters.
type params struct {
	ID, Search, State, Harvest, PUID, File string
	Version                                int
	paging
}

// paging tells which part of a list an answer holds.
type paging struct {
	Page    int `json:"page"`
	PerPage int `json:"per_page"`
	Total   int `json:"total"`
}

// parameter describes a part of the query for the API's description.
type parameter struct{ name, kind, meaning string }

var (
	searchParameter  = parameter{"q", "string", "Words that must all occur, accents and case aside"}
	pageParameter    = parameter{"page", "integer", "The page of the list, from 1"}
	perPageParameter = parameter{"per_page", "integer", "Items on a page: 50 unless given, 1000 at most"}
	harvestParameter = parameter{"harvest", "string", "Only this harvest, by ID or name"}
	stateParameter   = parameter{"state", "string", "Only containers in this state"}
	puidParameter    = parameter{"puid", "string", "Only packages that hold this format; UNKNOWN is one"}
	versionParameter = parameter{"version", "integer", "The version of the package; the newest unless given"}
)

func listParameters(more ...parameter) []parameter {
	return append([]parameter{searchParameter, pageParameter, perPageParameter}, more...)
}

func parseParams(r *http.Request) (q params, err error) {
	values := r.URL.Query()
	// No stored text holds what safe.Name escapes, and PostgreSQL refuses some of it.
	text := func(p parameter) string { return safe.Name(strings.TrimSpace(values.Get(p.name))) }
	number := func(p parameter, unset, most int) int {
		if text(p) == "" {
			return unset
		}
		n, fault := strconv.Atoi(text(p))
		if p == versionParameter {
			n, fault = typed.Version(text(p))
		}
		if fault != nil || n < 1 || n > most {
			err = refusal(http.StatusBadRequest, "%s must be a number from 1 to %d.", p.name, most)
		}
		return n
	}
	q = params{
		ID: safe.Name(r.PathValue("id")), File: r.PathValue("path"),
		Search: text(searchParameter), State: strings.ToLower(text(stateParameter)), Harvest: text(harvestParameter),
		PUID: typed.PUID(text(puidParameter)), Version: number(versionParameter, 0, math.MaxInt32),
		paging: paging{Page: number(pageParameter, 1, math.MaxInt32/maxPerPage), PerPage: number(perPageParameter, defaultPerPage, maxPerPage)},
	}
	if len(strings.Fields(q.Search)) > maxSearchWords {
		err = refusal(http.StatusBadRequest, "A search takes %d words at most.", maxSearchWords)
	}
	return q, err
}

// whole is the query for all of a list.
func whole() params { return params{paging: paging{Page: 1, PerPage: math.MaxInt32}} }

func (p paging) offset() int { return (p.Page - 1) * p.PerPage }

func (p paging) inCatalog() catalog.Page { return catalog.Page{Offset: p.offset(), Limit: p.PerPage} }

func (p paging) of(total int) paging {
	p.Total = total
	return p
}

// First and Last count the items of the page from 1.
func (p paging) First() int { return p.offset() + 1 }
func (p paging) Last() int  { return min(p.offset()+p.PerPage, p.Total) }
func (p paging) Pages() int { return max((p.Total+p.PerPage-1)/p.PerPage, 1) }

// searchAndPage serves the lists that are short enough to be held whole.
func searchAndPage[T any](items []T, q params, text func(T) string) ([]T, paging) {
	words := strings.Fields(catalog.Fold(q.Search))
	found := []T{}
next:
	for _, item := range items {
		for _, word := range words {
			if !strings.Contains(catalog.Fold(text(item)), word) {
				continue next
			}
		}
		found = append(found, item)
	}
	p := q.of(len(found))
	return found[min(p.offset(), p.Total):p.Last()], p
}

func convert[From, To any](items []From, one func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = one(item)
	}
	return converted
}

// orEmpty keeps null out of the API's lists.
func orEmpty[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}

// together runs the reads of one page side by side.
func together(reads ...func() error) error {
	var group errgroup.Group
	for _, read := range reads {
		group.Go(read)
	}
	return group.Wait()
}
