package validate

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sync/errgroup"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/wacz"
	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/checksums"
	"example.org/ltp/internal/harvest/sip"
)

func (r *run) sip(ctx context.Context, dir string) error {
	found, err := sip.Discover(dir, sip.Options{})
	if err != nil {
		return err
	}
	if found.Single {
		dir = filepath.Dir(dir)
	}
	r.addFolderFindings(dir, found)
	faults, err := found.CheckFiles(ctx)
	if err != nil {
		return err
	}
	for _, fault := range faults {
		fault.Severity = finding.Error // ingest can keep a changed log, but it is not valid
		r.add(dir, []Finding{fault})
	}

	results := make([][]Finding, len(found.Containers))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(max(r.options.Workers, 1))
	for i, c := range found.Containers {
		if c.Missing {
			continue
		}
		file := containerFile{path: c.Path, name: c.Rel, claims: c.Claims()}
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

func (r *run) addFolderFindings(dir string, found *sip.SIP) {
	r.report.Bags += len(found.Bags)
	// A bag can be valid whatever it holds.
	plainBag := len(found.Bags) > 0 && len(found.Containers) == 0 && !r.options.Strict
	for _, f := range found.Findings {
		if plainBag && f.Code == sip.CodeNoContainers {
			f.Severity = finding.Info
		} else if f.Code == checksums.CodeFileMissing {
			f.Severity = finding.Error
		}
		r.add(dir, []Finding{f})
	}
	if plainBag || found.Single {
		return
	}
	for _, gap := range found.Incomplete() {
		if !r.options.Strict {
			gap.Severity = finding.Info
		}
		r.add(dir, []Finding{gap})
	}
}

type containerFile struct {
	path, name string
	claims     []digests.Claim
}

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
	digest := digests.NewHasher(file.claims)
	options := container.Options{Name: file.name, Open: strings.HasSuffix(strings.ToLower(file.name), ".open")}
	summary, err := wacz.ScanAny(ctx, sized, io.TeeReader(source, digest), options, func(*container.Record) error { return nil })
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return []Finding{Unreadable(file.name, err)}, nil
	}
	sums := digest.Sums()
	if err := checksums.TryOtherAlgorithms(file.claims, sums, checksums.FromStart(ctx, source)); err != nil {
		return []Finding{Unreadable(file.name, err)}, ctx.Err()
	}
	return append(summary.Findings, checksums.Compare(file.name, file.claims, sums)...), nil
}

// Listed compares a container's MD5 with the one that harvest.xml gives, if it gives one.
func Listed(file, listedMD5, actualMD5 string) []Finding {
	return checksums.Compare(file, digests.WithListedMD5(listedMD5, nil), digests.Sums{digests.MD5: actualMD5})
}

// Unreadable is the finding for a container that cannot be opened or read.
func Unreadable(file string, cause error) Finding {
	return finding.Errorf(codeUnreadable, "cannot be read (%v); check its permissions and the disk", cause).In(file)
}
