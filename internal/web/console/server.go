// Package console is ltp's web front end: the pages, the JSON API behind the same paths, metrics,
// and the static report. It reads the catalog and the store, and changes nothing except by
// queueing work through package pipeline.
package console

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"example.org/ltp/internal/config"
	"example.org/ltp/pipeline"
)

const (
	maxHeaderBytes = 32 << 10
	maxBodyBytes   = 1 << 20
	headerTimeout  = 10 * time.Second
	readTimeout    = 30 * time.Second
	// A download may take any time in all, and writeTimeout for each piece.
	writeTimeout = time.Minute
	idleTimeout  = 2 * time.Minute
	stopTimeout  = 5 * time.Second
)

// Options say how to serve.
type Options struct {
	// Settings give the address, token, host names, TLS files and inbox.
	Settings config.Settings
	// ReadOnly refuses every change.
	ReadOnly bool
	// OAI answers at /oai.
	OAI http.Handler
	Log *slog.Logger
}

// Server serves one archive.
type Server struct {
	reader
	options  Options
	pages    *renderer
	hosts    hostList
	access   *access
	requests *requests
	tls      *tls.Config
	handler  http.Handler
}

// New checks the options and prepares a server. A fault in them is a *config.Error.
func New(archive *pipeline.Archive, options Options) (*Server, error) {
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	settings := options.Settings
	token, err := settings.ServerToken()
	if err != nil {
		return nil, err
	}
	host, port, err := net.SplitHostPort(settings.Listen)
	if err == nil {
		_, err = net.LookupPort("tcp", port)
	}
	if err != nil {
		return nil, &config.Error{Place: "listen", Cause: fmt.Sprintf("%q is no address; give HOST:PORT, such as 127.0.0.1:8080", settings.Listen)}
	}
	if !isLoopback(host) && token == "" {
		return nil, &config.Error{Place: "listen", Cause: fmt.Sprintf("other machines can reach %s, so it needs a token; "+
			"give --token-file or set LTP_TOKEN, or listen on 127.0.0.1", settings.Listen)}
	}
	s := &Server{reader: newReader(archive), options: options, access: newAccess(token), requests: newRequests(options.Log)}
	s.tls, err = loadTLS(settings)
	if err != nil {
		return nil, err
	}
	s.hosts = newHostList(host, settings.AllowedHosts, s.tls)
	s.pages = newRenderer(site{Archive: settings.InstitutionName, CanChange: !options.ReadOnly, HasToken: token != ""})
	s.handler = s.guard(s.mux())

	const strongToken = 16
	if token != "" && len(token) < strongToken {
		options.Log.Warn("the token is short enough to be guessed; `openssl rand -hex 24` makes a good one")
	}
	if !isLoopback(host) && s.tls == nil {
		options.Log.Warn("the token crosses the network unencrypted; give --tls-cert and --tls-key")
	}
	return s, nil
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}

func loadTLS(settings config.Settings) (*tls.Config, error) {
	if settings.TLSCert == "" && settings.TLSKey == "" {
		return nil, nil
	}
	if settings.TLSCert == "" || settings.TLSKey == "" {
		return nil, &config.Error{Place: "tls_cert and tls_key", Cause: "TLS needs both; give the other one too"}
	}
	certificate, err := tls.LoadX509KeyPair(settings.TLSCert, settings.TLSKey)
	if err != nil {
		return nil, &config.Error{Place: settings.TLSCert + " and " + settings.TLSKey, Cause: err.Error() + "; give a certificate and its key as PEM files"}
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, nil
}

// Listen opens the address, and returns the URL of the console with it.
func (s *Server) Listen() (listener net.Listener, url string, err error) {
	listener, err = net.Listen("tcp", s.options.Settings.Listen)
	if err != nil {
		return nil, "", fmt.Errorf("%w; choose another address with --listen", err)
	}
	address := listener.Addr().(*net.TCPAddr)
	host := address.IP.String()
	if address.IP.IsUnspecified() {
		host = "localhost"
	}
	scheme := "http"
	if s.tls != nil {
		scheme = "https"
	}
	return listener, fmt.Sprintf("%s://%s/", scheme, net.JoinHostPort(host, fmt.Sprint(address.Port))), nil
}

// Serve answers requests until the context ends, which is no error.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	server := &http.Server{
		Handler: s.handler, TLSConfig: s.tls, MaxHeaderBytes: maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
		ErrorLog: slog.NewLogLogger(s.options.Log.Handler(), slog.LevelWarn),
	}
	defer s.requests.stop()
	ended := make(chan error, 1)
	go func() {
		if s.tls != nil {
			ended <- server.ServeTLS(listener, "", "")
		} else {
			ended <- server.Serve(listener)
		}
	}()
	select {
	case err := <-ended:
		return errors.Join(err, server.Close())
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTimeout)
	defer cancel()
	if server.Shutdown(grace) != nil {
		return server.Close() // cuts the downloads that are still running
	}
	return nil
}
