// Package cause tells whose fault an error is: the system's, the request's or the content's.
package cause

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

// Cause is pipeline.Cause.
type Cause int

// The causes, in the order of pipeline's.
const (
	System Cause = iota
	Usage
	Content
)

// Of classifies an error.
func Of(err error) Cause {
	if caused, is := errors.AsType[*causedError](err); is {
		return caused.cause
	}
	switch {
	case errors.Is(err, repository.ErrNone), errors.Is(err, catalog.ErrBadURL), errors.Is(err, signatures.ErrNotInstalled),
		Is[*config.Error](err), Is[*repository.MismatchError](err), Is[*catalog.NameError](err):
		return Usage
	case Is[*store.DamageError](err), Is[*pronom.FileError](err), Is[*signatures.DamagedError](err):
		return Content
	}
	return System
}

// Is reports whether err has an error of type E in its chain.
func Is[E error](err error) bool {
	_, is := errors.AsType[E](err)
	return is
}

type causedError struct {
	error
	cause Cause
}

func (e *causedError) Unwrap() error { return e.error }

// Usagef returns an error in the request or the settings.
func Usagef(format string, args ...any) error {
	return &causedError{error: fmt.Errorf(format, args...), cause: Usage}
}

// Contentf returns an error about data that needs a person.
func Contentf(format string, args ...any) error {
	return &causedError{error: fmt.Errorf(format, args...), cause: Content}
}

// CatchPanic turns a panic into a failure of the job, which would otherwise be tried for ever.
func CatchPanic(job func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("a fault in ltp: %v", value)
		}
	}()
	return job()
}
