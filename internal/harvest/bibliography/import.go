package bibliography

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/marc"
	"example.org/ltp/internal/usertext"
	"example.org/ltp/internal/xmlio"
)

// Import adds the records in MARCXML, ISO 2709 and Aleph sequential files, and in saved answers of OAI-PMH and X-servers.
// A file with bad content is a finding of severity error, and does not stop the others.
func (c *Copy) Import(ctx context.Context, tempDir string, decoder usertext.Decoder, paths ...string) (Report, error) {
	u := c.newUpdate(tempDir)
	u.keepNewer = true
	for _, path := range paths {
		err := u.importFile(ctx, path, decoder)
		if fault, ok := errors.AsType[*xmlio.Error](err); ok {
			u.findings.add(finding.Errorf(CodeFileUnreadable, "%s", withAdvice(fault)).In(path))
		} else if err != nil {
			return u.report(), err
		}
	}
	if len(u.seen) == 0 {
		return u.report(), nil
	}
	return u.report(), u.prepare()
}

func withAdvice(fault *xmlio.Error) string {
	if strings.Contains(fault.Cause, "UTF-8") { // a fault of the encoding has its own
		return fault.Error()
	}
	return fault.Error() + "; correct the file, or export it again as MARCXML, ISO 2709 or Aleph sequential"
}

// maxWholeFile is the size up to which a file is checked to its end before a record of it is stored.
const maxWholeFile = 2 << 20

func (u *update) importFile(ctx context.Context, path string, decoder usertext.Decoder) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxWholeFile+1))
	switch {
	case err != nil:
		return err
	case len(data) > maxWholeFile:
		return u.importStream(ctx, io.MultiReader(bytes.NewReader(data), f), path, decoder)
	case marc.FormOf(data[:min(len(data), marc.HeadSize)]) == marc.XML:
		return u.importDocument(ctx, data, path, decoder)
	}
	if err := marc.Scan(bytes.NewReader(data), decoder, func(marc.Entry) error { return nil }); err != nil {
		return err
	}
	return u.importStream(ctx, bytes.NewReader(data), path, decoder)
}

func (u *update) importDocument(ctx context.Context, data []byte, path string, decoder usertext.Decoder) error {
	doc, err := xmlio.ReadWith(bytes.NewReader(data), decoder)
	if err != nil {
		return err
	}
	root := doc.Root()
	if entries := marc.Entries(root); len(entries) > 0 {
		return u.putAll(ctx, entries, path)
	}
	switch code := xmlio.Attr(xmlio.Child(root, xmlio.AnyNS, "error"), "code"); {
	case code == "noRecordsMatch" || root.Tag == "collection" && len(root.ChildElements()) == 0:
		u.findings.add(finding.Warnf(CodeNoRecords, "the list in this file is empty; check how it was exported").In(path))
		return nil
	case code != "":
		return &xmlio.Error{Cause: fmt.Sprintf("the file holds no record but the OAI-PMH error %.100q", code)}
	}
	return &xmlio.Error{Cause: fmt.Sprintf("<%.100s> holds no MARC record", root.Tag)}
}

func (u *update) importStream(ctx context.Context, r io.Reader, path string, decoder usertext.Decoder) error {
	found := false
	err := marc.Scan(r, decoder, func(entry marc.Entry) error {
		found = true
		return u.putAll(ctx, []marc.Entry{entry}, path)
	})
	if err == nil && !found {
		return &xmlio.Error{Cause: "the file holds no MARC record"}
	}
	return err
}
