package journal

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// WholeSize returns the size of a file up to the end of its last whole line.
func WholeSize(file *os.File) (int64, error) {
	end, err := file.Seek(0, io.SeekEnd)
	block := make([]byte, 4096)
	for err == nil && end > 0 {
		start := max(0, end-int64(len(block)))
		var n int
		n, err = file.ReadAt(block[:end-start], start)
		if i := bytes.LastIndexByte(block[:n], '\n'); i >= 0 {
			return start + int64(i) + 1, err
		}
		end = start
	}
	return 0, err
}

// CopyValid copies the entries of the file with that name into a new chain, and returns how many of its lines are damaged.
func CopyValid(to io.Writer, from io.Reader, name string) (damaged int, err error) {
	read := chain{mustHaveSum: FolderOf(name) != "", last: firstPrev}
	written := firstPrev
	for lines := bufio.NewReader(from); ; {
		text, err := lines.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return damaged, nil
		} else if err != nil {
			return damaged, err
		}
		line, isEntry, intact := read.next(text)
		if !intact {
			damaged++
		}
		if !isEntry {
			continue
		}
		text, written = chained(line.body, written)
		if _, err := to.Write(text); err != nil {
			return damaged, err
		}
	}
}

// Losses compares the files that are there with what a reader has taken from them before. It returns
// those that are gone, and those that have become shorter.
func Losses(dir string, known []File) (missing, cut []string) {
	for _, file := range known {
		path := filepath.Join(dir, file.Name)
		if info, err := os.Stat(path); err == nil && info.Size() >= file.Size {
			continue
		}
		// Opening makes NFS fetch the size that another host's last entry left.
		opened, err := os.Open(path)
		if errors.Is(err, fs.ErrNotExist) {
			missing = append(missing, file.Name)
		} else if err == nil {
			if size, err := opened.Seek(0, io.SeekEnd); err == nil && size < file.Size {
				cut = append(cut, file.Name)
			}
			opened.Close()
		}
	}
	return missing, cut
}
