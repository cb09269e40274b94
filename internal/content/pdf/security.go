package pdf

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/md5"
	"crypto/rc4"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"
	"strings"
)

// security is the standard security handler of ISO 32000-2, section 7.6.4, with the empty password.
type security struct {
	key     []byte
	filters value
	streams string // the method for streams that name no other
}

// The methods of encryption, as crypt filters name them.
const (
	methodNone   = "None"
	methodRC4    = "V2"
	methodAES128 = "AESV2"
	methodAES256 = "AESV3"
)

var errPassword = errors.New("the PDF is encrypted and needs a password")

// emptyPassword is the padding that the standard gives to passwords.
const emptyPassword = "\x28\xbf\x4e\x5e\x4e\x75\x8a\x41\x64\x00\x4e\x56\xff\xfa\x01\x08" +
	"\x2e\x2e\x00\xb6\xd0\x68\x3e\x80\x2f\x0c\xa9\xfe\x64\x53\x69\x7a"

func newSecurity(encrypt value, fileID string) (s *security, err error) {
	if handler := encrypt.key("Filter").name(); handler != "Standard" {
		return nil, fmt.Errorf("the PDF is encrypted by %q, which needs a certificate or a licence", handler)
	}
	s = &security{filters: encrypt.key("CF"), streams: methodRC4}
	if encrypt.key("V").integer() >= 4 {
		s.streams = s.method(encrypt.key("StmF").name())
	}
	switch revision := encrypt.key("R").integer(); {
	case s.streams == methodNone: // only attachments are encrypted
	case revision >= 2 && revision <= 4:
		s.key, err = keyByMD5(encrypt, revision, fileID)
	case revision == 5 || revision == 6:
		s.key, err = keyBySHA(encrypt, revision)
	default:
		err = fmt.Errorf("the PDF is encrypted with the unknown revision %d", revision)
	}
	return s, err
}

func (s *security) method(filter string) string {
	return cmp.Or(s.filters.key(filter).key("CFM").name(), methodNone)
}

func keySize(encrypt value, revision int) int {
	const shortest, longest = 5, 16
	switch version := encrypt.key("V").integer(); {
	case version >= 4:
		return longest
	case version < 2 || revision == 2:
		return shortest
	}
	size := encrypt.key("Length").integer()
	if size > longest { // it is in bits, as it should be
		size /= 8
	}
	return min(max(size, shortest), longest)
}

// keyByMD5 is algorithm 2 of the standard, checked by algorithms 4 and 5.
func keyByMD5(encrypt value, revision int, fileID string) ([]byte, error) {
	owner := encrypt.key("O").text
	seed := []byte(emptyPassword + owner[:min(len(owner), 32)])
	seed = binary.LittleEndian.AppendUint32(seed, uint32(int64(encrypt.key("P").number)))
	seed = append(seed, fileID...)
	if metadata := encrypt.key("EncryptMetadata"); revision == 4 && metadata.kind == kindBoolean && metadata.number == 0 {
		seed = append(seed, "\xff\xff\xff\xff"...)
	}
	size := keySize(encrypt, revision)
	sum := md5.Sum(seed)
	proof := []byte(emptyPassword)
	rounds := 1
	if revision >= 3 {
		for range 50 {
			sum = md5.Sum(sum[:size])
		}
		digest := md5.Sum([]byte(emptyPassword + fileID))
		proof = digest[:]
		rounds = 20
	}
	key := sum[:size]
	for round := range rounds {
		roundKey := slices.Clone(key)
		for i := range roundKey {
			roundKey[i] ^= byte(round)
		}
		stream, err := rc4.NewCipher(roundKey)
		if err != nil {
			return nil, err
		}
		stream.XORKeyStream(proof, proof)
	}
	if !strings.HasPrefix(encrypt.key("U").text, string(proof)) {
		return nil, errPassword
	}
	return key, nil
}

// keyBySHA is algorithm 2.A of the standard.
func keyBySHA(encrypt value, revision int) ([]byte, error) {
	user := []byte(encrypt.key("U").text) // a hash, the salt for it, and the salt for the key
	key := []byte(encrypt.key("UE").text)
	if len(user) < 48 || len(key) < 32 {
		return nil, errors.New("the PDF is encrypted, and its keys are damaged")
	}
	if !bytes.Equal(hashSalt(user[32:40], revision), user[:32]) {
		return nil, errPassword
	}
	block, err := aes.NewCipher(hashSalt(user[40:48], revision))
	if err != nil {
		return nil, err
	}
	key = key[:32]
	cipher.NewCBCDecrypter(block, make([]byte, aes.BlockSize)).CryptBlocks(key, key)
	return key, nil
}

// hashSalt is algorithm 2.B of the standard.
func hashSalt(salt []byte, revision int) []byte {
	first := sha256.Sum256(salt)
	digest := first[:]
	for round := 1; revision == 6; round++ {
		block, _ := aes.NewCipher(digest[:16]) // the size is right
		data := bytes.Repeat(digest, 64)
		cipher.NewCBCEncrypter(block, digest[16:32]).CryptBlocks(data, data)
		sum := 0
		for _, b := range data[:16] {
			sum += int(b)
		}
		next := []func() hash.Hash{sha256.New, sha512.New384, sha512.New}[sum%3]()
		next.Write(data)
		digest = next.Sum(nil)
		if round >= 64 && int(data[len(data)-1]) <= round-32 {
			break
		}
	}
	return digest[:32]
}

func (s *security) decrypt(r io.Reader, method string, object, generation int) io.Reader {
	seed := slices.Concat(s.key, []byte{byte(object), byte(object >> 8), byte(object >> 16), byte(generation), byte(generation >> 8)})
	size := min(len(seed), md5.Size)
	switch {
	case method == methodNone:
		return r
	case s.key == nil:
		return failing(errPassword)
	case method == methodAES256:
		return decryptAES(r, s.key)
	case method == methodAES128:
		key := md5.Sum(append(seed, "sAlT"...))
		return decryptAES(r, key[:size])
	case method == methodRC4:
		key := md5.Sum(seed)
		stream, _ := rc4.NewCipher(key[:size]) // the size is right
		return cipher.StreamReader{S: stream, R: r}
	}
	return failing(fmt.Errorf("the PDF is encrypted with the unknown method %q", method))
}

func decryptAES(r io.Reader, key []byte) io.Reader {
	block, err := aes.NewCipher(key)
	if err != nil {
		return failing(err)
	}
	in := bufio.NewReader(r)
	buffer := make([]byte, 64*aes.BlockSize)
	if _, err := io.ReadFull(in, buffer[:aes.BlockSize]); err != nil {
		return failing(err)
	}
	chain := cipher.NewCBCDecrypter(block, buffer[:aes.BlockSize])
	return &pieces{next: func() ([]byte, error) {
		n, err := readPiece(in, buffer)
		if err == nil {
			_, err = in.Peek(aes.BlockSize)
		}
		plain := buffer[:n-n%aes.BlockSize]
		chain.CryptBlocks(plain, plain)
		if err != nil && len(plain) > 0 && plain[len(plain)-1] <= aes.BlockSize {
			padding := int(plain[len(plain)-1])
			plain = plain[:len(plain)-padding]
		}
		return plain, err
	}}
}
