package store

import (
	"fmt"
	"slices"
	"strings"
)

// Kind is a kind of damage. The values are stable and fit for output.
type Kind string

// The kinds of damage.
const (
	// Changed is a file of the right size with other bytes.
	Changed Kind = "changed"
	// Cut is a file that is too short.
	Cut Kind = "cut"
	// Grown is a file that is too long.
	Grown Kind = "grown"
	// Missing is a file, or a whole version folder, that is gone.
	Missing Kind = "missing"
	// Unreadable is a file or folder that cannot be read, or whose name something else has taken.
	Unreadable Kind = "unreadable"
	// Foreign is a file, or a whole folder, that does not belong.
	Foreign Kind = "foreign"
	// InventoryDamaged is an inventory or sidecar with the wrong bytes.
	InventoryDamaged Kind = "inventory-damaged"
	// PackageMissing is an object of which no version is left.
	PackageMissing Kind = "package-missing"
	// ListDisagrees is a file that is as it was stored, but not as the package's MD5 list says.
	// No copy can repair that.
	ListDisagrees Kind = "md5-list-disagrees"
)

// IsLoss reports whether the kind is evidence that stored bytes are gone from that copy.
func (k Kind) IsLoss() bool {
	return slices.Contains([]Kind{Changed, Cut, Grown, Missing, InventoryDamaged, PackageMissing}, k)
}

// Problem is one damage.
type Problem struct {
	// File is relative to the object, and "." for the object itself. For VerifyRoot it is
	// relative to the storage root.
	File string
	Kind Kind
	// MD5 is that of the bytes found, if they are content and could be read.
	MD5 string
	// Detail says more, for people. It may be empty.
	Detail string
}

func (p Problem) String() string {
	if p.Detail == "" {
		return fmt.Sprintf("%s: %s", p.File, p.Kind)
	}
	return fmt.Sprintf("%s: %s (%s)", p.File, p.Kind, p.Detail)
}

func readProblem(rel string, err error) Problem {
	if isAbsent(err) {
		return Problem{File: rel, Kind: Missing}
	}
	return Problem{File: rel, Kind: Unreadable, Detail: err.Error()}
}

func sortProblems(problems []Problem) []Problem {
	slices.SortFunc(problems, func(a, b Problem) int { return strings.Compare(a.File, b.File) })
	return problems
}
