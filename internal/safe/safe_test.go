package safe

import (
	"net/url"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

func TestEscaping(t *testing.T) {
	for _, c := range []struct{ in, name, terminal, cell string }{
		{"a b~&%41ž", "a b~&%41ž", "a b~&%41ž", "a b~&%41ž"},
		{"z\u030c\uFFFD", "z\u030c\uFFFD", "z\u030c\uFFFD", "z\u030c\uFFFD"},
		{"a\n\x00\x7f", "a%0A%00%7F", `a\n\x00\x7f`, "a%0A%00%7F"},
		{"\x9e\xe8", "%9E%E8", `\x9e\xe8`, "%9E%E8"},
		{"\x1b[2J\u009b", "%1B[2J%C2%9B", `\x1b[2J\u009b`, "%1B[2J%C2%9B"},
		{"\uFFFE", "%EF%BF%BE", "\uFFFE", "%EF%BF%BE"},
		{"a\u202eb\u2028", "a\u202eb\u2028", `a\u202eb\u2028`, "a\u202eb\u2028"},
		{" =1+1", " =1+1", " =1+1", "' =1+1"},
		{"\t@x", "%09@x", `\t@x`, "%09@x"},
		{"-1+A1", "-1+A1", "-1+A1", "'-1+A1"},
		{"-12.5", "-12.5", "-12.5", "-12.5"},
		{"", "", "", ""},
	} {
		got, want := [3]string{Name(c.in), Terminal(c.in), Cell(c.in)}, [3]string{c.name, c.terminal, c.cell}
		if got != want {
			t.Errorf("%q: got %q, want %q", c.in, got, want)
		}
	}
}

func FuzzEscaping(f *testing.F) {
	f.Add("a\xff\x1b\u0085\uFFFFž")
	f.Fuzz(func(t *testing.T, s string) {
		for _, out := range []string{Name(s), Terminal(s), Cell(s)} {
			if !utf8.ValidString(out) || strings.ContainsFunc(out, unicode.IsControl) {
				t.Errorf("%q gives %q", s, out)
			}
		}
		if back, _ := url.PathUnescape(Name(s)); !strings.Contains(s, "%") && back != s {
			t.Errorf("%q comes back as %q", s, back)
		}
	})
}
