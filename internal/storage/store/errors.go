package store

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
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

// DamageError says that a stored file is missing, or is not what was written.
type DamageError struct {
	Path string
	Err  error
}

func (e *DamageError) Error() string { return fmt.Sprintf("%s is damaged: %v", e.Path, e.Err) }

func (e *DamageError) Unwrap() error { return e.Err }

// ReadError says that a stored file could not be read. That is a failure of the system, and no
// evidence of damage: it may pass.
type ReadError struct {
	Path string
	Err  error
}

func (e *ReadError) Error() string { return e.Err.Error() }

func (e *ReadError) Unwrap() error { return e.Err }

// readFailure is the one place that tells damage from a failure to read.
func readFailure(file location, err error) error {
	switch {
	case err == nil || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded):
		return err
	case isAbsent(err) || errors.Is(err, errNotRegular) || errors.Is(err, errTooLarge):
		return &DamageError{file.String(), err}
	}
	return &ReadError{file.String(), err}
}

// onlyReadError skips damage, which is for Verify to find.
func onlyReadError(file location, err error) error {
	if failure, is := errors.AsType[*ReadError](readFailure(file, err)); is {
		return failure
	}
	return nil
}

// DamageIn returns the damage that an error shows in an object of this store, if it shows any.
func (s *Store) DamageIn(id string, err error) (Problem, bool) {
	damage, is := errors.AsType[*DamageError](err)
	if !is {
		return Problem{File: ".", Kind: PackageMissing}, errors.Is(err, ErrNotFound)
	}
	rel, err := filepath.Rel(s.Dir(id), damage.Path)
	problem := Problem{File: rel, Kind: Changed, Detail: damage.Err.Error()}
	if isAbsent(damage.Err) && rel == "." {
		problem = Problem{File: rel, Kind: PackageMissing}
	} else if isAbsent(damage.Err) {
		problem = Problem{File: rel, Kind: Missing}
	}
	return problem, err == nil && filepath.IsLocal(rel)
}
