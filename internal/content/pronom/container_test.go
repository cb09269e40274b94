package pronom

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/ltp/internal/spool"
)

// zipOf makes a ZIP file of names and contents in turn.
func zipOf(tb testing.TB, entries ...string) []byte {
	var buffer bytes.Buffer
	archive := zip.NewWriter(&buffer)
	for entry := range slices.Chunk(entries, 2) {
		header := &zip.FileHeader{Name: entry[0]}
		if entry[1] != "" {
			header.Method = zip.Deflate
		}
		writer, err := archive.CreateHeader(header)
		must(tb, err)
		_, err = io.WriteString(writer, entry[1])
		must(tb, err)
	}
	must(tb, archive.Close())
	return buffer.Bytes()
}

// ole2Of makes an OLE2 file of up to three empty streams: a header, a FAT sector and a directory sector.
func ole2Of(names ...string) []byte {
	const sector, entrySize, endOfChain = 512, 128, 0xFFFFFFFE
	file, put := make([]byte, 3*sector), binary.LittleEndian.PutUint32
	copy(file, ole2Magic)
	copy(file[24:], "\x3E\x00\x03\x00\xFE\xFF\x09\x00\x06\x00")
	for at, value := range map[int]uint32{44: 1, 48: 1, 60: endOfChain, 68: endOfChain, sector + 4: endOfChain} {
		put(file[at:], value)
	}
	for i, name := range append([]string{"Root Entry"}, names...) {
		entry := file[2*sector+i*entrySize:]
		for k, c := range []byte(name) {
			entry[2*k] = c
		}
		entry[64], entry[66] = byte(2*len(name)+2), 2
		copy(entry[68:], bytes.Repeat([]byte{0xFF}, 12))
		if i == 0 {
			put(entry[76:], 1) // the first child
		} else if i < len(names) {
			put(entry[72:], uint32(i+1)) // the next sibling
		}
	}
	return file
}

func fileXML(path, sequences string) string {
	return "<File><Path>" + path + "</Path><BinarySignatures><InternalSignatureCollection><InternalSignature>" + sequences +
		"</InternalSignature></InternalSignatureCollection></BinarySignatures></File>"
}

const endsInEnd = `<ByteSequence Reference="EOFoffset" Sequence="'end'"/>`

func zipRelease(t *testing.T) *Release {
	return loadText(t, binaryXML(starting("{0-4} 'PK'")), containerXML(kindZIP, "fmt/0",
		fileXML("[a].xml", starting("'x'"))+fileXML("folder/", ""),
		fileXML("glob/*.txt", endsInEnd),
		fileXML("{containerFileName}.dat", ""),
		fileXML("twice", starting("'first'"))+fileXML("twice", starting("'last'")),
	))
}

func TestContainerRules(t *testing.T) {
	matcher := zipRelease(t).NewMatcher(t.TempDir())
	for _, c := range []struct {
		content []byte
		want    string
	}{
		{zipOf(t, "[a].xml", "x", "folder/", ""), "zip/0"},
		{zipOf(t, "[a].xml", "x"), "fmt/0"},
		{zipOf(t, "[a].xml", "y", "folder/", ""), "fmt/0"},
		{zipOf(t, "a.xml", "x", "folder/", ""), "fmt/0"},
		{zipOf(t, "[A].xml", "x", "folder/", ""), "fmt/0"},
		{zipOf(t, "glob/a.txt", "no", "glob/b.txt", "the end"), "zip/1"},
		{zipOf(t, "glob/deeper/b.txt", "the end"), "fmt/0"},
		{zipOf(t, "name.dat", "", "twice", "last"), "zip/2,zip/3"},
		{zipOf(t, "other.dat", "", "twice", "first"), "fmt/0"},
		{append([]byte("--"), zipOf(t, "name.dat", "")...), "zip/2"},
		{zipOf(t, "name.dat", "")[:50], "fmt/0"},
	} {
		got := identify(t, matcher, c.content, Hint{Name: "dir/name.zip"})
		if answer(got) != c.want || (got.Basis == BasisContainer) != (c.want != "fmt/0") || got.Problem != "" {
			t.Errorf("%q: got %+v, want %s", c.content, got, c.want)
		}
	}
}

func TestGZIPContainers(t *testing.T) {
	release := loadText(t, binaryXML(starting("1F8B")), containerXML(kindGZIP, "fmt/0", fileXML("", endsInEnd)))
	for content, want := range map[string]string{"the end": "zip/0", "other": "fmt/0"} {
		if got := identify(t, release.NewMatcher(""), []byte(gzipped(t, content)), Hint{}); answer(got) != want {
			t.Errorf("%s: got %+v, want %s", content, got, want)
		}
	}
}

func TestOLE2(t *testing.T) {
	matcher := Starter().NewMatcher("")
	content := ole2Of("Other", "\x01Workbook ")
	if got := identify(t, matcher, content, Hint{}); answer(got) != "fmt/61" {
		t.Errorf("got %+v", got)
	}
	binary.LittleEndian.PutUint32(content[512+4:], 1)
	if got := identify(t, matcher, content, Hint{}); answer(got) != "fmt/111" {
		t.Errorf("a directory that loops: got %+v", got)
	}
}

func TestLargeEntriesGoThroughTheScratchFolder(t *testing.T) {
	content := append(zipOf(t, "glob/a.txt", strings.Repeat("0123456789", 500_000)+"end"), make([]byte, 9000)...)
	temp := t.TempDir()
	if got := identify(t, zipRelease(t).NewMatcher(temp), content, Hint{}); answer(got) != "zip/1" || got.Problem != "" {
		t.Errorf("got %+v", got)
	}
	if left, _ := os.ReadDir(temp); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
	if _, err := zipRelease(t).NewMatcher(filepath.Join(temp, "absent")).Identify(spool.Bytes(content), Hint{}); err == nil {
		t.Error("no error without a scratch folder")
	}
}

// overlapping lists the one entry of a ZIP file many times.
func overlapping(content []byte, times int) []byte {
	start, end := bytes.LastIndex(content, []byte("PK\x01\x02")), len(content)-22
	trailer := slices.Clone(content[end:])
	binary.LittleEndian.PutUint16(trailer[8:], uint16(times))
	binary.LittleEndian.PutUint16(trailer[10:], uint16(times))
	binary.LittleEndian.PutUint32(trailer[12:], uint32(times*(end-start)))
	return slices.Concat(content[:start], bytes.Repeat(content[start:end], times), trailer)
}

func TestContainerLimitsAreNamed(t *testing.T) {
	matcher := zipRelease(t).NewMatcher(t.TempDir())
	for want, content := range map[string][]byte{
		"only the first 100000":  overlapping(zipOf(t, "a", ""), maxEntries+1),
		"limit of 16 MiB":        overlapping(zipOf(t, strings.Repeat("a", 60_000), ""), 300),
		"1000 times the file's ": overlapping(zipOf(t, "glob/a.txt", strings.Repeat("end", 300_000)+"."), 50),
	} {
		if got := identify(t, matcher, content, Hint{}); answer(got) != "fmt/0" || !strings.Contains(got.Problem, want) {
			t.Errorf("got %+v, want the binary hit and %q", got, want)
		}
	}
}
