package signatures

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/storage/fsys"
)

// Added is the outcome of Add. An empty ContainerFile deserves a word to the user: without one,
// most office documents are identified only as ZIP or OLE2.
type Added struct {
	Installed
	New        bool   // false if the same content was installed already, under Name
	PairedWith string // the release that lent its binary file to a lone container file
}

// Add installs the release made of the files: a binary signature file, with or without a container
// signature file, or a container file alone, which is paired with the binary file of the release base.
// It works in tempDir, on the library's file system, and changes nothing unless the release compiles.
// A file that is refused gives a *pronom.FileError.
func (l *Library) Add(tempDir, base string, paths ...string) (Added, error) {
	files, pairedWith, err := l.readFiles(base, paths)
	if err != nil {
		return Added{}, err
	}
	release, err := pronom.Compile(files...)
	if err != nil {
		return Added{}, err
	}
	info := release.Info()
	wanted := Installed{Digest: info.Digest, Formats: release.FormatCount(), Added: time.Now().UTC()}
	sources := wanted.nameFiles(files)
	for _, wanted.Name = range []string{info.Name, info.Name + "-" + info.Digest[:8], info.Name + "-" + info.Digest} {
		installed, isNew, err := l.claim(tempDir, wanted, sources)
		if err != nil {
			return Added{}, err
		}
		if installed.Digest == wanted.Digest {
			// Also for an old release: an earlier call may have failed just before this.
			return Added{installed, isNew, pairedWith}, l.fs.SyncDir(l.dir)
		}
	}
	return Added{}, &DamagedError{filepath.Join(l.dir, wanted.Name), errors.New("its name holds the digest of another release")}
}

func (l *Library) readFiles(base string, paths []string) (files []*pronom.File, pairedWith string, err error) {
	for _, path := range paths {
		file, err := pronom.ReadFile(path)
		if err != nil {
			return nil, "", err
		}
		files = append(files, file)
	}
	if len(files) != 1 || !files[0].IsContainer() || base == "" || isStarter(base) {
		return files, "", nil
	}
	baseRelease, err := l.find(base)
	if err != nil {
		return nil, "", err
	}
	dir := filepath.Join(l.dir, baseRelease.Name)
	if _, err := load(dir, baseRelease); err != nil {
		return nil, "", err
	}
	binary, err := pronom.ReadFile(filepath.Join(dir, baseRelease.BinaryFile))
	return append(files, binary), baseRelease.Name, err
}

// nameFiles keeps the names that the files came with, where it can. It returns their paths by new name.
func (i *Installed) nameFiles(files []*pronom.File) map[string]string {
	sources := map[string]string{}
	for _, file := range files {
		field := &i.BinaryFile
		name := "DROID_SignatureFile.xml"
		if file.IsContainer() {
			field = &i.ContainerFile
			name = "container-signature.xml"
		}
		given := filepath.Base(file.Path())
		if strings.HasSuffix(strings.ToLower(given), ".gz") {
			name += ".gz"
		}
		if isPlainName(given) && !strings.EqualFold(given, manifestName) {
			name = given
		}
		if strings.EqualFold(name, i.BinaryFile+i.ContainerFile) {
			name = "2-" + name[max(0, len(name)-90):]
		}
		*field = name
		sources[name] = file.Path()
	}
	return sources
}

// claim installs the release under its name, or returns the release that has that name.
func (l *Library) claim(tempDir string, wanted Installed, sources map[string]string) (holder Installed, isNew bool, err error) {
	dir := filepath.Join(l.dir, wanted.Name)
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		if err := l.install(tempDir, wanted, sources); err == nil {
			return wanted, true, nil
		} else if !errors.Is(err, fs.ErrExist) { // else another process was quicker
			return holder, false, fmt.Errorf("install signature release %s in %s: %w", wanted.Name, l.dir, err)
		}
	}
	holder, err = l.readManifest(wanted.Name)
	if err == nil && holder.Digest == wanted.Digest {
		_, err = load(dir, holder)
	}
	return holder, false, err
}

func (l *Library) install(tempDir string, release Installed, sources map[string]string) (err error) {
	draft := fsys.TempName(tempDir, "signatures")
	if err := l.fs.Mkdir(draft); err != nil {
		return err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, l.fs.RemoveAll(draft))
		}
	}()
	for _, path := range release.paths(draft) {
		if err := l.copyFile(sources[filepath.Base(path)], path); err != nil {
			return err
		}
	}
	if _, err := load(draft, release); err != nil {
		return errors.New("the copy differs from the files that were checked; make sure that they are plain files that nothing is writing to, and try again")
	}
	manifest, err := json.MarshalIndent(release, "", "  ")
	if err != nil {
		return err
	}
	if err := fsys.WriteFile(l.fs, filepath.Join(draft, manifestName), append(manifest, '\n')); err != nil {
		return err
	}
	if err := l.fs.SyncDir(draft); err != nil {
		return err
	}
	if err := fsys.MkdirAll(l.fs, l.dir); err != nil {
		return err
	}
	return l.fs.Rename(draft, filepath.Join(l.dir, release.Name))
}

func (l *Library) copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := l.fs.Create(to)
	if err != nil {
		return err
	}
	if _, err = io.Copy(target, source); err == nil {
		err = target.Sync()
	}
	return errors.Join(err, target.Close())
}
