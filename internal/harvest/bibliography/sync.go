package bibliography

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/marc"
	"example.org/ltp/internal/harvest/oai"
)

// source is the content of a file in sources/.
type source struct {
	URL string `json:"url"`
	Set string `json:"set"`
	oai.Position
}

func (c *Copy) sourcesDir() string { return filepath.Join(c.dir, "sources") }

// Sync fetches what changed in a set ("" for all) since the last complete sync, or continues
// an unfinished one. tempDir must be on the copy's file system. The report holds also after an error.
func (c *Copy) Sync(ctx context.Context, tempDir string, client *oai.Client, set string) (Report, error) {
	u := c.newUpdate(tempDir)
	s := source{URL: client.URL(), Set: strings.TrimSpace(set)}
	path := filepath.Join(c.sourcesDir(), label(s.Set+" "+s.URL)+".json")
	var err error
	s.Position, err = u.readPosition(path)
	if err != nil {
		return u.report(), err
	}
	nothingYet := s.Position == oai.Position{}
	err = client.ListRecords(ctx, "marc21", s.Set, s.Position, func(page oai.Page) error {
		if err := u.putPage(ctx, page, s.URL); err != nil {
			return err
		}
		nothingYet = nothingYet && len(page.Records) == 0
		if nothingYet {
			// No position is kept: a set that is published later has records with earlier dates.
			return nil
		}
		s.Position = page.Next
		data, err := json.MarshalIndent(s, "", "  ")
		if err != nil {
			return err
		}
		return u.write(path, append(data, '\n'))
	})
	if err == nil && nothingYet {
		u.findings.add(finding.Warnf(CodeNoRecords, "the catalogue has no records in the set %q; check its name", s.Set).In(s.URL))
	}
	return u.report(), err
}

func (u *update) putPage(ctx context.Context, page oai.Page, url string) error {
	for _, oddity := range page.Oddities {
		u.findings.add(finding.Warnf(CodeAnswerOdd, "%s", oddity).In(url))
	}
	for _, record := range page.Records {
		if err := u.putAll(ctx, marc.Entries(record), url); err != nil {
			return err
		}
	}
	return nil
}

func (u *update) putAll(ctx context.Context, entries []marc.Entry, source string) error {
	for _, entry := range entries {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := u.put(entry, source); err != nil {
			return err
		}
	}
	return nil
}

// readPosition gives the zero position, which fetches everything, where the saved one cannot be trusted.
func (u *update) readPosition(path string) (oai.Position, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return oai.Position{}, nil
	} else if err != nil {
		return oai.Position{}, fmt.Errorf("reading the local copy of the catalogue: %w", err)
	}
	if _, err := os.Stat(u.recordsDir()); errors.Is(err, fs.ErrNotExist) {
		return oai.Position{}, nil
	}
	var saved source
	if err := json.Unmarshal(data, &saved); err != nil {
		u.findings.add(finding.Warnf(CodeCopyDamaged, "%v; every record is fetched again", err).In(path))
		return oai.Position{}, nil
	}
	return saved.Position, nil
}
