// Package oai harvests records from an OAI-PMH 2.0 repository.
package oai

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/http/httpproxy"
)

// Options tunes a client. The zero value of each field selects its default.
type Options struct {
	UserAgent string        // "ltp"
	Timeout   time.Duration // for one request with its answer: 5 minutes
	Attempts  int           // of one request: 5
	Pause     time.Duration // before the second attempt, then doubled: half a second
	MaxWait   time.Duration // all that Retry-After may ask for in one request: 1 hour
	MaxBytes  int64         // of one answer, decompressed: 64 MiB
	Log       *slog.Logger  // hears of waits and repeated requests
}

// Client talks to one repository.
type Client struct {
	base    *url.URL
	options Options
	http    *http.Client
}

// New returns a client for the repository at baseURL. It honours HTTP_PROXY,
// HTTPS_PROXY and NO_PROXY, and sends nothing yet.
func New(baseURL string, options Options) (*Client, error) {
	base, err := url.Parse(strings.TrimSpace(baseURL))
	if err != nil || base.Hostname() == "" || base.Scheme != "http" && base.Scheme != "https" {
		// The address may hold a password, so it is not repeated.
		return nil, errors.New("the catalogue's address is missing or is no http or https URL; give its OAI-PMH base URL, such as https://catalogue.example/OAI")
	}
	// People paste whole requests; any other parameter is part of the base.
	query := base.Query()
	for _, argument := range []string{"verb", "metadataPrefix", "from", "until", "resumptionToken", "identifier"} {
		query.Del(argument)
	}
	if query.Has("set") {
		return nil, errors.New("the catalogue's address holds a set; remove it there and name the set on its own")
	}
	base.RawQuery = query.Encode()
	base.Fragment = ""

	options.UserAgent = cmp.Or(options.UserAgent, "ltp")
	options.Timeout = cmp.Or(options.Timeout, 5*time.Minute)
	options.Attempts = cmp.Or(options.Attempts, 5)
	options.Pause = cmp.Or(options.Pause, 500*time.Millisecond)
	options.MaxWait = cmp.Or(options.MaxWait, time.Hour)
	options.MaxBytes = cmp.Or(options.MaxBytes, 64<<20)
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))

	proxy := httpproxy.FromEnvironment().ProxyFunc()
	transport := &http.Transport{
		Proxy:           func(r *http.Request) (*url.URL, error) { return proxy(r.URL) },
		IdleConnTimeout: 30 * time.Second,
	}
	return &Client{base: base, options: options, http: &http.Client{Transport: transport}}, nil
}

// URL returns the base URL without a user name or password.
func (c *Client) URL() string {
	public := *c.base
	public.User = nil
	return public.String()
}

// transientError is a failure that another attempt may not meet.
type transientError struct {
	error
	retryAfter time.Duration // as the server asked; 0 if it did not
}

func (e *transientError) Unwrap() error { return e.error }

// maxWaits bounds how often one request obeys Retry-After. Such waits are flow control, not failures.
const maxWaits = 20

// ask sends a request until it has an answer or another attempt is of no use.
func (c *Client) ask(ctx context.Context, arguments url.Values) (*answer, error) {
	var failures, waits int
	var waited time.Duration
	for {
		a, err := c.askOnce(ctx, arguments)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		transient, ok := errors.AsType[*transientError](err)
		if !ok {
			return a, err
		}
		pause := transient.retryAfter
		if pause > 0 {
			waits++
			waited += pause
			if waited > c.options.MaxWait || waits > maxWaits {
				return nil, fmt.Errorf("%w and asks for a wait of %s; try again later", err, pause)
			}
		} else {
			pause = c.options.Pause << failures
			failures++
			if failures >= c.options.Attempts {
				return nil, fmt.Errorf("%w (%d attempts); check the address and the network, then try again", err, failures)
			}
		}
		c.options.Log.Warn("the catalogue will be asked again", "cause", err.Error(), "in", pause)
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pause):
		}
	}
}

func (c *Client) askOnce(ctx context.Context, arguments url.Values) (*answer, error) {
	ctx, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	target := *c.base
	query := c.base.Query()
	maps.Copy(query, arguments)
	// Old gateways take "+" for itself.
	target.RawQuery = strings.ReplaceAll(query.Encode(), "+", "%20")
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", c.options.UserAgent)
	response, err := c.http.Do(request)
	if err != nil {
		return nil, c.networkError(err)
	}
	defer response.Body.Close()

	status := fmt.Errorf("the server answers HTTP %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	switch response.StatusCode {
	case http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusInternalServerError,
		http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return nil, &transientError{status, retryAfter(response.Header)}
	}
	var body bytes.Buffer
	if _, err := body.ReadFrom(io.LimitReader(response.Body, c.options.MaxBytes+1)); err != nil {
		return nil, c.networkError(err)
	}
	if int64(body.Len()) > c.options.MaxBytes {
		return nil, fmt.Errorf("the answer is larger than %d bytes, the limit for one page; ask the library for smaller pages or a file", c.options.MaxBytes)
	}
	a, err := parseAnswer(body.Bytes(), arguments.Get("verb"))
	// Some servers send a protocol error with a status of 4xx.
	if _, refused := errors.AsType[*Error](err); response.StatusCode != http.StatusOK && !refused {
		return nil, fmt.Errorf("%w; check the address, and that this machine may use it", status)
	}
	if a != nil && a.date.IsZero() {
		a.date, _ = http.ParseTime(response.Header.Get("Date"))
	}
	return a, err
}

func (c *Client) networkError(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("%w; install the certificate of its issuer, or name it in SSL_CERT_FILE", err)
	}
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		err = fmt.Errorf("no complete answer within %s", c.options.Timeout)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("the server dropped the connection")
	}
	return &transientError{error: err}
}

// retryAfter reads the header in either form. A date counts from the server's clock.
func retryAfter(header http.Header) time.Duration {
	value := strings.TrimSpace(header.Get("Retry-After"))
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(seconds) * time.Second
	}
	then, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	now, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return min(max(then.Sub(now), 0), 365*24*time.Hour)
}
