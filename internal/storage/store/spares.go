package store

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"

	"example.org/ltp/internal/storage/fsys"
)

// Spares are files outside any store that may have the bytes of a damaged file, whatever their names.
type Spares struct{ bySize map[int64][]location }

// FindSpares lists the files below some folders, or single files. It reads none of them.
func FindSpares(ctx context.Context, files fsys.FS, paths ...string) (Spares, error) {
	spares := Spares{bySize: map[int64][]location{}}
	add := func(name string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() {
			spares.bySize[info.Size()] = append(spares.bySize[info.Size()], local(files, name))
		}
		return ctx.Err()
	}
	for _, path := range paths {
		root, err := filepath.EvalSymlinks(fsys.Absolute(path))
		if err == nil {
			err = filepath.WalkDir(root, add)
		}
		if err != nil {
			return spares, err
		}
	}
	return spares, nil
}
