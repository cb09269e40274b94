package signatures

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/fsys/faultfs"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func binaryXML(version int) string {
	return fmt.Sprintf(`<FFSignatureFile Version="%d"><FileFormatCollection>
		<FileFormat ID="1" PUID="fmt/1" Name="One"/></FileFormatCollection></FFSignatureFile>`, version)
}

func containerXML(path string) string {
	return `<ContainerSignatureMapping><ContainerSignatures><ContainerSignature Id="1" ContainerType="ZIP">
		<Files><File><Path>` + path + `</Path></File></Files></ContainerSignature></ContainerSignatures>
		<FileFormatMappings><FileFormatMapping signatureId="1" Puid="fmt/1"/></FileFormatMappings></ContainerSignatureMapping>`
}

func write(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(content), 0o666))
	return path
}

func newLibrary(t *testing.T) *Library {
	return Open(fsys.OS{}, filepath.Join(t.TempDir(), "signatures"))
}

func add(t *testing.T, l *Library, base string, paths ...string) Added {
	t.Helper()
	temp := t.TempDir()
	added, err := l.Add(temp, base, paths...)
	must(t, err)
	wantEmpty(t, temp)
	return added
}

func wantEmpty(t *testing.T, dir string) {
	t.Helper()
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left in %s: %v", dir, left)
	}
}

func names(t *testing.T, l *Library) string {
	t.Helper()
	releases, err := l.List()
	must(t, err)
	var all []string
	for _, release := range releases {
		all = append(all, release.Name)
	}
	return strings.Join(all, " ")
}

func TestPublishedFilesAreKeptUnchanged(t *testing.T) {
	l := newLibrary(t)
	paths := []string{
		testenv.Data(t, "pronom", "container-signature-20240501.xml.gz"),
		testenv.Data(t, "pronom", "DROID_SignatureFile_V118.xml.gz"),
	}
	added := add(t, l, "", paths...)
	if added.Name != "V118" || !added.New || added.Formats != 2458 {
		t.Errorf("added %+v", added)
	}
	for _, path := range paths {
		given, err := os.ReadFile(path)
		must(t, err)
		if kept, err := os.ReadFile(filepath.Join(l.dir, "V118", filepath.Base(path))); !bytes.Equal(kept, given) {
			t.Errorf("%s was not kept as published (%v)", path, err)
		}
	}
}

func TestLoadTakesEveryFormOfAName(t *testing.T) {
	l := newLibrary(t)
	added := add(t, l, "", write(t, "a.xml", binaryXML(118)))
	for _, name := range []string{"V118", "v118", "118", " 118 "} {
		if release, err := l.Load(name); err != nil || release.Info().Name != "V118" || release.Info().Digest != added.Digest {
			t.Errorf("Load(%q): %v", name, err)
		}
	}
	if release, err := l.Load("Starter"); release != pronom.Starter() {
		t.Errorf("Load(Starter): %v", err)
	}
	for _, name := range []string{"V11", "", "118/../V118", "../signatures/V118"} {
		if _, err := l.Load(name); !errors.Is(err, ErrNotInstalled) || !strings.Contains(err.Error(), "starter, V118") {
			t.Errorf("Load(%q): %v", name, err)
		}
	}
}

func TestDifferentReleasesNeverShareAName(t *testing.T) {
	l := newLibrary(t)
	binary := write(t, "b.xml", binaryXML(7))
	alone := add(t, l, "starter", binary)
	paired := add(t, l, "7", write(t, "c.xml", containerXML("a")))
	if alone.Name != "V7" || alone.ContainerFile != "" || paired.Name != "V7-"+paired.Digest[:8] || paired.PairedWith != "V7" {
		t.Errorf("added %+v and %+v", alone, paired)
	}
	again := add(t, l, "", write(t, "other-name.xml", containerXML("a")), binary)
	if again.New || again.Installed != paired.Installed {
		t.Errorf("the same content gave %+v, then %+v", paired, again)
	}
	add(t, l, paired.Name, write(t, "older.xml", binaryXML(6)))
	if got, want := names(t, l), "V7 "+paired.Name+" V6"; got != want {
		t.Errorf("installed: %s, want %s", got, want)
	}
	if release, err := l.Load(strings.ToUpper(paired.Name)); err != nil || release.Info().Name != paired.Name {
		t.Errorf("Load(%s): %v", paired.Name, err)
	}
}

