package main

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"

	"github.com/urfave/cli/v2"
	"golang.org/x/sync/errgroup"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/web/console"
	"example.org/ltp/internal/web/oaiprovider"
	"example.org/ltp/pipeline"
)

func consoleCommands(s *session) []*cli.Command {
	return []*cli.Command{serveCommand(s), reportCommand(s)}
}

func serveCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "serve", Category: groupLook,
		Usage: "serve the console, the API, OAI-PMH and metrics",
		Description: `Buttons only queue work, and serve runs a worker for it. Any address but loopback needs a token,
from --token-file or LTP_TOKEN; no flag takes the token itself, since other users can read a command line.

Examples:
  ltp serve --inbox /crawls
  ltp serve --listen :8443 --token-file token --tls-cert cert.pem --tls-key key.pem --read-only`,
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "listen", Usage: "listen on `ADDR`, a host and a port", DefaultText: "127.0.0.1:8080"},
			&cli.StringFlag{Name: "token-file", Usage: "ask everyone for the token in this `FILE`"},
			&cli.StringSliceFlag{Name: "allowed-host", Usage: "also answer to this host `NAME` (repeatable)"},
			&cli.StringFlag{Name: "tls-cert", Usage: "serve HTTPS with the certificate chain in this PEM `FILE`"},
			&cli.StringFlag{Name: "tls-key", Usage: "the certificate's key, in a PEM `FILE`"},
			&cli.StringSliceFlag{Name: "inbox", Usage: "offer the folders in `DIR` for ingest (repeatable)"},
			switchFlag("read-only", "refuse every change, and run no worker"),
			switchFlag("no-worker", "leave the queued work to other processes"),
			&cli.StringFlag{Name: "window", Usage: "start jobs only in these local `HOURS`, such as 22:00-06:00", DefaultText: "always"},
			workersFlag(), readLimitFlag(), identifierFlag(),
			switchFlag("oai-public", "answer at /oai without the token"),
			&cli.StringFlag{Name: "oai-name", Usage: "the repository's `NAME` for harvesters", DefaultText: "the institution's name"},
			&cli.StringFlag{Name: "oai-email", Usage: "the administrator's `ADDRESS` for harvesters"},
			&cli.StringFlag{Name: "oai-url", Usage: "the public `URL` of /oai, behind a proxy"},
			&cli.IntFlag{Name: "oai-page-size", Usage: "put `N` records into one OAI-PMH answer", DefaultText: "100"},
		}, institutionFlags()),
		Action: s.archiveAction(0, 0, s.serve),
	}
}

// serverSettings puts the flags over the settings.
func serverSettings(c *cli.Context, settings config.Settings) config.Settings {
	for flag, setting := range map[string]*string{
		"listen": &settings.Listen, "token-file": &settings.TokenFile, "tls-cert": &settings.TLSCert, "tls-key": &settings.TLSKey,
		"oai-name": &settings.OAIName, "oai-email": &settings.OAIEmail, "oai-url": &settings.OAIURL,
	} {
		*setting = cmp.Or(c.String(flag), *setting)
	}
	for flag, setting := range map[string]*[]string{"inbox": &settings.Inbox, "allowed-host": &settings.AllowedHosts} {
		if c.IsSet(flag) {
			*setting = c.StringSlice(flag)
		}
	}
	if c.String("token-file") != "" {
		settings.Token = ""
	}
	if c.IsSet("oai-public") {
		settings.OAIPublic = c.Bool("oai-public")
	}
	settings.OAIPageSize = cmp.Or(c.Int("oai-page-size"), settings.OAIPageSize)
	return settings
}

func (s *session) serve(c *cli.Context, archive *pipeline.Archive, _ []string) error {
	work := pipeline.WorkerOptions{Window: c.String("window")}
	if err := work.Check(); err != nil {
		return err
	}
	repo := archive.Repository()
	log := slog.New(logHandler{progress: s.progress})
	settings := serverSettings(c, repo.Settings)
	provider, err := oaiprovider.New(archive.Queries(), oaiprovider.Options{
		Name: cmp.Or(settings.OAIName, settings.InstitutionName), AdminEmail: settings.OAIEmail,
		BaseURL: settings.OAIURL, PageSize: settings.OAIPageSize, Log: log,
	})
	if err != nil {
		return usageError{err}
	}
	server, err := console.New(archive, console.Options{Settings: settings, ReadOnly: c.Bool("read-only"), OAI: provider, Log: log})
	if err != nil {
		return err
	}
	listener, url, err := server.Listen()
	if err != nil {
		return err
	}
	s.result(struct {
		URL string `json:"url"`
	}{url}, func() { s.notef("The console is at %s", url) })
	_ = s.out.Flush() // a failed write shows at the last flush

	group, ctx := errgroup.WithContext(c.Context)
	group.Go(func() error { return server.Serve(ctx, listener) })
	if !c.Bool("read-only") && !c.Bool("no-worker") {
		group.Go(func() error {
			err := archive.Work(ctx, work)
			if pipeline.CauseOf(err) == pipeline.Content { // such as damaged signatures, which is when one wants to look
				log.Warn("the console goes on without a worker: " + err.Error())
				return nil
			}
			return err
		})
	}
	if err = group.Wait(); err != nil || errors.Is(context.Cause(c.Context), errTerminated) {
		return err
	}
	return c.Err()
}
