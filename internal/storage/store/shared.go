package store

import (
	"path/filepath"
	"slices"

	"example.org/ltp/internal/storage/fsys"
)

// IsSameAs reports whether two stores are the same files on disk, as through a link or a second mount.
func (s *Store) IsSameAs(other *Store) bool {
	return slices.ContainsFunc([]string{".", rootDeclaration}, func(name string) bool {
		return fsys.IsSameFile(filepath.Join(s.root, name), filepath.Join(other.root, name))
	})
}

// SharedWith returns a file of the report's object that is the same file on disk in another store, or "".
func (r Report) SharedWith(own, other *Store, id string) string {
	for _, entry := range r.entries {
		if fsys.IsSameFile(filepath.Join(own.Dir(id), entry), filepath.Join(other.Dir(id), entry)) {
			return entry
		}
	}
	return ""
}