func TestAwkwardFileNames(t *testing.T) {
	for _, name := range []string{"same.xml", "release.json", "kopie (1) č.xml", "container-signature.xml"} {
		l := newLibrary(t)
		added := add(t, l, "", write(t, name, binaryXML(1)), write(t, name, containerXML("a")))
		if _, err := l.Load(added.Name); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestRefusedFilesChangeNothing(t *testing.T) {
	good := write(t, "good.xml", binaryXML(2))
	for content, cause := range map[string]string{
		"":                         "empty",
		binaryXML(3)[:70]:          "cut short",
		"<html>Not found</html>":   "not a DROID signature file",
		containerXML("a")[:100]:    "cut short",
		"\x1f\x8b\x08\x00\x00\x00": "cut short",
		containerXML("a"):          "cannot be used alone",
	} {
		l, temp, bad := newLibrary(t), t.TempDir(), write(t, "bad.xml", content)
		_, err := l.Add(temp, "starter", bad)
		if refused, ok := errors.AsType[*pronom.FileError](err); !ok || refused.Path != bad || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.20q: got %v, want %s", content, err, cause)
		}
		if _, err := l.Add(temp, "", good, bad, good); err == nil {
			t.Errorf("%.20q was accepted beside other files", content)
		}
		wantEmpty(t, temp)
		wantEmpty(t, filepath.Dir(l.dir))
	}
}

func TestDamageIsReported(t *testing.T) {
	for file, content := range map[string]string{
		"b.xml":      strings.Replace(binaryXML(5), "One", "Two", 1),
		"c.xml":      "",
		manifestName: `{"name": "V5", "binary_file": "../../b.xml"}`,
	} {
		l := newLibrary(t)
		paths := []string{write(t, "b.xml", binaryXML(5)), write(t, "c.xml", containerXML("a"))}
		add(t, l, "", paths...)
		add(t, l, "", write(t, "b.xml", binaryXML(6)))
		must(t, os.WriteFile(filepath.Join(l.dir, "V5", file), []byte(content), 0o666))
		if _, err := l.Load("5"); !errors.As(err, new(*DamagedError)) {
			t.Errorf("Load with a changed %s: %v", file, err)
		}
		if _, err := l.Add(t.TempDir(), "", paths...); !errors.As(err, new(*DamagedError)) {
			t.Errorf("Add with a changed %s: %v", file, err)
		}
		if releases, _ := l.List(); len(releases) == 0 || releases[len(releases)-1].Name != "V6" {
			t.Errorf("List with a changed %s: %v", file, releases)
		}
	}
}

func TestConcurrentAddsAllSucceed(t *testing.T) {
	l, temp, binary := newLibrary(t), t.TempDir(), write(t, "b.xml", binaryXML(9))
	var group sync.WaitGroup
	for i := range 6 {
		container := write(t, "c.xml", containerXML(fmt.Sprint(i%3)))
		group.Go(func() {
			if _, err := l.Add(temp, "", binary, container); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if got := names(t, l); len(strings.Fields(got)) != 3 {
		t.Errorf("installed %s, want 3 releases", got)
	}
	wantEmpty(t, temp)
}

func TestAReleaseIsWholeOrAbsentAfterAnyFault(t *testing.T) {
	paths := []string{write(t, "b.xml", binaryXML(4)), write(t, "c.xml", containerXML("a"))}
	setUp := func() (*faultfs.FS, *Library, string) {
		disk, root := faultfs.New(t), t.TempDir()
		return disk, Open(disk, filepath.Join(root, "signatures")), t.TempDir()
	}
	disk, l, temp := setUp()
	_, err := l.Add(temp, "", paths...)
	must(t, err)
	for _, fault := range faultfs.Faults() {
		for _, n := range fault.Points(disk.Ops()) {
			disk, l, temp := setUp()
			fault.Arm(disk, n)
			_, addErr := l.Add(temp, "", paths...)
			fault.Recover(disk)
			if _, err := l.Load("4"); err != nil && (addErr == nil || !errors.Is(err, ErrNotInstalled)) {
				t.Fatalf("%s at %d: Add gave %v, Load %v", fault.Name, n, addErr, err)
			}
			_, err := l.Add(temp, "", paths...)
			must(t, err)
			disk.PowerLoss()
			if _, err := l.Load("4"); err != nil {
				t.Fatalf("%s at %d, then Add again and a power loss: %v", fault.Name, n, err)
			}
		}
	}
}
