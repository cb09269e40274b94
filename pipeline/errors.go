package pipeline

import (
	"errors"
	"fmt"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/content/signatures"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/store"
)

// Cause says whose fault an error is.
type Cause int

// The causes of errors.
const (
	// System means that a disk, the database or the network failed. Trying again may help.
	System Cause = iota
	// Usage means that the request or the settings are wrong.
	Usage
	// Content means that data was refused or is damaged, and needs a person.
	Content
)

// CauseOf classifies an error from this package.
func CauseOf(err error) Cause {
	if caused, is := errors.AsType[*causedError](err); is {
		return caused.cause
	}
	switch {
	case errors.Is(err, repository.ErrNone), errors.Is(err, catalog.ErrBadURL), errors.Is(err, signatures.ErrNotInstalled),
		isA[*config.Error](err), isA[*catalog.NameError](err):
		return Usage
	case isA[*store.DamageError](err), isA[*pronom.FileError](err), isA[*signatures.DamagedError](err):
		return Content
	}
	return System
}

func isA[E error](err error) bool {
	_, is := errors.AsType[E](err)
	return is
}

type causedError struct {
	error
	cause Cause
}

func (e *causedError) Unwrap() error { return e.error }

func usageErrorf(format string, args ...any) error {
	return &causedError{error: fmt.Errorf(format, args...), cause: Usage}
}

func contentErrorf(format string, args ...any) error {
	return &causedError{error: fmt.Errorf(format, args...), cause: Content}
}
