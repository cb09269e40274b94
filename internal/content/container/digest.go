package container

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base32"
	"encoding/base64"
	"encoding/hex"
	"hash"
	"strings"

	"example.org/ltp/internal/spool"
)

// Digest is a digest that a record declares. The zero value means none.
type Digest struct {
	// Algorithm is in lower case without punctuation, such as "sha1" or "sha256".
	Algorithm string
	// Text is the value as written, after the colon.
	Text string
	// Sum is nil if the algorithm is unknown or Text is no digest of it.
	Sum []byte
}

var unpaddedBase32 = base32.StdEncoding.WithPadding(base32.NoPadding)

// Base32 gives the digest as CDX files have it, or "" if there is no usable one.
func (d Digest) Base32() string { return unpaddedBase32.EncodeToString(d.Sum) }

// SHA1Digest returns sum as a WARC record declares it.
func SHA1Digest(sum [sha1.Size]byte) Digest {
	return Digest{Algorithm: "sha1", Text: unpaddedBase32.EncodeToString(sum[:]), Sum: sum[:]}
}

func (d Digest) String() string { return d.Algorithm + ":" + d.Text }

type algorithm struct {
	size int
	new  func() hash.Hash
}

var algorithms = map[string]algorithm{
	"md5":    {md5.Size, md5.New},
	"sha1":   {sha1.Size, sha1.New},
	"sha224": {sha256.Size224, sha256.New224},
	"sha256": {sha256.Size, sha256.New},
	"sha384": {sha512.Size384, sha512.New384},
	"sha512": {sha512.Size, sha512.New},
}

var withoutPunctuation = strings.NewReplacer("-", "", "_", "", " ", "", ".", "", "/", "", "+", "")

// algorithmOf reads a label such as "SHA-1" or "sha1_Base32".
func algorithmOf(label string) string {
	if _, known := algorithms[label]; known {
		return label
	}
	name := withoutPunctuation.Replace(lowerASCII(label))
	for _, encoding := range [...]string{"base16", "base32", "base64url", "base64", "b32", "b64", "hex"} {
		name = strings.TrimSuffix(name, encoding)
	}
	switch name {
	case "sha":
		return "sha1"
	case "sha2224", "sha2256", "sha2384", "sha2512":
		return "sha" + name[len("sha2"):]
	}
	return name
}

// parseDigest tells the encoding by length and alphabet. The sum is appended to buffer.
func parseDigest(field string, buffer []byte) Digest {
	if field == "" {
		return Digest{}
	}
	name, text, labelled := strings.Cut(strings.TrimPrefix(field, "urn:"), ":")
	if !labelled { // Heritrix 1 wrote some without a label.
		name = "sha1"
		text = field
	}
	d := Digest{Algorithm: algorithmOf(name), Text: trimBlanks(text)}
	size := algorithms[d.Algorithm].size
	text = strings.TrimRight(d.Text, "=")
	var sum []byte
	var err error
	switch len(text) {
	case hex.EncodedLen(size):
		sum, err = hex.AppendDecode(buffer, []byte(text))
	case unpaddedBase32.EncodedLen(size):
		sum, err = unpaddedBase32.AppendDecode(buffer, []byte(strings.ToUpper(text)))
	case base64.RawStdEncoding.EncodedLen(size):
		sum, err = base64.RawStdEncoding.AppendDecode(buffer, []byte(text))
		if err != nil {
			sum, err = base64.RawURLEncoding.AppendDecode(buffer, []byte(text))
		}
	}
	if err == nil && size > 0 && len(sum) == size {
		d.Sum = sum
	}
	return d
}

// hashers reuses one hash of each algorithm.
type hashers struct {
	byName map[string]hash.Hash
	result [sha512.Size]byte
}

func (h *hashers) start(name string) hash.Hash {
	hasher := h.byName[name]
	if hasher == nil {
		if h.byName == nil {
			h.byName = map[string]hash.Hash{}
		}
		hasher = algorithms[name].new()
		h.byName[name] = hasher
	}
	hasher.Reset()
	return hasher
}

// sum returns a digest that is valid until the next call.
func (h *hashers) sum(name string, data spool.Data) ([]byte, error) {
	hasher := h.start(name)
	_, err := data.WriteTo(hasher)
	return hasher.Sum(h.result[:0]), err
}
