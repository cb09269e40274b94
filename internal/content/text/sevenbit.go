package text

import (
	"bytes"
	"io"
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/transform"
)

// Browsers have dropped these encodings, which write all characters as ASCII bytes.

const (
	escape   = 0x1b
	shiftOut = 0x0e
	shiftIn  = 0x0f
)

var ownLabel = regexp.MustCompile(`(?:<meta[^>]*charset|<\?xml[^>]*encoding)\s*=\s*["']?([\w-]+)`)

// sevenBitReader returns nil unless an ASCII sample is in one of them.
func sevenBitReader(body io.Reader, label string, head, sample []byte) (_ io.Reader, doubt string) {
	if lower := bytes.ToLower(head); bytes.Contains(lower, []byte("utf-7")) || bytes.Contains(lower, []byte("hz-gb")) {
		if match := ownLabel.FindSubmatch(lower); match != nil && !isSevenBitLabel(label) {
			label = string(match[1])
		}
	}
	switch label = strings.ToLower(label); {
	case bytes.Contains(sample, []byte("\x1b$)C")), strings.HasSuffix(label, "2022-kr"):
		return korean.EUCKR.NewDecoder().Reader(transform.NewReader(body, &shifted{})), ""
	case bytes.Contains(sample, []byte("\x1b$)A")), bytes.Contains(sample, []byte("\x1b$)G")):
		return simplifiedchinese.GBK.NewDecoder().Reader(transform.NewReader(body, &shifted{})), "it is in ISO-2022-CN, of which only GB 2312 is read"
	case label == "hz-gb-2312":
		return simplifiedchinese.HZGB2312.NewDecoder().Reader(body), ""
	case strings.HasSuffix(label, "utf-7"):
		return transform.NewReader(body, &utf7{}), ""
	}
	return nil, ""
}

func isSevenBitLabel(label string) bool {
	return strings.EqualFold(label, "hz-gb-2312") || strings.HasSuffix(strings.ToLower(label), "utf-7")
}

// shifted turns ISO 2022 with one set of two-byte characters (RFC 1557) into EUC.
type shifted struct {
	out, inEscape bool
}

func (s *shifted) Reset() { *s = shifted{} }

func (s *shifted) Transform(dst, src []byte, _ bool) (nDst, nSrc int, err error) {
	for ; nSrc < len(src); nSrc++ {
		if nDst == len(dst) {
			return nDst, nSrc, transform.ErrShortDst
		}
		switch c := src[nSrc]; {
		case c == escape || s.inEscape:
			s.inEscape = c < '0'
		case c == shiftOut || c == shiftIn:
			s.out = c == shiftOut
		default:
			s.out = s.out && c != '\n'
			if s.out && c > ' ' {
				c |= 0x80
			}
			dst[nDst] = c
			nDst++
		}
	}
	return nDst, nSrc, nil
}

// utf7 decodes RFC 2152.
type utf7 struct {
	// inRun is set after a plus sign, and empty until a digit of base64 follows it.
	inRun, empty bool
	bits         uint32
	count        int
	surrogate    rune
}

func (u *utf7) Reset() { *u = utf7{} }

func (u *utf7) Transform(dst, src []byte, _ bool) (nDst, nSrc int, err error) {
	for ; nSrc < len(src); nSrc++ {
		if len(dst)-nDst < 2*utf8.UTFMax {
			return nDst, nSrc, transform.ErrShortDst
		}
		nDst = len(u.add(dst[:nDst], src[nSrc]))
	}
	return nDst, nSrc, nil
}

func (u *utf7) add(text []byte, c byte) []byte {
	const digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	digit := strings.IndexByte(digits, c)
	switch {
	case !u.inRun && c == '+':
		*u = utf7{inRun: true, empty: true}
		return text
	case !u.inRun:
		return append(text, c)
	case digit >= 0:
		return u.addDigit(text, uint32(digit))
	case u.empty:
		text = append(text, '+')
	case u.bits != 0 || u.count >= 6 || u.surrogate != 0:
		text = utf8.AppendRune(text, utf8.RuneError)
	}
	u.inRun = false
	if c == '-' {
		return text
	}
	return append(text, c)
}

func (u *utf7) addDigit(text []byte, digit uint32) []byte {
	u.empty = false
	u.bits = u.bits<<6 | digit
	u.count += 6
	if u.count < 16 {
		return text
	}
	u.count -= 16
	r := rune(u.bits >> u.count)
	u.bits &= 1<<u.count - 1
	if u.surrogate != 0 {
		r = utf16.DecodeRune(u.surrogate, r)
		u.surrogate = 0
	} else if utf16.IsSurrogate(r) {
		u.surrogate = r
		return text
	}
	return utf8.AppendRune(text, r)
}
