package fsys

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// Reader is an open file.
type Reader interface {
	io.ReaderAt
	io.Closer
	// Info describes the file as it was when it was opened.
	Info() fs.FileInfo
	// DropCache makes the next reads come from the disk, and not from memory.
	DropCache()
}

// Whole returns a reader of all that the file held when it was opened.
func Whole(file Reader) *io.SectionReader { return io.NewSectionReader(file, 0, file.Info().Size()) }

// Open implements FS. It does not wait for the writer of a pipe that stands in a file's place.
func (OS) Open(ctx context.Context, path string) (Reader, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		file.Close()
		return nil, err
	}
	return osReader{ctx: ctx, file: file, info: info}, nil
}

// ReadDir implements FS.
func (OS) ReadDir(_ context.Context, path string) ([]fs.DirEntry, error) { return os.ReadDir(path) }

type osReader struct {
	ctx  context.Context
	file *os.File
	info fs.FileInfo
}

func (r osReader) ReadAt(p []byte, offset int64) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.file.ReadAt(p, offset)
}

func (r osReader) Close() error      { return r.file.Close() }
func (r osReader) Info() fs.FileInfo { return r.info }
func (r osReader) DropCache()        { DropCache(r.file) }

// IsWritable reports whether this user may change a file or folder. One that does not exist counts as writable.
func IsWritable(path string) bool {
	err := unix.Access(path, unix.W_OK)
	return !errors.Is(err, fs.ErrPermission) && !errors.Is(err, syscall.EROFS)
}

// Inode returns the number of a file on its file system, or 0. All hosts that mount a file system see the same.
func Inode(path string) uint64 {
	var stat unix.Stat_t
	if unix.Stat(path, &stat) != nil {
		return 0
	}
	return stat.Ino
}
