// Command ocflvalidate checks OCFL storage roots with ocfl-go, as a second opinion in tests.
//
// Usage:
//
//	ocflvalidate ROOT...
//
// It validates every object with all its digests, checks that each lies where the layout puts
// it, and that the hierarchy holds no empty folder or stray file. It exits with 1 on any error.
package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/srerickson/ocfl-go"
	"github.com/srerickson/ocfl-go/digest"
)

func main() {
	if len(os.Args) < 2 {
		fmt.Fprintln(os.Stderr, "usage: ocflvalidate ROOT...")
		os.Exit(2)
	}
	status := 0
	for _, dir := range os.Args[1:] {
		objects, err := validateRoot(context.Background(), os.DirFS(dir))
		if err != nil {
			fmt.Fprintf(os.Stderr, "%s: %v\n", dir, err)
			status = 1
			continue
		}
		fmt.Printf("%s: %d valid objects\n", dir, objects)
	}
	os.Exit(status)
}

func validateRoot(ctx context.Context, files fs.FS) (objects int, err error) {
	root, err := ocfl.NewRoot(ctx, ocfl.NewFS(files), ".")
	if err != nil {
		return 0, err
	}
	var errs []error
	err = fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if !entry.IsDir() {
			if strings.Contains(name, "/") && !strings.HasPrefix(name, "extensions/") {
				errs = append(errs, fmt.Errorf("%s: file outside any object", name))
			}
			return nil
		}
		if _, err := fs.Stat(files, path.Join(name, "0=ocfl_object_1.1")); errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		objects++
		if err := validateObject(ctx, root, name); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", name, err))
		}
		return fs.SkipDir
	})
	return objects, errors.Join(append(errs, err, findEmptyFolder(files))...)
}

func validateObject(ctx context.Context, root *ocfl.Root, dir string) error {
	algorithms := digest.DefaultRegistry().Append(digest.SIZE)
	if err := root.ValidateObjectDir(ctx, dir, ocfl.ValidationAlgorithms(algorithms)).Err(); err != nil {
		return err
	}
	object, err := root.NewObjectDir(ctx, dir)
	if err != nil {
		return err
	}
	want, err := root.ResolveID(object.ID())
	if err == nil && want != dir {
		err = fmt.Errorf("the layout puts %s in %s", object.ID(), want)
	}
	return err
}

func findEmptyFolder(files fs.FS) error {
	return fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		entries, err := fs.ReadDir(files, name)
		if err == nil && len(entries) == 0 {
			err = fmt.Errorf("%s: empty folder", name)
		}
		return err
	})
}
