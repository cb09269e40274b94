package charset

import (
	"bytes"
	"encoding/binary"
	"unicode/utf8"
)

// IndexBeyondASCII returns the index of the first byte that is not ASCII, or -1.
func IndexBeyondASCII(data []byte) int {
	i := 0
	for i+8 <= len(data) && binary.LittleEndian.Uint64(data[i:])&0x8080808080808080 == 0 {
		i += 8
	}
	for ; i < len(data); i++ {
		if data[i] >= utf8.RuneSelf {
			return i
		}
	}
	return -1
}

// utf8Form counts what speaks for and against UTF-8.
type utf8Form struct {
	valid   int // sequences of several bytes
	typical int // those of them that are accented Latin letters or punctuation
	invalid int
}

// countUTF8 stops when there is enough to judge by.
func countUTF8(data []byte) (form utf8Form) {
	const enough = 1000
	for form.valid+form.invalid < enough {
		next := IndexBeyondASCII(data)
		// One byte at the end is more often a letter of a code page than a character that is cut off.
		if next < 0 || !utf8.FullRune(data[next:]) && form.valid > 0 {
			break
		}
		r, size := utf8.DecodeRune(data[next:])
		data = data[next+size:]
		if size == 1 {
			form.invalid++
			continue
		}
		form.valid++
		if r < 0x180 || r >= 0x2010 && r <= 0x2122 {
			form.typical++
		}
	}
	return form
}

// wordsBeyondASCII returns the first distinct words that are not ASCII, each followed by a space.
// The others read the same in every encoding.
func wordsBeyondASCII(data []byte) []byte {
	const enough, longestWord = 600, 200
	words := []byte{' '}
	for len(words) < enough {
		first := IndexBeyondASCII(data)
		if first < 0 {
			break
		}
		start := first
		for start > max(first-longestWord/8, 0) && isLetter(data[start-1]) {
			start--
		}
		end := first + 1
		// In Shift JIS, GBK and Big5 the second byte of a character may be any from "@".
		for end < len(data) && (data[end] >= utf8.RuneSelf || isLetter(data[end]) || data[end] >= '@' && data[end-1] >= utf8.RuneSelf) {
			end++
		}
		last := len(words) - 1
		words = append(words, data[start:min(end, first+longestWord)]...)
		words = append(words, ' ')
		if bytes.Contains(words[:last+1], words[last:]) {
			words = words[:last+1]
		}
		data = data[end:]
	}
	return words[1:]
}

func isLetter(c byte) bool { return (c|0x20)-'a' <= 'z'-'a' }
