package ingest

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"slices"
	"strings"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/validate"
)

// compare reads a container whose name is stored already. If some version holds the same bytes,
// it counts as stored. Otherwise a finding says whether it may follow the newest version.
func (a *attempt) compare(ctx context.Context) error {
	if a.base == nil {
		return nil
	}
	newest, _ := a.base.File(aip.Original)
	beginning, whole, err := a.digestSource(ctx, newest.Size)
	if err != nil {
		return err
	}
	switch {
	case a.anyVersionHolds(whole):
		a.job.Meter.Read(a.Source.Size)
		return a.adopt(ctx)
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

// digestSource sets the container's MD5, and returns the SHA-256 of its first bytes and of all.
func (a *attempt) digestSource(ctx context.Context, first int64) (beginning, whole string, err error) {
	reader := a.job.Meter.Limited(ctx, io.NewSectionReader(a.source, 0, a.Source.Size))
	md5Sum := md5.New()
	sha256Sum := sha256.New()
	both := io.MultiWriter(md5Sum, sha256Sum)
	if _, err := io.Copy(both, io.LimitReader(reader, first)); err != nil {
		return "", "", err
	}
	beginning = hex.EncodeToString(sha256Sum.Sum(nil))
	if _, err := io.Copy(both, reader); err != nil {
		return "", "", err
	}
	a.MD5 = hex.EncodeToString(md5Sum.Sum(nil))
	return beginning, hex.EncodeToString(sha256Sum.Sum(nil)), nil
}

func (a *attempt) anyVersionHolds(sha256 string) bool {
	path := aip.Original.Path(a.base.Layout())
	return slices.ContainsFunc(a.base.Stored.Versions(), func(version store.Version) bool {
		file, _ := a.base.Stored.Files(version.Number).Find(path)
		return file.SHA256 == sha256
	})
}

// adopt takes the stored package for the container's, unless harvest.xml now gives its bytes
// another MD5 and the package does not say so yet.
func (a *attempt) adopt(ctx context.Context) (err error) {
	details := a.base.Summary().Details
	fault, contradicted := finding.FirstError(validate.Listed("", a.Source.ListedMD5, a.MD5))
	recorded := slices.ContainsFunc(details.Findings, func(f finding.Finding) bool { return f.Code == fault.Code && f.Message == fault.Message })
	if contradicted && !recorded {
		return nil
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
