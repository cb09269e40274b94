package pronom

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"example.org/ltp/internal/spool"
)

// binaryXML makes a signature file in which fmt/N has the Nth list of ByteSequence elements.
func binaryXML(signatures ...string) string {
	var internal, formats string
	for i, sequences := range signatures {
		internal += fmt.Sprintf("<InternalSignature ID=\"%d\">%s</InternalSignature>\n", i, sequences)
		formats += fmt.Sprintf("<FileFormat ID=\"%d\" PUID=\"fmt/%[1]d\" Name=\"Formát\"><InternalSignatureID>%[1]d</InternalSignatureID></FileFormat>\n", i)
	}
	return `<FFSignatureFile Version="1"><InternalSignatureCollection>` + internal +
		"</InternalSignatureCollection><FileFormatCollection>" + formats + "</FileFormatCollection></FFSignatureFile>"
}

// containerXML makes a container signature file in which zip/N has the Nth list of File elements.
func containerXML(kind containerKind, trigger string, signatures ...string) string {
	var list, mappings string
	for i, files := range signatures {
		list += fmt.Sprintf(`<ContainerSignature Id="%d" ContainerType="%s"><Files>%s</Files></ContainerSignature>`, i, kind, files)
		mappings += fmt.Sprintf(`<FileFormatMapping signatureId="%d" Puid="zip/%[1]d"/>`, i)
	}
	return fmt.Sprintf(`<ContainerSignatureMapping><ContainerSignatures>%s</ContainerSignatures><FileFormatMappings>%s</FileFormatMappings>
		<TriggerPuids><TriggerPuid ContainerType="%s" Puid="%s"/></TriggerPuids></ContainerSignatureMapping>`, list, mappings, kind, trigger)
}

func starting(expression string) string {
	return `<ByteSequence Reference="BOFoffset" Sequence="` + expression + `"/>`
}

func writeFiles(tb testing.TB, contents ...string) (paths []string) {
	tb.Helper()
	dir := tb.TempDir()
	for i, content := range contents {
		paths = append(paths, filepath.Join(dir, fmt.Sprint(i, ".xml")))
		must(tb, os.WriteFile(paths[i], []byte(content), 0o666))
	}
	return paths
}

func loadText(tb testing.TB, contents ...string) *Release {
	tb.Helper()
	release, err := Load(writeFiles(tb, contents...)...)
	must(tb, err)
	return release
}

func gzipped(tb testing.TB, content string) string {
	var buffer bytes.Buffer
	writer := gzip.NewWriter(&buffer)
	_, err := writer.Write([]byte(content))
	must(tb, errors.Join(err, writer.Close()))
	return buffer.String()
}

