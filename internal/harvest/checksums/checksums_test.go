package checksums

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"example.org/ltp/internal/digests"
)

var (
	hex32 = strings.Repeat("0a", 16)
	hex64 = strings.Repeat("1b", 32)
)

func TestNamesOfLists(t *testing.T) {
	for name, want := range map[string]digests.Algorithm{
		"MD5SUMS": "MD5", "logs/sha256sums.txt": "SHA-256", "a.warc.gz.MD5": "MD5", "a.sha512sum": "SHA-512", "B2SUMS": "BLAKE2b",
		"manifest-sha1.txt": "SHA-1", "CHECKSUM.SHA256": "SHA-256", "a.sfv": "CRC32", "a.sha3-256": "SHA3-256", "md5sum-2020.txt": "MD5",
		"checksums.txt": "", "crawl-CHECKSUM": "",
	} {
		if !IsList(name) || algorithmOf(name) != want {
			t.Errorf("%s: %v, %q", name, IsList(name), algorithmOf(name))
		}
	}
	for _, name := range []string{"md5.js", "SHA256SUMS.gpg", "crawl.log", "amd5.txt", "MD5SUMS/a.cdx"} {
		if IsList(name) {
			t.Errorf("%s is a list", name)
		}
	}
}

func TestFormsOfALine(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(hex32 + " *žába.warc\r\n")
	for text, want := range map[string]struct {
		Name      string
		Algorithm digests.Algorithm
		Digest    string
	}{
		hex32 + "  a b.warc\n":                        {"a b.warc", "MD5", hex32},
		"\uFEFF" + strings.ToUpper(hex64) + " *a\r\n": {"a", "SHA-256", hex64},
		wide:                             {"žába.warc", "MD5", hex32},
		`\` + hex32 + `  a\\b\nc`:        {"a\\b\nc", "MD5", hex32},
		"# made today\n\n" + hex32:       {"", "MD5", hex32},
		"SHA256 (a (1).warc) = " + hex64: {"a (1).warc", "SHA-256", hex64},
		"SHA2-256(a)= " + hex64:          {"a", "SHA-256", hex64},
		"SHA3-256 (a) = " + hex64:        {"a", "SHA3-256", hex64},
		"a.warc\t" + hex32:               {"a.warc", "MD5", hex32},
		"MD5 hash of a:\r\n" + hex32 + "\r\nCertUtil: done":                                                        {"", "MD5", hex32},
		"Algorithm  Hash  Path\n---- ---\nSHA256  " + hex64 + `  D:\a`:                                             {`D:\a`, "SHA-256", hex64},
		"-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\n" + hex32 + "  a\n-----BEGIN PGP SIGNATURE-----\nxyz": {"a", "MD5", hex32},
	} {
		entries, findings, err := Read(strings.NewReader(text), "checksums.txt")
		if err != nil || len(findings) > 0 || len(entries) != 1 || entries[0].Name != want.Name || entries[0].Algorithm != want.Algorithm || entries[0].Digest != want.Digest {
			t.Errorf("%q: %v, %v, %v", text, entries, findings, err)
		}
	}
}

func TestWhatIsNotCheckedIsReported(t *testing.T) {
	for text, want := range map[string]string{
		"":                                    "no checksum",
		hex32 + "  a\n" + hex32[1:] + "  b\n": "line 2",
		"TIGER (a) = " + hex32:                "line 1",
		strings.Repeat("x", maxLineBytes+1):   "too long",
	} {
		if _, findings, _ := Read(strings.NewReader(text), "MD5SUMS"); !strings.Contains(fmt.Sprint(findings), want) {
			t.Errorf("%.50q: %v", text, findings)
		}
	}
}

func TestAnyNameReadsBack(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	letters := []rune(`ab ž()=*#;\-.1f`)
	for range 500 {
		name := "n"
		for range random.IntN(12) {
			name += string(letters[random.IntN(len(letters))])
		}
		name += "e"
		for _, line := range []string{hex32 + "  " + name, "MD5 (" + name + ") = " + hex32} {
			if entries, _, _ := Read(strings.NewReader(line), "MD5SUMS"); len(entries) != 1 || entries[0] != (Entry{name, "MD5", hex32, false}) {
				t.Errorf("%q: %v", line, entries)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(hex32 + "  a\nSHA256 (b) = " + hex64)
	f.Add(`{"files": [{"path": "a", "hash": "md5:` + hex32 + `"}]}`)
	f.Add(`<files><file name="a"><md5>` + hex32 + `</md5></file></files>`)
	f.Add("size,md5,filename\n1," + hex32 + ",a")
	f.Fuzz(func(t *testing.T, text string) {
		entries, findings, err := Read(strings.NewReader(text), "a.sfv")
		if err != nil || len(entries)+len(findings) == 0 {
			t.Fatalf("no entry and no finding: %v", err)
		}
		for _, entry := range entries {
			if !entry.Algorithm.Matches(entry.Digest) {
				t.Error(entry)
			}
		}
	})
}
