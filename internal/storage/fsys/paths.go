package fsys

import (
	"os"
	"path/filepath"
)

// Absolute returns the absolute form of a path. The empty path stays empty.
func Absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil && path != "" {
		return full
	}
	return path
}

// IsInside reports whether a path, which need not exist, is the folder or is below it.
func IsInside(path, folder string) bool {
	rel, err := filepath.Rel(resolved(Absolute(folder)), resolved(Absolute(path)))
	return err == nil && filepath.IsLocal(rel)
}

// IsSameFolder reports whether two paths, which need not exist, lead to one place.
func IsSameFolder(a, b string) bool { return IsInside(a, b) && IsInside(b, a) }

// resolved follows the links in as much of an absolute path as exists.
func resolved(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	} else if path == filepath.Dir(path) {
		return path
	}
	return filepath.Join(resolved(filepath.Dir(path)), filepath.Base(path))
}

// IsSameFile reports whether both paths exist and lead to one file.
func IsSameFile(a, b string) bool {
	first, err := os.Stat(a)
	second, failure := os.Stat(b)
	return err == nil && failure == nil && os.SameFile(first, second)
}
