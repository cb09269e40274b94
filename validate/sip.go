package validate

import (
	"context"
	"crypto/md5"
	"encoding/hex"
	"io"
	"os"
	"strings"

	"golang.org/x/sync/errgroup"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/wacz"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/sip"
)

func (r *run) sip(ctx context.Context, dir string) error {
	found, err := sip.Discover(dir, sip.Options{})
	if err != nil {
		return err
	}
	r.add(dir, found.Findings)
	for _, gap := range found.Incomplete() {
		if !r.options.Strict {
			gap.Severity = finding.Info
		}
		r.add(dir, []Finding{gap})
	}

	results := make([][]Finding, len(found.Containers))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(max(r.options.Workers, 1))
	for i, c := range found.Containers {
		if c.Missing {
			continue
		}
		file := containerFile{path: c.Path, name: c.Rel}
		if c.Listed != nil {
			file.listedMD5 = c.Listed.MD5
		}
		r.report.Containers++
		group.Go(func() (err error) {
			results[i], err = checkContainer(ctx, file)
			return err
		})
	}
	err = group.Wait()
	for i, c := range found.Containers {
		r.add(dir, append(c.Findings, results[i]...))
	}
	return err
}

type containerFile struct{ path, name, listedMD5 string }

func checkContainer(ctx context.Context, file containerFile) ([]Finding, error) {
	source, err := os.Open(file.path)
	if err != nil {
		return []Finding{Unreadable(file.name, err)}, nil
	}
	defer source.Close()
	sized, err := wacz.Sized(source)
	if err != nil {
		return []Finding{Unreadable(file.name, err)}, nil
	}
	digest := md5.New()
	options := container.Options{Name: file.name, Open: strings.HasSuffix(strings.ToLower(file.name), ".open")}
	summary, err := wacz.ScanAny(ctx, sized, io.TeeReader(source, digest), options, func(*container.Record) error { return nil })
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return []Finding{Unreadable(file.name, err)}, nil
	}
	return append(summary.Findings, Listed(file.name, file.listedMD5, hex.EncodeToString(digest.Sum(nil)))...), nil
}

// Listed compares a container's MD5 with the one that harvest.xml gives, if it gives one.
func Listed(file, listedMD5, actualMD5 string) []Finding {
	if listedMD5 == "" || strings.EqualFold(listedMD5, actualMD5) {
		return nil
	}
	return []Finding{finding.Errorf(codeListedChecksum,
		"its MD5 is %s, but harvest.xml lists %s; copy it again from the crawler", actualMD5, listedMD5).In(file)}
}

// Unreadable is the finding for a container that cannot be opened or read.
func Unreadable(file string, cause error) Finding {
	return finding.Errorf(codeUnreadable, "cannot be read (%v); check its permissions and the disk", cause).In(file)
}
