package bagit

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

const digest = "0123456789abcdef0123456789abcdef"

func read(tb testing.TB, texts map[string]string) Bag {
	files := fstest.MapFS{Declaration: {Data: []byte("BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n")}}
	for name, text := range texts {
		files[name] = &fstest.MapFile{Data: []byte(text)}
	}
	bag, err := Read(files, slices.Sorted(maps.Keys(files)))
	if err != nil {
		tb.Fatal(err)
	}
	return bag
}

func TestPathsAreDecoded(t *testing.T) {
	bag := read(t, map[string]string{
		Declaration:        "BagIt-Version: 0.97\r\nTag-File-Character-Encoding: ISO-8859-2",
		"manifest-md5.txt": strings.ToUpper(digest) + "\tdata/\xbe 5%25%0A%7E\r",
	})
	want := Entry{Path: "data/ž 5%\n%7E", Literal: "data/ž 5%25%0A%7E", Digest: digest}
	if len(bag.Findings) > 0 || bag.Strict || !slices.Equal(bag.Manifests[0].Entries, []Entry{want}) {
		t.Errorf("%+v", bag)
	}
}

func TestFaultsNameFileAndLine(t *testing.T) {
	line := digest + "  data/a\n"
	for want, texts := range map[string]map[string]string{
		"bagit.txt: it must be the two lines":      {Declaration: "\uFEFFBagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8", "manifest-md5.txt": line},
		"bagit.txt: the bag has no manifest":       {"manifest-tiger.txt": line},
		"manifest-md5.txt: line 2 lists data/a":    {"manifest-md5.txt": line + line},
		"manifest-sha1.txt: line 1 is not a":       {"manifest-sha1.txt": line},
		`"data/../../a" in line 1 leads out`:       {"manifest-md5.txt": digest + " data/../../a"},
		`"a" in line 1 is not in the folder data`:  {"manifest-md5.txt": digest + " a"},
		`fetch.txt: the path "~/a" in line 1 lead`: {"manifest-md5.txt": line, "fetch.txt": "https://a.example/a - ~/a"},
	} {
		if got := fmt.Sprint(read(t, texts).Findings); !strings.Contains(got, want) || !strings.Contains(got, "error bag-invalid") {
			t.Errorf("%s: %s", want, got)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("BagIt-Version: 0.97\nTag-File-Character-Encoding: UTF-16", digest+" data/a\n"+digest+` *data\..\..\b`, "u 1 data/a")
	f.Fuzz(func(t *testing.T, declaration, manifest, fetch string) {
		bag := read(t, map[string]string{Declaration: declaration, "manifest-md5.txt": manifest, "tagmanifest-md5.txt": manifest, "fetch.txt": fetch})
		paths := slices.Collect(maps.Keys(bag.Fetched))
		for _, m := range bag.Manifests {
			for _, entry := range m.Entries {
				paths = append(paths, entry.Path, entry.Literal)
			}
		}
		for _, path := range paths {
			if !filepath.IsLocal(path) {
				t.Errorf("%q leads out of the bag", path)
			}
		}
	})
}
