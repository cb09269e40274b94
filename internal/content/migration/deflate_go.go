//go:build !(isal && cgo)

package migration

// wholeDeflater has nothing quicker to offer in this build.
type wholeDeflater struct{}

func (*wholeDeflater) member(_, _ []byte) []byte { return nil }
