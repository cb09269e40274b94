package journal

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"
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

// CopyValid copies the lines that are entries, and returns how many are not.
func CopyValid(to io.Writer, from io.Reader) (damaged int, err error) {
	for lines := bufio.NewReader(from); ; {
		line, err := lines.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return damaged, nil
		} else if err != nil {
			return damaged, err
		}
		if _, ok := parse(line); !ok {
			damaged++
			continue
		}
		if _, err := to.Write(line); err != nil {
			return damaged, err
		}
	}
}
