package pdf

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

type collected struct {
	text []byte
	gap  string
}

func (c *collected) Text(text []byte) error {
	if len(c.text) > 0 {
		c.text = append(c.text, c.gap...)
	}
	c.text = append(c.text, text...)
	c.gap = ""
	return nil
}

func (c *collected) Space()   { c.gap = cmp.Or(c.gap, " ") }
func (c *collected) NewLine() { c.gap = "\n" }

func read(file string) (string, Glyphs, error) {
	var out collected
	glyphs, err := ReadText(io.NewSectionReader(strings.NewReader(file), 0, int64(len(file))), &out)
	return string(out.text), glyphs, err
}

func wantText(t *testing.T, name, file, want string) {
	t.Helper()
	got, glyphs, err := read(file)
	if got != want || err != nil || glyphs.Lost+glyphs.Guessed > 0 {
		t.Errorf("%s: got %.100q, %+v, %v; want %.100q", name, got, glyphs, err, want)
	}
}

func stream(entries, data string) string {
	return fmt.Sprintf("<<%s/Length %d>>\nstream\n%s\nendstream", entries, len(data), data)
}

// page is a file with one page and the font /F. Its content is object 4, and the further objects follow.
func page(font, content string, further ...string) string {
	objects := append([]string{
		"<</Type/Catalog/Pages 2 0 R>>", "<</Type/Pages/Count 1/Kids[3 0 R]>>",
		"<</Type/Page/Parent 2 0 R/MediaBox[0 0 600 800]/Contents 4 0 R/Resources<</Font<</F<</Type/Font" + font + ">>>>>>>>", content,
	}, further...)
	file := "%PDF-1.4\n"
	table := ""
	for i, object := range objects {
		table += fmt.Sprintf("%010d 00000 n \n", len(file))
		file += fmt.Sprintf("%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	return fmt.Sprintf("%sxref\n0 %d\n0000000000 65535 f \n%strailer\n<</Size %[2]d/Root 1 0 R>>\nstartxref\n%[4]d\n%%%%EOF\n",
		file, len(objects)+1, table, len(file))
}

const helvetica = "/Subtype/Type1/BaseFont/Helvetica"

func showing(operators string) string {
	return stream("", "BT /F 10 Tf 50 700 Td 12 TL "+operators+" ET")
}

// The files in testdata are one page of ours, encrypted by qpdf 11.3 as their names say.
func TestEncryptedFiles(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.pdf")
	if len(paths) == 0 {
		t.Fatal("no files")
	}
	for _, path := range paths {
		file, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		if !strings.Contains(path, "password") {
			wantText(t, path, string(file), "The ferry leaves at noon")
		} else if _, _, err := read(string(file)); !errors.Is(err, errPassword) {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestStructure(t *testing.T) {
	file := page(helvetica, showing("(old)Tj"))
	update := "4 0 obj\n" + showing("(new)Tj") + "\nendobj\n"
	previous := strings.Index(file, "xref")
	ending := fmt.Sprintf("\nstartxref\n%d\n%%%%EOF", len(file)+len(update))
	wantText(t, "update", file+update+fmt.Sprintf("xref\n4 1\n%010d 00000 n \ntrailer<</Root 1 0 R/Prev %d>>", len(file), previous)+ending, "new")

	rows := "9 0 obj" + stream("/W[0 2 0]/Index[4 1]/Filter/AHx", fmt.Sprintf("%04x", len(file))) + " endobj\n"
	hybrid := fmt.Sprintf("xref\n4 1\n0 1 f\ntrailer<</Root 1 0 R/Prev %d/XRefStm %d>>\nstartxref\n%d", previous, len(file+update), len(file+update+rows))
	wantText(t, "hybrid", file+update+rows+hybrid, "new")

	wantText(t, "chain of tables in a circle", strings.Replace(file, "/Size", fmt.Sprintf("/Prev %d/Size", previous), 1), "old")
	wantText(t, "wrong length", page(helvetica, "<</Length 3>>stream\r\nBT /F 9 Tf (all)Tj\r\nendstream"), "all")
	wantText(t, "length by reference", page(helvetica, "<</Length 5 0 R>>stream\nBT /F 9 Tf (endstream)Tj\nendstream", "24"), "endstream")
	if _, _, err := read(strings.Replace(file, "4 0 obj", "7 0 obj", 1)); err == nil || !strings.Contains(err.Error(), "object 4") {
		t.Errorf("a misplaced object: %v", err)
	}
}

func TestWords(t *testing.T) {
	const font = helvetica + "/Encoding<</Differences[1/caron/dotlessi/acute/ogonek]>>"
	for operators, want := range map[string]string{
		`(har-)Tj (bour is)'`:              "harbour is",
		`(Rolls-)Tj (Royce 1-)' (a)'`:      "Rolls-\nRoyce 1-\na",
		`[(\1)500(c\3)500(\2 e)500(\4)]TJ`: "čí ę",
		`[(\3)-400(a \3a)]TJ`:              "´ a ´a",
	} {
		wantText(t, operators, page(font, showing(operators)), want)
	}
}

func FuzzLexer(f *testing.F) {
	f.Add(`BT /A#41 -1.5 Tf [(a\051\n)3<4 1>]TJ <</B[1]>>BDC % c` + "\nBI ID x EI q 1 0 0 1 0 0 cm Q")
	f.Fuzz(func(t *testing.T, content string) {
		var l lexer
		l.reset(strings.NewReader(content))
		for operators := 0; l.next() != nil; operators++ {
			if operators > len(content) {
				t.Fatal("the lexer does not advance")
			}
			if len(l.operands) == 0 {
				l.skipImage()
			}
		}
	})
}

func FuzzReadText(f *testing.F) {
	f.Add(page(helvetica, showing("(a)Tj")))
	paths, _ := filepath.Glob("testdata/*.pdf")
	for _, path := range paths {
		file, _ := os.ReadFile(path)
		f.Add(string(file))
	}
	f.Fuzz(func(t *testing.T, file string) {
		if _, glyphs, _ := read(file); glyphs.Lost+glyphs.Guessed+glyphs.Private > glyphs.All {
			t.Errorf("%+v", glyphs)
		}
	})
}
