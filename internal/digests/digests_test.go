package digests

import (
	"strings"
	"testing"
)

func TestDigestsOfABC(t *testing.T) {
	for label, beginning := range map[string]string{
		"md5": "90015098", "SHA1": "a9993e36", "sha-224": "23097d22", "SHA2-256": "ba7816bf", "SHA_384": "cb00753f", "sha512": "ddaf35a1",
		"SHA512/256": "53048e26", "sha3_256": "3a985da7", "BLAKE2b-512": "ba80a53f", "CRC32": "352441c2", "Adler-32": "024d0127",
	} {
		algorithm, _ := Named(label)
		hasher := NewHasher([]Claim{{Algorithm: algorithm}})
		_, _ = hasher.Write([]byte("abc"))
		if sum := hasher.Sums()[algorithm]; !strings.HasPrefix(sum, beginning) || !algorithm.Matches(sum) {
			t.Errorf("%s: %q", label, sum)
		}
	}
}
