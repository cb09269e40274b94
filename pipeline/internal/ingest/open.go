package ingest

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/validate"
)

// open opens the container's file, and the stored package of that name if there is one.
func (a *attempt) open(ctx context.Context) (err error) {
	if a.Source.Missing {
		return a.hold(a.Source.Findings...)
	}
	a.source, err = openSource(ctx, a.job.FS, string(a.Source.Path))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		a.Source.Missing = true
		a.MD5 = ""
		return a.hold(finding.Errorf(jobcode.Vanished, "it is no longer at %s; put it back and retry, or skip it", a.Source.Path))
	case errors.Is(err, fs.ErrPermission):
		return a.hold(validate.Unreadable("", err))
	case err != nil:
		return err
	}
	a.Source.Size = a.source.Size()
	a.Source.Modified = a.source.Info().ModTime().UTC()
	if err := a.refreshChecksums(); err != nil {
		return err
	}

	a.base, err = a.job.Packages.Find(ctx, a.ID)
	if a.base != nil {
		err = a.job.Packages.CheckNewest(ctx, a.base.Stored)
	}
	return err
}

// sourceFile is a scan.Source in the harvest's folder.
type sourceFile struct {
	fsys.Reader
	path string
}

func openSource(ctx context.Context, files fsys.FS, path string) (*sourceFile, error) {
	file, err := files.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	return &sourceFile{Reader: file, path: path}, nil
}

func (f *sourceFile) Size() int64 { return f.Info().Size() }

// Changed compares what was opened with the file that is at the path now.
func (f *sourceFile) Changed() (bool, error) {
	current, err := os.Stat(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return true, nil
	} else if err != nil {
		return false, err
	}
	same := os.SameFile(f.Info(), current) && current.Size() == f.Size() && current.ModTime().Equal(f.Info().ModTime())
	return !same, nil
}
