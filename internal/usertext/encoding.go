package usertext

// Encoding is the name that a person gave for files that are not Unicode. The empty one leaves it to the bytes.
type Encoding string

// Decode is the package's Decode with this encoding.
func (e Encoding) Decode(data []byte) (string, error) { return DecodeDeclared(data, string(e)) }
