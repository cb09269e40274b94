// Package digests computes the checksums that others supply with their files.
package digests

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha3"
	"crypto/sha512"
	"encoding/hex"
	"hash"
	"hash/adler32"
	"hash/crc32"
	"strings"

	"golang.org/x/crypto/blake2b"
)

// Algorithm is the usual name of a kind of checksum.
type Algorithm string

// The algorithms that the store computes in any case.
const (
	MD5    Algorithm = "MD5"
	SHA256 Algorithm = "SHA-256"
)

type algorithm struct {
	name Algorithm
	size int
	new  func() hash.Hash
}

// algorithms has the usual one of each size first.
var algorithms = []algorithm{
	{MD5, md5.Size, md5.New},
	{"SHA-1", sha1.Size, sha1.New},
	{"SHA-224", sha256.Size224, sha256.New224},
	{SHA256, sha256.Size, sha256.New},
	{"SHA-384", sha512.Size384, sha512.New384},
	{"SHA-512", sha512.Size, sha512.New},
	{"SHA-512/224", sha512.Size224, sha512.New512_224},
	{"SHA-512/256", sha512.Size256, sha512.New512_256},
	{"SHA3-224", 28, func() hash.Hash { return sha3.New224() }},
	{"SHA3-256", 32, func() hash.Hash { return sha3.New256() }},
	{"SHA3-384", 48, func() hash.Hash { return sha3.New384() }},
	{"SHA3-512", 64, func() hash.Hash { return sha3.New512() }},
	{"BLAKE2b", blake2b.Size, func() hash.Hash { return newBLAKE2b(blake2b.Size) }},
	{"BLAKE2b-256", blake2b.Size256, func() hash.Hash { return newBLAKE2b(blake2b.Size256) }},
	{"BLAKE2b-128", 16, func() hash.Hash { return newBLAKE2b(16) }},
	{"BLAKE2b-160", 20, func() hash.Hash { return newBLAKE2b(20) }},
	{"BLAKE2b-224", 28, func() hash.Hash { return newBLAKE2b(28) }},
	{"BLAKE2b-384", blake2b.Size384, func() hash.Hash { return newBLAKE2b(blake2b.Size384) }},
	{"CRC32", crc32.Size, func() hash.Hash { return crc32.NewIEEE() }},
	{"Adler-32", adler32.Size, func() hash.Hash { return adler32.New() }},
}

func newBLAKE2b(size int) hash.Hash {
	sum, _ := blake2b.New(size, nil) // only a wrong size or key fails
	return sum
}

// Named returns the algorithm that a label such as "sha256", "SHA-256" or "SHA2-256" means.
func Named(label string) (Algorithm, bool) {
	a, known := byKey[key(label)]
	return a, known
}

var byKey = func() map[string]Algorithm {
	names := map[string]Algorithm{}
	for _, a := range algorithms {
		names[key(string(a.name))] = a.name
	}
	return names
}()

var (
	punctuation = strings.NewReplacer("sha2-", "sha", "-", "", "_", "", "/", "", " ", "")
	otherNames  = map[string]string{"sha": "sha1", "b2": "blake2b", "blake2": "blake2b", "blake2b512": "blake2b", "sfv": "crc32"}
)

func key(label string) string {
	label = punctuation.Replace(strings.ToLower(label))
	if usual, found := otherNames[label]; found {
		return usual
	}
	return label
}

// ByLength returns the usual algorithm for a hexadecimal digest of this length.
func ByLength(digest string) (Algorithm, bool) {
	for _, a := range algorithms {
		if a.name.Matches(digest) {
			return a.name, true
		}
	}
	return "", false
}

// Matches reports whether a text has the form of a digest of this algorithm.
func (a Algorithm) Matches(digest string) bool {
	size := a.details().size
	if size == 0 || len(digest) != 2*size {
		return false
	}
	_, err := hex.DecodeString(digest)
	return err == nil
}

func (a Algorithm) details() algorithm {
	for _, known := range algorithms {
		if known.name == a {
			return known
		}
	}
	return algorithm{}
}

// Claim is the digest that a list gives for a file.
type Claim struct {
	List      string    `json:"list"`
	Algorithm Algorithm `json:"algorithm"`
	// Digest is hexadecimal, in lower case.
	Digest string `json:"digest"`
	// Guessed says that the list names no algorithm, and Algorithm is the usual one of the digest's length.
	Guessed bool `json:"guessed,omitempty"`
}

// Algorithms returns those that the list may mean.
func (c Claim) Algorithms() []Algorithm {
	possible := []Algorithm{c.Algorithm}
	for _, a := range algorithms {
		if c.Guessed && a.name != c.Algorithm && a.name.Matches(c.Digest) {
			possible = append(possible, a.name)
		}
	}
	return possible
}

// MetBy returns the algorithm under which a file's sums agree with the claim.
func (c Claim) MetBy(sums Sums) (Algorithm, bool) {
	for _, a := range c.Algorithms() {
		if sum, computed := sums[a]; computed && strings.EqualFold(sum, c.Digest) {
			return a, true
		}
	}
	return "", false
}

// HarvestXML is the List of the claims in a harvest.xml, whatever the name of that file.
const HarvestXML = "harvest.xml"

// WithListedMD5 returns the MD5 from harvest.xml, if there is one, and then the other claims.
func WithListedMD5(listed string, others []Claim) []Claim {
	if listed == "" {
		return others
	}
	return append([]Claim{{List: HarvestXML, Algorithm: MD5, Digest: listed}}, others...)
}

// Sums are the hexadecimal digests of one file.
type Sums map[Algorithm]string

// Hasher computes several digests of what is written to it.
type Hasher map[Algorithm]hash.Hash

// NewHasher returns a hasher for the algorithms of the claims.
func NewHasher(claims []Claim) Hasher {
	h := Hasher{}
	for _, claim := range claims {
		h.Add(claim.Algorithm)
	}
	return h
}

// Add adds an algorithm, before anything is written.
func (h Hasher) Add(a Algorithm) {
	if details := a.details(); details.new != nil {
		h[a] = details.new()
	}
}

func (h Hasher) Write(p []byte) (int, error) {
	for _, sum := range h {
		sum.Write(p)
	}
	return len(p), nil
}

// Sums returns the digests of what was written so far.
func (h Hasher) Sums() Sums {
	sums := Sums{}
	for a, sum := range h {
		sums[a] = hex.EncodeToString(sum.Sum(nil))
	}
	return sums
}
