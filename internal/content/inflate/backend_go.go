//go:build !(isal && cgo)

package inflate

// Backend names the inflater in use: "Go" or "ISA-L".
func Backend() string { return "Go" }

func (*Reader) inflateWhole([]byte) (extended []byte, ok bool) { return nil, false }
