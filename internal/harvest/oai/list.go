package oai

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/beevik/etree"

	"example.org/ltp/internal/xmlio"
)

// Position is how far a harvester has come. The zero value asks for everything.
// Its times are the server's, so the harvester's clock never matters.
type Position struct {
	// Since is when the last complete list began: all changes before it are known.
	Since time.Time `json:"since,omitzero"`
	// Token continues an unfinished list, which began at Started.
	Token   string    `json:"token,omitempty"`
	Started time.Time `json:"started,omitzero"`
}

// Page is one part of a list.
type Page struct {
	Records  []*etree.Element // each with a header and, unless it is deleted, metadata
	Oddities []string
	// Next is the position to keep once the records are safe.
	Next Position
}

const (
	maxRestarts   = 3    // of a list whose tokens expire
	maxStalePages = 1000 // in a row that are empty or were seen before
)

// ListRecords passes the records that changed after a position to keep, page by page.
// When a token has expired the list starts again, so a record may come twice.
// An error from keep ends the list and is returned as it is.
func (c *Client) ListRecords(ctx context.Context, metadataPrefix, set string, at Position, keep func(Page) error) error {
	defer c.http.CloseIdleConnections()
	l := &list{client: c, prefix: metadataPrefix, set: set, at: at, inherited: at.Token != "", seen: map[[sha256.Size]byte]string{}}
	for {
		page, err := l.next(ctx)
		if err != nil {
			return fmt.Errorf("catalogue %s: %w", c.URL(), err)
		}
		if err := keep(page); err != nil || page.Next.Token == "" {
			return err
		}
	}
}

type list struct {
	client      *Client
	prefix, set string
	at          Position
	inherited   bool // the token is an earlier run's
	restarts    int
	stale       int
	seen        map[[sha256.Size]byte]string // the token that followed each page's headers
}

func (l *list) next(ctx context.Context) (Page, error) {
	a, err := l.fetch(ctx)
	if err != nil {
		return Page{}, err
	}
	page := Page{Records: xmlio.Children(a.body, xmlio.AnyNS, "record"), Oddities: a.oddities}
	l.at.Token = childText(a.body, "resumptionToken")
	if l.at.Token == "" {
		l.at = Position{Since: l.at.Started}
	} else if l.isLooping(page.Records) {
		return Page{}, errors.New("the server's resumption tokens lead in a circle; tell the library, or ask it for a file")
	}
	page.Next = l.at
	return page, nil
}

func (l *list) fetch(ctx context.Context) (*answer, error) {
	if l.at.Token == "" {
		return l.begin(ctx)
	}
	a, err := l.client.ask(ctx, url.Values{"verb": {"ListRecords"}, "resumptionToken": {l.at.Token}})
	// Servers refuse a token they have forgotten in many ways, an empty list among them.
	tokenExpired := l.inherited && (err != nil || a.body == nil)
	l.inherited = false
	if ctx.Err() != nil || !tokenExpired && !hasCode(err, codeBadToken) || l.restarts == maxRestarts {
		return a, err
	}
	l.client.options.Log.Warn("the catalogue no longer takes its resumption token; the list starts again")
	l.restarts++
	clear(l.seen)
	return l.begin(ctx)
}

func (l *list) begin(ctx context.Context) (*answer, error) {
	arguments := url.Values{"verb": {"ListRecords"}, "metadataPrefix": {l.prefix}}
	if l.set != "" {
		arguments.Set("set", l.set)
	}
	if !l.at.Since.IsZero() {
		from, err := l.from(ctx)
		if err != nil {
			return nil, err
		}
		if from != "" {
			arguments.Set("from", from)
		}
	}
	a, err := l.client.ask(ctx, arguments)
	if hasCode(err, "badArgument") && len(arguments.Get("from")) > len(time.DateOnly) {
		// The server claimed seconds and takes only days.
		arguments.Set("from", arguments.Get("from")[:len(time.DateOnly)])
		a, err = l.client.ask(ctx, arguments)
	}
	if err == nil {
		l.at.Started = a.date
	}
	return a, err
}

// from gives Since at the server's granularity, or "" if everything must be listed again.
func (l *list) from(ctx context.Context) (string, error) {
	// The overlap covers a change in the very second in which the last list was drawn up.
	since := l.at.Since.UTC().Add(-time.Second)
	a, err := l.client.ask(ctx, url.Values{"verb": {"Identify"}})
	_, unreachable := errors.AsType[*transientError](err)
	switch {
	case unreachable || ctx.Err() != nil:
		return "", err
	case err == nil && !a.date.IsZero() && a.date.Before(since):
		l.client.options.Log.Warn("the catalogue's clock is earlier than at the last sync; all records are listed")
		return "", nil
	case err == nil && strings.Contains(strings.ToLower(childText(a.body, "granularity")), "hh:mm:ss"):
		return since.Format(time.RFC3339), nil
	}
	return since.Format(time.DateOnly), nil // every server must take days
}

// isLooping records a page and reports whether the list is repeating itself.
// A repeated token alone proves nothing: some servers keep one for a whole list.
func (l *list) isLooping(records []*etree.Element) bool {
	var headers []byte
	for _, record := range records {
		header := xmlio.Child(record, xmlio.AnyNS, "header")
		headers = fmt.Appendln(headers, childText(header, "identifier"), childText(header, "datestamp"))
	}
	sum := sha256.Sum256(headers)
	token, repeated := l.seen[sum]
	if !repeated {
		l.seen[sum] = l.at.Token
		l.stale = 0
		return false
	}
	l.stale++
	return token == l.at.Token || l.stale > maxStalePages
}
