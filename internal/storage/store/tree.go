package store

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"maps"
	"path"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"example.org/ltp/internal/storage/fsys"
)

// syncsAtOnce lets the file system fold several syncs into one journal commit or round trip.
const syncsAtOnce = 8

// tree is a folder of new files that is made durable and verified as a whole before any of it
// is renamed into place. Paths are relative to it. It is not safe for concurrent use.
type tree struct {
	fs    fsys.FS
	dir   string
	dirs  map[string]bool
	files map[string]string // the SHA-256 of each finished file
}

func newTree(files fsys.FS, emptyDir string) *tree {
	return &tree{fs: files, dir: emptyDir, dirs: map[string]bool{".": true}, files: map[string]string{}}
}

func newTempTree(files fsys.FS, tempDir, label string) (*tree, error) {
	dir := fsys.TempName(tempDir, label)
	return newTree(files, dir), files.Mkdir(dir)
}

func (t *tree) abs(rel string) string { return filepath.Join(t.dir, rel) }

func (t *tree) at(rel string) location { return local(t.fs, t.dir).join(rel) }

// discard may fail in silence, since whatever stays in staging is cleared with it.
func (t *tree) discard() { _ = t.fs.RemoveAll(t.dir) }

func (t *tree) mkdirs(dir string) error {
	if t.dirs[dir] {
		return nil
	}
	if err := t.mkdirs(path.Dir(dir)); err != nil {
		return err
	}
	if err := t.fs.Mkdir(t.abs(dir)); err != nil {
		return err
	}
	t.dirs[dir] = true
	return nil
}

// create starts a file. The caller enters it in t.files once it is written.
func (t *tree) create(rel string) (fsys.File, error) {
	if err := t.mkdirs(path.Dir(rel)); err != nil {
		return nil, err
	}
	return t.fs.Create(t.abs(rel))
}

func (t *tree) write(rel string, data []byte) error {
	f, err := t.create(rel)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err := cmp.Or(err, f.Close()); err != nil {
		return err
	}
	t.files[rel] = sha256Hex(data)
	return nil
}

// writeInventory puts an inventory and its sidecar in dir.
func (t *tree) writeInventory(dir string, data []byte) error {
	if err := t.write(path.Join(dir, inventoryFile), data); err != nil {
		return err
	}
	return t.write(path.Join(dir, sidecarFile), sidecar(sha256Hex(data)))
}

// copy adds a copy of source. If the fault is the source's, the error is a *DamageError or a
// *ReadError, and the tree can still be used.
func (t *tree) copy(ctx context.Context, rel string, source location, want digests) error {
	in, err := source.open(ctx)
	if err != nil {
		return readFailure(source, err)
	}
	defer in.Close()
	out, err := t.create(rel)
	if err != nil {
		return err
	}
	d := newDigester(out)
	readErr := readFailure(source, d.readAll(ctx, wholeOf(in)))
	got, err := d.finish()
	if err := cmp.Or(err, out.Close(), ctx.Err()); err != nil {
		return err
	}
	if readErr == nil && got != want {
		readErr = &DamageError{source.String(), fmt.Errorf("it has %d bytes with MD5 %s, but was stored with %d bytes and MD5 %s", got.size, got.md5, want.size, want.md5)}
	}
	if readErr != nil {
		return cmp.Or(t.remove(rel), readErr)
	}
	t.files[rel] = got.sha256
	return nil
}

func (t *tree) remove(rel string) error {
	if err := t.fs.RemoveAll(t.abs(rel)); err != nil {
		return err
	}
	delete(t.files, rel)
	if t.dirs[rel] {
		maps.DeleteFunc(t.dirs, func(dir string, _ bool) bool { return within(dir, rel) })
		maps.DeleteFunc(t.files, func(file, _ string) bool { return within(file, rel) })
	}
	return nil
}

// finish removes empty folders, syncs everything, and compares what the disk then returns.
func (t *tree) finish(ctx context.Context) error {
	used := map[string]bool{".": true}
	for rel := range t.files {
		addParents(used, rel)
	}
	for _, dir := range slices.Sorted(maps.Keys(t.dirs)) {
		if t.dirs[dir] && !used[dir] {
			if err := t.remove(dir); err != nil {
				return err
			}
		}
	}
	if err := t.each(ctx, slices.Sorted(maps.Keys(t.files)), t.fs.SyncFile); err != nil {
		return err
	}
	if err := t.each(ctx, slices.Sorted(maps.Keys(t.dirs)), t.fs.SyncDir); err != nil {
		return err
	}
	for rel, want := range t.files {
		if err := readBack(ctx, t.at(rel), want); err != nil {
			return err
		}
	}
	return nil
}

func (t *tree) each(ctx context.Context, paths []string, sync func(string) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(syncsAtOnce)
	for _, rel := range paths {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return sync(t.abs(rel))
		})
	}
	return group.Wait()
}

func readBack(ctx context.Context, file location, want string) error {
	blob, err := file.open(ctx)
	if err != nil {
		return err
	}
	defer blob.Close()
	blob.DropCache()
	buffer := chunks.Get().(*chunk)
	defer chunks.Put(buffer)
	sum := sha256.New()
	if _, err := io.CopyBuffer(sum, wholeOf(blob), buffer[:]); err != nil {
		return err
	}
	if hex.EncodeToString(sum.Sum(nil)) != want {
		return fmt.Errorf("%s reads back differently from what was written; check the disk", file)
	}
	return nil
}

// within reports whether rel is dir or lies below it.
func within(rel, dir string) bool {
	return dir == "." || rel == dir || len(rel) > len(dir) && rel[len(dir)] == '/' && rel[:len(dir)] == dir
}

func addParents(dirs map[string]bool, rel string) {
	for dir := path.Dir(rel); dir != "." && !dirs[dir]; dir = path.Dir(dir) {
		dirs[dir] = true
	}
}
