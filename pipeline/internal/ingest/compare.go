package ingest

import (
	"context"
	"io"
	"slices"
	"strings"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/checksums"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/aip"
)

// compare reads a container whose name is stored already. If some version holds the same bytes,
// it counts as stored. Otherwise a finding says whether it may follow the newest version.
func (a *attempt) compare(ctx context.Context) error {
	if a.base == nil {
		return nil
	}
	newest, _ := a.base.File(aip.Original)
	beginning, sums, err := a.digestSource(ctx, newest.Size)
	if err != nil {
		return err
	}
	switch {
	case a.anyVersionHolds(sums[digests.SHA256]):
		a.job.Meter.Read(a.Source.Size)
		return a.adopt(ctx, sums)
	case beginning == newest.SHA256 && strings.HasSuffix(strings.ToLower(a.base.OriginalName()), ".open"):
		a.succession = []finding.Finding{finding.Infof(jobcode.Finished,
			"it continues the open file of %d bytes in version %d", newest.Size, a.base.Stored.Head)}
	default:
		a.succession = []finding.Finding{finding.Errorf(jobcode.NameTaken,
			"package %s holds other content under this name (MD5 %s, this file has %s); accept it as a new version, or skip it",
			a.ID, newest.MD5, a.MD5)}
	}
	return nil
}

// digestSource sets the container's MD5, and returns the SHA-256 of its first bytes and the digests of all.
func (a *attempt) digestSource(ctx context.Context, first int64) (beginning string, sums digests.Sums, err error) {
	reader := a.job.Meter.Limited(ctx, io.NewSectionReader(a.source, 0, a.Source.Size))
	hasher := a.newHasher()
	hasher.Add(digests.MD5)
	hasher.Add(digests.SHA256)
	if _, err := io.Copy(hasher, io.LimitReader(reader, first)); err != nil {
		return "", nil, err
	}
	beginning = hasher.Sums()[digests.SHA256]
	if _, err := io.Copy(hasher, reader); err != nil {
		return "", nil, err
	}
	sums = hasher.Sums()
	a.MD5 = sums[digests.MD5]
	return beginning, sums, nil
}

func (a *attempt) anyVersionHolds(sha256 string) bool {
	return a.base.Stored.EverHeld(aip.Original.Path(a.base.Layout()), func(file store.File) bool { return file.SHA256 == sha256 })
}

// adopt takes the stored package for the container's, unless a list now gives its bytes
// another digest and the package does not say so yet.
func (a *attempt) adopt(ctx context.Context, sums digests.Sums) (err error) {
	if err := a.tryOtherAlgorithms(ctx, sums); err != nil {
		return err
	}
	details := a.base.Summary().Details
	if faults := unrecorded(checksums.Compare("", a.Source.Claims(), sums), details.Findings); len(faults) > 0 {
		if a.Decision != nil { // it is judged after the scan, and goes on record in a new version
			return nil
		}
		return a.hold(slices.Concat(faults, a.Source.Findings)...)
	}
	a.entries, err = a.job.Packages.Adopt(ctx, a.base)
	if err != nil {
		return err
	}
	a.Records = details.Records
	a.Findings = details.Findings
	a.Failures = 0
	return change(&a.Container, stored)
}
