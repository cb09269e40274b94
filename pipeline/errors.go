package pipeline

import (
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/pipeline/internal/cause"
)

// ErrNotFound says that a name or a number matches no harvest, package or version. Test for it with [errors.Is].
var ErrNotFound = catalog.ErrNotFound

// Cause says whose fault an error is.
type Cause int

// The causes of errors.
const (
	// System means that a disk, the database or the network failed. Trying again may help.
	System = Cause(cause.System)
	// Usage means that the request or the settings are wrong.
	Usage = Cause(cause.Usage)
	// Content means that data was refused or is damaged, and needs a person.
	Content = Cause(cause.Content)
)

// CauseOf classifies an error from this package.
func CauseOf(err error) Cause { return Cause(cause.Of(err)) }
