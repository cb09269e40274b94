package xmlio

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/beevik/etree"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/safe"
)

func mustRead(t testing.TB, text string) *etree.Document {
	t.Helper()
	doc, err := Read(strings.NewReader(text))
	if err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	return doc
}

func TestBytesDecideWhateverIsDeclared(t *testing.T) {
	const want = "Příliš žluťoučký"
	for _, declared := range []string{"UTF-8", "utf-16", "windows-1250", "ISO-8859-2", "nonsense"} {
		for _, enc := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
			unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), charmap.Windows1250, charmap.ISO8859_2,
		} {
			text, _ := enc.NewEncoder().String("\r\n<?xml version='1.1' encoding='" + declared + "'?>\r\n<!DOCTYPE a SYSTEM 'a.dtd'><a>" + want + "</a>\r\n")
			if got := Text(mustRead(t, text).Root()); got != want {
				t.Errorf("%v declared as %s: %q", enc, declared, got)
			}
		}
	}
}

func TestFaultsHaveLineAndCause(t *testing.T) {
	var attrs strings.Builder
	for i := range maxAttrs + 1 {
		fmt.Fprintf(&attrs, " a%d=''", i)
	}
	for text, want := range map[string]string{
		" \n":                                   "the document is empty",
		"\n<?xml version='1.0'?>\n<a>\n</b>":    "line 4: <a> is closed by </b>",
		"<a><b>":                                "line 1: the document ends inside <b>",
		"<a b='":                                "cut short",
		"<a/>\n<a/>":                            "line 2: <a> is a second root",
		"<a :=''/>":                             "begins or ends with a colon",
		"url;title":                             "not XML",
		"<a>\nR&D</a>":                          "write a plain & as &amp;",
		"<a b='1' b='2'/>":                      "attribute b twice",
		"<a>\nve\xbek\xfd</a>":                  "line 2: cannot tell the encoding",
		"<a" + attrs.String() + "/>":            "more than 256 attributes",
		strings.Repeat("<a>", 100_000):          "more than 256 deep",
		"<!DOCTYPE a [<!ENTITY e 'x'>]><a/>":    "declares entities",
		"<!DOCTYPE a SYSTEM 'e.dtd'><a>&e;</a>": "invalid character entity &e;",
	} {
		_, err := Read(strings.NewReader(text))
		if _, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
	mustRead(t, strings.Repeat("<a>", maxDepth)+strings.Repeat("</a>", maxDepth))
}

func TestReadFileRefusesALargeFileByName(t *testing.T) {
	path := filepath.Join(t.TempDir(), "big.xml")
	if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, maxSize+1)); err != nil {
		t.Fatal(err)
	}
	if _, err := ReadFile(path); !errors.Is(err, errTooLarge) || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v", err)
	}
}

func TestHelpersGoByNamespaceNotPrefix(t *testing.T) {
	root := mustRead(t, `<r xmlns="urn:a" xmlns:p="urn:a" xmlns:q="urn:b"><q:x>b</q:x><p:x q:href=" h "> o<!---->ne <x>two</x></p:x></r>`).Root()
	x := Child(root, "urn:a", "x")
	got := fmt.Sprintf("%s|%s|%s|%s|%d|%d|%s", Text(x), RawText(x), Attr(x, "href"), Text(Child(root, "urn:a", "x", "x")),
		len(Children(root, AnyNS, "x")), len(Descendants(root, "urn:a", "x")), Text(Child(root, AnyNS, "no", "x")))
	if want := "one| one |h|two|2|2|"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestIndentsOnlyBetweenElements(t *testing.T) {
	got := Bytes(mustRead(t, "<a>\n\t<b><c/></b><!--n--><d> </d><e>x<f><g/></f></e></a>"))
	want := `<?xml version="1.0" encoding="UTF-8"?>` + "\n<a>\n  <b>\n    <c/>\n  </b>\n  <!--n-->\n  <d> </d>\n  <e>x<f><g/></f></e>\n</a>\n"
	if string(got) != want {
		t.Errorf("got\n%s", got)
	}
}

func holding(value string) []byte {
	doc := etree.NewDocument()
	root := doc.CreateElement("a")
	root.CreateAttr("v", value)
	root.SetText(value)
	root.CreateComment(value)
	return Bytes(doc)
}

// Go's parser does not normalise attribute values, so only another can show that they are kept.
func TestXmllintReadsValuesBack(t *testing.T) {
	for _, query := range []string{"string(/a)", "string(/a/@v)"} {
		cmd := exec.CommandContext(t.Context(), testenv.Tool(t, "xmllint"), "--xpath", query, "-")
		cmd.Stdin = bytes.NewReader(holding(" a\tb\r\n<&>\"']]>---\x00\xff\uFFFF "))
		out, err := cmd.CombinedOutput()
		if want := " a\tb\r\n<&>\"']]>---%00%FF%EF%BF%BF "; err != nil || strings.TrimSuffix(string(out), "\n") != want {
			t.Errorf("%s: got %q, %v", query, out, err)
		}
	}
}

func FuzzValuesReadBack(f *testing.F) {
	for _, seed := range []string{"", " \t\r\n", "]]>&amp;--->", "\x01\xc5", "\u0085\uFEFF-"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		root, want := mustRead(t, string(holding(value))).Root(), safe.Percent(value, isIllegalInXML)
		if RawText(root) != want || RawAttr(root, "v") != want {
			t.Errorf("%q reads back as %q and %q", value, RawText(root), RawAttr(root, "v"))
		}
	})
}

func FuzzRead(f *testing.F) {
	f.Add(`<?xml version="1.0"?><?p i?><a xmlns:b="c" b:d="&#9;"><![CDATA[x]]><e/><!--f--></a>`)
	f.Fuzz(func(t *testing.T, text string) {
		doc, err := Read(strings.NewReader(text))
		if err != nil {
			return
		}
		once := Bytes(doc)
		if again := mustRead(t, string(once)); len(again.FindElements("//*")) != len(doc.FindElements("//*")) {
			t.Errorf("%q is written as %q", text, once)
		}
	})
}

func BenchmarkAgainstEtree(b *testing.B) {
	text := "<m:a xmlns:m='urn:m'>" + strings.Repeat(`<m:b ID="OBJ_001" TYPE="file"><m:c>some value of a usual length</m:c></m:b>`, 200) + "</m:a>"
	doc := mustRead(b, text)
	for name, work := range map[string]func(){
		"Read":        func() { mustRead(b, text) },
		"etree read":  func() { _ = etree.NewDocument().ReadFromString(text) },
		"Bytes":       func() { Bytes(doc) },
		"etree write": func() { _, _ = doc.WriteToBytes() },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				work()
			}
		})
	}
}
