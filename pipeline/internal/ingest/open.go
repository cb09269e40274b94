package ingest

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/validate"
)

// open opens the container's file, and the stored package of that name if there is one.
func (a *attempt) open(ctx context.Context) (err error) {
	if a.Source.Missing {
		return a.hold(a.Source.Findings...)
	}
	a.source, err = openSource(string(a.Source.Path))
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
	a.Source.Modified = a.source.opened.ModTime().UTC()

	a.base, err = a.job.Packages.Find(ctx, a.ID)
	if a.base != nil {
		err = a.job.Packages.CheckNewest(ctx, a.base.Stored)
	}
	if cause.Of(err) == cause.Content {
		return a.hold(finding.Errorf(jobcode.StoredDamaged, "%v; run `ltp audit --all` and `ltp repair`, then retry", err))
	}
	return err
}

// sourceFile is a scan.Source in the harvest's folder.
type sourceFile struct {
	*os.File
	opened fs.FileInfo
}

func openSource(path string) (*sourceFile, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		file.Close()
		return nil, err
	}
	return &sourceFile{File: file, opened: info}, nil
}

func (f *sourceFile) Size() int64 { return f.opened.Size() }

// Changed compares what was opened with the file that is at the path now.
func (f *sourceFile) Changed() (bool, error) {
	current, err := os.Stat(f.Name())
	if errors.Is(err, fs.ErrNotExist) {
		return true, nil
	} else if err != nil {
		return false, err
	}
	same := os.SameFile(f.opened, current) && current.Size() == f.Size() && current.ModTime().Equal(f.opened.ModTime())
	return !same, nil
}
