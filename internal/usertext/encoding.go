package usertext

import (
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/japanese"
)

// Encoding is the name that a person gave for files that are not Unicode. The empty one leaves it to the bytes.
type Encoding string

// Check reports a name that means no encoding.
func (e Encoding) Check() error {
	if e != "" && e.lookUp() == nil {
		return fmt.Errorf("%.60q is no known encoding; give a name such as windows-1252, windows-1251, iso-8859-2 or cp852", string(e))
	}
	return nil
}

var (
	windowsName = regexp.MustCompile(`^(?:windows|win|cp|ansi)?(125\d|874)$`)
	dosName     = regexp.MustCompile(`^(?:cp|ibm|dos|oem)?(437|8[56]\d)$`)
	isoName     = regexp.MustCompile(`^(?:iso)?8859(\d\d?)$`)
	punctuation = strings.NewReplacer("-", "", "_", "", " ", "")
)

// lookUp takes the names of the web and of IANA, and the short ones that people type. It returns nil for others.
func (e Encoding) lookUp() encoding.Encoding {
	typed := strings.ToLower(strings.TrimSpace(string(e)))
	short := punctuation.Replace(typed)
	short = windowsName.ReplaceAllString(short, "windows-$1")
	short = dosName.ReplaceAllString(short, "ibm$1")
	short = isoName.ReplaceAllString(short, "iso-8859-$1")
	other := map[string]string{
		"macroman": "macintosh", "maccyrillic": "x-mac-cyrillic", "utf8sig": "utf-8", "utf8bom": "utf-8", "utf16": "utf-16",
		"cp932": "shift_jis", "shiftjis": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "koi8r": "koi8-r", "koi8u": "koi8-u",
	}[short]
	for _, name := range []string{typed, short, other} {
		enc, err := htmlindex.Get(name)
		if err != nil {
			enc, _ = ianaindex.IANA.Encoding(name)
		}
		// ISO-2022-JP is valid UTF-8 as well, so it would never be applied.
		if enc != nil && enc != encoding.Replacement && enc != japanese.ISO2022JP {
			return enc
		}
	}
	return nil
}

// codePage is lookUp for names that can explain bytes that are not Unicode.
func (e Encoding) codePage() encoding.Encoding {
	enc := e.lookUp()
	if enc == nil || strings.Contains(strings.ToLower(string(e)), "ascii") || strings.HasPrefix(nameOf(enc), "utf-") {
		return nil
	}
	return enc
}

func nameOf(enc encoding.Encoding) string {
	name, err := htmlindex.Name(enc)
	if err != nil {
		name, _ = ianaindex.IANA.Name(enc)
	}
	return strings.ToLower(name)
}
