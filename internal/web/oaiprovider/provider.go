// Package oaiprovider offers the descriptions of stored packages to other systems by OAI-PMH 2.0.
package oaiprovider

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"regexp"
	"time"

	"github.com/beevik/etree"

	"example.org/ltp/internal/query"
	"example.org/ltp/internal/xmlio"
)

const (
	namespace    = "http://www.openarchives.org/OAI/2.0/"
	xsiNamespace = "http://www.w3.org/2001/XMLSchema-instance"
)

// Options describe the repository to harvesters. Each has a default.
type Options struct {
	// Name is "Web archive" if empty.
	Name string
	// AdminEmail is an address that cannot exist if empty: the protocol demands one.
	AdminEmail string
	// BaseURL is the provider's public address. If empty, it is the one that each request came to.
	BaseURL string
	// PageSize is the number of entries in one answer, 100 if zero.
	PageSize int
	Log      *slog.Logger
}

type provider struct {
	Options
	queries query.Queries
}

var (
	emailSyntax = regexp.MustCompile(`^\S+@(\S+\.)+\S+$`)
	// Narrower than a URL, so that the schema's anyURI takes whatever matches.
	baseURLSyntax = regexp.MustCompile(`^https?://([\w.-]+|\[[\da-fA-F:.]+\])(:\d{1,5})?(/([\w.~!$&'()*+,;=:@-]|%[\da-fA-F]{2})*)*$`)
)

// New returns the provider, which answers at any path. An error is a fault in the options.
func New(queries query.Queries, options Options) (http.Handler, error) {
	options.Name = cmp.Or(options.Name, "Web archive")
	options.AdminEmail = cmp.Or(options.AdminEmail, "not-configured@example.invalid")
	options.PageSize = cmp.Or(options.PageSize, 100)
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	switch {
	case !emailSyntax.MatchString(options.AdminEmail):
		return nil, fmt.Errorf("the OAI-PMH contact %q is no e-mail address; give one like archive@example.org", options.AdminEmail)
	case options.BaseURL != "" && !baseURLSyntax.MatchString(options.BaseURL):
		return nil, fmt.Errorf("the OAI-PMH address %q is no plain URL; give one like https://example.org/oai", options.BaseURL)
	case options.PageSize < 0:
		return nil, fmt.Errorf("the OAI-PMH page size is %d; give 1 or more", options.PageSize)
	}
	return &provider{Options: options, queries: queries}, nil
}

func (p *provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead && r.Method != http.MethodPost {
		w.Header().Set("Allow", "GET, HEAD, POST")
		http.Error(w, "OAI-PMH is asked by GET or POST.", http.StatusMethodNotAllowed)
		return
	}
	document := etree.NewDocument()
	root := add(&document.Element, "OAI-PMH", "", "xmlns", namespace, "xmlns:xsi", xsiNamespace,
		"xsi:schemaLocation", namespace+" "+namespace+"OAI-PMH.xsd")
	// Taken before the catalog is read: harvesters start their next visit from this time.
	add(root, "responseDate", datestamp(time.Now()))
	echo := add(root, "request", p.baseURL(r))

	req, err := parseRequest(w, r)
	if err == nil {
		req.echo(echo)
		err = p.answer(r.Context(), req, root, echo.Text())
	}
	if refused, is := errors.AsType[*refusal](err); is {
		add(root, "error", refused.message, "code", string(refused.code))
	} else if err != nil {
		if r.Context().Err() == nil {
			p.Log.Error("OAI-PMH: " + err.Error())
		}
		w.Header().Set("Retry-After", "60")
		http.Error(w, "The archive cannot be read now. Try again later.", http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "text/xml; charset=utf-8")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	_, _ = w.Write(xmlio.Bytes(document)) // a harvester that left asks again
}

func (p *provider) baseURL(r *http.Request) string {
	if p.BaseURL != "" {
		return p.BaseURL
	}
	asked := url.URL{Scheme: "http", Host: r.Host}
	if r.TLS != nil {
		asked.Scheme = "https"
	}
	// RequestURI still has any prefix that a router took off.
	if target, err := url.ParseRequestURI(r.RequestURI); err == nil {
		asked.Path = target.Path
	}
	if !baseURLSyntax.MatchString(asked.String()) {
		return asked.Scheme + "://localhost/oai"
	}
	return asked.String()
}

// answer adds the verb's element to root, unless it fails.
func (p *provider) answer(ctx context.Context, req request, root *etree.Element, baseURL string) (err error) {
	body := etree.NewElement(string(req.verb))
	switch req.verb {
	case identify:
		err = p.identify(ctx, body, baseURL)
	case listMetadataFormats:
		err = p.listFormats(ctx, body, req)
	case listSets:
		err = p.listSets(ctx, body, req)
	case getRecord:
		err = p.getRecord(ctx, body, req)
	case listIdentifiers, listRecords:
		err = p.listPackages(ctx, body, req)
	}
	if err == nil {
		root.AddChild(body)
	}
	return err
}

// add creates a child with the attributes given as name, value pairs.
func add(parent *etree.Element, name, text string, attributes ...string) *etree.Element {
	element := parent.CreateElement(name)
	for i := 0; i < len(attributes); i += 2 {
		element.CreateAttr(attributes[i], attributes[i+1])
	}
	if text != "" {
		element.SetText(text)
	}
	return element
}

func datestamp(t time.Time) string {
	if t.IsZero() {
		t = time.Unix(0, 0) // where the catalog sorts an unknown time
	}
	return t.UTC().Format(secondLayout)
}