func TestDigestIsOfTheUncompressedFilesInAnyOrder(t *testing.T) {
	binary, container := binaryXML(starting("00")), containerXML(kindZIP, "", "<File><Path>a</Path></File>")
	want := fmt.Sprintf("%x", sha256.Sum256([]byte(binary+container)))
	for _, files := range [][]string{{binary, container}, {gzipped(t, container), gzipped(t, binary)}} {
		if info := loadText(t, files...).Info(); info.Digest != want || info.Name != "V1" || info.ContainerFile == "" {
			t.Errorf("got %+v, want the digest %s", info, want)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	clean := binaryXML(starting("'á' [&amp;01]"))
	encode := func(e encoding.Encoding, declared string) string {
		text, err := e.NewEncoder().String(`<?xml version="1.0" encoding="` + declared + `"?>` + "\n" + clean)
		must(t, err)
		return text
	}
	for name, content := range map[string]string{
		"BOM":        "\uFEFF" + clean,
		"CRLF":       strings.ReplaceAll(clean, "\n", "\r\n") + "\r\n",
		"UTF-16LE":   encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-8"),
		"UTF-16BE":   encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16"),
		"cp1250":     encode(charmap.Windows1250, "windows-1250"),
		"prefixes":   strings.NewReplacer("</", "</p:", "<", "<p:").Replace(clean),
		"references": strings.ReplaceAll(clean, "á", "&#xE1;"),
		"markup":     "<!DOCTYPE x><!-- <a> -->" + strings.Replace(clean, ">0<", "><!-- 1 --><![CDATA[0]]><", 1) + "<?end?>",
	} {
		t.Run(name, func(t *testing.T) {
			release := loadText(t, content)
			format, _ := release.Format("fmt/0")
			if got := identify(t, release.NewMatcher(""), []byte("\xE1\x03"), Hint{}); answer(got) != "fmt/0" || format.Name != "Formát" {
				t.Errorf("got %+v and %+v", got, format)
			}
		})
	}
}

func TestBadFilesAreRefusedWithTheCause(t *testing.T) {
	good := binaryXML(starting("00"))
	subsequence := func(rest string) string {
		return binaryXML("<ByteSequence><SubSequence " + rest + "</SubSequence></ByteSequence>")
	}
	for content, want := range map[string]string{
		"":                                      "the file is empty",
		" \n":                                   "the file is empty",
		gzipped(t, ""):                          "the file is empty",
		gzipped(t, good)[:60]:                   "the gzip file is cut short",
		"PK\x03\x04\x00\xFF":                    "this is not XML",
		`{"a": "<b>"}`:                          "this is not XML",
		"<!DOCTYPE html><html><br>":             "not a DROID signature file: its root element is <html>",
		`<!DOCTYPE a [<!ENTITY b "c">]>` + good: "declares entities",
		good + good:                             "a second document",
		`<FFSignatureFile Version="1"/>`:        "lists no formats",
		`<FFSignatureFile Version="../1"/>`:     "not a number",
		"<ContainerSignatureMapping/>":          "maps no signature",
		containerXML("TAR", "", ""):             `unknown ContainerType "TAR"`,
		containerXML(kindZIP, "", ""):           "lists no files",
		`<FFSignatureFile Version="1">` + strings.Repeat("<a>", 300):   "limit of 256",
		strings.Replace(good, "</FileFormat>", "</Other>", 1):          "line 2: broken XML",
		strings.Replace(good, ">0<", ">7<", 1):                         `refers to signature "7"`,
		binaryXML(starting("0G")):                                      `pattern "0G"`,
		binaryXML(starting("00 {5-2} 00")):                             "expected a gap",
		binaryXML(starting("00 [01")):                                  "in brackets",
		binaryXML(starting("(00|(01))")):                               "expected 1 to",
		binaryXML("<ByteSequence/>"):                                   "ByteSequence is empty",
		binaryXML(`<ByteSequence Reference="Middle" Sequence="00"/>`):  "unknown Reference",
		subsequence(`SubSeqMinOffset="-1"><Sequence>00</Sequence>`):    `SubSeqMinOffset is "-1"`,
		subsequence(`><RightFragment Position="1">00</RightFragment>`): "has no Sequence",
	} {
		path := writeFiles(t, content)[0]
		_, err := Load(path)
		if !errors.As(err, new(*FileError)) || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", content, err, want)
		}
	}
	if _, err := Load(writeFiles(t, good, good)...); err == nil || !strings.Contains(err.Error(), "same kind") {
		t.Errorf("two binary files: %v", err)
	}
	if _, err := Load(filepath.Join(t.TempDir(), "absent")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("no file: %v", err)
	}
}

func TestEveryCutIsSeen(t *testing.T) {
	whole := `<?xml version="1.0"?><!-- c -->` + binaryXML(starting("'x'"))
	for n := 1; n < len(whole); n++ {
		file := &File{content: []byte(strings.ToValidUTF8(whole[:n], ""))}
		if err := file.parse(); err == nil || !strings.Contains(err.Error(), "cut short") {
			t.Errorf("cut after %q: %v", whole[max(0, n-20):n], err)
		}
	}
}

func FuzzSignatureFile(f *testing.F) {
	f.Add(binaryXML(starting("{0-9} 'ab' [!00] * (01|[&amp;02] 03)"), `<ByteSequence Reference="EOFoffset"><SubSequence SubSeqMaxOffset="4">
		<Sequence>61</Sequence><LeftFragment Position="1" MaxOffset="2">[0000:7070]</LeftFragment></SubSequence></ByteSequence>`), []byte("abc\x01a"))
	f.Add(containerXML(kindZIP, "fmt/0", "<File><Path>a*</Path></File>"), zipOf(f, "ab", ""))
	f.Fuzz(func(t *testing.T, text string, content []byte) {
		files := []*File{{content: []byte(text)}, {content: []byte(binaryXML(starting("00")))}}
		if files[0].parse() != nil {
			return
		}
		must(t, files[1].parse())
		if !files[0].IsContainer() {
			files = files[:1]
		}
		release, err := Compile(files...)
		must(t, err)
		if got, err := release.NewMatcher("").Identify(spool.Bytes(content), Hint{}); err != nil || strings.Contains(got.Problem, "failed") {
			t.Errorf("got %+v, %v", got, err)
		}
	})
}
