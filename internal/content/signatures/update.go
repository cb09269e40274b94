package signatures

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"example.org/ltp/internal/content/pronom"
)

// DefaultBaseURL is where The National Archives publishes PRONOM.
const DefaultBaseURL = "https://pronom.nationalarchives.gov.uk"

const (
	indexName    = "signatures.json"
	maxIndexSize = 16 << 20
	maxRedirects = 5
)

// Client downloads signature files from the publisher or a mirror, and from no other host.
// It honours HTTPS_PROXY, HTTP_PROXY and NO_PROXY.
type Client struct {
	Timeout  time.Duration // for one attempt at one file
	Attempts int
	Pause    time.Duration // before the second attempt; it doubles each time
	MaxSize  int64         // of a signature file

	base *url.URL
	http *http.Client
}

// NewClient returns a client for the site at baseURL, which holds signatures.json.
func NewClient(baseURL string) (*Client, error) {
	base, err := url.Parse(strings.TrimSpace(baseURL))
	if err != nil || (base.Scheme != "http" && base.Scheme != "https") || base.Host == "" {
		return nil, fmt.Errorf("the address for signature updates is not an http or https URL; give one such as %s", DefaultBaseURL)
	}
	base.Path = strings.TrimRight(strings.TrimSuffix(base.Path, "/"+indexName), "/") + "/"
	base.RawPath = ""
	const timeout = 30 * time.Second
	c := &Client{Timeout: 5 * time.Minute, Attempts: 4, Pause: time.Second, MaxSize: pronom.MaxFileSize, base: base}
	c.http = &http.Client{
		Transport: &http.Transport{
			Proxy:                 http.ProxyFromEnvironment,
			DialContext:           (&net.Dialer{Timeout: timeout}).DialContext,
			TLSHandshakeTimeout:   timeout,
			ResponseHeaderTimeout: timeout,
			DisableKeepAlives:     true,
		},
		CheckRedirect: func(next *http.Request, earlier []*http.Request) error {
			if len(earlier) > maxRedirects {
				return permanentError{errors.New("too many redirects")}
			}
			return c.checkHost(next.URL)
		},
	}
	return c, nil
}

// permanentError marks a failure that another attempt would meet again.
type permanentError struct{ error }

func (l permanentError) Unwrap() error { return l.error }

func (c *Client) checkHost(address *url.URL) error {
	if address.Scheme != c.base.Scheme || !strings.EqualFold(address.Host, c.base.Host) {
		return permanentError{fmt.Errorf("the server points to %.200q, outside %s://%s", address.Redacted(), c.base.Scheme, c.base.Host)}
	}
	return nil
}

type indexEntry struct {
	Location string `json:"location"`
}

// Download saves the latest binary and container signature files in dir, an existing scratch folder,
// and returns their paths for Library.Add, which checks them. After a failure it leaves nothing there.
func (c *Client) Download(ctx context.Context, dir string) (paths []string, err error) {
	addresses, err := c.latest(ctx)
	for _, address := range addresses {
		target := filepath.Join(dir, path.Base(address.Path))
		if err = c.retry(ctx, address, func() error { return c.save(ctx, address, target) }); err != nil {
			break
		}
		paths = append(paths, target)
	}
	if err != nil {
		for _, saved := range paths {
			err = errors.Join(err, os.Remove(saved))
		}
		return nil, fmt.Errorf("%w; check the address and the proxy variables, or fetch the files another way and use `ltp signatures add`", err)
	}
	return paths, nil
}

func (c *Client) latest(ctx context.Context) (addresses []*url.URL, err error) {
	address := c.base.JoinPath(indexName)
	var body bytes.Buffer
	if err := c.retry(ctx, address, func() error {
		body.Reset()
		return c.get(ctx, address, &body, maxIndexSize)
	}); err != nil {
		return nil, err
	}
	var index struct {
		Binary    indexEntry `json:"latest_signature"`
		Container indexEntry `json:"latest_container_signature"`
	}
	if err := json.Unmarshal(bytes.TrimPrefix(body.Bytes(), []byte("\uFEFF")), &index); err != nil {
		return nil, fmt.Errorf("%s is not a list of signature files: %w", address.Redacted(), err)
	}
	for _, entry := range []indexEntry{index.Binary, index.Container} {
		location, err := c.resolve(entry.Location)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", address.Redacted(), err)
		}
		addresses = append(addresses, location)
	}
	return addresses, nil
}

func (c *Client) resolve(location string) (*url.URL, error) {
	if location == "" {
		return nil, errors.New("it does not locate both the latest signature file and the latest container signature file")
	}
	reference, err := url.Parse(location)
	if err != nil || !isPlainName(path.Base(reference.Path)) {
		return nil, fmt.Errorf("%.200q is not the location of a file", location)
	}
	// The publisher's locations start at the root; a mirror may keep the same tree in a folder.
	if reference.Host == "" && !strings.HasPrefix(reference.Path, c.base.Path) {
		reference.Path = strings.TrimLeft(reference.Path, "/")
		reference.RawPath = ""
	}
	address := c.base.ResolveReference(reference)
	return address, c.checkHost(address)
}

func (c *Client) retry(ctx context.Context, address *url.URL, attempt func() error) error {
	for n, pause := 1, c.Pause; ; n, pause = n+1, 2*pause {
		err := attempt()
		if err == nil {
			return nil
		}
		if isPermanent(err) || n >= c.Attempts {
			return fmt.Errorf("download %s (attempt %d): %w", address.Redacted(), n, err)
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("download %s: %w", address.Redacted(), ctx.Err())
		case <-time.After(pause):
		}
	}
}

func isPermanent(err error) bool {
	return errors.As(err, new(permanentError)) || errors.As(err, new(*tls.CertificateVerificationError)) || errors.As(err, new(*os.PathError))
}

func (c *Client) save(ctx context.Context, address *url.URL, target string) error {
	file, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	if err := errors.Join(c.get(ctx, address, file, c.MaxSize), file.Close()); err != nil {
		return errors.Join(err, os.Remove(target))
	}
	return nil
}

func (c *Client) get(ctx context.Context, address *url.URL, w io.Writer, limit int64) error {
	ctx, cancel := context.WithTimeout(ctx, c.Timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return permanentError{err}
	}
	request.Header.Set("User-Agent", "ltp")
	response, err := c.http.Do(request)
	if err != nil {
		return errors.Unwrap(err) // without the address, which the caller adds
	}
	defer response.Body.Close()
	if status := response.StatusCode; status != http.StatusOK {
		err := fmt.Errorf("the server answers %d %s", status, http.StatusText(status))
		if status >= 500 || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout {
			return err
		}
		return permanentError{err}
	}
	n, err := io.Copy(w, io.LimitReader(response.Body, limit+1))
	if n > limit {
		return permanentError{fmt.Errorf("the file is larger than the limit of %d bytes", limit)}
	}
	return err
}
