package store

import (
	"errors"
	"fmt"
)

var (
	// ErrNotFound means that the store has no such object, or the object no such version.
	ErrNotFound = errors.New("not in the store")
	// ErrConflict means that somebody else committed that object or version first.
	ErrConflict = errors.New("already in the store")
	// ErrDiverged means that two copies of an object tell different histories.
	ErrDiverged = errors.New("the copies have different histories")
)

func notFound(id string) error { return fmt.Errorf("package %q: %w", id, ErrNotFound) }

// DamageError says that a stored file is missing, unreadable or not what was written.
type DamageError struct {
	Path string
	Err  error
}

func (e *DamageError) Error() string { return fmt.Sprintf("%s is damaged: %v", e.Path, e.Err) }

func (e *DamageError) Unwrap() error { return e.Err }
